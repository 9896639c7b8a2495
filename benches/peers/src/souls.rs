//! `arcs` in hand-written scalar Rust, with one indirect call for each state that is entered.

use std::hint::black_box;

use crate::vm::Vm;
use crate::work::{Contestant, Tally, Writes, weight};

#[derive(Clone, Copy)]
enum State {
    Calm,
    Afraid,
    Bold,
    Weary,
    Unborn,
}

const PACES: [f64; 4] = [1.0, 2.0, 1.5, 0.5];

pub struct Souls {
    health: Vec<u8>,
    hunger: Vec<f64>,
    danger: Vec<f64>,
    courage: Vec<f64>,
    pace: Vec<f64>,
    states: Vec<State>,
    enter: fn(&mut Tally, usize, State),
}

impl Souls {
    pub fn of(vm: &Vm) -> Souls {
        let health: Vec<_> =
            vm.column::<i64>("health").into_iter().map(|it| u8::try_from(it).unwrap()).collect();
        let [hunger, danger, courage, pace] =
            ["hunger", "danger", "courage", "pace"].map(|name| vm.column(name));
        let enter: fn(&mut Tally, usize, State) =
            |tally, npc, state| tally.entered[state as usize] += weight(npc as u32 + 1);
        Souls {
            states: vec![State::Unborn; health.len()],
            health,
            hunger,
            danger,
            courage,
            pace,
            enter: black_box(enter),
        }
    }
}

impl Contestant for Souls {
    fn tick(&mut self, _: u32, writes: &Writes, tally: &mut Tally) {
        self.danger.copy_from_slice(&writes.values);
        let count = self.states.len();
        let (health, hunger, courage) =
            (&self.health[..count], &self.hunger[..count], &self.courage[..count]);
        for (npc, (state, &danger)) in self.states.iter_mut().zip(&self.danger).enumerate() {
            *state = match *state {
                State::Unborn => State::Calm,
                State::Calm if danger > 0.99 && courage[npc] < 0.5 => State::Afraid,
                State::Calm
                    if danger * courage[npc] > 0.95 || (danger > 0.98 && health[npc] < 5) =>
                {
                    State::Bold
                }
                State::Calm if hunger[npc] + danger > 1.9 => State::Weary,
                State::Afraid if danger < 0.02 && health[npc] > 10 => State::Calm,
                State::Afraid if danger < 0.01 => State::Weary,
                State::Bold if danger > 0.98 && health[npc] < 50 => State::Afraid,
                State::Bold if danger < 0.02 => State::Calm,
                State::Weary if danger < 0.03 * courage[npc] || danger > 0.995 => State::Calm,
                _ => continue,
            };
            self.pace[npc] = PACES[*state as usize];
            (self.enter)(tally, npc, *state);
        }
    }
}
