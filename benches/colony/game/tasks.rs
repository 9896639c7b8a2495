//! Carries actions out: a walk, then a while, then an effect.

use sbvm::{Action, Entity, Outcome, Ticket};

use super::actions::{
    ATTACK, BUY, CHAT, DELIVER, DOUSE, EAT, FLEE, FORAGE, IGNITE, MOVE_TO, SAY, SLEEP, STAGGER,
    TRADE, TREAT, WANDER, WORK,
};
use super::colonists::FULL_HEALTH;
use super::{Game, Point, Shock};
use crate::common::dice::hash;

/// How far a colonist walks in a tick.
const PACE: f32 = 0.15;
const FLIGHT: f32 = 10.0;
const EARSHOT: f32 = 8.0;

pub enum Order {
    Start(Start),
    Halt(Entity),
}

impl Order {
    pub fn who(&self) -> Entity {
        match *self {
            Order::Start(Start { who, .. }) | Order::Halt(who) => who,
        }
    }
}

pub struct Start {
    pub who: Entity,
    pub action: Action,
    pub ticket: Ticket,
    /// Whom or what it is done to.
    pub object: Option<Entity>,
    /// A price, a radius or the length of a line.
    pub amount: i64,
}

#[derive(Clone, Copy)]
pub struct Task {
    action: Action,
    ticket: Ticket,
    object: Option<Entity>,
    amount: i64,
    /// Where to walk first.
    goal: Option<Point>,
    ticks_left: u32,
}

impl Game {
    pub fn obey(&mut self, order: Order) {
        let Some(index) = self.colonist(order.who()) else { return };
        match order {
            Order::Start(start) => self.start(index, start),
            Order::Halt(_) => self.colonists.task[index] = None,
        }
    }

    fn start(&mut self, index: usize, Start { who, action, ticket, object, amount }: Start) {
        let event = hash(who.number() ^ (self.tick << 40), action.to_bits() ^ amount as u64);
        self.checksum = hash(self.checksum, event);

        let (here, luck) = (self.colonists.position[index], hash(who.number(), self.tick));
        let goal = match (action, object.and_then(|it| self.position(it))) {
            (MOVE_TO | FLEE, None) => return self.failed.push(ticket),
            (MOVE_TO, there) => there,
            (FLEE, Some(there)) => {
                Some([0, 1].map(|axis| here[axis] + FLIGHT.copysign(here[axis] - there[axis])))
            }
            (WANDER, _) => {
                let sway = |axis: usize| f32::from((luck >> (16 * axis)) as u16) / 32768.0 - 1.0;
                Some([0, 1].map(|axis| here[axis] + sway(axis) * amount as f32))
            }
            _ => None,
        };
        let goal = goal.map(|goal| goal.map(|it| it.clamp(0.0, self.side())));
        let ticks_left = ticks_of(action, amount, luck);
        self.colonists.task[index] =
            Some(Task { action, ticket, object, amount, goal, ticks_left });
    }

    /// Moves everyone, counts their tasks down, and finishes those that are done.
    pub(super) fn advance_tasks(&mut self) {
        for index in 0..self.colonists.task.len() {
            let Some(task) = &mut self.colonists.task[index] else { continue };
            if task.goal.is_some_and(|goal| step(&mut self.colonists.position[index], goal)) {
                continue;
            }
            if task.ticks_left > 0 {
                task.ticks_left -= 1;
                continue;
            }
            let task = *task;
            self.colonists.task[index] = None;
            match self.finish(index, &task) {
                Outcome::Success => self.succeeded.push(task.ticket),
                Outcome::Failure => self.failed.push(task.ticket),
            }
        }
    }

    fn finish(&mut self, index: usize, task: &Task) -> Outcome {
        let colonists = &mut self.colonists;
        match task.action {
            MOVE_TO | FLEE => {}
            FORAGE => colonists.hunger[index] = 0.1,
            SLEEP => colonists.energy[index] = (colonists.energy[index] + 0.5).min(1.0),
            ATTACK | TREAT | TRADE | CHAT => {
                let other = task.object.and_then(|it| self.colonist(it));
                return other.map_or(Outcome::Failure, |it| self.finish_with(index, task, it));
            }
            _ => {
                if let Some(building) = task.object.and_then(|it| self.building(it)) {
                    self.finish_at(index, task.action, building);
                }
            }
        }
        Outcome::Success
    }

    /// Finishes what is done to another colonist.
    fn finish_with(&mut self, index: usize, task: &Task, other: usize) -> Outcome {
        let colonists = &mut self.colonists;
        let (who, whom) = (colonists.entity[index], colonists.entity[other]);
        match task.action {
            ATTACK => self.strike(index, other),
            TREAT => {
                colonists.health[other] = (colonists.health[other] + 25).min(FULL_HEALTH);
                self.news.colonists.push(whom);
            }
            TRADE if colonists.coins[other] >= task.amount => {
                colonists.coins[other] -= task.amount;
                colonists.coins[index] += task.amount;
                self.news.colonists.extend([who, whom]);
            }
            CHAT => self.news.chats.push((who, whom)),
            _ => return Outcome::Failure,
        }
        Outcome::Success
    }

    fn strike(&mut self, index: usize, other: usize) {
        let colonists = &mut self.colonists;
        let (attacker, victim) = (colonists.entity[index], colonists.entity[other]);
        colonists.health[other] -= 12;
        if colonists.health[other] <= 0 {
            self.dead.push(victim);
        }
        self.news.colonists.push(victim);
        self.news.shocks.push((victim, Shock::Hit));
        self.grid.around(colonists.position[index], |bystander, square| {
            if square < EARSHOT * EARSHOT && ![attacker, victim].contains(&bystander.entity) {
                self.news.shocks.push((bystander.entity, Shock::Noise));
            }
        });
    }

    /// Finishes what is done at a building.
    fn finish_at(&mut self, index: usize, action: Action, building: usize) {
        self.news.buildings.push(building);
        let (colonists, building) = (&mut self.colonists, &mut self.buildings[building]);
        match action {
            EAT => {
                building.goods -= 1;
                colonists.hunger[index] = 0.0;
            }
            BUY => {
                building.goods -= 1;
                colonists.hunger[index] = 0.0;
                colonists.coins[index] -= 2;
                self.news.colonists.push(colonists.entity[index]);
            }
            WORK => {
                building.goods = (building.goods + 1) % 50;
                colonists.coins[index] += 1;
                self.news.colonists.push(colonists.entity[index]);
            }
            DELIVER => building.goods += 5,
            DOUSE => building.is_on_fire = false,
            IGNITE => building.is_on_fire = true,
            _ => {}
        }
    }
}

/// How long an action takes after its walk.
fn ticks_of(action: Action, amount: i64, luck: u64) -> u32 {
    match action {
        MOVE_TO | FLEE | WANDER => 0,
        SAY => 10 + amount as u32,
        ATTACK | STAGGER => 15,
        WORK => 90 + (luck % 120) as u32,
        SLEEP => 600,
        _ => 45 + (luck % 45) as u32,
    }
}

/// Takes a step towards `goal`, or returns false if that has been reached.
fn step(position: &mut Point, goal: Point) -> bool {
    let (x, y) = (goal[0] - position[0], goal[1] - position[1]);
    let distance = (x * x + y * y).sqrt();
    let is_on_the_way = distance > 1.0;
    if is_on_the_way {
        position[0] += x / distance * PACE;
        position[1] += y / distance * PACE;
    }
    is_on_the_way
}
