//! The clock, calendars, pauses and tick periods.

use std::time::Duration;

use sbvm::{Calendar, Entity, ErrorKind, Handlers, Outbox, Outcome, Status, World};

use crate::game::*;

#[test]
fn fractions_of_a_millisecond_add_up() {
    let mut world = world(GUARDS);
    (0..640).for_each(|_| world.tick(SECOND / 64, &mut Outbox::new()).unwrap());
    assert_eq!((world.now(), world.ticks()), (10 * SECOND, 640));
}

#[test]
fn a_paused_entity_catches_up_when_it_resumes() {
    let mut world = world(
        "character Wren { wet: false, uses behaviors: Day }
         behavior Day { choose { timeout(5s) { then { Row, Moor } } Swim } }
         life_arc Coat { state dry { on enter { Wren.wet: false } on wet -> soaked } state soaked { } }",
    );
    let wren = world.find("Wren").unwrap();
    assert_eq!(world.step(), [">dry", "+Row"]);
    world.set_paused(wren, true).unwrap();
    world.write(wren, "wet", true);
    world.finish(wren, Outcome::Success);
    assert_eq!((world.step().len(), world.is_paused(wren)), (0, Ok(true)));
    world.set_paused(wren, false).unwrap();
    assert_eq!(world.step(), [">soaked", "+Moor"]);

    world.set_paused(wren, true).unwrap();
    (0..10).for_each(|_| assert_eq!(world.step(), QUIET));
    world.set_paused(wren, false).unwrap();
    assert_eq!(world.step(), ["-Moor", "+Swim"]);
}

#[test]
fn entities_with_a_period_take_turns() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 4000, &[]).unwrap();
    guards.iter().for_each(|&guard| world.set_tick_period(guard, 4).unwrap());
    let handlers = Handlers::<Vec<Entity>>::new().on("Walk", |seen, actor| {
        seen.push(actor.entity());
        Status::Running
    });
    let turn = |world: &mut World| {
        let mut seen = Vec::new();
        world.tick(SECOND, &mut handlers.with(&mut seen)).unwrap();
        seen.sort();
        seen
    };
    let turns: Vec<_> = (0..8).map(|_| turn(&mut world)).collect();
    assert!(turns.iter().all(|turn| turn.len() == 1000));
    assert_eq!(turns[..4], turns[4..]);
    let mut everyone = turns[..4].concat();
    everyone.sort();
    assert_eq!(everyone, guards);

    assert_eq!(refusal(world.set_tick_period(guards[0], 0)), ErrorKind::InvalidValue);
    guards.iter().for_each(|&guard| world.set_tick_period(guard, 1).unwrap());
    assert_eq!(turn(&mut world), guards);
}

#[test]
fn a_write_out_of_turn_is_seen_at_the_next_turn() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 5, &[]).unwrap();
    world.step();
    for guard in guards {
        world.set_tick_period(guard, 5).unwrap();
        world.write(guard, "health", 1_i64);
    }
    (0..5).for_each(|_| assert_eq!(world.step(), ["-Walk", "+Flee"]));
    assert_eq!(world.step(), QUIET);
}

#[test]
fn schedules_follow_the_games_own_calendar() {
    let program = compile(
        "behavior Feast { Eat } behavior Toil { Dig }
         schedule Week {
             block feast { 00:00 - 10:00, action: Feast, on day moonday, on season thaw }
             block toil { 00:00 - 10:00, action: Toil }
         }
         character Wren { uses schedule: Week }",
    );
    assert_eq!(refusal(World::new(&program)), ErrorKind::Calendar);
    let day = Duration::from_hours(10);
    let months = [("Rime", 2, "Frost"), ("Bud", 2, "Thaw")];
    let calendar = Calendar::new(day, ["Starday", "Moonday"], months).unwrap();
    let mut world = World::builder(&program).calendar(calendar).start(day).build().unwrap();
    let wren = world.find("Wren").unwrap();
    for expected in [
        ("moonday", "rime", 2, "Dig"),
        ("starday", "bud", 1, "Dig"),
        ("moonday", "bud", 2, "Eat"),
        ("starday", "rime", 1, "Dig"),
    ] {
        let date = world.date();
        assert_eq!(
            (date.weekday, date.month, date.day_of_month),
            (expected.0, expected.1, expected.2)
        );
        world.tick(day, &mut Outbox::new()).unwrap();
        assert_eq!(world.doing(wren), Some(expected.3));
    }
    assert_eq!(refusal(Calendar::new(day, ["a", "A"], months)), ErrorKind::Calendar);
    assert_eq!(refusal(Calendar::new(Duration::ZERO, ["a"], months)), ErrorKind::Calendar);
}

