//! A tick costs what changed. These count tests, steps and bytes; benchmarks give the times.

use sbvm::{Compiler, Entity, Limits, Outbox, Program, Sources, World};

use crate::game::*;

const WARD: &str = "
template Nurse { hp: 99, hostile: true, near: [entity(Nurse)], uses behaviors: Tend }
behavior Tend { choose { if(exists q in near: alive(q) and q.hostile and q.hp < 10) { Help } Idle } }";

/// A crowd in which each has the next so many in its list.
fn ward(program: &Program, count: usize, items: usize) -> (World, Vec<Entity>) {
    let mut world = World::new(program).unwrap();
    let all = world.spawn_many("Nurse", count, &[]).unwrap();
    for (at, &nurse) in all.iter().enumerate() {
        world.write(nurse, "near", Vec::from_iter((1..=items).map(|it| all[(at + it) % count])));
    }
    (world, all)
}

/// How many conditions are tested in the tick after a `change`.
fn tests_after(world: &mut World, change: impl FnOnce(&mut World)) -> u64 {
    world.set_profiling(true);
    change(world);
    world.step();
    let tests = world.wakeups().iter().map(|it| it.tested).max().unwrap_or(0);
    world.set_profiling(false);
    tests
}

#[test]
fn only_its_readers_hear_of_an_item_at_any_length_of_list_and_after_a_restore() {
    let program = compile(WARD);
    for (&engine, items) in ENGINES.iter().cycle().zip([4, 17, 64, 65, 100]) {
        let (mut world, all) = ward(&program, 2000, items);
        world.set_engine(engine).unwrap();
        for patient in [700, 1400] {
            world.step();
            for hp in [5_i64, 99, 5, 99] {
                assert_eq!(
                    tests_after(&mut world, |it| it.write(all[patient], "hp", hp)),
                    items as u64
                );
            }
            world.restore(&world.save().unwrap()).unwrap();
        }
    }
}

#[test]
fn a_world_that_ran_within_its_limits_does_so_after_a_restore() {
    let mut sources = Sources::new();
    sources.add("ward.sb", WARD);
    let program = Compiler::new().limits(Limits::untrusted()).compile(&sources).unwrap().output;
    let (mut world, mut all) = (World::new(&program).unwrap(), Vec::new());
    for _ in 0..100 {
        for nurse in world.spawn_many("Nurse", 100, &[]).unwrap() {
            all.push(nurse);
            world.write(nurse, "near", all[all.len().saturating_sub(20)..].to_vec());
        }
        world.step();
    }
    world.restore(&world.save().unwrap()).unwrap();
    for tick in 0..200 {
        world.write(all[tick / 2 * 97], "hp", [5_i64, 99][tick % 2]);
        let mut outbox = Outbox::new();
        world.tick(SECOND, &mut outbox).unwrap();
        assert!(outbox.drain().count() > 0);
    }
}

#[test]
fn a_thinned_crowd_is_stored_like_a_small_one() {
    let program = compile(WARD);
    let (mut small, _) = ward(&program, 500, 0);
    let (mut thinned, all) = ward(&program, 50_000, 0);
    small.step();
    thinned.step();
    let full = thinned.memory_bytes();
    for (_, &nurse) in all.iter().enumerate().filter(|(at, _)| at % 100 != 0) {
        thinned.despawn(nurse);
    }
    thinned.step();

    let snapshot = thinned.save().unwrap();
    assert!(snapshot.len() < 2 * small.save().unwrap().len());
    assert!(thinned.memory_bytes() < full / 5);
    thinned.restore(&snapshot).unwrap();
    assert_eq!(thinned.save().unwrap(), snapshot);
    assert!(thinned.entities_of("Nurse").unwrap().eq(all.iter().copied().step_by(100)));
}

/// Of a thousand ewes, each with her number as her wool, every hundredth was left.
#[test]
fn a_stored_packed_snapshot_opens_whole() {
    let mut world = world(include_str!("../fixtures/v3/thinned.sb"));
    assert!(world.restore(include_bytes!("../fixtures/v3/thinned.snapshot")).unwrap().is_empty());
    let ewes: Vec<_> = world.entities_of("Ewe").unwrap().collect();
    assert!(ewes.iter().map(|it| it.number()).eq((100..=1000).step_by(100)));
    for ewe in ewes {
        assert_eq!(world.read::<i64>(ewe, "wool"), ewe.number() as i64);
        assert_eq!(world.doing(ewe), Some(if ewe.number() > 900 { "Bleat" } else { "Graze" }));
    }
}
