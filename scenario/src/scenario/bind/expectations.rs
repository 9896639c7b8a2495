//! Checks each `[[expect]]` against a world.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use sbvm_base::text::Plain;
use sbvm_report::Naming;
use sbvm_runtime::{Action, Entity, FieldOrigin, World};
use toml::Spanned;

use super::Binder;
use crate::error::Result;
use crate::scenario::file::{self, Name};
use crate::scenario::values::did_you_mean;
use crate::scenario::{Claim, Expectation, Scenario, Script};

/// What only a world's sources say.
pub struct Written<'a> {
    /// For each template, the templates and entities that derive from it.
    pub families: &'a BTreeMap<String, Vec<String>>,
    /// For each action, a behavior that has it and its place there.
    pub homes: BTreeMap<&'a str, (&'a str, String)>,
}

impl Scenario {
    /// What it expects of the run of `script`. A compiled world has nothing `written`.
    pub fn expectations(
        &self,
        world: &World,
        script: &Script,
        written: Option<&Written<'_>>,
    ) -> Result<Vec<Expectation>> {
        let mut binder = Binder::new(self, world, &script.names);
        let all =
            self.file.expect.iter().filter_map(|it| binder.expectation(it, script.ticks, written));
        let all = all.collect();
        binder.notes.finish().map(|_| all)
    }

    /// The tick to stop before so as to see every time that an expectation names.
    pub(super) fn last_expected(&self) -> u64 {
        let times = self
            .file
            .expect
            .iter()
            .map(Spanned::get_ref)
            .flat_map(|it| [&it.at, &it.from, &it.by])
            .flatten();
        times
            .filter_map(|it| self.clock().ticks(&file::text(it)).ok())
            .map(|it| it.end)
            .max()
            .unwrap_or(0)
    }
}

