//! A long game's memory stays flat.

use std::collections::VecDeque;
use std::time::Duration;

use sbvm::{Batch, Engine, Host, Outcome, Program, Ticket, Value, World};

use crate::confine::{confined, heap_bytes};
use crate::craft::compile;

const TICKS: u64 = 1_000_000;
const TICKS_PER_RELOAD: u64 = 5_000;

const SOURCE: &str = "
    template Gull { cry: \"\", hunger: 0..9, finds: [0..99], friend: entity, uses behaviors: Day }
    behavior Day {
        choose {
            if(friend.hunger > hunger) { cooldown(5s) { ACTION } }
            timeout(3s) { repeat(1..3) { Glide } }
        }
    }
    life_arc Age {
        state young { on enter { Gull.hunger: 0..9 } on hunger > 4 -> old }
        state old { }
    }";

struct Deferring(Vec<Ticket>);

impl Host for Deferring {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.0.extend(batch.defer_all());
    }
}

/// The bytes of executable memory that no file backs.
fn machine_code_bytes() -> usize {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let size = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [range, access, _, _, _] if access.contains('x') => {
            let (start, end) = range.split_once('-')?;
            Some(usize::from_str_radix(end, 16).ok()? - usize::from_str_radix(start, 16).ok()?)
        }
        _ => None,
    };
    maps.lines().filter_map(size).sum()
}

#[test]
fn a_million_ticks_of_spawns_despawns_and_reloads() {
    confined(|| {
        let images = ["Beg", "Steal"].map(|action| {
            compile(&SOURCE.replace("ACTION", action), Default::default())
                .unwrap()
                .as_bytes()
                .to_vec()
        });
        // Each load is a new program, with machine code of its own.
        let load = |nth: u64| Program::load(images[nth as usize % 2].clone()).unwrap();
        let mut world = World::builder(&load(0)).engine(Engine::Jit).build().unwrap();
        let mut flock = VecDeque::from(world.spawn_many("Gull", 20, &[]).unwrap());
        let (mut host, mut completed) = (Deferring(Vec::new()), 0);
        // The most heap and machine code in each fifth of the run.
        let mut peaks = [(0, 0); 5];

        for tick in 0..TICKS {
            if tick % 4 == 0 {
                let fields =
                    [("cry", Value::Text(format!("kee {tick}"))), ("friend", flock[10].into())];
                flock.push_back(world.spawn_with("Gull", &fields).unwrap());
                world.add_relationship("Pair", &[(flock[19], ""), (flock[20], "")]).unwrap();
                assert!(world.despawn(flock.pop_front().unwrap()));
            }
            if tick % TICKS_PER_RELOAD == TICKS_PER_RELOAD - 1 {
                let (heap, code) = &mut peaks[(tick * 5 / TICKS) as usize];
                (*heap, *code) = (heap_bytes().max(*heap), machine_code_bytes().max(*code));
                // The last fifth has no reload, which would hide what only a running world leaks.
                if tick < TICKS / 5 * 4 {
                    world.reload(&load(tick / TICKS_PER_RELOAD + 1)).unwrap();
                }
            }
            world.tick(Duration::from_secs(1), &mut host).unwrap();
            completed +=
                host.0.drain(..).filter(|&it| world.complete(it, Outcome::Success)).count();
        }

        println!("peaks of heap and machine code: {peaks:?}");
        assert!(completed as u64 > TICKS && world.program().jit_report().compiled > 0);
        let (heap, code) = peaks[0];
        assert!(code > 0 || !cfg!(target_os = "linux"));
        assert!(peaks.iter().all(|it| it.0 <= heap + heap / 8 && it.1 <= code), "{peaks:?}");
    });
}
