//! The game without its AI. It knows nothing of sbvm.

mod lives;
mod map;
mod news;
mod orders;
mod pace;
mod perception;
mod tally;
mod tasks;

use std::collections::VecDeque;

pub use lives::Id;
use lives::Life;
use map::SLOTS_PER_FRONT;
pub use map::{Kind, NPCS_PER_FRONT, Point, Slot};
pub use news::News;
pub use orders::{Order, Stance, Verb};
pub use pace::{BEATS_PER_SECOND, Pace};
pub use perception::SIGHT_SQUARED;
use perception::Seen;
pub use tally::Tally;
use tasks::Task;
pub use tasks::{Act, Start};

use crate::common::dice::Dice;

/// Each `Vec` has a row for each slot.
pub struct Game {
    pub pace: Pace,
    pub tick: u32,
    pub deaths: u64,
    /// All that workers have delivered.
    pub banked: u64,
    pub kind: Vec<Kind>,
    pub position: Vec<Point>,
    pub hp: Vec<i32>,
    /// What a worker carries.
    pub load: Vec<i32>,
    /// How many gather from a supply.
    pub diggers: Vec<i32>,
    pub stance: Vec<Stance>,
    pub order: Vec<Order>,
    /// Where a unit was last sent, and returns to.
    pub post: Vec<Point>,
    pub attacker: Vec<Id>,
    pub seen: Vec<Seen>,
    pub news: Vec<News>,
    pub life: Vec<Life>,
    /// The position, times the ticks in a beat, so that short strides add up.
    exact_position: Vec<Point>,
    later_orders: Vec<VecDeque<Order>>,
    task: Vec<Task>,
    /// The vacant slots, each after the tick on which it is filled.
    births: VecDeque<(u32, Slot)>,
    dice: Dice,
}

impl Game {
    /// Everyone is born in the first step.
    pub fn new(fronts: u32, pace: Pace) -> Game {
        let slots = || Slot::all(0..fronts * SLOTS_PER_FRONT);
        let count = slots().count();
        Game {
            pace,
            tick: 0,
            exact_position: vec![Point::default(); count],
            deaths: 0,
            banked: 0,
            kind: slots().map(Slot::kind).collect(),
            position: vec![Point::default(); count],
            hp: vec![0; count],
            load: vec![0; count],
            diggers: vec![0; count],
            stance: vec![Stance::Aggressive; count],
            order: vec![Order::NONE; count],
            post: vec![Point::default(); count],
            attacker: vec![Id::NOBODY; count],
            seen: vec![perception::NOBODY_SEEN; count],
            news: vec![News::NONE; count],
            life: vec![Life::VACANT; count],
            later_orders: vec![VecDeque::new(); count],
            task: vec![Task::NONE; count],
            births: slots().map(|slot| (0, slot)).collect(),
            dice: Dice::new(|roll| mix(mix(7, roll), 11)),
        }
    }

    pub fn slot_count(&self) -> usize {
        self.kind.len()
    }

    pub fn slots(&self) -> impl DoubleEndedIterator<Item = Slot> + use<> {
        Slot::all(0..self.slot_count() as u32)
    }

    /// Takes what the AI asked for after the last step, and plays a tick.
    pub fn step(&mut self, starts: &mut Vec<Start>) {
        self.tick += 1;
        self.news.fill(News::NONE);
        starts.drain(..).for_each(|start| self.begin_task(start));
        self.run_tasks();
        self.remove_dead();
        self.give_birth();
        self.give_orders();
        self.perceive();
    }

    /// Replaces `slots` with those that have news.
    pub fn list_news(&self, slots: &mut Vec<Slot>) {
        slots.clear();
        for (first, news) in (0..).step_by(32).zip(self.news.chunks(32)) {
            let mut some = (0..)
                .zip(news)
                .fold(0_u32, |all, (at, &it)| all | u32::from(it != News::NONE) << at);
            while some != 0 {
                slots.push(Slot(first + some.trailing_zeros()));
                some &= some - 1;
            }
        }
    }

    fn roll(&mut self, bound: u32) -> u32 {
        self.dice.below(bound as usize) as u32
    }

    /// A random point in the square around `centre`.
    fn near(&mut self, centre: Point, radius: u32) -> Point {
        let mut offset = || self.roll(2 * radius) as i32 - radius as i32;
        Point { x: centre.x + offset(), y: centre.y + offset() }
    }

    fn anywhere(&mut self) -> Point {
        self.near(Point::CENTRE, 900)
    }
}

fn mix(state: u64, word: u64) -> u64 {
    let bits = state ^ word.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = bits.wrapping_mul(0xD6E8_FEB8_6659_FD93);
    bits ^ (bits >> 32)
}
