//! Hears from sbvm what starts and halts. The game carries that out in its next step.

use sbvm::{Action, Batch, Entity, Error, Field, Halted, Host, Program, Reference, Status};

use super::handles::Handles;
use crate::game::{Act, Game, Id, Point, Start};

const LOCK: Action = Action::named("Lock");
const CLAIM: Action = Action::named("Claim");
const ACTS: [(Action, Act); 11] = [
    (Action::named("Idle"), Act::Idle),
    (Action::named("Walk"), Act::Walk),
    (Action::named("Chase"), Act::Chase),
    (Action::named("Strike"), Act::Strike),
    (Action::named("Heal"), Act::Heal),
    (Action::named("Flee"), Act::Flee),
    (Action::named("Approach"), Act::Approach),
    (Action::named("Gather"), Act::Gather),
    (Action::named("Roam"), Act::Roam),
    (Action::named("Deliver"), Act::Deliver),
    (Action::named("NextOrder"), Act::NextOrder),
];

/// The fields that the host writes for a tree, which cannot.
#[derive(Clone, Copy)]
pub struct Targets {
    foe: Field<Option<Entity>>,
    supply: Field<Option<Entity>>,
}

impl Targets {
    pub fn new(program: &Program) -> Result<Targets, Error> {
        Ok(Targets { foe: program.field("foe")?, supply: program.field("supply")? })
    }
}

pub struct Listener<'a> {
    pub game: &'a Game,
    pub starts: &'a mut Vec<Start>,
    pub handles: &'a mut Handles,
    pub targets: Targets,
}

impl Listener<'_> {
    fn start(&mut self, batch: &mut Batch<'_>) -> Result<(), Error> {
        let (action, handles, first) = (batch.action(), &mut *self.handles, self.starts.len());
        let &(_, act) = ACTS.iter().find(|it| it.0 == action).expect("the game has every action");
        let entities = batch.entities().iter();
        self.starts.extend(entities.map(|&entity| Start::new(handles.id(entity).slot, act)));
        let starts = &mut self.starts[first..];
        match act {
            Act::NextOrder => {
                batch.set_all(Status::Success);
                return Ok(());
            }
            Act::Idle | Act::Roam => {}
            Act::Walk => {
                let (xs, ys) = (batch.slice::<i64>("x")?, batch.slice::<i64>("y")?);
                for (start, (&x, &y)) in starts.iter_mut().zip(xs.iter().zip(ys)) {
                    start.to = Point { x: x as i32, y: y as i32 };
                }
            }
            _ => {
                for (start, whom) in starts.iter_mut().zip(batch.slice::<Reference>("whom")?) {
                    start.whom = whom.entity().map_or(Id::NOBODY, |entity| handles.id(entity));
                }
            }
        }
        for (start, ticket) in starts.iter().zip(batch.defer_all()) {
            handles.tickets[start.slot] = Some(ticket);
        }
        Ok(())
    }
}

fn remember(batch: &mut Batch<'_>, field: Field<Option<Entity>>) -> Result<(), Error> {
    for (index, whom) in batch.slice::<Reference>("whom")?.iter().enumerate() {
        batch.actor(index).set(field, &whom.entity())?;
    }
    Ok(())
}

impl Host for Listener<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let result = match batch.action() {
            LOCK => remember(batch, self.targets.foe),
            CLAIM => remember(batch, self.targets.supply),
            _ => self.start(batch),
        };
        result.expect("the sources declare these arguments and fields");
    }

    fn halt(&mut self, halted: Halted) {
        let id = self.handles.id(halted.entity);
        if self.game.is_alive(id) {
            self.starts.push(Start::new(id.slot, Act::Stop));
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }
}
