//! Crowds in which few are awake at a time, whose starts machine code gathers from several blocks.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use sbvm::{Batch, Engine, Entity, ErrorKind, Host, Limit, Limits, Outbox, Program, Status, World};

use crate::game::*;

const CAMP: &str = "
    template Scout { alert: false, sick: false, band: [entity], uses behaviors: Keep }
    template Cook { alert: false, sick: false, band: [entity], uses behaviors: Keep }
    behavior Keep {
        choose {
            then { if(alert) choose { then { if(exists one in band: one.sick) Nurse } Watch } }
            Doze
        }
    }";

/// A world in which so many of each template doze.
fn camp(program: &Program, engine: Engine, crowds: &[(&str, usize)]) -> (World, Vec<Entity>) {
    let mut world = World::builder(program).engine(engine).build().unwrap();
    let all = crowds.iter().flat_map(|&(name, count)| world.spawn_many(name, count, &[]).unwrap());
    let all: Vec<_> = all.collect();
    assert_eq!(world.step(), vec!["+Doze"; all.len()]);
    (world, all)
}

struct Batches {
    all: Vec<Vec<Entity>>,
    mixes: bool,
}

impl Host for Batches {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.all.push(batch.entities().to_vec());
        batch.set_all(Status::Pending);
    }

    fn mixes_templates(&self) -> bool {
        self.mixes
    }
}

#[test]
fn a_batch_may_span_blocks_but_mixes_templates_only_for_a_host_that_does() {
    let program = compile(CAMP);
    // The templates meet between two blocks, and within one.
    for (scouts, cooks) in [(1024, 1024), (100, 100)] {
        for (&engine, mixes) in ENGINES.iter().flat_map(|it| [(it, false), (it, true)]) {
            let (mut world, all) = camp(&program, engine, &[("Scout", scouts), ("Cook", cooks)]);
            let alerted: BTreeSet<_> = all.iter().copied().step_by(20).collect();
            alerted.iter().for_each(|&it| world.write(it, "alert", true));
            let mut batches = Batches { all: Vec::new(), mixes };
            world.tick(SECOND, &mut batches).unwrap();

            assert_eq!(batches.all.concat().len(), alerted.len());
            assert_eq!(batches.all.concat().into_iter().collect::<BTreeSet<_>>(), alerted);
            let is_pure = |batch: &Vec<_>| {
                batch.iter().all(|&it| world.name_of(it) == world.name_of(batch[0]))
            };
            assert!(mixes || batches.all.iter().all(is_pure));
            assert!(!(mixes && engine == Engine::Jit) || batches.all.len() == 1);
        }
    }
}

#[test]
fn whoever_looks_at_a_long_list_hears_of_its_last_item() {
    let program = compile(CAMP);
    // Lists of up to 64 are kept in place, and longer ones are interned.
    for (watchers, items) in [(5, 8), (5, 60), (60, 200)] {
        for &engine in ENGINES {
            let (mut world, all) = camp(&program, engine, &[("Scout", 1000)]);
            for &watcher in &all[..watchers] {
                world.write(watcher, "band", all[700..700 + items].to_vec());
                world.write(watcher, "alert", true);
            }
            assert_eq!(world.step().iter().filter(|it| *it == "+Watch").count(), watchers);
            assert_eq!(world.step(), QUIET);
            world.write(all[700 + items - 1], "sick", true);
            assert_eq!(world.step().iter().filter(|it| *it == "+Nurse").count(), watchers);
        }
    }
}

#[test]
fn whoever_comes_back_with_a_short_list_hears_of_it() {
    let program = compile(CAMP);
    for &engine in ENGINES {
        let (mut world, all) = camp(&program, engine, &[("Scout", 1000)]);
        world.write(all[0], "band", all[700..760].to_vec());
        world.write(all[0], "alert", true);
        assert_eq!(world.step(), ["-Doze", "+Watch"]);
        world.write(all[0], "alert", false);
        assert_eq!(world.step(), ["-Watch", "+Doze"]);
        world.write(all[999], "sick", true);
        assert_eq!(world.step(), QUIET);

        world.write(all[0], "band", vec![all[700]]);
        world.write(all[0], "alert", true);
        assert_eq!(world.step(), ["-Doze", "+Watch"]);
        world.write(all[700], "sick", true);
        assert_eq!(world.step(), ["-Watch", "+Nurse"]);
    }
}

#[test]
fn readers_hear_of_what_threads_have_written() {
    let program = compile(CAMP);
    let mut world = World::new(&program).unwrap();
    world.set_parallel_writes(true);
    let all = world.spawn_many("Scout", 80_000, &[("alert", true.into())]).unwrap();
    let patients: Vec<_> = all.iter().copied().step_by(19).collect();
    let nurses = all.iter().skip(1).step_by(19);
    nurses.zip(&patients).for_each(|(&nurse, &patient)| world.write(nurse, "band", vec![patient]));
    assert_eq!(world.step().len(), all.len());
    world.set_many(&patients, program.field("sick").unwrap(), &vec![true; patients.len()]).unwrap();
    assert_eq!(world.step().iter().filter(|it| *it == "+Nurse").count(), patients.len());
}

#[test]
fn whoever_looks_at_an_entity_that_is_yet_to_come_hears_of_it() {
    let program = compile(CAMP);
    for &engine in ENGINES {
        let (mut world, all) = camp(&program, engine, &[("Scout", 512)]);
        let before = world.save().unwrap();
        let newcomer = world.spawn("Cook").unwrap();
        world.restore(&before).unwrap();
        assert_eq!(world.step(), QUIET);
        world.write(all[0], "band", vec![newcomer]);
        world.write(all[0], "alert", true);
        assert_eq!(world.step(), ["-Doze", "+Watch"]);
        assert_eq!(world.spawn_with("Cook", &[("sick", true.into())]).unwrap(), newcomer);
        world.step();
        assert_eq!(world.doing(all[0]), Some("Nurse"));
    }
}

#[test]
fn a_tick_that_is_cut_short_while_blocks_wait_can_be_restored_from() {
    struct Tripping;
    impl Host for Tripping {
        fn act(&mut self, _: &mut Batch<'_>) {
            std::panic::resume_unwind(Box::new("tripped"));
        }
    }
    let limits = Limits::default().with(Limit::QuantifierSteps, 500);
    let program = Program::load_with(compile(CAMP).as_bytes().to_vec(), &limits).unwrap();
    for &engine in ENGINES {
        let (mut world, all) = camp(&program, engine, &[("Scout", 2000)]);
        let before = world.save().unwrap();
        let alert = |world: &mut World| {
            all.iter().step_by(50).for_each(|&it| world.write(it, "alert", true))
        };
        alert(&mut world);
        assert!(catch_unwind(AssertUnwindSafe(|| world.tick(SECOND, &mut Tripping))).is_err());
        assert_eq!(world.step().len(), all.len() / 50);

        let (mut world, _) = camp(&program, engine, &[("Scout", 2000)]);
        alert(&mut world);
        all[1000..].iter().for_each(|&it| world.write(it, "band", all[..60].to_vec()));
        let refused = refusal(world.tick(SECOND, &mut Outbox::new()));
        assert_eq!(refused, ErrorKind::Limit(Limit::QuantifierSteps));

        world.restore(&before).unwrap();
        alert(&mut world);
        assert_eq!(world.step().len(), 2 * 40);
    }
}
