//! Saving and restoring under the same program.

use sbvm::{Calendar, Compiler, ErrorKind, Event, Limit, Limits, Outcome, Program, Sources, World};

use crate::game::*;

const FISHERS: &str = "
    template Fisher { luck: 0..1000, uses behaviors: Day }
    behavior Day {
        choose {
            cooldown(9s) { Mend }
            timeout(7s) { repeat(2..4) { retry(2) { Cast(reach: 1..1000) } } }
            Doze
        }
    }";

/// Plays on by rules that need nothing but the world, and returns all that happens.
fn play(world: &mut World, ticks: u64) -> Vec<Event> {
    let mut events = Vec::new();
    for _ in 0..ticks {
        for fisher in world.entities().collect::<Vec<_>>() {
            match (fisher.number() + world.ticks(), world.doing(fisher)) {
                (turn, _) if turn % 23 == 0 => assert!(world.despawn(fisher)),
                (turn, Some(_)) if turn % 3 == 0 => world.finish(fisher, Outcome::Success),
                (turn, Some(_)) if turn % 5 == 0 => world.finish(fisher, Outcome::Failure),
                _ => {}
            }
        }
        world.spawn("Fisher").unwrap();
        events.extend(world.events());
    }
    events
}

#[test]
fn a_split_run_equals_the_whole_under_any_engine_and_layout() {
    let compiler = Compiler::new().optimize(false);
    let plain = compiler.compile(Sources::new().add("world.sb", FISHERS)).unwrap().output;
    for (&engine, split) in ENGINES.iter().flat_map(|it| [(it, 1), (it, 6), (it, 13)]) {
        let mut whole = World::builder(&compile(FISHERS)).seed(5).build().unwrap();
        let fishers = whole.spawn_many("Fisher", 20, &[]).unwrap();
        whole.set_paused(fishers[0], true).unwrap();
        whole.set_tick_period(fishers[1], 3).unwrap();
        whole.set_user_data(vec![1, 2, 3]);
        play(&mut whole, split);

        let mut resumed = World::builder(&plain).engine(engine).build().unwrap();
        assert_eq!(resumed.restore(&whole.save().unwrap()).unwrap(), []);
        assert_eq!((resumed.now(), resumed.user_data()), (whole.now(), &[1, 2, 3][..]));
        let events = play(&mut whole, 30);
        assert!(events.len() > 100);
        assert_eq!(play(&mut resumed, 30), events);
    }
}

#[test]
fn tickets_and_untold_halts_are_saved() {
    let mut first = world(GUARDS);
    let [stays, goes] = [(); 2].map(|()| first.spawn("Guard").unwrap());
    first.step();
    let ticket = first.running_action(stays).unwrap().unwrap().ticket.unwrap();
    first.despawn(goes);
    let mut second = world(GUARDS);
    second.restore(&first.save().unwrap()).unwrap();
    assert!(second.complete(ticket, Outcome::Success) && !second.is_alive(goes));
    assert_eq!(second.step(), ["-Walk", "+Look"]);
}

#[test]
fn a_failed_restore_or_reload_leaves_the_world_as_it_was() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 3, &[]).unwrap();
    let old = world.save().unwrap();
    world.step();
    let before = world.save().unwrap();
    for at in 0..old.len() {
        let mut damaged = old.clone();
        damaged[at] ^= 0x10;
        assert!(world.restore(&damaged).is_err(), "byte {at} is not checked");
        assert_eq!(refusal(world.restore(&old[..at])), ErrorKind::InvalidFile);
    }
    let image = world.program().as_bytes().to_vec();
    assert_eq!(refusal(world.restore(&image)), ErrorKind::InvalidFile);
    let cramped = Program::load_with(image, &Limits::default().with(Limit::Entities, 2)).unwrap();
    assert_eq!(refusal(world.reload(&cramped)), ErrorKind::Limit(Limit::Entities));
    let foreign = "character Wren { uses schedule: Week } behavior Rest { Doze }
                   schedule Week { block { 01:00 - 02:00, action: Rest, on day moonday } }";
    assert_eq!(refusal(world.reload(&compile(foreign))), ErrorKind::Calendar);

    assert_eq!((world.save().unwrap(), world.calendar()), (before, &Calendar::default()));
    world.finish(guards[0], Outcome::Success);
    assert_eq!(world.step(), ["+Look"]);
}
