//! Hand-written scalar Rust: a loop over columns, with one indirect call for each action.

use std::hint::black_box;

use crate::guards::Guards;
use crate::work::{ACTIONS, Contestant, Tally, Workload, Writes, weight};

/// Starts an action for an NPC, and returns the ticks that it takes in `crowd`.
type Start = fn(&mut Tally, usize) -> u32;

fn start<const ACTION: usize>(tally: &mut Tally, npc: usize) -> u32 {
    tally.started[ACTION] += weight(npc as u32 + 1);
    ACTIONS[ACTION].1
}

const IDLE: u8 = u8::MAX;

pub struct Scalar {
    workload: Workload,
    guards: Guards,
    starts: [Start; ACTIONS.len()],
    /// Each NPC's running action or [`IDLE`], and the tick at which it ends.
    running: Vec<u8>,
    due: Vec<u32>,
}

impl Scalar {
    pub fn new(workload: Workload, guards: Guards) -> Scalar {
        let starts: [Start; _] = [
            start::<0>, start::<1>, start::<2>, start::<3>, start::<4>, start::<5>, start::<6>,
            start::<7>, start::<8>, start::<9>,
        ];
        let (running, due) = (vec![IDLE; guards.count()], vec![0; guards.count()]);
        Scalar { workload, guards, starts: black_box(starts), running, due }
    }

    fn decide(&self, tally: &mut Tally) {
        for npc in 0..self.guards.count() {
            let mut run = |action: usize| _ = self.starts[action](tally, npc);
            // A call site for each action predicts better than a loop over the plan.
            match self.guards.plan(npc).start {
                0 => run(0),
                1 => run(1),
                2 => run(2),
                3 => run(3),
                4 => [4, 5].into_iter().for_each(run),
                _ => [6, 7, 8, 9].into_iter().for_each(run),
            }
        }
    }

    fn poll_everyone(&mut self, tick: u32, tally: &mut Tally) {
        for (npc, (running, due)) in self.running.iter_mut().zip(&mut self.due).enumerate() {
            let plan = self.guards.plan(npc);
            let is_on_plan = plan.contains(running);
            if is_on_plan && *due > tick {
                continue;
            }
            if *running != IDLE {
                let events = if *due > tick { &mut tally.halted } else { &mut tally.succeeded };
                events[usize::from(*running)] += weight(npc as u32 + 1);
            }
            *running = if is_on_plan { *running + 1 } else { plan.start };
            if *running == plan.end {
                *running = IDLE;
            } else {
                *due = tick + self.starts[usize::from(*running)](tally, npc);
            }
        }
    }
}

impl Contestant for Scalar {
    fn tick(&mut self, tick: u32, writes: &Writes, tally: &mut Tally) {
        self.guards.write(writes);
        match self.workload {
            Workload::Decide => self.decide(tally),
            _ => self.poll_everyone(tick, tally),
        }
    }
}
