//! What the tests share: a world whose actions all wait to be completed.

use std::time::Duration;

use sbvm::{
    Action, Engine, Entity, Error, ErrorKind, Event, FieldType, Outbox, Outcome, Program, World,
};

pub const SECOND: Duration = Duration::from_secs(1);
pub const QUIET: [&str; 0] = [];
pub const ENGINES: &[Engine] = &[
    Engine::Interpreter,
    #[cfg(feature = "jit")]
    Engine::Jit,
];

pub fn compile(source: &str) -> Program {
    sbvm::compile_str(source).unwrap()
}

pub fn world(source: &str) -> World {
    World::new(&compile(source)).unwrap()
}

#[track_caller]
pub fn refusal<T>(result: Result<T, Error>) -> ErrorKind {
    result.err().expect("the call should fail").kind()
}

/// Short forms of calls that are expected to work.
pub trait Play {
    fn events(&mut self) -> Vec<Event>;
    /// Ticks, and tells what happened: `+Started`, `-Halted` and `>state`.
    fn step(&mut self) -> Vec<String>;
    fn doing(&self, entity: Entity) -> Option<&str>;
    fn finish(&mut self, entity: Entity, outcome: Outcome);
    fn read<T: FieldType>(&self, entity: Entity, field: &str) -> T;
    fn write<T: FieldType>(&mut self, entity: Entity, field: &str, value: T);
}

impl Play for World {
    fn events(&mut self) -> Vec<Event> {
        let mut outbox = Outbox::new();
        self.tick(SECOND, &mut outbox).unwrap();
        outbox.drain().collect()
    }

    fn step(&mut self) -> Vec<String> {
        let events = self.events();
        let name = |action: Action| {
            self.program().actions().find(|it| it.action == action).map_or("?", |it| it.name)
        };
        let tell = |event| match event {
            Event::Started(started) => format!("+{}", name(started.action)),
            Event::Halted(halted) => format!("-{}", name(halted.action)),
            Event::Entered { state, .. } => format!(">{state}"),
            other => panic!("{other:?} is new"),
        };
        events.into_iter().map(tell).collect()
    }

    fn doing(&self, entity: Entity) -> Option<&str> {
        self.running_action(entity).unwrap().map(|running| running.name)
    }

    #[track_caller]
    fn finish(&mut self, entity: Entity, outcome: Outcome) {
        let ticket = self.running_action(entity).unwrap().unwrap().ticket.unwrap();
        assert!(self.complete(ticket, outcome));
    }

    #[track_caller]
    fn read<T: FieldType>(&self, entity: Entity, field: &str) -> T {
        self.get(entity, self.program().field(field).unwrap()).unwrap()
    }

    #[track_caller]
    fn write<T: FieldType>(&mut self, entity: Entity, field: &str, value: T) {
        self.set(entity, self.program().field(field).unwrap(), &value).unwrap();
    }
}

pub const GUARDS: &str = "
    template Guard { health: 100, luck: 0..1000000, uses behaviors: Duty }
    behavior Duty {
        choose duty {
            then retreat { if(health < 20) Flee }
            then patrol { Walk(paces: 1..1000000), Look }
        }
    }";
