//! Spawning, despawning and handles.

use sbvm::{Entity, ErrorKind, Handlers, Limit, Limits, Program, Status, World};

use crate::game::*;

#[test]
fn a_million_spawn_with_overrides() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 1_000_000, &[("health", 7.into())]).unwrap();
    assert!(guards.is_sorted_by(|one, next| one < next));
    assert!(world.entities_of("Guard").unwrap().eq(guards.iter().copied()));
    let health = world.get_many::<i64>(&guards, world.program().field("health").unwrap()).unwrap();
    assert!(health.len() == 1_000_000 && health.iter().all(|&health| health == 7));
    assert_ne!(world.read::<i64>(guards[0], "luck"), world.read::<i64>(guards[999_999], "luck"));
}

#[test]
fn a_refused_spawn_makes_nobody() {
    let limits = Limits::default().with(Limit::Entities, 10);
    let program = Program::load_with(compile(GUARDS).as_bytes().to_vec(), &limits).unwrap();
    let mut world = World::new(&program).unwrap();
    assert_eq!(refusal(world.spawn("Gaurd")), ErrorKind::UnknownName);
    assert_eq!(refusal(world.spawn_with("Guard", &[("hp", 1.into())])), ErrorKind::UnknownName);
    assert_eq!(refusal(world.spawn_with("Guard", &[("health", 1.0.into())])), ErrorKind::WrongType);
    for count in [11, usize::MAX] {
        let refused = refusal(world.spawn_many("Guard", count, &[]));
        assert_eq!(refused, ErrorKind::Limit(Limit::Entities));
    }
    assert_eq!(world.spawn_many("Guard", 0, &[]).unwrap(), []);
    assert_eq!(world.entities().count(), 0);
    assert_eq!(world.spawn("Guard").unwrap().number(), 1);
}

#[test]
fn a_stale_handle_is_never_the_one_who_took_its_place() {
    // With company the block lives on, and alone it is made anew.
    for company in [0, 3] {
        let mut world = world(GUARDS);
        let health = world.program().field::<i64>("health").unwrap();
        let gone = world.spawn_many("Guard", 1 + company, &[("health", 50.into())]).unwrap()[0];
        world.set_paused(gone, true).unwrap();
        world.set_tick_period(gone, 1000).unwrap();
        assert!(world.despawn(gone));
        let heir = world.spawn("Guard").unwrap();
        assert!(!world.despawn(gone) && !world.is_alive(gone) && world.is_alive(heir));
        let refusals = [
            refusal(world.get(gone, health)),
            refusal(world.set(gone, health, &1)),
            refusal(world.set_paused(gone, true)),
            refusal(world.set_tick_period(gone, 2)),
            refusal(world.reissue(gone)),
            refusal(world.running_action(gone)),
            refusal(world.schedule_block(gone)),
            refusal(world.arcs(gone)),
            refusal(world.prose(gone, "past")),
            refusal(world.relationships(gone)),
            refusal(world.explain(gone)),
        ];
        assert_eq!(refusals, [ErrorKind::StaleEntity; 11]);
        world.step();
        assert_eq!((world.get(heir, health), world.doing(heir)), (Ok(100), Some("Walk")));
    }
}

#[test]
fn made_up_handles_are_stale() {
    let mut world = world("character Wren { }");
    let wren = world.find("Wren").unwrap();
    assert_eq!(Entity::from_bits(wren.to_bits()), Some(wren));
    assert_eq!((Entity::from_bits(0), Entity::from_bits(u64::MAX)), (None, None));
    for made_up in (0..64).filter_map(|bit| Entity::from_bits(wren.to_bits() ^ (1 << bit))) {
        assert_eq!(refusal(world.name_of(made_up)), ErrorKind::StaleEntity);
        assert!(!world.despawn(made_up));
    }
    assert!(world.despawn(wren));
    assert_eq!(refusal(world.find("Wren")), ErrorKind::StaleEntity);
}

#[test]
fn spawns_and_despawns_from_actions_wait_for_the_end_of_the_tick() {
    let mut world = world(
        "template Cell { age: 0, uses behaviors: Life }
         behavior Life { then { Divide, Linger } }",
    );
    let parent = world.spawn("Cell").unwrap();
    let handlers = Handlers::<Vec<(&str, Entity)>>::new()
        .on("Divide", |log, actor| {
            log.push(("divide", actor.entity()));
            actor.spawn("Cell", &[("age", 1.into())]).unwrap();
            assert_eq!(refusal(actor.spawn("Sell", &[])), ErrorKind::UnknownName);
            actor.despawn(actor.entity());
            actor.despawn(actor.entity());
            Status::Success
        })
        .on("Linger", |log, actor| {
            log.push(("linger", actor.entity()));
            Status::Running
        })
        .on_halt(|log, halted| log.push(("halt", halted.entity)));
    let mut log = Vec::new();
    world.tick(SECOND, &mut handlers.with(&mut log)).unwrap();
    assert_eq!(log, [("divide", parent), ("linger", parent), ("halt", parent)]);
    let &[(asker, child)] = world.spawned() else { panic!("one cell should be new") };
    assert_eq!((asker, world.read::<i64>(child, "age")), (parent, 1));
    assert!(world.entities().eq([child]));
    assert_eq!((world.step(), world.spawned()), (vec!["+Divide".to_owned()], &[][..]));
}
