//! Checks a scenario against a world.

mod cues;
mod jitter;

use std::collections::HashMap;

use sbvm_base::text::Plain;
use sbvm_frontend::Severity;
use sbvm_runtime::{ActionInfo, Field, FieldInfo, Outcome, Program, Value, World};

use super::file::{self, Name};
use super::script::{Answer, Deed, Order, Pace, Script};
use super::values::{Converter, Problem, did_you_mean};
use super::{DEFAULT_TICKS, Names, Notes, Scenario, Span};
use crate::error::Result;

impl Scenario {
    /// The script for `world`, whose crowd has been spawned.
    pub fn script(&self, world: &World) -> Result<Script> {
        let (file, program, names) = (&self.file, world.program(), Names::new(world));
        let converter = Converter { world, names: &names };
        let (notes, (fields, last_owner, handles, jittered)) =
            (Notes::new(&self.source), Default::default());
        let mut binder =
            Binder { notes, program, converter, fields, last_owner, handles, jittered };

        let known: HashMap<_, _> = program.actions().map(|info| (info.name, info)).collect();
        let (mut deeds, mut answers) = (Vec::new(), Vec::new());
        for (name, entry) in &file.actions {
            match known.get(&**name.as_ref()) {
                Some(info) if info.is_check => {
                    answers.extend(binder.answer(name, entry).map(|it| (info.action, it)))
                }
                Some(info) => deeds.push(binder.deed(name, info, entry)),
                None if binder.notes.has_room(Severity::Warning) => {
                    let message = format!("the world never uses `{}`", Plain(name.as_ref()));
                    binder.notes.warning(
                        name.span(),
                        message,
                        did_you_mean(name.as_ref(), known.keys().copied()),
                    );
                }
                None => {}
            }
        }
        let cues = binder.cues(file);
        let jitters = file.jitter.iter().filter_map(|jitter| binder.jitter(jitter)).collect();
        let (warnings, ticks) = (binder.notes.finish()?, file.ticks.unwrap_or(DEFAULT_TICKS));
        let has_departures = cues.iter().any(|cue| matches!(cue.order, Order::Despawn))
            || !names.departed(world).is_empty();
        Ok(Script {
            ticks,
            tick: self.tick,
            seed: self.seed(),
            names,
            deeds,
            answers,
            cues,
            has_departures,
            jitters,
            warnings,
        })
    }
}

struct Binder<'a> {
    notes: Notes<'a>,
    program: &'a Program,
    converter: Converter<'a>,
    /// For each name, a field of each type that it has anywhere. Filled when it is first needed.
    fields: HashMap<&'a str, Vec<FieldInfo<'a>>>,
    /// The owner that was last asked about, and its fields by name.
    last_owner: Option<(String, Vec<FieldInfo<'a>>)>,
    handles: HashMap<&'a str, Option<Field<Value>>>,
    /// How many bytes the jitters so far take for one tick.
    jittered: u64,
}

impl<'a> Binder<'a> {
    fn accept<T>(&mut self, span: Span, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|(message, help)| self.notes.error(span, message, help)).ok()
    }

    fn field_of(&mut self, owner: &str, name: &Name) -> Option<FieldInfo<'a>> {
        self.notes.has_room(Severity::Error).then_some(())?;
        if self.last_owner.as_ref().is_none_or(|(last, _)| last != owner) {
            self.last_owner = Some((owner.to_owned(), self.program.fields(owner).ok()?));
        }
        let (_, fields) = self.last_owner.as_ref()?;
        let found = fields.binary_search_by_key(&&**name.as_ref(), |field| field.name);
        let found = found.map(|at| fields[at].clone()).map_err(|_| {
            let help = did_you_mean(name.as_ref(), fields.iter().map(|field| field.name));
            (format!("`{}` has no field `{}`", Plain(owner), Plain(name.as_ref())), help)
        });
        self.accept(name.span(), found)
    }

    fn fields_named(&mut self, name: &Name) -> Vec<FieldInfo<'a>> {
        if self.fields.is_empty() {
            let program = self.program;
            for field in program
                .declarations()
                .flat_map(|(owner, _)| program.fields(owner).unwrap_or_default())
            {
                let like = |it: &FieldInfo<'_>| {
                    (it.value_type, it.origin, &it.variants)
                        == (field.value_type, field.origin, &field.variants)
                };
                let known = self.fields.entry(field.name).or_default();
                if !known.iter().any(like) {
                    known.push(field);
                }
            }
        }
        let fields = self.fields.get(&**name.as_ref()).cloned().unwrap_or_default();
        if fields.is_empty() && self.notes.has_room(Severity::Error) {
            let help = did_you_mean(name.as_ref(), self.fields.keys().copied());
            self.notes.error(
                name.span(),
                format!("nothing has a field `{}`", Plain(name.as_ref())),
                help,
            );
        }
        fields
    }

    fn answer(&mut self, name: &Name, entry: &file::Action) -> Option<Answer> {
        if entry.ticks > 0 || entry.poll || entry.results.is_some() || !entry.set.is_empty() {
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

    fn deed(&mut self, name: &Name, info: &ActionInfo<'_>, entry: &file::Action) -> Deed {
        if let Some(field) = &entry.field {
            let help =
                format!("add `checks = [\"{}\"]` to the project's sbvm.toml", Plain(info.name));
            self.notes.error(
                field.span(),
                format!("`{}` is not a check", Plain(info.name)),
                Some(help),
            );
        }
        if let Some(results) = entry.results.as_ref().filter(|results| results.as_ref().is_empty())
        {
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
        let results = entry
            .results
            .as_ref()
            .map_or(vec![Outcome::Success], |it| it.as_ref().iter().map(outcome).collect());
        let mut writes = Vec::new();
        for (name, toml) in &entry.set {
            // Owners may type one name differently, and it is enough that the value suits some.
            let values = self
                .fields_named(name)
                .into_iter()
                .map(|it| self.converter.for_field(&it, toml.as_ref()));
            let (mut values, problems): (Vec<_>, Vec<_>) = values.partition(Result::is_ok);
            values.extend(problems.into_iter().take(usize::from(values.is_empty())));
            for value in values {
                writes.extend(
                    self.program.field(name.as_ref()).ok().zip(self.accept(toml.span(), value)),
                );
            }
        }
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
        let pace = match (entry.ticks, entry.poll) {
            (0, _) => Pace::AtOnce,
            (ticks, true) => Pace::Polled(ticks),
            (ticks, false) => Pace::Pending(ticks),
        };
        Deed { action: info.action, pace, results, writes }
    }
}
