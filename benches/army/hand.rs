//! The AI of `world/`, written by hand as a state machine that reads the game's own tables.

use crate::game::{Act, Game, Id, Kind, News, Point, SIGHT_SQUARED, Slot, Stance, Start, Verb};

/// How far from its post a defensive soldier fights.
const LEASH_SQUARED: i32 = 400 * 400;
/// How far from its post a unit may idle.
const SLACK_SQUARED: i32 = 60 * 60;
/// A worker's full load.
const BASKET: i32 = 10;
/// With this many diggers, a supply attracts no more.
const CROWDED: i32 = 6;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Free,
    Idle,
    March,
    Return,
    Chase(Id),
    /// Strikes or heals.
    Reach(Id),
    Panic,
    Cower {
        until: u32,
    },
    /// Was hit on the last tick of cowering.
    Startled,
    Approach(Id),
    Gather(Id),
    Deliver,
    /// Delivers less than a basket, for want of a supply.
    Dump,
    Shy(Id),
    Roam,
    Graze {
        until: u32,
    },
}

pub struct HandWritten {
    state: Vec<State>,
    /// A soldier's foe, or a worker's supply.
    target: Vec<Id>,
}

impl HandWritten {
    pub fn new(game: &Game) -> HandWritten {
        let slots = game.slot_count();
        HandWritten { state: vec![State::Free; slots], target: vec![Id::NOBODY; slots] }
    }

    pub fn think(&mut self, game: &Game, starts: &mut Vec<Start>) {
        for ((slot, state), target) in game.slots().zip(&mut self.state).zip(&mut self.target) {
            if !game.is_vacant(slot) {
                Unit { game, starts, slot, state, target }.think();
            }
        }
    }
}

struct Unit<'a> {
    game: &'a Game,
    starts: &'a mut Vec<Start>,
    slot: Slot,
    state: &'a mut State,
    target: &'a mut Id,
}

