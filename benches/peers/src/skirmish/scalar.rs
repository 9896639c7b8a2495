//! Hand-written scalar Rust that polls everyone, with one indirect call for each event.

use std::hint::black_box;
use std::ops::Range;

use super::Contestant;
use super::events::{ACTIONS, Checksum, Event};
use super::raiders::Raiders;
use super::writes::Writes;

const DOUSE: u8 = 0;
const SHOUT: u8 = 1;
const RUN: u8 = 2;
const FINISH: u8 = 3;
const HIT: u8 = 4;
const RETURN: u8 = 5;
const EAT: u8 = 6;
const WALK: u8 = 7;
const REST: u8 = 9;
const IDLE: u8 = u8::MAX;

type Report = fn(&mut Checksum, Event, usize, u64, u64);

pub struct Scalar {
    raiders: Raiders,
    /// Each raider's running action or [`IDLE`], and the tick at which it ends.
    running: Vec<u8>,
    due: Vec<u32>,
    report: Report,
}

impl Scalar {
    pub fn new(count: usize) -> Scalar {
        Scalar {
            raiders: Raiders::new(count),
            running: vec![IDLE; count],
            due: vec![0; count],
            report: black_box(Checksum::note),
        }
    }
}

/// The tree's conditions, flattened by hand: the actions that a raider is to carry out in turn.
#[inline(always)]
fn plan(raiders: &Raiders, npc: usize) -> Range<u8> {
    let only = |action| action..action + 1;
    let health_of = |other: u32| raiders.health[other as usize];
    if raiders.burning[raiders.hut[npc] as usize] {
        only(DOUSE)
    } else if raiders.health[npc] < 20 {
        let has_help = raiders.band[npc].iter().any(|&ally| health_of(ally) > 80);
        if has_help { only(SHOUT) } else { only(RUN) }
    } else if raiders.distance[npc] < 10.0 && health_of(raiders.foe[npc]) > 0 {
        if health_of(raiders.foe[npc]) < 30 { only(FINISH) } else { only(HIT) }
    } else if raiders.hunger[npc] > 0.8 {
        RETURN..EAT + 1
    } else {
        WALK..REST + 1
    }
}

/// The spawn number of an action's target, or 0.
#[inline(always)]
fn target(raiders: &Raiders, npc: usize, action: u8) -> u64 {
    match action {
        DOUSE | RETURN => raiders.health.len() as u64 + u64::from(raiders.hut[npc]) + 1,
        FINISH | HIT => u64::from(raiders.foe[npc]) + 1,
        _ => 0,
    }
}

impl Contestant for Scalar {
    fn tick(&mut self, tick: u32, writes: &Writes) -> Checksum {
        self.raiders.write(writes);
        let (raiders, mut checksum) = (&self.raiders, Checksum::default());
        for (npc, (running, due)) in self.running.iter_mut().zip(&mut self.due).enumerate() {
            let plan = plan(raiders, npc);
            let (is_on_plan, waits) = (plan.contains(running), *due > tick);
            if is_on_plan && waits {
                continue;
            }
            let number = npc as u64 + 1;
            if *running != IDLE && waits {
                (self.report)(&mut checksum, Event::Halted, usize::from(*running), number, 0);
            }
            let next = if is_on_plan { *running + 1 } else { plan.start };
            if next == plan.end {
                *running = IDLE;
                continue;
            }
            let target = target(raiders, npc, next);
            (self.report)(&mut checksum, Event::Started, usize::from(next), number, target);
            (*running, *due) = (next, tick + ACTIONS[usize::from(next)].ticks);
        }
        checksum
    }
}
