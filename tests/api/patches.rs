//! What an edit leaves alone stays as it was, through a reload and through a save.

use std::time::Duration;

use sbvm::{ChangeKind, Entity, Outcome, World};

use crate::game::{Play, compile, world};

/// Plays `before` on a world of `source`, edits that, and gives `after` the changes: once by a reload,
/// and once by a save. The world has a crowd of `N`, of which they are given the first.
fn patch(
    source: &str,
    edits: &[(&str, &str)],
    before: impl Fn(&mut World, Entity),
    after: impl Fn(&mut World, Entity, &[ChangeKind]),
) {
    let edit = |text: String, &(old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    let edited = compile(&edits.iter().fold(source.to_owned(), edit));
    for by_reload in [true, false] {
        let mut world = world(source);
        let npc = world.spawn_many("N", 600, &[]).unwrap()[0];
        before(&mut world, npc);
        let changes = if by_reload {
            world.reload(&edited)
        } else {
            let saved = world.save().unwrap();
            world = World::new(&edited).unwrap();
            world.restore(&saved)
        };
        after(&mut world, npc, &Vec::from_iter(changes.unwrap().iter().map(|it| it.kind)));
    }
}

fn four_ticks(world: &mut World, _: Entity) {
    (0..4).for_each(|_| _ = world.step());
}

/// The second at which an entity leaves its state, and where to.
fn next_state(world: &mut World, npc: Entity) -> (u64, String) {
    let state = |world: &World| world.arc_state(npc, "Life").unwrap().unwrap().to_owned();
    let first = state(world);
    while state(world) == first && world.ticks() < 200 {
        world.step();
    }
    (world.ticks() - 1, state(world))
}

const OVEN: &str = "
    template N { heat: 1, pause: 9s }
    life_arc Life {
        state oven { on enter { N.heat: 1 } after 6s -> done after 100s -> burnt }
        state done { } state burnt { }
    }";

#[test]
fn an_after_keeps_its_own_deadline_or_counts_from_the_entry() {
    use ChangeKind::TimerChanged;
    for (edit, leaves, reported) in [
        (("after 6s", "on heat > 5"), (100, "burnt"), &[TimerChanged][..]),
        (
            ("after 6s -> done after 100s -> burnt", "after 100s -> burnt after 6s -> done"),
            (6, "done"),
            &[],
        ),
        (("6s -> done", "6s -> burnt"), (6, "burnt"), &[]),
        (("after 6s", "after 20s"), (20, "done"), &[TimerChanged]),
        (("after 6s", "after 5s -> burnt after 6s"), (5, "burnt"), &[]),
        (("after 6s", "after 2s -> burnt after 6s"), (4, "burnt"), &[]),
        (("after 6s", "after pause"), (9, "done"), &[TimerChanged]),
    ] {
        patch(OVEN, &[edit], four_ticks, |world, npc, changes| {
            assert_eq!(
                (next_state(world, npc), changes),
                ((leaves.0, leaves.1.into()), reported),
                "{edit:?}"
            );
        });
    }
}

#[test]
fn a_new_after_counts_from_the_load_where_the_entry_is_not_known() {
    let source = OVEN.replace("after 6s", "on heat > 5").replace("after 100s", "on heat > 9");
    for (after, seconds) in [("30s", 34..=34), ("pause", 13..=13), ("20s..25s", 24..=29)] {
        patch(
            &source,
            &[("on heat > 9", &format!("after {after}"))],
            four_ticks,
            |world, npc, changes| {
                assert_eq!(changes, [ChangeKind::TimerChanged]);
                let (second, state) = next_state(world, npc);
                assert!(seconds.contains(&second) && state == "burnt", "{after}: {second}");
            },
        );
    }
}

#[test]
fn an_after_that_ran_out_during_a_pause_is_not_started_again() {
    let pause = |world: &mut World, npc| {
        world.step();
        world.set_paused(npc, true).unwrap();
        (0..9).for_each(|_| _ = world.step());
    };
    patch(OVEN, &[], pause, |world, npc, changes| {
        world.set_paused(npc, false).unwrap();
        assert_eq!((next_state(world, npc), changes), ((10, "done".into()), &[][..]));
    });
}

const AUNT: &str = "
    const Scare: 5
    template N { fear: 0, mood: 1, uses behaviors: Live }
    behavior Live {
        choose {
            cooldown(1d) { Give(what: 1) }
            if(fear > Scare) { cooldown(1h) { Give(what: 2) } }
            restart_on(mood) { repeat(5) { pick { Knit weight(0) { Nap } } } }
        }
    }";

/// Gives the first gift, and knits twice.
fn give(world: &mut World, npc: Entity) {
    for _ in 0..3 {
        world.step();
        world.finish(npc, Outcome::Success);
        world.step();
    }
    world.step();
    assert_eq!(world.doing(npc), Some("Knit"));
}

fn stamps(world: &World, npc: Entity) -> Vec<Option<u64>> {
    let nodes = world.explain(npc).unwrap().slots.remove(0).nodes.into_iter();
    nodes
        .filter(|it| it.title.starts_with("cooldown"))
        .map(|it| it.time_left.map(|left| left.as_secs() / 3600))
        .collect()
}

#[test]
fn an_edit_that_leaves_a_trees_shape_alone_keeps_its_progress_and_its_stamps() {
    for (edit, hours, rounds) in [
        (("Scare: 5", "Scare: 6"), 23, 3),
        (("fear > Scare", "mood == 7 or fear > 1"), 23, 3),
        (("weight(0)", "weight(9)"), 23, 3),
        (("Knit", "weight(2) { Knit }"), 23, 3),
        (("what: 1", "what: 7"), 23, 3),
        (("1d", "2d"), 47, 3),
        (("repeat(5)", "repeat(300)"), 23, 298),
    ] {
        patch(AUNT, &[edit], give, |world, npc, changes| {
            assert_eq!((changes, world.step().len()), (&[][..], 0), "{edit:?}");
            assert_eq!(
                (world.doing(npc), stamps(world, npc)),
                (Some("Knit"), vec![Some(hours), None])
            );
            let nodes = world.explain(npc).unwrap().slots.remove(0).nodes;
            assert_eq!(nodes.iter().find_map(|it| it.rounds_left), Some(rounds), "{edit:?}");
        });
    }
}

#[test]
fn a_tree_of_another_shape_starts_over_with_its_stamps() {
    const FIRST: &str = "cooldown(1d) { Give(what: 1) }";
    const SECOND: &str = "cooldown(1h) { Give(what: 2) }";
    let edits: [(&[_], &[_]); _] = [
        (
            &[("choose {", "choose { if(fear > 9) { cooldown(1d) { Give(what: 3) } }")],
            &[None, Some(23), None],
        ),
        (&[(SECOND, "Flee")], &[Some(23)]),
        (&[("Give(what: 1)", "then { Wrap, Give(what: 1) }")], &[Some(23), None]),
        (&[(SECOND, FIRST), (FIRST, SECOND)], &[None, Some(23)]),
        (&[(FIRST, "")], &[None]),
    ];
    for (edits, left) in edits {
        patch(AUNT, edits, give, |world, npc, changes| {
            assert_eq!(
                (changes, &stamps(world, npc)[..]),
                (&[ChangeKind::TreeRestarted][..], left),
                "{edits:?}"
            );
        });
    }
}

#[test]
fn blocks_that_run_one_behavior_keep_their_own_stamps_when_they_are_reordered() {
    const EARLY: &str = "block shift { 00:00 - 12:00, action: Ring, on day monday }";
    const LATE: &str = "block shift { 12:00 - 24:00, action: Ring, on season winter }";
    let source = format!(
        "template N {{ uses schedule: Day }} behavior Ring {{ cooldown(1d) {{ Toll }} }} schedule Day {{ {EARLY} {LATE} }}"
    );
    patch(&source, &[(LATE, EARLY), (EARLY, LATE)], four_ticks, |world, npc, changes| {
        assert_eq!((changes, world.step().len(), stamps(world, npc)), (&[][..], 0, vec![Some(23)]));
    });
}

#[test]
fn a_reference_that_its_new_type_rules_out_is_reset() {
    const DEN: &str = "template N { foe: entity, pack: [entity] } character Rock { }";
    let meet = |world: &mut World, npc| {
        let (rock, other) =
            (world.find("Rock").unwrap(), world.entities_of("N").unwrap().nth(1).unwrap());
        for (owner, known) in [(npc, rock), (other, npc)] {
            world.write(owner, "foe", Some(known));
            world.write(owner, "pack", vec![npc, known]);
        }
    };
    let typed = [("foe: entity", "foe: entity(N)"), ("[entity]", "[entity(N)]")];
    patch(DEN, &typed, meet, |world, npc, changes| {
        let held =
            |it| (world.read::<Option<Entity>>(it, "foe"), world.read::<Vec<Entity>>(it, "pack"));
        let other = world.entities_of("N").unwrap().nth(1).unwrap();
        assert_eq!(changes, [ChangeKind::FieldReset; 2]);
        assert_eq!([held(npc), held(other)], [(None, vec![]), (Some(npc), vec![npc; 2])]);
    });

    let kin = "template N { foe: entity(N) } character Rock from N { }";
    let meet = |world: &mut World, npc| world.write(npc, "foe", world.find("Rock").ok());
    patch(kin, &[("from N { }", "{ foe: entity(N) }")], meet, |world, npc, changes| {
        assert_eq!(
            (changes, world.read::<Option<Entity>>(npc, "foe")),
            (&[ChangeKind::FieldReset][..], None)
        );
    });
}

#[test]
fn an_event_that_came_as_its_reaction_ended_outlasts_an_edit() {
    let source = "event Hit template N { uses behaviors: T } behavior T { choose { on(Hit) { Flinch } Idle } }";
    let hit_twice = |world: &mut World, npc| {
        let hit = world.program().event("Hit").unwrap();
        world.send(npc, hit).unwrap();
        world.step();
        world.finish(npc, Outcome::Success);
        world.send(npc, hit).unwrap();
        world.tick(Duration::ZERO, &mut sbvm::Outbox::new()).unwrap();
    };
    patch(source, &[("Idle", "Idle Nap")], hit_twice, |world, npc, _| {
        world.step();
        assert_eq!(world.doing(npc), Some("Flinch"));
    });
}
