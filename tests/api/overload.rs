//! Ticks that pass a limit, and handlers that are misspelt.

use sbvm::{
    Engine, Entity, ErrorKind, Handlers, Limit, Limits, Outbox, Program, Status, Value, World,
};

use crate::game::{ENGINES, Play, SECOND, compile, refusal, world};

fn limited(source: &str, (limit, most): (Limit, u64), engine: Engine) -> World {
    let limits = Limits::default().with(limit, most);
    let program = Program::load_with(compile(source).as_bytes().to_vec(), &limits).unwrap();
    World::builder(&program).engine(engine).build().unwrap()
}

#[track_caller]
fn overloads(world: &mut World, limit: Limit) {
    assert_eq!(refusal(world.tick(SECOND, &mut Outbox::new())), ErrorKind::Limit(limit));
}

const WATCH: &str = "
    event Hit
    template Cow { uses behaviors: Chew }
    behavior Chew { Chew }
    template Lookout { x: 0, foes: [entity(Lookout)], uses behaviors: Watch }
    behavior Watch {
        choose {
            if(forall q in foes: q.x - x < 5) { choose { on(Hit) { Flinch } then { Climb, wait(1h), Rest } } }
            Flee
        }
    }";

#[test]
fn those_whom_a_limit_stops_miss_the_tick_and_keep_their_action_and_their_events() {
    for (&engine, count) in ENGINES.iter().flat_map(|it| [(it, 3), (it, 300)]) {
        let mut world = limited(WATCH, (Limit::QuantifierSteps, 100), engine);
        let all = world.spawn_many("Lookout", count, &[]).unwrap();
        world.step();
        let (cow, unlucky) = (world.spawn("Cow").unwrap(), all[1]);
        world.write(unlucky, "foes", vec![all[0]; 60]);
        world.send(unlucky, world.program().event("Hit").unwrap()).unwrap();
        for _ in 0..2 {
            overloads(&mut world, Limit::QuantifierSteps);
            assert_eq!([world.doing(unlucky), world.doing(cow)], [Some("Climb"), Some("Chew")]);
            assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
            // A restore has steps to spare, until they are used up.
            world.write(unlucky, "foes", vec![all[0]; 6000]);
        }
        world.write(unlucky, "foes", vec![all[0]; 2]);
        assert_eq!(world.step(), ["-Climb", "+Flinch"]);
    }
}

#[test]
fn a_crowd_that_is_too_much_for_one_tick_catches_up_over_the_next() {
    for &engine in ENGINES {
        let mut world = limited(WATCH, (Limit::QuantifierSteps, 40_000), engine);
        let foe = world.spawn("Lookout").unwrap();
        let all = world
            .spawn_many("Lookout", 5000, &[("foes", Value::List(vec![foe.into(); 4]))])
            .unwrap();
        let mut outbox = Outbox::new();
        let overloaded = (0..10).filter(|_| world.tick(SECOND, &mut outbox).is_err()).count();
        assert!((1..5).contains(&overloaded), "{overloaded}");
        assert_eq!(outbox.drain().len(), 1 + all.len());
        assert!(all.iter().all(|&it| world.doing(it) == Some("Climb")));
    }
}

#[test]
fn a_state_is_entered_whole_or_not_at_all_and_a_lists_copy_counts_by_its_length() {
    const HOARD: &str = "
        template Dragon { gold: 10, seen: [entity], known: [entity], old: [entity], mate: entity(Dragon) }
        life_arc Hoard {
            state young { on enter { Dragon.gold: 9 } on gold > 0 -> old }
            state old { on enter { Dragon.gold: gold - 1, old: known, mate.gold: 3, known: seen } }
        }";
    for &engine in ENGINES {
        let mut world = limited(HOARD, (Limit::QuantifierSteps, 50), engine);
        let [dragon, mate] = [(); 2].map(|()| world.spawn("Dragon").unwrap());
        world.step();
        world.set_paused(mate, true).unwrap();
        world.write(dragon, "mate", Some(mate));
        [("seen", 60), ("known", 2), ("old", 1)]
            .into_iter()
            .for_each(|(list, len)| world.write(dragon, list, vec![mate; len]));
        let state = |world: &World| {
            let lengths = ["old", "known"].map(|it| world.read::<Vec<Entity>>(dragon, it).len());
            let gold = [dragon, mate].map(|it| world.read::<i64>(it, "gold"));
            (world.arc_state(dragon, "Hoard").unwrap().unwrap().to_owned(), gold, lengths)
        };
        overloads(&mut world, Limit::QuantifierSteps);
        assert_eq!(state(&world), ("young".into(), [9, 9], [1, 2]));
        world.write(dragon, "seen", vec![mate; 5]);
        assert_eq!(world.step(), [">old"]);
        assert_eq!(state(&world), ("old".into(), [8, 3], [2, 5]));
    }
}

