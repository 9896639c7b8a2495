//! Hears from sbvm what starts and halts. The game carries that out after the tick.

use std::time::Duration;

use sbvm::{Action, Actor, Batch, Entity, Error, Field, Halted, Host, Reference};

use crate::Calls;
use crate::common::stopwatch::timed;
use crate::game::actions::{
    ATTACK, BUY, CHAT, DELIVER, DOUSE, EAT, FLEE, GLANCE, IGNITE, MOVE_TO, SAY, TRADE, TREAT,
    WANDER, WORK,
};
use crate::game::{Game, Order, Start};

const DECLARED: &str = "the sources give each action these arguments";

pub struct Queue {
    calls: Calls,
    pub orders: Vec<Order>,
    pub batches: u64,
    /// What the game has spent on finding neighbours, since that was last taken.
    pub searching: Duration,
    /// Lists that lie back to back, and where each ends.
    neighbours: (Vec<Entity>, Vec<u32>),
}

impl Queue {
    pub fn new(calls: Calls) -> Self {
        Queue {
            calls,
            orders: Vec::new(),
            batches: 0,
            searching: Duration::ZERO,
            neighbours: Default::default(),
        }
    }

    fn start_each(&mut self, batch: &mut Batch<'_>) -> Result<(), Error> {
        let action = batch.action();
        let object = object_argument(action);
        for index in 0..batch.entities().len() {
            let mut actor = batch.actor(index);
            self.orders.push(Order::Start(Start {
                who: actor.entity(),
                action,
                object: object.map_or(Ok(None), |name| actor.argument(name))?,
                amount: amount(action, &actor)?,
                ticket: actor.defer(),
            }));
        }
        Ok(())
    }

    fn start_all(&mut self, batch: &mut Batch<'_>) -> Result<(), Error> {
        let action = batch.action();
        let objects: &[Reference] =
            object_argument(action).map_or(Ok(&[][..]), |it| batch.slice(it))?;
        match action {
            SAY => self.push(batch.texts("line")?.map(|line| line.len() as i64), objects, batch),
            TRADE => self.push(batch.slice("price")?.iter().copied(), objects, batch),
            WANDER => self.push(batch.slice("radius")?.iter().copied(), objects, batch),
            _ => self.push(std::iter::repeat(0), objects, batch),
        }
        Ok(())
    }

    fn push(
        &mut self,
        amounts: impl Iterator<Item = i64>,
        objects: &[Reference],
        batch: &mut Batch<'_>,
    ) {
        let (action, entities) = (batch.action(), batch.entities().iter().enumerate());
        self.orders.extend(entities.zip(batch.defer_all()).zip(amounts).map(
            |(((at, &who), ticket), amount)| {
                let object = objects.get(at).and_then(|it| it.entity());
                Order::Start(Start { who, action, object, amount, ticket })
            },
        ));
    }
}

/// One thread's host.
pub struct Listener<'a> {
    pub queue: &'a mut Queue,
    pub game: &'a Game,
    pub neighbours: Field<Vec<Entity>>,
}

impl Listener<'_> {
    fn glance(&mut self, batch: &mut Batch<'_>) -> Result<(), Error> {
        let (items, ends) = &mut self.queue.neighbours;
        items.clear();
        ends.clear();
        let ((), time) = timed(|| {
            for &looker in batch.entities() {
                self.game.find_neighbours(looker, items);
                ends.push(items.len() as u32);
            }
        });
        self.queue.searching += time;
        batch.set_lists(self.neighbours, items, ends)
    }
}

impl Host for Listener<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.queue.batches += 1;
        match self.queue.calls {
            _ if batch.action() == GLANCE => self.glance(batch),
            Calls::Each => self.queue.start_each(batch),
            Calls::Bulk => self.queue.start_all(batch),
        }
        .expect(DECLARED)
    }

    fn mixes_templates(&self) -> bool {
        self.queue.calls == Calls::Bulk
    }

    fn halt(&mut self, halted: Halted) {
        self.queue.orders.push(Order::Halt(halted.entity));
    }
}

/// The name of the argument that says whom or what an action is done to.
fn object_argument(action: Action) -> Option<&'static str> {
    match action {
        MOVE_TO => Some("dest"),
        FLEE | BUY => Some("from"),
        ATTACK | TREAT => Some("who"),
        EAT | WORK => Some("at"),
        CHAT | TRADE => Some("with"),
        DOUSE | IGNITE => Some("what"),
        DELIVER => Some("to"),
        _ => None,
    }
}

fn amount(action: Action, actor: &Actor<'_, '_>) -> Result<i64, Error> {
    match action {
        SAY => actor.argument::<String>("line").map(|line| line.len() as i64),
        TRADE => actor.argument("price"),
        WANDER => actor.argument("radius"),
        _ => Ok(0),
    }
}
