//! Checks a scenario against a world.

mod cues;
mod deeds;
pub(super) mod expectations;
mod jitter;

use std::collections::HashMap;

use sbvm_base::text::Plain;
use sbvm_frontend::Severity;
use sbvm_runtime::{Field, FieldInfo, Program, Value, World};

use super::file::Name;
use super::script::{Order, Script};
use super::values::{Converter, Problem, did_you_mean};
use super::{Clock, DEFAULT_TICKS, Names, Notes, Scenario, Span};
use crate::error::Result;

impl Scenario {
    /// The script for `world`, whose crowd has been spawned.
    pub fn script(&self, world: &World) -> Result<Script> {
        let (file, program, names) = (&self.file, world.program(), Names::new(world));
        let mut binder = Binder::new(self, world, &names);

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
        let ticks = match (file.ticks, &file.until) {
            (Some(_), Some(until)) => binder.refuse(
                until.span(),
                "a scenario has `ticks` or `until`, not both",
                "leave one out",
            ),
            (None, Some(until)) => binder.notes.ticks(&binder.clock, until).map(|it| it.start),
            (ticks, None) => ticks,
        };
        let (warnings, ticks) = (
            binder.notes.finish()?,
            ticks.unwrap_or_else(|| self.last_expected().max(DEFAULT_TICKS)),
        );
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
    clock: Clock<'a>,
    /// For each name, a field of each type that it has anywhere. Filled when it is first needed.
    fields: HashMap<&'a str, Vec<FieldInfo<'a>>>,
    /// The owner that was last asked about, and its fields by name.
    last_owner: Option<(String, Vec<FieldInfo<'a>>)>,
    handles: HashMap<&'a str, Option<Field<Value>>>,
    /// How many bytes the jitters so far take for one tick.
    jittered: u64,
}

impl<'a> Binder<'a> {
    fn new(scenario: &'a Scenario, world: &'a World, names: &'a Names) -> Self {
        Binder {
            notes: Notes::new(&scenario.source),
            program: world.program(),
            converter: Converter { world, names },
            clock: scenario.clock(),
            fields: HashMap::new(),
            last_owner: None,
            handles: HashMap::new(),
            jittered: 0,
        }
    }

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
}