#[test]
fn a_world_whose_arcs_run_out_of_room_saves_and_goes_on() {
    const NOTES: &str = "
        template Clerk { seen: [entity], filed: [entity] }
        life_arc Filing { state busy { on enter { Clerk.filed: seen } } }";
    let mut world = limited(NOTES, (Limit::WorldBytes, 1 << 20), Engine::Interpreter);
    let all = world.spawn_many("Clerk", 1000, &[]).unwrap();
    for (at, &clerk) in all.iter().enumerate() {
        world.write(clerk, "seen", Vec::from_iter(all.iter().copied().cycle().skip(at).take(60)));
    }
    overloads(&mut world, Limit::WorldBytes);
    assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
    all.iter().for_each(|&it| world.write(it, "seen", Value::List(Vec::new())));
    world.step();
    assert!(all.iter().all(|&it| world.arc_state(it, "Filing").unwrap() == Some("busy")));
}

#[test]
#[cfg(feature = "jit")]
fn code_past_the_jits_limit_is_reported_and_interpreted() {
    let mut world = limited(WATCH, (Limit::JitInstructions, 1), Engine::Jit);
    let cow = world.spawn("Cow").unwrap();
    overloads(&mut world, Limit::JitInstructions);
    assert_eq!(world.doing(cow), Some("Chew"));
    assert!(world.step().is_empty());
    assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
}

#[test]
fn a_tick_refuses_a_handler_that_seems_meant_for_an_unhandled_action() {
    let mut world =
        world("character Ida { uses behaviors: Shop } behavior Shop { then { Pay, Take } }");
    let fail = |(): &mut (), _: &mut sbvm::Actor<'_, '_>| Status::Failure;
    let before = world.save().unwrap();
    for (handlers, problem) in [
        (
            Handlers::new().on("pay", fail),
            "the handler for `pay` matches no action, and `Pay` has none",
        ),
        (Handlers::new().on_check("Pay", |(), _| {}), "`Pay` is an action"),
    ] {
        let error = world.tick(SECOND, &mut handlers.with(&mut ())).unwrap_err();
        assert!(error.to_string().starts_with(problem), "{error}");
        let error = world.tick_parallel(SECOND, &mut [handlers.with(&mut ())]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnknownName);
    }
    assert!(world.save().unwrap() == before);

    // One for another world does no harm, until an edit makes it a near miss.
    let handlers = Handlers::new().on("Pay", fail).on("pay", fail).on("Haggle", fail);
    world.tick(SECOND, &mut handlers.with(&mut ())).unwrap();
    world
        .reload(&compile("character Ida { uses behaviors: Shop } behavior Shop { Haggles }"))
        .unwrap();
    assert_eq!(refusal(world.tick(SECOND, &mut handlers.with(&mut ()))), ErrorKind::UnknownName);
    assert_eq!(world.ticks(), 1);
}

#[test]
fn two_threads_go_on_when_all_that_a_crowd_watches_is_gone() {
    let mut world = world(
        "template Guard { foe: Boss, uses behaviors: Duty }
         character Boss { health: 100 }
         behavior Duty { choose { if(foe.health > 0) { Fight } Patrol } }",
    );
    let guards = world.spawn_many("Guard", 2000, &[]).unwrap();
    world.despawn(world.find("Boss").unwrap());
    world.tick_parallel(SECOND, &mut [Outbox::new(), Outbox::new()]).unwrap();
    assert!(guards.iter().all(|&it| world.doing(it) == Some("Patrol")));
}