impl Unit<'_> {
    fn think(&mut self) {
        if self.has(News::BORN) {
            *self.target = Id::NOBODY;
        }
        if self.has(News::BORN) || (self.has(News::ORDERED) && *self.state != State::Startled) {
            *self.state = State::Free;
        }
        match self.game.kind[self.slot] {
            Kind::Supply | Kind::Depot => {}
            Kind::Deer => self.browse(),
            _ if self.game.order[self.slot].verb == Verb::Walk => self.march(),
            Kind::Worker => self.work(),
            Kind::Healer => self.tend(),
            Kind::Spear | Kind::Archer => self.serve(),
        }
    }

    fn serve(&mut self) {
        match self.choose_foe() {
            Some(foe) => self.close_in(foe, Act::Strike),
            None => self.stand(),
        }
    }

    /// Keeps a foe while it is in the stance's circle. Else takes the attacker, the nearest
    /// soldier, or the nearest.
    fn choose_foe(&mut self) -> Option<Id> {
        let (game, slot) = (self.game, self.slot);
        let order = game.order[slot];
        if order.verb == Verb::Attack {
            return game.is_alive(order.mark).then_some(order.mark);
        }
        let (centre, radius_squared) = match game.stance[slot] {
            Stance::Aggressive => (game.position[slot], SIGHT_SQUARED),
            Stance::Defensive => (game.post[slot], LEASH_SQUARED),
            Stance::Holding => (game.position[slot], game.kind[slot].reach_squared()),
        };
        let is_fair = |foe: &Id| {
            game.is_alive(*foe)
                && game.position[foe.slot].distance_squared(centre) <= radius_squared
        };
        if !is_fair(self.target) {
            let attacker = self.has(News::HIT).then(|| game.attacker[slot]);
            let seen = game.seen[slot].into_iter().take_while(|&foe| foe != Id::NOBODY);
            let mut seen = seen.filter(is_fair);
            *self.target = attacker
                .filter(is_fair)
                .or_else(|| seen.clone().find(|foe| game.kind[foe.slot].is_armed()))
                .or_else(|| seen.next())?;
        }
        Some(*self.target)
    }

    fn tend(&mut self) {
        if self.panics() {
            return;
        }
        match self.first_seen_by(self.slot, |friend| self.game.is_hurt(friend)) {
            Some(patient) => self.close_in(patient, Act::Heal),
            None => self.stand(),
        }
    }

    fn work(&mut self) {
        if self.panics() {
            return;
        }
        let (game, slot) = (self.game, self.slot);
        let depot = || slot.team().depot();
        if game.order[slot].verb == Verb::Gather {
            *self.target = game.order[slot].mark;
            return self.next_order();
        }
        if game.load[slot] >= BASKET {
            return self.keep(State::Deliver, Act::Deliver, game.id(depot()));
        }
        if !game.is_alive(*self.target) {
            match self.first_seen_by(depot(), |supply| game.diggers[supply] < CROWDED) {
                Some(supply) => *self.target = supply,
                None if game.load[slot] > 0 => {
                    return self.keep(State::Dump, Act::Deliver, game.id(depot()));
                }
                None => return self.keep(State::Idle, Act::Idle, Id::NOBODY),
            }
        }
        let supply = *self.target;
        match *self.state {
            State::Gather(current) if current == supply => {}
            State::Approach(current) if current == supply => {
                if self.has(News::DONE) {
                    self.start(State::Gather(supply), Act::Gather, supply);
                }
            }
            _ => self.start(State::Approach(supply), Act::Approach, supply),
        }
    }

    fn browse(&mut self) {
        if self.panics() {
            return;
        }
        if let Some(person) = self.first_seen_by(self.slot, |_| true) {
            return self.keep(State::Shy(person), Act::Flee, person);
        }
        match *self.state {
            State::Roam => {
                if self.has(News::DONE) {
                    let until = self.game.tick
                        + self.game.pace.ticks(self.game.id(self.slot).graze_beats());
                    *self.state = State::Graze { until };
                }
            }
            State::Graze { until } => self.wait(until),
            _ => self.start(State::Roam, Act::Roam, Id::NOBODY),
        }
    }

    /// Flees when hit, and then cowers for a second. Returns whether it is busy with that.
    fn panics(&mut self) -> bool {
        match *self.state {
            State::Panic => {
                if self.has(News::DONE) {
                    *self.state = State::Cower { until: self.game.tick + self.game.pace.hz() };
                }
            }
            State::Cower { until } if self.game.tick >= until && self.has(News::HIT) => {
                *self.state = State::Startled
            }
            State::Cower { until } => self.wait(until),
            state if state == State::Startled || self.has(News::HIT) => {
                self.start(State::Panic, Act::Flee, self.game.attacker[self.slot]);
            }
            _ => return false,
        }
        true
    }

    fn close_in(&mut self, whom: Id, act: Act) {
        let reach_squared = self.game.kind[self.slot].reach_squared();
        if self.distance_squared(self.game.position[whom.slot]) <= reach_squared {
            self.keep(State::Reach(whom), act, whom);
        } else {
            self.keep(State::Chase(whom), Act::Chase, whom);
        }
    }

    fn stand(&mut self) {
        match self.game.order[self.slot].verb {
            Verb::Raid => self.march(),
            Verb::Attack => self.next_order(),
            _ if self.distance_squared(self.game.post[self.slot]) > SLACK_SQUARED => {
                self.keep(State::Return, Act::Walk, Id::NOBODY);
            }
            _ => self.keep(State::Idle, Act::Idle, Id::NOBODY),
        }
    }

    fn march(&mut self) {
        if *self.state == State::March && self.has(News::DONE) {
            self.next_order();
        } else {
            self.keep(State::March, Act::Walk, Id::NOBODY);
        }
    }

    fn next_order(&mut self) {
        self.start(State::Free, Act::NextOrder, Id::NOBODY);
    }

    fn wait(&mut self, until: u32) {
        if self.game.tick >= until {
            *self.state = State::Free;
        }
    }

    /// Enters a state unless it is in it. After a finished act it rests for a tick, as trees do.
    fn keep(&mut self, state: State, act: Act, whom: Id) {
        if *self.state != state {
            self.start(state, act, whom);
        } else if self.has(News::DONE) {
            *self.state = State::Free;
        }
    }

    fn start(&mut self, state: State, act: Act, whom: Id) {
        let to = if act == Act::Walk { self.game.post[self.slot] } else { Point::default() };
        *self.state = state;
        self.starts.push(Start { slot: self.slot, act, whom, to });
    }

    fn has(&self, news: News) -> bool {
        self.game.news[self.slot].has(news)
    }

    fn distance_squared(&self, point: Point) -> i32 {
        self.game.position[self.slot].distance_squared(point)
    }

    fn first_seen_by(&self, viewer: Slot, suits: impl Fn(Slot) -> bool) -> Option<Id> {
        self.game.seen[viewer].into_iter().find(|&id| self.game.is_alive(id) && suits(id.slot))
    }
}
