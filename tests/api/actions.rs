//! Handlers, the outbox and tickets.

use sbvm::{
    Action, Compiler, Entity, ErrorKind, Event, Handlers, Millis, Outcome, Sources, Started,
    Status, Ticket, World,
};

use crate::game::*;

fn started(world: &mut World) -> Started {
    match &world.events()[..] {
        [Event::Started(started)] => started.clone(),
        other => panic!("one action should start, not {other:?}"),
    }
}

#[test]
fn a_closure_is_polled_and_halted() {
    let mut world = world(GUARDS);
    let guard = world.spawn("Guard").unwrap();
    let handlers = Handlers::<Vec<&str>>::new()
        .on("Walk", |log, actor| {
            log.push(if actor.is_poll() { "poll" } else { "start" });
            Status::Running
        })
        .on("Flee", |log, _| {
            log.push("flee");
            Status::Pending
        })
        .on_halt(move |log, halted| {
            let expected = (guard, Action::named("Walk"), None);
            assert_eq!((halted.entity, halted.action, halted.ticket), expected);
            log.push("halt");
        });
    let mut log = Vec::new();
    for health in [100_i64, 100, 5, 5] {
        world.write(guard, "health", health);
        world.tick(SECOND, &mut handlers.with(&mut log)).unwrap();
    }
    assert_eq!(log, ["start", "poll", "halt", "flee"]);
}

#[test]
fn a_batch_gives_each_entity_its_own_status() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 3000, &[]).unwrap();
    let statuses = [Status::Success, Status::Failure, Status::Running, Status::Pending];
    let handlers = Handlers::<usize>::new()
        .on_batch("Walk", move |calls, batch| {
            *calls += 1;
            assert_eq!((batch.name(), batch.path()), ("Walk", vec!["Duty", "duty", "patrol"]));
            batch.each(|actor| statuses[actor.entity().number() as usize % 4]);
        })
        .on_batch("Look", |_, batch| batch.set_all(Status::Running));
    let mut calls = 0;
    world.tick(SECOND, &mut handlers.with(&mut calls)).unwrap();
    assert!(calls <= 3000 / 64 + 1, "{calls} calls are not batches");
    for guard in guards {
        let running = world.running_action(guard).unwrap().map(|it| (it.name, it.ticket.is_some()));
        let expected = [Some(("Look", false)), None, Some(("Walk", false)), Some(("Walk", true))];
        assert_eq!(running, expected[guard.number() as usize % 4]);
    }
}

#[test]
fn unhandled_actions_succeed_and_checks_see_fields_and_arguments() {
    let source = "template Cat { paws: 0, uses behaviors: Hunt }
                  behavior Hunt { choose { then { Has(least: 3), Crouch, Pounce } Doze } }";
    let compiled = Compiler::new().check("Has").compile(Sources::new().add("cat.sb", source));
    let mut world = World::new(&compiled.unwrap().output).unwrap();
    let paws = world.program().field::<i64>("paws").unwrap();
    let cats = [2, 4].map(|paws| world.spawn_with("Cat", &[("paws", paws.into())]).unwrap());
    let handlers = Handlers::<()>::new()
        .on("Pounce", |_, _| Status::Pending)
        .on("Doze", |_, _| Status::Pending);
    world.tick(SECOND, &mut handlers.with(&mut ())).unwrap();
    assert_eq!(cats.map(|cat| world.doing(cat)), [Some("Doze"); 2]);

    let handlers = handlers.on_check("Has", move |_, checks| {
        for at in 0..checks.entities().len() {
            let holds = checks.get(at, paws).unwrap() >= checks.argument(at, "least").unwrap();
            checks.answer(at, holds);
        }
    });
    world.tick(SECOND, &mut handlers.with(&mut ())).unwrap();
    assert_eq!(cats.map(|cat| world.doing(cat)), [Some("Doze"), Some("Pounce")]);
}

#[test]
fn an_actions_write_is_seen_by_the_rest_of_its_walk() {
    let mut world = world(
        "character Wren { fed: false, uses behaviors: Meal }
         behavior Meal { then { Eat, if(fed) Doze } }",
    );
    let (wren, fed) = (world.find("Wren").unwrap(), world.program().field("fed").unwrap());
    let handlers =
        Handlers::<()>::new().on("Doze", |_, _| Status::Pending).on("Eat", move |_, it| {
            it.set(fed, &true).unwrap();
            assert_eq!(it.get(fed), Ok(true));
            Status::Success
        });
    world.tick(SECOND, &mut handlers.with(&mut ())).unwrap();
    assert_eq!((world.doing(wren), world.get(wren, fed)), (Some("Doze"), Ok(true)));
}

const ERRAND: &str = r#"
    enum Gait { trot }
    location Inn { }
    character Wren { coins: 4, uses behaviors: Errand }
    behavior Errand {
        Go(to: Inn, pay: coins * 2, pace: 1.5, within: 2m, say: "hi", gait: trot, armed: true)
    }"#;