#[test]
fn an_action_that_is_completed_before_its_deadline_counts_however_late_the_next_turn_is() {
    for (wait, sequel) in [(1, "+Thank"), (4, "+Apologise")] {
        let mut world = world(
            "character Ann { uses behaviors: B }
             behavior B { choose { then { timeout(5s) { Deliver } Thank } Apologise } }",
        );
        let ann = world.find("Ann").unwrap();
        assert_eq!(world.step(), ["+Deliver"]);
        world.set_paused(ann, true).unwrap();
        (0..wait).for_each(|_| assert_eq!(world.step(), QUIET));
        world.finish(ann, Outcome::Success);
        for _ in 0..8 {
            world.restore(&world.save().unwrap()).unwrap();
            assert_eq!(world.step(), QUIET);
        }
        world.set_paused(ann, false).unwrap();
        assert_eq!(world.step(), [sequel]);
    }
}

#[test]
fn a_timeout_that_was_held_for_a_completed_action_still_runs_out() {
    let mut world = world(
        "character Wren { uses behaviors: Day }
         behavior Day { choose { timeout(5s) { then { Row, Moor } } Swim } }",
    );
    let wren = world.find("Wren").unwrap();
    assert_eq!(world.step(), ["+Row"]);
    world.finish(wren, Outcome::Success);
    world.set_paused(wren, true).unwrap();
    (0..10).for_each(|_| assert_eq!(world.step(), QUIET));
    world.set_paused(wren, false).unwrap();
    assert_eq!(world.step(), ["+Moor"]);
    assert_eq!(world.step(), ["-Moor", "+Swim"]);
}

#[test]
fn timers_run_out_on_time_while_crowds_that_share_storage_grow() {
    let crews: String =
        (0..12).map(|it| format!("template Crew{it} {{ uses behaviors: Day }}\n")).collect();
    let mut world = world(&(crews + "behavior Day { choose { timeout(9s) { Row } Swim } }"));
    let mut rowers = Vec::new();
    for tick in 0..80 {
        let crew = format!("Crew{}", tick * tick % 13 % 12);
        rowers.push(world.spawn_many(&crew, 1 + tick * 7 % 23, &[]).unwrap());
        world.step();
        for (age, rowers) in rowers.iter().rev().enumerate() {
            let expected = Some(if age < 9 { "Row" } else { "Swim" });
            assert!(rowers.iter().all(|&it| world.doing(it) == expected), "tick {tick}, age {age}");
        }
    }
}

#[test]
fn each_day_starts_a_block_afresh_unless_it_is_the_whole_day() {
    for (hours, sequel) in [("00:00 - 18:00", &["-Serve", "+Unlock"][..]), ("00:00 - 24:00", &[])] {
        let mut world = world(&format!(
            "character Ada {{ uses schedule: Day }} behavior Shop {{ then {{ Unlock, Serve }} }}
             schedule Day {{ block {{ {hours}, action: Shop }} }}"
        ));
        let ada = world.find("Ada").unwrap();
        world.step();
        world.finish(ada, Outcome::Success);
        world.tick(24 * 3600 * SECOND, &mut Outbox::new()).unwrap();
        assert_eq!(world.doing(ada), Some("Serve"));
        world.restore(&world.save().unwrap()).unwrap();
        assert_eq!(world.step(), sequel);
    }
}

#[test]
fn a_block_that_a_short_day_cannot_reach_is_named() {
    let program = compile(
        "character Ada { uses schedule: Day }
         schedule Day { block { 09:00 - 12:00 } block { 14:00 - 15:00 } block { 22:00 - 02:00 } }",
    );
    let calendar = Calendar::new(10 * 3600 * SECOND, ["day"], [("month", 9, "season")]).unwrap();
    let world = World::builder(&program).calendar(calendar).build().unwrap();
    assert_eq!(world.unreachable_blocks(), [("Day", sbvm::Millis(14 * 3_600_000))]);
}
