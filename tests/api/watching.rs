//! Conditions over lists: what an NPC hears of, also in a branch that it leaves and comes back to.

use sbvm::{Batch, Engine, Entity, Field, Host, Status, World};

use crate::game::*;

const BAND: &str = "
    template Scout { is_afraid: false, health: 100, band: [entity], uses behaviors: Live }
    behavior Live { choose {
        then { if(is_afraid) Flee }
        then { if(exists one in band: one.health < 20) Help }
        then { Regroup, Roam }
    } }";

/// A scout who has looked at a friend and then fled, that friend, and a stranger who is hurt.
fn fled(engine: Engine, crowd: usize) -> (World, [Entity; 3]) {
    let mut world = world(BAND);
    world.set_engine(engine).unwrap();
    let all = world.spawn_many("Scout", crowd, &[]).unwrap();
    let [scout, friend, stranger] = [all[0], all[1], all[2]];
    world.write(scout, "band", vec![friend]);
    world.write(stranger, "health", 5_i64);
    world.step();
    world.write(scout, "is_afraid", true);
    assert_eq!(world.step(), ["-Regroup", "+Flee"]);
    (world, [scout, friend, stranger])
}

fn cases() -> impl Iterator<Item = (World, [Entity; 3])> {
    ENGINES.iter().flat_map(|&engine| [3, 300].map(|crowd| fled(engine, crowd)))
}

#[test]
fn what_changes_meanwhile_costs_no_test_and_is_seen_on_coming_back() {
    let changes: [fn(&mut World, [Entity; 3]); 2] = [
        |world, [_, friend, _]| world.write(friend, "health", 5_i64),
        |world, [scout, _, stranger]| world.write(scout, "band", vec![stranger]),
    ];
    for change in changes {
        for (mut world, folk) in cases() {
            world.set_profiling(true);
            change(&mut world, folk);
            assert_eq!(world.step(), QUIET);
            assert_eq!(world.wakeups().len(), 0);
            world.set_profiling(false);
            world.write(folk[0], "is_afraid", false);
            assert_eq!(world.step(), ["-Flee", "+Help"]);
        }
    }
}

#[test]
fn who_has_come_back_hears_of_changes_again() {
    for (mut world, [scout, friend, _]) in cases() {
        world.write(scout, "is_afraid", false);
        assert_eq!(world.step(), ["-Flee", "+Regroup"]);
        world.write(friend, "health", 5_i64);
        assert_eq!(world.step(), ["-Regroup", "+Help"]);
    }
}

#[test]
fn so_does_who_changes_the_list_in_the_walk_that_comes_back() {
    /// Gives the actor of its first action this band, and leaves any later one pending.
    struct Muster(Field<Vec<Entity>>, Option<Vec<Entity>>);
    impl Host for Muster {
        fn act(&mut self, batch: &mut Batch<'_>) {
            let Some(band) = self.1.take() else { return batch.set_all(Status::Pending) };
            batch.each(|actor| actor.set(self.0, &band).map(|()| Status::Success).unwrap());
        }
    }
    for (mut world, [scout, _, stranger]) in cases() {
        world.write(scout, "is_afraid", false);
        let mut muster = Muster(world.program().field("band").unwrap(), Some(vec![stranger]));
        world.tick(SECOND, &mut muster).unwrap();
        assert_eq!(world.doing(scout), Some("Roam"));
        assert_eq!(world.step(), ["-Roam", "+Help"]);
    }
}

#[test]
fn who_has_found_an_item_falls_back_on_one_before_it() {
    for &engine in ENGINES {
        let (mut world, [scout, friend, stranger]) = fled(engine, 300);
        world.write(scout, "band", vec![friend, stranger]);
        world.write(scout, "is_afraid", false);
        assert_eq!(world.step(), ["-Flee", "+Help"]);

        world.write(friend, "health", 5_i64);
        assert_eq!(world.step(), QUIET);

        world.write(stranger, "health", 100_i64);
        assert_eq!(world.step(), QUIET);
        world.write(friend, "health", 100_i64);
        assert_eq!(world.step(), ["-Help", "+Regroup"]);
    }
}

#[test]
fn but_hears_of_that_item_where_it_leads_on_to_others() {
    for condition in ["one.foe.health < 20", "one.health > foe.health"] {
        for &engine in ENGINES {
            let source = BAND.replace("one.health < 20", condition);
            let mut world = world(&source.replace("band: [entity]", "band: [entity], foe: entity"));
            world.set_engine(engine).unwrap();
            let all = world.spawn_many("Scout", 300, &[]).unwrap();
            let [scout, friend, foe] = [all[0], all[1], all[2]];
            world.write(scout, "band", vec![friend]);
            world.write(scout, "foe", Some(foe));
            world.write(friend, "foe", Some(foe));
            world.write(foe, "health", 5_i64);
            world.step();
            assert_eq!(world.doing(scout), Some("Help"));

            world.write(friend, "foe", Some(scout));
            world.write(friend, "health", 1_i64);
            world.step();
            assert_eq!(world.doing(scout), Some("Regroup"), "{condition}");
        }
    }
}