#[test]
fn handlers_read_typed_arguments() {
    let mut world = world(ERRAND);
    let handlers = Handlers::<Option<Entity>>::new().on("Go", |to, actor| {
        *to = actor.argument("to").unwrap();
        assert_eq!((actor.argument("pay"), actor.argument("pace")), (Ok(8_i64), Ok(1.5)));
        assert_eq!(actor.argument("within"), Ok(Millis(120_000)));
        assert_eq!(actor.argument("gait"), Ok("trot".to_owned()));
        assert_eq!(refusal(actor.argument::<f64>("pay")), ErrorKind::WrongType);
        assert_eq!(refusal(actor.argument::<i64>("price")), ErrorKind::UnknownName);
        Status::Success
    });
    let mut to = None;
    world.tick(SECOND, &mut handlers.with(&mut to)).unwrap();
    assert_eq!(to, Some(world.find("Inn").unwrap()));
}

#[test]
fn the_outbox_keeps_arguments_in_source_order() {
    let mut world = world(ERRAND);
    let go = started(&mut world);
    let names: Vec<_> = go.arguments.iter().map(|it| &*it.0).collect();
    assert_eq!(names, ["to", "pay", "pace", "within", "say", "gait", "armed"]);
    let value = |name| go.argument(name).unwrap();
    assert_eq!(value("to").as_entity(), world.find("Inn").ok());
    assert_eq!((value("pay").as_int(), value("pay").as_float()), (Some(8), None));
    assert_eq!((value("pace").as_float(), value("armed").as_bool()), (Some(1.5), Some(true)));
    assert_eq!(value("within").as_millis(), Some(Millis(120_000)));
    assert_eq!((value("say").as_str(), value("gait").as_str()), (Some("hi"), Some("trot")));
    assert_eq!(go.argument("price"), None);
}

#[test]
fn a_ticket_completes_once() {
    let mut world = world(GUARDS);
    world.spawn("Guard").unwrap();
    let first = started(&mut world).ticket;
    assert_eq!(world.step(), QUIET);
    assert!(world.complete(first, Outcome::Failure));
    assert!(!world.complete(first, Outcome::Success));
    assert_eq!(world.step(), QUIET);
    let second = started(&mut world);
    assert_eq!(second.action, Action::named("Walk"));
    assert!(!world.complete(first, Outcome::Success));
    for made_up in (0..64).filter_map(|bit| Ticket::from_bits(second.ticket.to_bits() ^ (1 << bit)))
    {
        assert!(!world.complete(made_up, Outcome::Success));
    }
    assert!(world.complete(second.ticket, Outcome::Success));
    assert_eq!(world.step(), ["+Look"]);
}

#[test]
fn a_halt_or_a_despawn_makes_a_ticket_late() {
    let mut world = world(GUARDS);
    let guard = world.spawn("Guard").unwrap();
    let walk = started(&mut world).ticket;
    world.write(guard, "health", 1_i64);
    let [Event::Halted(halted), Event::Started(flee)] = &world.events()[..] else {
        panic!("a halt should come before the start")
    };
    assert_eq!(halted.ticket, Some(walk));
    assert!(!world.complete(walk, Outcome::Success));

    world.despawn(guard);
    world.despawn(guard);
    let heir = world.spawn("Guard").unwrap();
    assert_eq!(world.step(), ["-Flee", "+Walk"]);
    assert!(!world.complete(flee.ticket, Outcome::Success));
    assert_eq!(world.doing(heir), Some("Walk"));
}

#[test]
fn a_reissued_action_comes_again_with_its_arguments() {
    for &engine in ENGINES {
        let mut world = World::builder(&compile(GUARDS)).engine(engine).build().unwrap();
        let guard = world.spawn("Guard").unwrap();
        assert_eq!(world.reissue(guard), Ok(false));
        let first = started(&mut world);
        world.restore(&world.save().unwrap()).unwrap();
        assert_eq!(world.step(), QUIET);
        assert_eq!(world.reissue(guard), Ok(true));
        assert!(!world.complete(first.ticket, Outcome::Success));
        let again = started(&mut world);
        assert_eq!((again.action, again.arguments), (first.action, first.arguments));
        assert!(world.complete(again.ticket, Outcome::Success));
        assert_eq!(world.step(), ["+Look"]);
    }
}

#[test]
fn many_tickets_complete_at_once_but_for_the_late() {
    let mut world = world(GUARDS);
    let guards = world.spawn_many("Guard", 50, &[]).unwrap();
    world.step();
    let ticket = |&guard| world.running_action(guard).unwrap().unwrap().ticket.unwrap();
    let tickets: Vec<_> = guards.iter().chain(&guards).map(ticket).collect();
    world.despawn(guards[0]);
    let mut completed = Vec::new();
    world.complete_many(&tickets, Outcome::Success, |guard| completed.push(guard));
    assert_eq!(completed, guards[1..]);
    assert_eq!(world.step()[1..], ["+Look"; 49]);
}

#[test]
fn a_function_that_captures_nothing_is_told_who_was_completed() {
    static COMPLETED: std::sync::Mutex<Vec<Entity>> = std::sync::Mutex::new(Vec::new());
    let mut world = world(GUARDS);
    let guard = world.spawn("Guard").unwrap();
    let ticket = started(&mut world).ticket;
    world.complete_many(&[ticket], Outcome::Success, |it| COMPLETED.lock().unwrap().push(it));
    assert_eq!(*COMPLETED.lock().unwrap(), [guard]);
}
