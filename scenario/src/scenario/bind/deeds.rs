//! Checks each entry of `[actions]` against a world.

use sbvm_base::text::Plain;
use sbvm_runtime::{ActionInfo, FieldInfo, Outcome, ValueType};

use super::Binder;
use crate::scenario::effect::{Change, Operation, Source};
use crate::scenario::file::{self, Name, Values};
use crate::scenario::values::{Problem, did_you_mean, writable};
use crate::scenario::{Answer, Deed, Effect, Pace};

/// The tag of a value that is one of the action's arguments, and the name there of whoever acts.
const ARGUMENT: &str = "$arg";
const DOER: &str = "self";

impl Binder<'_> {
    pub(super) fn answer(&mut self, name: &Name, entry: &file::Action) -> Option<Answer> {
        let has_effect = [&entry.set, &entry.add, &entry.subtract].iter().any(|it| !it.is_empty())
            || entry.send.is_some()
            || !entry.to.is_empty();
        if entry.ticks > 0
            || entry.poll
            || entry.results.is_some()
            || entry.fails.is_some()
            || has_effect
        {
            let message =
                format!("`{}` is a check, so it takes only `field`", Plain(name.as_ref()));
            self.notes.error(
                name.span(),
                message,
                Some("name the bool field that answers it".into()),
            );
        }
        let field = entry.field.as_ref()?;
        self.notes.take(field.span(), self.program.field(field.as_ref())).map(Answer::Field)
    }

    pub(super) fn deed(
        &mut self,
        name: &Name,
        info: &ActionInfo<'_>,
        entry: &file::Action,
    ) -> Deed {
        if let Some(field) = &entry.field {
            let help =
                format!("add `checks = [\"{}\"]` to the project's sbvm.toml", Plain(info.name));
            self.notes.error(
                field.span(),
                format!("`{}` is not a check", Plain(info.name)),
                Some(help),
            );
        }
        let own = self.effect(info, [&entry.set, &entry.add, &entry.subtract], &entry.send);
        let mut others = Vec::new();
        for (whom, file::Effect { set, add, subtract, send }) in &entry.to {
            let ty = self.accept(whom.span(), argument_type(info, whom.as_ref()));
            if let Some(ty) = ty
                .filter(|ty| !matches!(ty, ValueType::Entity | ValueType::Record | ValueType::List))
            {
                let message =
                    format!("`{}` has the type {ty}, so it names nobody", Plain(whom.as_ref()));
                self.notes.error(
                    whom.span(),
                    message,
                    Some("`to` takes an argument that is a reference, or a list of them".into()),
                );
            }
            others.push((whom.as_ref().clone(), self.effect(info, [set, add, subtract], send)));
        }
        Deed {
            action: info.action,
            pace: self.pace(name, info, entry),
            results: self.results(entry),
            fails: self.odds(entry),
            own,
            others,
        }
    }

    fn pace(&mut self, name: &Name, info: &ActionInfo<'_>, entry: &file::Action) -> Pace {
        if info.is_instant && entry.ticks > 0 {
            let message = format!("`{}` is instant, so it cannot have `ticks`", Plain(info.name));
            self.notes.error(name.span(), message, Some("leave `ticks` out".into()));
        }
        if entry.poll && entry.ticks == 0 {
            let help = "say for how many `ticks` it is polled";
            self.notes.warning(
                name.span(),
                "`poll` does nothing without `ticks`",
                Some(help.into()),
            );
        }
        match (entry.ticks, entry.poll) {
            (0, _) => Pace::AtOnce,
            (ticks, true) => Pace::Polled(ticks),
            (ticks, false) => Pace::Pending(ticks),
        }
    }

    fn results(&mut self, entry: &file::Action) -> Vec<Outcome> {
        let Some(results) = &entry.results else { return vec![Outcome::Success] };
        if results.as_ref().is_empty() {
            self.notes.error(
                results.span(),
                "`results` is empty",
                Some("leave it out, and the action succeeds".into()),
            );
        }
        let outcome = |result: &file::Result| match result {
            file::Result::Success => Outcome::Success,
            file::Result::Failure => Outcome::Failure,
        };
        results.as_ref().iter().map(outcome).collect()
    }

    fn odds(&mut self, entry: &file::Action) -> f64 {
        let Some(fails) = &entry.fails else { return 0.0 };
        if !(0.0..=1.0).contains(fails.as_ref()) {
            self.notes.error(
                fails.span(),
                "odds are from 0.0 to 1.0",
                Some("one in four is 0.25".into()),
            );
        } else if entry.results.is_some() {
            self.notes.error(
                fails.span(),
                "an action has `results` or `fails`, not both",
                Some("leave one out".into()),
            );
        }
        *fails.as_ref()
    }

    fn effect(
        &mut self,
        info: &ActionInfo<'_>,
        tables: [&Values; 3],
        send: &Option<Name>,
    ) -> Effect {
        let mut changes = Vec::new();
        for (operation, table) in
            [Operation::Set, Operation::Add, Operation::Subtract].into_iter().zip(tables)
        {
            for (name, toml) in table {
                // Owners may type one name differently, and it is enough that the value suits some.
                let sources = self
                    .fields_named(name)
                    .into_iter()
                    .map(|it| self.source(info, (&it, operation), toml.as_ref()));
                let (mut sources, problems): (Vec<_>, Vec<_>) = sources.partition(Result::is_ok);
                sources.extend(problems.into_iter().take(usize::from(sources.is_empty())));
                for source in sources {
                    let change = self
                        .program
                        .field(name.as_ref())
                        .ok()
                        .zip(self.accept(toml.span(), source));
                    let change = change.map(|(field, source)| Change { field, operation, source });
                    let key = |it: &Change| (it.field.to_bits(), it.operation);
                    let is_new = |new: &Change| {
                        !changes.iter().any(|it| key(it) == key(new) && it.source == new.source)
                    };
                    changes.extend(change.filter(is_new));
                }
            }
        }
        Effect { changes, send: send.as_ref().and_then(|name| self.event(name, None)) }
    }

    fn source(
        &self,
        info: &ActionInfo<'_>,
        (field, operation): (&FieldInfo<'_>, Operation),
        toml: &toml::Value,
    ) -> Result<Source, Problem> {
        let (name, wanted) = (Plain(field.name), field.value_type);
        if operation != Operation::Set
            && !matches!(wanted, ValueType::Int | ValueType::Float | ValueType::Duration)
        {
            return Err((
                format!("`{name}` has the type {wanted}, which is no number"),
                Some("write it with `set`".into()),
            ));
        }
        let Some(tagged) = toml.get(ARGUMENT) else {
            return self.converter.for_field(field, toml).map(Source::Constant);
        };
        let Some(argument) =
            tagged.as_str().filter(|_| toml.as_table().is_some_and(|it| it.len() == 1))
        else {
            return Err((
                format!("`{ARGUMENT}` takes a name, and stands alone in its table"),
                Some(format!("write `{{ \"{ARGUMENT}\" = \"place\" }}`")),
            ));
        };
        writable(field)?;
        let (source, found) = match argument {
            DOER => (Source::Doer, ValueType::Entity),
            _ => (Source::Argument(argument.to_owned()), argument_type(info, argument)?),
        };
        let is_open = |one, other| {
            one == ValueType::Record && matches!(other, ValueType::Entity | ValueType::Object)
        };
        match found == wanted || is_open(found, wanted) || is_open(wanted, found) {
            true => Ok(source),
            false => Err((
                format!(
                    "`{name}` has the type {wanted}, but `{}` has the type {found}",
                    Plain(argument)
                ),
                None,
            )),
        }
    }
}

fn argument_type(info: &ActionInfo<'_>, name: &str) -> Result<ValueType, Problem> {
    info.arguments.iter().find(|it| it.0 == name).map(|it| it.1).ok_or_else(|| {
        let help = did_you_mean(name, info.arguments.iter().map(|it| it.0));
        (format!("`{}` has no argument `{}`", Plain(info.name), Plain(name)), help)
    })
}
