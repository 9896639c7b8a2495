//! What a world holds, it can save, load and tick again.

use std::time::Duration;

use sbvm::{Compiler, Entity, Error, ErrorKind, Limit, Limits, Outbox, Sources, Value, World};
use sbvm_base::hash;

use crate::game::*;

fn limited(source: &str, limits: Limits) -> World {
    let compiled = Compiler::new().limits(limits).compile(Sources::new().add("a.sb", source));
    World::new(&compiled.unwrap().output).unwrap()
}

const TOWN: &str = "
    template Hut { burning: false }
    template Folk { note: \"\", hut: entity, band: [entity], bag: list, uses behaviors: Live }
    behavior Live { choose { then { if(hut.burning or (exists one in band: one.note == \"\")) Run } Wait } }";

/// Does one random thing, which a full world may refuse.
fn stir(world: &mut World, folk: &mut Vec<Entity>, roll: u64, leaning: u64) -> Result<(), Error> {
    let below = |nth, bound: usize| (hash::combine(roll, nth) % bound as u64) as usize;
    let pick = |nth| folk[below(nth, folk.len())];
    let program = world.program().clone();
    match if below(0, 2) == 0 { leaning } else { below(1, 8) as u64 } {
        _ if folk.len() < 2 => folk.push(world.spawn("Folk")?),
        0 => folk.extend(world.spawn_many("Folk", 1 + below(2, 40), &[])?),
        1 => world.set(pick(2), program.field("note")?, &format!("{roll:0$}", below(3, 3000)))?,
        2 => {
            let band: Vec<_> = (4..below(3, 100) as u64).map(pick).collect();
            world.set(pick(2), program.field("band")?, &band)?
        }
        3 if pick(2) != pick(3) => {
            _ = world.add_relationship(
                &format!("Tie{}", below(4, 50)),
                &[(pick(2), "a"), (pick(3), "b")],
            )?
        }
        4 => {
            let item =
                Value::Object([(format!("k{}", below(3, 99)), Value::Int(roll as i64))].into());
            world.set(pick(2), program.field("bag")?, &vec![item; below(4, 60)])?
        }
        5 => {
            let hut = world.spawn("Hut")?;
            world.set(pick(2), program.field("hut")?, &Some(hut))?
        }
        6 => _ = world.despawn(folk.swap_remove(below(2, folk.len()))),
        _ => {}
    }
    Ok(())
}

#[test]
fn a_world_that_is_filled_to_a_limit_in_any_way_saves_loads_and_ticks() {
    for seed in 0..18 {
        let limit = [(Limit::WorldBytes, 200_000), (Limit::Entities, 700), (Limit::TickWork, 1500)]
            [seed as usize / 6];
        let limits = Limits::default().with(Limit::WorldBytes, 400_000).with(limit.0, limit.1);
        let (mut world, mut folk, mut refusals) = (limited(TOWN, limits), Vec::new(), 0);
        for step in 0..4000 {
            if let Err(error) = stir(&mut world, &mut folk, hash::combine(seed, step), seed % 6) {
                assert!(matches!(error.kind(), ErrorKind::Limit(_)), "{error}");
                refusals += 1;
            }
            if step % 50 == 0 {
                world.step();
            }
            if step % 200 == 199 {
                let (snapshot, program) = (world.save().unwrap(), world.program().clone());
                let carried = if step % 400 == 199 {
                    world.restore(&snapshot)
                } else {
                    world.reload(&program)
                };
                assert_eq!(carried, Ok(vec![]), "seed {seed}, step {step}");
                assert!(world.save().unwrap() == snapshot, "seed {seed}, step {step}");
                world.step();
            }
        }
        assert!(refusals > 0, "seed {seed} never fills its world");
    }
}

#[test]
fn a_value_that_a_restore_would_refuse_is_not_stored() {
    let limits = Limits::default().with(Limit::WorldBytes, 1 << 20).with(Limit::ExpandedSize, 1000);
    let mut world = limited(TOWN, limits);
    let (one, bag) = (world.spawn("Folk").unwrap(), world.program().field("bag").unwrap());
    let copies = |count| vec![Value::Text("x".repeat(10_000)); count];
    assert_eq!(refusal(world.set(one, bag, &copies(200))), ErrorKind::Limit(Limit::WorldBytes));
    world.set(one, bag, &copies(50)).unwrap();
    assert_eq!(world.restore(&world.save().unwrap()), Ok(vec![]));
}

#[test]
fn only_live_data_fills_a_world() {
    let mut world = limited(TOWN, Limits::default().with(Limit::WorldBytes, 1 << 20));
    let (folk, note) =
        (world.spawn_many("Folk", 700, &[]).unwrap(), world.program().field("note").unwrap());
    for round in 0..5000 {
        world.set(folk[round % 700], note, &format!("{round:01000}")).unwrap();
    }
    assert_eq!(world.read::<String>(folk[99], "note"), format!("{:01000}", 4999));
}

#[test]
fn a_world_that_grew_within_the_quantifier_limit_ticks_after_a_restore_and_a_reload() {
    let source = "template Folk { want: -1, bag: [1, 2, 3, 4, 5, 6, 7, 8], uses behaviors: B }
                  behavior B { choose { if(exists x in bag: x == want) { Use } Wait } }";
    let mut world = limited(source, Limits::default().with(Limit::QuantifierSteps, 5000));
    for _ in 0..20 {
        world.spawn_many("Folk", 100, &[]).unwrap();
        world.step();
    }
    world.restore(&world.save().unwrap()).unwrap();
    assert_eq!(world.step(), QUIET);
    world.reload(&world.program().clone()).unwrap();
    assert_eq!(world.step(), QUIET);
    world.spawn_many("Folk", 20_000, &[]).unwrap();
    assert_eq!(
        refusal(world.tick(Duration::ZERO, &mut Outbox::new())),
        ErrorKind::Limit(Limit::QuantifierSteps)
    );
}

#[test]
fn an_arc_cannot_store_a_name_outside_an_enum() {
    let mut world = world(
        "enum Mood { calm, cross }
         location Inn { mood: Mood }
         template Folk { mood: cross, wish: sleepy }
         life_arc A { state s { on enter { Folk.mood: self.wish, Inn.mood: self.wish } } }",
    );
    let (one, inn) = (world.spawn("Folk").unwrap(), world.find("Inn").unwrap());
    world.step();
    assert_eq!([one, inn].map(|it| world.read::<String>(it, "mood")), ["cross", "calm"]);
    assert_eq!(world.restore(&world.save().unwrap()), Ok(vec![]));
}

#[test]
fn a_spawn_that_fills_a_page_is_held_to_the_limit_for_the_next_one_too() {
    let mut fitted = 0;
    for most in (8..48).map(|it| it * 25) {
        let mut world = limited(TOWN, Limits::default().with(Limit::TickWork, most));
        if world.spawn("Folk").and_then(|_| world.spawn_many("Folk", 512, &[])).is_ok() {
            fitted += 1;
            assert_eq!(world.restore(&world.save().unwrap()), Ok(Vec::new()), "{most}");
        }
    }
    assert!((1..40).contains(&fitted), "{fitted}");
}

#[test]
fn a_crowd_with_timers_fits_the_least_limit_that_a_release_took_it_under() {
    let source = "template Rower { uses behaviors: Day }
        behavior Day { choose { timeout(9s) { Row } cooldown(5s) { Swim } } }";
    let mut world = limited(source, Limits::default().with(Limit::WorldBytes, 740_504));
    world.spawn_many("Rower", 20_000, &[]).unwrap();
    world.restore(&world.save().unwrap()).unwrap();
    assert_eq!(world.step().len(), 20_000);
}
