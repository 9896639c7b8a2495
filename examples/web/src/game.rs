//! The sbvm world: loading, reloading, ticking and explaining it.

use std::time::Duration;

use sbvm::{
    Compiler, Diagnostic, Entity, Error, Group, Limits, Outcome, Program, Severity, Sources, World,
};
use serde_json::{Value, json};

use crate::edits;
use crate::picture::colour;
use crate::rabbits::{Point, Rabbits, STEP};

const TEMPLATE: &str = "Rabbit";
const RABBITS: usize = 50_000;

#[derive(Default)]
pub struct Game {
    /// The last that had no errors.
    program: Option<Program>,
    world: Option<World>,
    pub rabbits: Rabbits,
    pub chosen: usize,
    /// Why there is no world.
    fault: Option<String>,
}

fn to_json(it: &Diagnostic) -> Value {
    let is_error = it.severity() == Severity::Error;
    json!({ "isError": is_error, "line": it.line(), "column": it.column(), "message": it.message(), "help": it.help() })
}

/// The declared entities that have an `x` and a `y`.
fn places(world: &World) -> Vec<(Entity, Point)> {
    let read = |entity, name| match world.get(entity, world.program().field(name).ok()?) {
        Ok(sbvm::Value::Float(number)) => Some(number as f32),
        Ok(sbvm::Value::Int(number)) => Some(number as f32),
        _ => None,
    };
    let declared = world.program().declarations().filter_map(|(name, _)| world.find(name).ok());
    declared.filter_map(|it| Some((it, [read(it, "x")?, read(it, "y")?]))).collect()
}

impl Game {
    pub fn load(&mut self, source: &[u8]) -> Value {
        // Whatever is typed, the page must go on answering.
        let compiler = Compiler::new().limits(Limits::untrusted());
        let (diagnostics, notes) = match compiler.compile(Sources::new().add("meadow.sb", source)) {
            Ok(compiled) => {
                (compiled.warnings, self.take_up(&compiled.output).map_err(|it| it.to_string()))
            }
            Err(error) if error.diagnostics().is_empty() => (Vec::new(), Err(error.to_string())),
            Err(error) => (error.diagnostics().to_vec(), Err("the source has errors".into())),
        };
        let diagnostics: Vec<_> = diagnostics.iter().map(to_json).collect();
        json!({ "diagnostics": diagnostics, "refusal": notes.as_ref().err(), "notes": notes.as_deref().unwrap_or_default() })
    }

    /// Returns what did not carry over.
    fn take_up(&mut self, program: &Program) -> Result<Vec<String>, Error> {
        // A reload would drop the whole crowd while its template's name is being typed.
        program.fields(TEMPLATE)?;
        let notes = match &mut self.world {
            None => self.start(program).map(|()| Vec::new())?,
            Some(world) => {
                let changes = world.reload(program)?;
                let waiting = edits::apply(world);
                self.rabbits.places = places(world);
                changes.iter().map(ToString::to_string).chain(waiting).collect()
            }
        };
        self.program = Some(program.clone());
        Ok(notes)
    }

    fn start(&mut self, program: &Program) -> Result<(), Error> {
        let mut world = World::new(program)?;
        self.rabbits = Rabbits::new(Group::of(&world.spawn_many(TEMPLATE, RABBITS, &[])?)?);
        self.rabbits.places = places(&world);
        (self.world, self.fault) = (Some(world), None);
        self.choose(self.chosen);
        Ok(())
    }

    fn stop(&mut self, error: &Error) {
        (self.world, self.fault) = (None, Some(error.to_string()));
    }

    pub fn restart(&mut self) {
        if let Some(Err(error)) = self.program.clone().map(|program| self.start(&program)) {
            self.stop(&error);
        }
    }

    pub fn tick(&mut self) -> bool {
        let Game { world: Some(world), rabbits, .. } = self else { return false };
        world.complete_many(&rabbits.finished, Outcome::Success, drop);
        rabbits.finished.clear();
        for (name, values) in
            [("hunger", &rabbits.hunger), ("thirst", &rabbits.thirst), ("danger", &rabbits.danger)]
        {
            // The writer may have taken the field away.
            _ = world
                .program()
                .field::<f64>(name)
                .and_then(|it| world.set_group(&rabbits.group, it, values));
        }
        match world.tick(Duration::from_secs_f32(STEP), rabbits) {
            // A life arc may have moved one.
            Ok(()) => rabbits.places = places(world),
            Err(error) => self.stop(&error),
        }
        self.world.is_some()
    }

    pub fn choose(&mut self, rabbit: usize) {
        let before = std::mem::replace(&mut self.chosen, rabbit);
        let (Some(world), all) = (&mut self.world, self.rabbits.group.entities()) else { return };
        for (at, is_watched) in [(before, false), (rabbit, true)] {
            _ = all.get(at).map(|&rabbit| world.watch(rabbit, is_watched));
        }
    }

    pub fn describe(&self) -> Value {
        let Some(world) = &self.world else { return json!({ "fault": self.fault }) };
        let all = self.rabbits.group.entities();
        let actions = world.program().actions().map(|it| {
            json!({ "name": it.name, "count": self.rabbits.count(it.action), "colour": colour(Some(it.action))[..3] })
        });
        let explain =
            |&rabbit| world.explain(rabbit).map_or_else(|it| it.to_string(), |it| it.to_string());
        json!({
            "npcs": all.len(),
            "ticks": world.ticks(),
            "actions": actions.collect::<Vec<_>>(),
            "explanation": all.get(self.chosen).map(explain),
        })
    }
}
