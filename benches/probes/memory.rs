//! The bytes that the allocator has handed out, beside those that `World::memory_bytes` owns up to.
//!
//! Worlds have ticked, so that what they build lazily counts. Programs do not count, and so these
//! worlds are interpreted: machine code belongs to the program.

use sbvm::{Engine, Program, Status, World};
use stats_alloc::Region;

use crate::figure::Figure;
use crate::stage::{Counter, Dice, Settings};
use crate::{ALLOCATOR, Result, cast};

const NPCS: usize = 100_000;
const BOOLS: usize = 32;

pub fn templates(settings: Settings) -> Result<Figure> {
    let npcs = settings.scale(cast::NPCS);
    let program = sbvm::compile_str(&cast::small_templates_source(npcs))?;
    let (world, real) = retained(|| {
        let mut world = interpreted(&program)?;
        cast::spawn_small_templates(&mut world, npcs)?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, npcs);
        Ok(world)
    })?;
    let what = "an NPC of 1,000 templates of 10, with two fields: real, over reported";
    Ok(Figure::of_bytes(what, npcs, real, world.memory_bytes()))
}

pub fn bools(settings: Settings) -> Result<Figure> {
    let npcs = settings.scale(NPCS);
    let flags: String = (0..BOOLS).map(|nth| format!("flag{nth}: false\n")).collect();
    let program = sbvm::compile_str(&format!(
        "enum Mood {{ calm, wary, angry }}
         template Npc {{ {flags} mood: calm, uses behaviors: Live }}
         behavior Live {{ choose {{ then {{ if(flag0 and mood is angry) React }} Rest }} }}"
    ))?;
    let (world, real) = retained(|| {
        let (mut world, mut dice) = (interpreted(&program)?, Dice::default());
        let entities = world.spawn_many("Npc", npcs, &[])?;
        for nth in 0..BOOLS {
            let flag = program.field(&format!("flag{nth}"))?;
            let values: Vec<_> = (0..npcs).map(|_| dice.below(2) == 0).collect();
            world.set_column("Npc", flag, &values)?;
            assert!(world.get_many(&entities, flag)? == values, "flag{nth} must keep its values");
        }
        let moods: Vec<_> =
            (0..npcs).map(|_| ["calm", "wary", "angry"][dice.below(3)].to_owned()).collect();
        world.set_column("Npc", program.field("mood")?, &moods)?;
        let events = Counter::tick(&mut world, Status::Pending)?;
        assert_eq!(events.starts, npcs);
        assert!((1..npcs / 2).contains(&events.reactions), "the fields must matter");
        Ok(world)
    })?;
    let what = "an NPC with 32 bools and an enum: real, over reported";
    Ok(Figure::of_bytes(what, npcs, real, world.memory_bytes()))
}

/// As many relationships as NPCs, so that everyone has two.
pub fn relationship(settings: Settings) -> Result<Figure> {
    let count = settings.scale(NPCS);
    let mut world = interpreted(&sbvm::compile_str(
        "template Npc { health: 100 }
         character Wren from Npc { }
         character Tam from Npc { }
         relationship Friendship { Wren, Tam, bond: 0.5 }",
    )?)?;
    let npcs = world.spawn_many("Npc", count, &[])?;
    Counter::tick(&mut world, Status::Pending)?;
    let pairs = || npcs.iter().copied().zip(npcs.iter().copied().cycle().skip(1));

    let before = world.memory_bytes();
    let (_, real) = retained(|| {
        for (one, other) in pairs() {
            world.add_relationship("Friendship", &[(one, ""), (other, "")])?;
        }
        Counter::tick(&mut world, Status::Pending)
    })?;
    for (one, other) in pairs() {
        assert_eq!(world.bond(one, other)?, Some(0.5));
    }
    let what = "a relationship of two: real, over reported";
    Ok(Figure::of_bytes(what, count, real, world.memory_bytes() - before))
}

fn interpreted(program: &Program) -> Result<World> {
    Ok(World::builder(program).engine(Engine::Interpreter).build()?)
}

/// What `build` returns, and the bytes that it has allocated and not freed.
fn retained<T>(build: impl FnOnce() -> Result<T>) -> Result<(T, usize)> {
    let region = Region::new(ALLOCATOR);
    let built = build()?;
    let change = region.change();
    Ok((built, change.bytes_allocated - change.bytes_deallocated))
}