impl Binder<'_> {
    fn expectation(
        &mut self,
        table: &Spanned<file::Expect>,
        end: u64,
        written: Option<&Written<'_>>,
    ) -> Option<Expectation> {
        let (expect, span) = (table.as_ref(), table.span());
        let (entities, who) = match (&expect.entity, &expect.template) {
            (Some(name), None) => (self.entity(name).map(|it| vec![it]), name.as_ref().clone()),
            (None, Some(name)) => (
                self.members(name, written),
                format!("{} {name}", if expect.never { "no" } else { "some" }),
            ),
            _ => {
                return self.refuse(
                    span,
                    "an expectation has an `entity` or a `template`",
                    "give one of them",
                );
            }
        };
        let (claim, verb, object) = match (
            &expect.starts,
            &expect.finishes,
            &expect.enters,
            &expect.field,
            &expect.value,
        ) {
            (Some(it), None, None, None, None) => {
                (self.action(it, written).map(Claim::Starts), "starts", it.to_string())
            }
            (None, Some(it), None, None, None) => {
                (self.action(it, written).map(Claim::Finishes), "finishes", it.to_string())
            }
            (None, None, Some(it), None, None) => (self.state(it), "enters", it.to_string()),
            (None, None, None, Some(field), Some(value)) => (
                self.field_value(entities.as_ref()?, field, value),
                "has",
                format!("{field} = {}", value.as_ref()),
            ),
            _ => {
                return self.refuse(
                    span,
                    "an expectation says one thing that happens",
                    "give `starts`, `finishes`, `enters`, or a `field` with a `value`",
                );
            }
        };
        let last = if expect.from.is_some() { "to" } else { "by" };
        let times = [("at", &expect.at), ("from", &expect.from), (last, &expect.by)];
        let when: String = times
            .iter()
            .filter_map(|(key, it)| Some(format!(" {key} {}", file::text(it.as_ref()?))))
            .collect();
        Some(Expectation {
            ticks: self.window(expect, end)?,
            words: format!(
                "{who} {}{verb} {object}{when}",
                if expect.never && expect.entity.is_some() { "never " } else { "" }
            ),
            line: self.notes.source.error(span, "", None).line(),
            entities: entities?,
            claim: claim?,
            is_never: expect.never,
        })
    }

    fn members(&mut self, template: &Name, written: Option<&Written<'_>>) -> Option<Vec<Entity>> {
        let name = template.as_ref();
        let mut owners = BTreeSet::from_iter(self.program.family(name));
        if written.is_none() && owners.is_empty() {
            let message =
                format!("a compiled world does not say who derives from `{}`", Plain(name));
            return self.refuse(template.span(), message, "test its sources, or name an `entity`");
        }
        match written.and_then(|it| it.families.get(name)) {
            Some(heirs) => owners.extend(heirs.iter().map(String::as_str)),
            None => {
                _ = owners.insert(
                    self.notes.take(template.span(), self.program.acts(name)).map(|_| name)?,
                )
            }
        }
        let mut members = Vec::from_iter(
            owners.into_iter().flat_map(|it| self.converter.names.members(it)).copied(),
        );
        members.sort_unstable();
        if members.is_empty() {
            return self.refuse(
                template.span(),
                format!("no entity derives from `{}`", Plain(name)),
                "spawn some under `[spawn]`",
            );
        }
        Some(members)
    }

    fn action(&mut self, name: &Name, written: Option<&Written<'_>>) -> Option<Action> {
        if let Some((behavior, place)) = written.and_then(|it| it.homes.get(&**name.as_ref()))
            && self.program.action(name.as_ref()).is_err()
        {
            let help =
                format!("it is in `{behavior}`, at {place}, which no link or block leads to");
            return self.refuse(
                name.span(),
                format!("nobody runs `{}`", Plain(name.as_ref())),
                &help,
            );
        }
        let action = self.notes.take(name.span(), self.program.action(name.as_ref()))?;
        if self.program.actions().any(|it| it.action == action && it.is_check) {
            return self.refuse(
                name.span(),
                format!("`{}` is a check, which neither starts nor finishes", Plain(name.as_ref())),
                "expect an action that follows it",
            );
        }
        Some(action)
    }

    fn state(&mut self, name: &Name) -> Option<Claim> {
        let mut known = BTreeSet::new();
        for arc in self
            .program
            .declarations()
            .filter_map(|it| self.program.outline(it.0).ok())
            .flat_map(|it| it.arcs)
        {
            known.extend(arc.states.iter().map(|state| format!("{}.{}", arc.name, state.name)));
        }
        match name.as_ref().rsplit_once('.').filter(|_| known.contains(name.as_ref())) {
            Some((arc, state)) => Some(Claim::Enters { arc: arc.into(), state: state.into() }),
            None => {
                let is_meant = |it: &&String| it.rsplit('.').next() == Some(name.as_ref());
                let meant =
                    known.iter().find(is_meant).map(|it| format!("did you mean `{}`?", Plain(it)));
                let help =
                    meant.or_else(|| did_you_mean(name.as_ref(), known.iter().map(String::as_str)));
                let message = format!("nobody has a state `{}`", Plain(name.as_ref()));
                self.refuse(
                    name.span(),
                    message,
                    help.as_deref().unwrap_or("write it as `Arc.state`"),
                )
            }
        }
    }

    fn field_value(
        &mut self,
        entities: &[Entity],
        name: &Name,
        value: &file::Value,
    ) -> Option<Claim> {
        let (names, program) = (self.converter.names, self.program);
        let has_it = |owner: &&str| {
            program.fields(owner).is_ok_and(|all| all.iter().any(|it| it.name == name.as_ref()))
        };
        let owners = BTreeSet::from_iter(entities.iter().map(|&it| names.owner(it)));
        let mut field =
            self.field_of(owners.iter().copied().find(has_it).or(owners.first().copied())?, name)?;
        // It is only read.
        field.origin = FieldOrigin::Declared;
        let value = self.accept(value.span(), self.converter.for_field(&field, value.as_ref()))?;
        Some(Claim::Has { name: field.name.into(), field: program.field(field.name).ok()?, value })
    }

    fn window(&mut self, expect: &file::Expect, end: u64) -> Option<Range<u64>> {
        let (first, last) = match (&expect.at, &expect.from, &expect.by) {
            (at @ Some(_), None, None) => (at, at),
            (None, from, by) => (from, by),
            (Some(at), ..) => {
                return self.refuse(
                    at.span(),
                    "`at` is one time, and `from` and `by` are the ends of a span",
                    "give the one or the other",
                );
            }
        };
        let mut ticks = 0..end;
        for (when, is_last) in
            [(first, false), (last, true)].into_iter().filter_map(|it| Some((it.0.as_ref()?, it.1)))
        {
            // The end of a span is the first such time from its start.
            let clock = self.clock.starting_at(ticks.start);
            let meant =
                self.notes.ticks(if expect.at.is_some() { &self.clock } else { &clock }, when)?;
            if meant.start >= end {
                let message =
                    format!("this is tick {}, and the run stops before tick {end}", meant.start);
                return self.refuse(
                    when.span(),
                    message,
                    "raise `ticks` or `until`, or leave them out",
                );
            }
            if is_last {
                ticks.end = meant.end.min(end)
            } else {
                ticks.start = meant.start
            }
            if ticks.is_empty() {
                return self.refuse(
                    when.span(),
                    "this span ends before it starts",
                    "`from` comes before `by`",
                );
            }
        }
        Some(ticks)
    }
}
