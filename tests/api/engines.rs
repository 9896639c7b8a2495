//! Engines, threads and panics.

use std::panic::{AssertUnwindSafe, catch_unwind};

use sbvm::{Engine, Entity, ErrorKind, Handlers, Outbox, Status, World};

use crate::game::*;

fn crowd(engine: Engine) -> (World, Vec<Entity>) {
    let mut world = World::builder(&compile(GUARDS)).engine(engine).build().unwrap();
    let guards = world.spawn_many("Guard", 10_000, &[]).unwrap();
    (world, guards)
}

#[test]
fn a_handlers_panic_reaches_the_caller_and_fails_only_its_batch() {
    for (&engine, threads) in ENGINES.iter().flat_map(|engine| [(engine, 1), (engine, 3)]) {
        let (mut world, guards) = crowd(engine);
        let unlucky = guards[7000];
        let handlers = Handlers::<()>::new().on("Walk", move |_, actor| {
            if actor.entity() == unlucky {
                std::panic::resume_unwind(Box::new("tripped"));
            }
            Status::Pending
        });
        let mut states = vec![(); threads];
        let mut hosts: Vec<_> = states.iter_mut().map(|state| handlers.with(state)).collect();
        let tick = AssertUnwindSafe(|| match &mut hosts[..] {
            [host] => world.tick(SECOND, host),
            hosts => world.tick_parallel(SECOND, hosts),
        });
        assert_eq!(catch_unwind(tick).unwrap_err().downcast_ref(), Some(&"tripped"));

        let failed: Vec<_> = guards.iter().filter(|&&it| world.doing(it).is_none()).collect();
        assert!(failed.contains(&&unlucky) && failed.len() <= 512 && world.ticks() == 1);
        assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
        assert_eq!(world.reload(&compile(GUARDS)).unwrap(), []);
        assert_eq!(world.step(), vec!["+Walk"; failed.len()]);
    }
}

#[test]
fn snapshots_are_the_same_under_every_engine_and_thread_count() {
    let play = |engine, threads| {
        let (mut world, _) = crowd(engine);
        let handlers = Handlers::<()>::new().on("Walk", |_, actor| {
            match actor.argument::<i64>("paces").unwrap() % 50 {
                0 => actor.spawn("Guard", &[]).unwrap(),
                1 => actor.despawn(actor.entity()),
                2 => return Status::Pending,
                _ => {}
            }
            Status::Success
        });
        let mut states = vec![(); threads];
        let mut hosts: Vec<_> = states.iter_mut().map(|state| handlers.with(state)).collect();
        (0..5).for_each(|_| world.tick_parallel(SECOND, &mut hosts).unwrap());
        assert!(!world.spawned().is_empty());
        world.save().unwrap()
    };
    let expected = play(Engine::Interpreter, 1);
    assert!(ENGINES.iter().all(|&engine| play(engine, 4) == expected));
    let nobody: &mut [Outbox] = &mut [];
    assert_eq!(refusal(world(GUARDS).tick_parallel(SECOND, nobody)), ErrorKind::InvalidValue);
}

#[cfg(feature = "jit")]
#[test]
fn auto_switches_to_machine_code_under_running_trees() {
    let source = "template Guard { uses behaviors: Duty }
                  behavior Duty { then { Walk, repeat(3) { Look } Rest } }";
    let program = compile(source);
    let mut world = World::builder(&program).engine(Engine::Auto).build().unwrap();
    let [busy, waiting] = [(); 2].map(|()| world.spawn("Guard").unwrap());
    for _ in 0..2 {
        world.step();
        world.finish(waiting, sbvm::Outcome::Success);
    }
    world.step();
    assert_eq!((world.step(), program.jit_report().compiled), (vec!["+Look".to_owned()], 0));

    // Polling one guard makes the tree hot, while the other is in its second round.
    world.reissue(busy).unwrap();
    let handlers = Handlers::<()>::new().on("Walk", |_, _| Status::Running);
    while program.jit_report().compiled == 0 {
        assert_eq!(program.jit_report().refusal, None);
        assert!(world.ticks() < 100_000_000, "the tree never got hot");
        world.tick(SECOND, &mut handlers.with(&mut ())).unwrap();
    }
    assert_eq!(world.step(), ["+Walk"]);
    world.finish(waiting, sbvm::Outcome::Success);
    assert_eq!([world.step(), world.step()].concat(), ["+Look"]);
    world.finish(waiting, sbvm::Outcome::Success);
    assert_eq!(world.step(), ["+Rest"]);
}

#[cfg(not(feature = "jit"))]
#[test]
fn the_jit_is_refused_where_it_is_not_built() {
    let mut world = world(GUARDS);
    world.spawn("Guard").unwrap();
    assert_eq!(refusal(world.set_engine(Engine::Jit)), ErrorKind::JitUnavailable);
    assert_eq!(world.step(), ["+Walk"]);
}

#[cfg(all(feature = "jit", target_os = "linux"))]
#[test]
fn a_programs_bytes_are_let_go_with_its_last_handle_though_it_is_being_compiled() {
    let branch = |nth| format!("then {{ if(mood > {nth}) Sees Act }}");
    let tree = |nth| {
        format!(
            "behavior T{nth} {{ choose {{ {} }} }}",
            (nth..nth + 12).map(branch).collect::<String>()
        )
    };
    let links: String = (0..60).map(|nth| format!("{{ tree: T{nth} }}")).collect();
    let source = format!("character Ann {{ mood: 99, uses behaviors: [{links}] }}")
        + &(0..60).map(tree).collect::<String>();
    let compiled =
        sbvm::Compiler::new().check("Sees").compile(sbvm::Sources::new().add("a.sb", source));
    let bytes = std::sync::Arc::<[u8]>::from(compiled.unwrap().output.as_bytes());
    let mut world = sbvm::World::new(&sbvm::Program::load(bytes.clone()).unwrap()).unwrap();
    let is_compiling = || {
        let mut tasks = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        tasks
            .any(|it| std::fs::read(it.path().join("comm")).is_ok_and(|name| name == b"sbvm-jit\n"))
    };
    while world.ticks() < 2000 || !(is_compiling() || world.program().jit_report().compiled > 0) {
        world.step();
    }
    drop(world);
    assert_eq!(std::sync::Arc::strong_count(&bytes), 1);
}
