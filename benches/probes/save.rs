//! Saving a crowd in mid-action, beside the least that it could cost.

use std::hint::black_box;

use sbvm::{Status, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Counter, Settings};
use crate::turns::{take_turns, time};

const NPCS: usize = 1_000_000;

pub fn over_copy(settings: Settings) -> Result<Figure> {
    let mut world = settings.world(include_str!("../workloads/crowd/world.sb"))?;
    let guards = world.spawn_many("Guard", settings.scale(NPCS), &[])?;
    assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, guards.len());

    // Both sides fill a new allocation, and neither is timed freeing it.
    let bytes = vec![1_u8; world.memory_bytes()];
    let save = || Ok(world.save()?);
    let copy = || Ok(black_box(&bytes).clone());
    let mut sides: [&dyn Fn() -> Result<Vec<u8>>; 2] = [&save, &copy];
    let times = take_turns(&mut sides, 1, |side| {
        let mut output = Vec::new();
        time(|| side().map(|bytes| output = black_box(bytes)))
    })?;

    let mut restored = World::new(world.program())?;
    assert_eq!(restored.restore(&world.save()?)?, []);
    let hunger = world.program().field::<f64>("hunger")?;
    for &guard in &guards {
        assert_eq!(restored.get(guard, hunger)?, world.get(guard, hunger)?);
        let (now, before) = (restored.running_action(guard)?, world.running_action(guard)?);
        assert_eq!(now.map(|it| it.name), before.map(|it| it.name));
    }
    Ok(Figure::of_times("saving 1M NPCs, over copying `memory_bytes()` bytes", times))
}
