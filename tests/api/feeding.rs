//! Writes and arguments in bulk, and what they wake.

use sbvm::{Batch, Entity, ErrorKind, Field, Group, Host, Millis, Outcome, Reference, World};

use crate::game::*;

const CAMP: &str = "
    template Hut { burning: false }
    template Scout { pace: 0.0, health: 100, hut: entity, band: [entity], uses behaviors: Live }
    template Cook { pace: 0.0, health: 100, hut: entity, band: [entity], uses behaviors: Live }
    behavior Live { choose {
        then { if(hut.burning) Douse(at: hut, pace: pace, health: health, within: 5s, cry: \"Fire\") }
        then { if(exists one in band: one.health < 20) Help }
        Idle
    } }";

/// Scouts and cooks in turn.
fn camp(count: usize) -> (World, Vec<Entity>) {
    let mut world = world(CAMP);
    let folk = (0..count).map(|at| world.spawn(["Scout", "Cook"][at % 2]).unwrap()).collect();
    (world, folk)
}

fn field<T: sbvm::FieldType>(world: &World, name: &str) -> Field<T> {
    world.program().field(name).unwrap()
}

#[test]
fn a_group_takes_narrow_arrays_in_its_own_order() {
    let (mut world, mut folk) = camp(5);
    folk.reverse();
    let (pace, health) = (field::<f64>(&world, "pace"), field::<i64>(&world, "health"));
    let mut group = Group::of(&folk).unwrap();
    world.set_group(&group, pace, &[0.5_f32, 1.0, 2.0, 3.0, 4.0]).unwrap();
    assert_eq!(world.get_many(&folk, pace).unwrap(), [0.5, 1.0, 2.0, 3.0, 4.0]);

    assert_eq!(refusal(group.push(folk[0])), ErrorKind::InvalidValue);
    assert_eq!(refusal(world.set_group(&group, pace, &[1.0])), ErrorKind::InvalidValue);
    let unsound = [9.0, 9.0, 9.0, 9.0, f32::NAN];
    assert_eq!(refusal(world.set_group(&group, pace, &unsound)), ErrorKind::InvalidValue);
    world.despawn(folk[1]);
    assert_eq!(refusal(world.set_group(&group, pace, &[9.0; 5])), ErrorKind::StaleEntity);
    assert_eq!(world.get(folk[0], pace), Ok(0.5));

    assert_eq!(group.swap_remove(1), folk.swap_remove(1));
    assert_eq!((group.entities(), group.position(folk[1])), (&folk[..], Some(1)));
    world.restore(&world.save().unwrap()).unwrap();
    world.set_group(&group, health, &[-1_i32, 2, 3, 4]).unwrap();
    assert_eq!(world.get_many(&folk, health).unwrap(), [-1, 2, 3, 4]);
}

#[test]
fn the_same_long_list_is_written_rightly_through_deaths_swaps_and_mistakes() {
    for is_parallel in [false, true] {
        let (mut world, mut folk) = camp(40_000);
        world.set_parallel_writes(is_parallel);
        let health = field::<i64>(&world, "health");
        for round in 0..60 {
            let at = round * 613 % folk.len();
            match round % 20 {
                10 => folk[2000..].reverse(),
                even if even % 2 == 0 => assert!(world.despawn(folk.swap_remove(at))),
                odd if odd % 4 == 1 => folk.push(world.spawn("Cook").unwrap()),
                _ => folk.swap(at, 5000),
            }
            let values: Vec<_> = (0..folk.len()).map(|at| (at * round) as i64).collect();
            world.set_many(&folk, health, &values).unwrap();
            assert!(world.get_many(&folk, health).unwrap() == values, "{round}");
        }
        let (mut twice, mut values) = (folk.clone(), vec![1; folk.len()]);
        for _ in 0..10 {
            world.set_many(&folk, health, &values).unwrap();
        }
        world.despawn(folk[30_000]);
        assert_eq!(
            refusal(world.set_many(&folk, health, &vec![2; folk.len()])),
            ErrorKind::StaleEntity
        );
        assert_eq!(world.get(folk[0], health), Ok(1));
        (twice[30_000], values[30_000]) = (folk[3], 7);
        world.set_many(&twice, health, &values).unwrap();
        assert_eq!(world.get(folk[3], health), Ok(7), "the later write wins");
    }
}

#[test]
fn completions_on_threads_take_each_ticket_once() {
    let (mut world, folk) = camp(3000);
    world.set_parallel_writes(true);
    world.step();
    let ticket = |&it: &Entity| world.running_action(it).unwrap().unwrap().ticket.unwrap();
    let (tickets, mut completed) = (folk.iter().map(ticket).collect::<Vec<_>>(), Vec::new());
    world.complete_many(&tickets.repeat(2), Outcome::Success, |it| completed.push(it));
    assert_eq!(completed, folk);
}

#[test]
fn flat_lists_are_written_all_or_none() {
    let (mut world, folk) = camp(3);
    let band = field::<Vec<Entity>>(&world, "band");
    world.set_lists(&folk, band, &folk, &[2, 2, 3]).unwrap();
    for ends in [&[2, 1, 3][..], &[1, 2, 4], &[1, 2, 2], &[1, 3]] {
        assert_eq!(refusal(world.set_lists(&folk, band, &folk, ends)), ErrorKind::InvalidValue);
    }
    assert_eq!(world.get_many(&folk, band).unwrap(), [&folk[..2], &[], &folk[2..]]);
}

#[test]
fn a_batch_gives_its_arguments_as_slices_and_mixes_templates_only_if_asked() {
    struct Brigade {
        mixes: bool,
        hut: Entity,
        healths: Vec<Vec<i64>>,
    }
    impl Host for Brigade {
        fn act(&mut self, batch: &mut Batch<'_>) {
            let count = batch.entities().len();
            self.healths.push(batch.slice("health").unwrap().to_vec());
            let huts = batch.slice::<Reference>("at").unwrap().iter().map(|it| it.entity());
            assert_eq!(huts.collect::<Vec<_>>(), vec![Some(self.hut); count]);
            assert_eq!(batch.slice::<f64>("pace").unwrap(), vec![0.0; count]);
            assert_eq!(batch.slice::<Millis>("within").unwrap(), vec![Millis(5000); count]);
            assert_eq!(batch.texts("cry").unwrap().collect::<Vec<_>>(), vec!["Fire"; count]);
            assert_eq!(refusal(batch.slice::<f64>("health")), ErrorKind::WrongType);
            assert_eq!(refusal(batch.slice::<i64>("helth")), ErrorKind::UnknownName);
        }

        fn mixes_templates(&self) -> bool {
            self.mixes
        }
    }
    for (mixes, batches) in [(false, vec![vec![0], vec![1]]), (true, vec![vec![0, 1]])] {
        // Those that come later share a block.
        let source = (0..4).map(|at| format!("template T{at} {{ include Scout }}"));
        let mut world = world(&format!("{CAMP}{}", source.collect::<String>()));
        let hut = world.spawn_with("Hut", &[("burning", true.into())]).unwrap();
        for at in 0..4_i64 {
            let fields = [("hut", hut.into()), ("health", (at - 2).into())];
            let scout = world.spawn_with(&format!("T{at}"), &fields).unwrap();
            world.set_paused(scout, at < 2).unwrap();
        }
        let mut brigade = Brigade { mixes, hut, healths: Vec::new() };
        world.tick(SECOND, &mut brigade).unwrap();
        assert_eq!(brigade.healths.concat(), [0, 1]);
        assert_eq!(brigade.healths, batches);
    }
}

#[test]
fn a_write_is_paid_for_only_by_those_who_read_it_and_the_profile_says_so() {
    let (mut world, folk) = camp(2000);
    let huts = world.spawn_many("Hut", 400, &[]).unwrap();
    let homes: Vec<_> = (0..folk.len()).map(|at| Some(huts[at % 400])).collect();
    world.set_many(&folk, field(&world, "hut"), &homes).unwrap();
    world.step();
    world.set_profiling(true);
    world.write(huts[7], "burning", true);
    // Nobody has this one in their band, and no condition reads a pace.
    world.write(folk[0], "health", 1_i64);
    world.write(folk[0], "pace", 1.0);
    assert_eq!(world.step().len(), 10);
    let wakeups: Vec<_> =
        world.wakeups().iter().map(|it| (it.to_string(), it.tested, it.woken)).collect();
    assert_eq!(wakeups, [("*.burning".to_owned(), 5, 5)]);
}

#[test]
fn a_few_writes_reach_readers_however_often_they_are_undone_between_ticks() {
    let mut world = world(CAMP);
    let scouts = world.spawn_many("Scout", 3000, &[]).unwrap();
    let bands: Vec<_> = (0..3000).map(|at| vec![scouts[(at + 700) % 3000]]).collect();
    world.set_many(&scouts, field(&world, "band"), &bands).unwrap();
    world.step();
    let (health, hurt) = (field(&world, "health"), scouts.iter().copied().step_by(30));
    let hurt: Vec<_> = hurt.collect();
    for (writes, last, action) in [(1, 5_i64, "Help"), (2, 5, "Help"), (2001, 90, "Idle")] {
        let before = world.memory_bytes();
        for left in (0..writes).rev() {
            let value = if left % 2 == 0 { last } else { 95 - last };
            world.set_many(&hurt, health, &[value; 100]).unwrap();
        }
        assert!(world.memory_bytes() < before + 100_000);
        world.step();
        for (at, &scout) in scouts.iter().enumerate() {
            assert_eq!(
                world.doing(scout),
                Some(if (at + 700) % 30 == 0 { action } else { "Idle" })
            );
        }
    }
}

#[test]
fn lists_on_threads_keep_their_order_where_some_outgrow_their_storage() {
    let program = sbvm::compile_str("template Hand { crew: [entity] }").unwrap();
    let (mut world, crew) = (sbvm::World::new(&program).unwrap(), program.field("crew").unwrap());
    let hands = world.spawn_many("Hand", 1500, &[]).unwrap();
    world.set_parallel_writes(true);
    let twice = [&hands[..], &hands[..]].concat();
    for lengths in [[2, 1], [9, 3], [0, 20], [40, 0], [70, 5]] {
        let list =
            |at: usize| hands[at % 1000..][..lengths[at / hands.len()] * (at % 3).min(1)].to_vec();
        let lists: Vec<_> = (0..twice.len()).map(list).collect();
        world.set_many(&twice, crew, &lists).unwrap();
        assert_eq!(world.get_many(&hands, crew).unwrap(), lists[hands.len()..], "{lengths:?}");
    }
}

#[test]
fn one_call_writes_to_many_layouts_in_any_order_or_to_none() {
    let template = |it: usize| {
        let others: String = (0..it).map(|other| format!("skill{other}: 0, ")).collect();
        format!("template Trade{it} {{ {others} coins: 0 }}\n")
    };
    let mut world =
        world(&((0..40).map(template).collect::<String>() + "template Tree { age: 0 }"));
    let spawn = |it: usize| world.spawn(&format!("Trade{}", it * 7 % 40)).unwrap();
    let mut all: Vec<_> = (0..120).map(spawn).collect();
    let (coins, purses) = (field::<i64>(&world, "coins"), (1..=120).collect::<Vec<_>>());
    world.set_many(&all, coins, &purses).unwrap();
    assert_eq!(world.get_many(&all, coins).unwrap(), purses);

    all.push(world.spawn("Tree").unwrap());
    assert_eq!(refusal(world.set_many(&all, coins, &[0; 121])), ErrorKind::UnknownName);
    assert_eq!(world.get_many(&all[..120], coins).unwrap(), purses);
}

#[test]
fn a_column_reaches_those_who_watch_it_among_others_who_do_not() {
    let mut world = world(
        "template Cook { asleep: false, heat: 0.0, uses behaviors: Day }
         behavior Day { choose { then { if(asleep) Snore } then { if(heat > 0.5) Stir } Wait } }",
    );
    let cooks = world.spawn_many("Cook", 2048, &[]).unwrap();
    let asleep: Vec<_> = (0..2048).map(|it| it / 512 % 2 == 0).collect();
    world.set_column("Cook", field(&world, "asleep"), &asleep).unwrap();
    for (heat, action) in [(0.0, "Wait"), (0.9, "Stir"), (0.1, "Wait")] {
        world.set_column("Cook", field(&world, "heat"), &[heat; 2048]).unwrap();
        world.step();
        for (&cook, &is_asleep) in cooks.iter().zip(&asleep) {
            assert_eq!(world.doing(cook), Some(if is_asleep { "Snore" } else { action }));
        }
    }
}

#[test]
fn a_long_column_passes_over_the_places_of_the_dead() {
    let mut world = world("template Cook { heat: 0.0, pots: 3 }");
    let mut cooks = world.spawn_many("Cook", 3000, &[]).unwrap();
    let dead: Vec<_> = cooks.extract_if(1200.., |it| it.number() % 7 == 0).collect();
    assert!(dead.iter().all(|&cook| world.despawn(cook)));
    let (heat, heats) =
        (field(&world, "heat"), Vec::from_iter((1..).map(f64::from).take(cooks.len())));
    world.set_column("Cook", heat, &heats).unwrap();
    assert_eq!(world.get_many(&cooks, heat).unwrap(), heats);
    assert_eq!(world.get_many(&cooks, field::<i64>(&world, "pots")).unwrap(), vec![3; cooks.len()]);

    let newcomers = world.spawn_many("Cook", dead.len(), &[]).unwrap();
    assert_eq!(world.get_many(&newcomers, heat).unwrap(), vec![0.0; dead.len()]);
}
