//! The contestants take turns tick by tick, so that a machine's moods fall on all of them.

use std::time::Duration;

use crate::common::dice::Dice;
use crate::common::stopwatch::{median, timed};
use crate::naive::Naive;
use crate::report::{EngineFigures, Report};
use crate::trees::Tree;
use crate::vm::Vm;
use crate::writes::Writes;
use crate::{Options, Result};

const TICKS: usize = 600;
/// The first ticks, which do not count.
const WARM_UP: usize = 200;

/// What every contestant plays.
pub struct Cast {
    pub trees: Vec<Tree>,
    pub per_tree: usize,
    pub action_ticks: u32,
}

impl Cast {
    fn draw(options: &Options, dice: &mut Dice) -> Result<Cast> {
        let (npcs, per_tree) = (options.npcs.get(), options.per_tree.get());
        if npcs < per_tree {
            return Err(format!("{npcs} NPCs are too few for a tree of {per_tree}").into());
        }
        let trees = (0..npcs / per_tree).map(|_| Tree::draw(dice)).collect();
        Ok(Cast { trees, per_tree, action_ticks: options.action_ticks })
    }

    pub fn npcs(&self) -> usize {
        self.trees.len() * self.per_tree
    }
}

pub fn play(options: &Options) -> Result<Report> {
    let mut dice = Dice::new(split_mix);
    let cast = Cast::draw(options, &mut dice)?;
    let mut vms = Vec::new();
    for &engine in &options.engine {
        vms.push((engine, Vm::new(&cast, engine.into())?, Vec::new()));
    }
    let (mut naive, mut naive_times) = (Naive::new(&cast), Vec::new());
    let (mut writes, mut checksum) = (Writes::first(cast.npcs(), &mut dice), 0_u64);

    for tick in 1..=TICKS {
        let (expected, time) = timed(|| naive.tick(&writes));
        naive_times.push(time);
        for (engine, vm, times) in &mut vms {
            let (events, time) = timed(|| vm.tick(&writes));
            times.push(time);
            if events? != expected {
                let engine = engine.name();
                return Err(format!("on tick {tick}, {engine} and the naive one differ").into());
            }
        }
        checksum = checksum.rotate_left(1) ^ expected.0;
        writes.advance(&mut dice);
    }

    let npcs = cast.npcs();
    let nanos = |times: &[Duration]| {
        let mut nanos: Vec<_> = times[WARM_UP..].iter().map(|it| it.as_nanos() as f64).collect();
        median(&mut nanos) / npcs as f64
    };
    let engines = vms.iter().map(|(engine, vm, times)| EngineFigures {
        name: engine.name(),
        nanos: nanos(times),
        bytes_per_npc: vm.world.memory_bytes() / npcs,
    });
    Ok(Report {
        npcs,
        trees: cast.trees.len(),
        checksum,
        naive_nanos: nanos(&naive_times),
        engines: engines.collect(),
    })
}

/// The high bits of SplitMix64, from a seed of 3.
fn split_mix(roll: u64) -> u64 {
    let bits = roll.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(3);
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB) >> 33
}
