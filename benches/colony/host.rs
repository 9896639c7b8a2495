//! Hears from sbvm what starts and halts. The game carries that out after the tick.

use sbvm::{Action, Actor, Batch, Error, Halted, Host, Millis};

use crate::game::actions::{
    ATTACK, BUY, CHAT, DELIVER, DOUSE, EAT, FLEE, IGNITE, MOVE_TO, SAY, TRADE, TREAT, WAIT, WANDER,
    WORK,
};
use crate::game::{Order, Start};

#[derive(Default)]
pub struct Queue {
    pub orders: Vec<Order>,
    pub batches: u64,
}

impl Host for Queue {
    fn act(&mut self, batch: &mut Batch<'_>) {
        const DECLARED: &str = "the sources give each action these arguments";
        let action = batch.action();
        let object = object_argument(action);
        self.batches += 1;
        for index in 0..batch.entities().len() {
            let mut actor = batch.actor(index);
            self.orders.push(Order::Start(Start {
                who: actor.entity(),
                action,
                object: object.and_then(|name| actor.argument(name).expect(DECLARED)),
                amount: amount(action, &actor).expect(DECLARED),
                ticket: actor.defer(),
            }));
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.orders.push(Order::Halt(halted.entity));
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
        WAIT => actor.argument::<Millis>("for").map(|time| time.0),
        TRADE => actor.argument("price"),
        WANDER => actor.argument("radius"),
        _ => Ok(0),
    }
}
