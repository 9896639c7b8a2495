//! Several running actions of one entity.

use sbvm::{Channel, Entity, Event, Key, Outcome, Ticket, World};

use crate::game::{ENGINES, Play, QUIET, compile, world};

const STORY: &str = "
    template Scout { afraid: false, uses behaviors: Go }
    behavior Go { choose { if(afraid) { Flee } then { together { Walk, race { Talk, Listen } }, Rest } } }";

fn under_way(mut world: World) -> (World, Entity, Vec<Ticket>) {
    let scout = world.spawn("Scout").unwrap();
    assert_eq!(world.step(), ["+Walk", "+Talk", "+Listen"]);
    let tickets = world.running_actions(scout).unwrap().map(|it| it.ticket.unwrap()).collect();
    (world, scout, tickets)
}

fn channels(world: &World, entity: Entity) -> Vec<(&str, u8)> {
    world.running_actions(entity).unwrap().map(|it| (it.name, it.channel.0)).collect()
}

#[test]
fn each_has_a_channel_and_a_ticket_of_its_own() {
    for &engine in ENGINES {
        let (mut world, scout, tickets) =
            under_way(World::builder(&compile(STORY)).engine(engine).build().unwrap());
        assert_eq!(world.program().most_actions_at_once(), 3);
        assert_eq!(channels(&world, scout), [("Walk", 0), ("Talk", 1), ("Listen", 2)]);
        assert!(world.complete(tickets[2], Outcome::Success));
        assert_eq!(world.step(), ["-Talk"]);
        assert!(
            !world.complete(tickets[1], Outcome::Success)
                && !world.complete(tickets[2], Outcome::Success)
        );
        assert!(world.complete(tickets[0], Outcome::Success));
        assert_eq!(world.step(), ["+Rest"]);
    }
}

#[test]
fn a_higher_branch_and_a_despawn_halt_all_in_the_trees_order() {
    let (mut fleeing, scout, _) = under_way(world(STORY));
    fleeing.write(scout, "afraid", true);
    assert_eq!(fleeing.step(), ["-Walk", "-Talk", "-Listen", "+Flee"]);

    let (mut world, scout, tickets) = under_way(world(STORY));
    world.despawn(scout);
    world.restore(&world.save().unwrap()).unwrap();
    let halt = |event| {
        if let Event::Halted(it) = event { (it.channel.0, it.ticket) } else { panic!("{event:?}") }
    };
    assert!(world.events().into_iter().map(halt).eq((0..).zip(tickets.into_iter().map(Some))));
}

#[test]
fn tickets_stay_good_through_a_save_a_reload_and_a_pause() {
    let (mut world, scout, tickets) = under_way(world(STORY));
    assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
    assert_eq!(
        world.reload(&compile(&STORY.replace("afraid: false", "afraid: false, age: 3"))).unwrap(),
        []
    );
    world.set_paused(scout, true).unwrap();
    assert!(
        world.complete(tickets[0], Outcome::Success)
            && world.complete(tickets[1], Outcome::Success)
    );
    assert_eq!(world.step(), QUIET);
    world.set_paused(scout, false).unwrap();
    assert_eq!(world.step(), ["-Listen", "+Rest"]);
}

#[test]
fn a_tree_of_another_shape_halts_each_once() {
    let (mut world, ..) = under_way(world(STORY));
    assert_eq!(
        world
            .reload(&compile(&STORY.replace("race { Talk, Listen }", "then { Talk, Listen }")))
            .unwrap()
            .len(),
        1
    );
    assert_eq!(world.step(), ["-Walk", "-Talk", "-Listen", "+Walk", "+Talk"]);
}

#[test]
fn a_reissue_hands_out_all_anew() {
    let (mut world, scout, tickets) = under_way(world(STORY));
    assert_eq!(world.reissue(scout), Ok(true));
    assert_eq!(world.step(), ["+Walk", "+Talk", "+Listen"]);
    assert!(tickets.iter().all(|&old| !world.complete(old, Outcome::Success)));
}

#[test]
fn a_key_needs_a_channel_while_several_are_pending() {
    let (mut world, scout, _) = under_way(world(STORY));
    world.set_key(scout, Key(2)).unwrap();
    assert!(
        !world.complete(Key(2), Outcome::Success)
            && !world.complete((Key(2), Channel(9)), Outcome::Success)
    );
    assert!(world.complete((Key(2), Channel(1)), Outcome::Success));
    assert_eq!(world.step(), ["-Listen"]);
    assert!(world.complete(Key(2), Outcome::Success));
}

#[test]
fn a_halt_says_whether_its_ticket_is_of_this_tick() {
    let mut world = world(
        "template Scout { done: false, uses behaviors: Go } behavior Go { race { Walk, wait(until: done) } }",
    );
    let scouts = world.spawn_many("Scout", 2, &[]).unwrap();
    for (scout, is_new) in scouts.into_iter().zip([true, false]) {
        world.write(scout, "done", true);
        let halts = world
            .events()
            .into_iter()
            .filter_map(|it| if let Event::Halted(it) = it { Some(it) } else { None });
        assert!(halts.filter(|it| it.entity == scout).map(|it| it.is_new).eq([is_new]));
    }
}

#[test]
fn one_whose_actions_all_wait_is_not_walked() {
    let (mut world, ..) = under_way(world(STORY));
    world.step();
    world.set_profiling(true);
    assert_eq!(world.step(), QUIET);
    assert!(world.profile().is_empty());
}
