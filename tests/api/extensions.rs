//! Events, waits, chance, typed references and declared actions.

use std::time::Duration;

use sbvm::{
    Entity, ErrorKind, EventId, Group, Handlers, Outcome, Role, Status, Value, ValueType, World,
};

use crate::game::{ENGINES, Play, QUIET, SECOND, compile, refusal, world};

const HIT: EventId = EventId::named("Hit");
const FLINCHING: &str = "
    event Hit
    event Unheard
    template Hand { foe: entity, uses behaviors: Live }
    behavior Live { choose { on(Hit) { Flinch } Row(at: foe) } }";

#[test]
fn an_event_waits_through_a_pause_and_a_save_and_counts_once() {
    let mut world = world(FLINCHING);
    let hand = world.spawn("Hand").unwrap();
    assert_eq!(world.step(), ["+Row"]);
    world.set_paused(hand, true).unwrap();
    for _ in 0..2 {
        world.send(hand, HIT).unwrap();
        assert_eq!(world.step(), QUIET);
    }
    assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
    world.set_paused(hand, false).unwrap();
    assert_eq!(world.step(), ["-Row", "+Flinch"]);
    world.finish(hand, Outcome::Success);
    assert_eq!([world.step(), world.step()], [vec![], vec!["+Row"]]);
}

#[test]
fn an_item_that_is_only_passed_on_keeps_its_own_type() {
    use sbvm::Value::{Bool, Float, Int, List, Symbol, Text};
    let program = compile(
        "character Ada { bag: list, uses behaviors: T } behavior T { find(it in bag: true) { Show(what: it) } }",
    );
    for &engine in crate::game::ENGINES {
        let mut world = sbvm::World::builder(&program).engine(engine).build().unwrap();
        let ada = world.find("Ada").unwrap();
        for item in [
            Int(0),
            Bool(false),
            Float(1.5),
            Text("red".into()),
            Symbol("red".into()),
            ada.into(),
            List(vec![Int(1)]),
        ] {
            world.write(ada, "bag", List(vec![item.clone()]));
            let events = world.events();
            assert!(
                matches!(events.last(), Some(sbvm::Event::Started(it)) if it.argument("what") == Some(&item)),
                "{events:?}"
            );
            world.restore(&world.save().unwrap()).unwrap();
            assert_eq!(world.events(), []);
        }
        world.write(ada, "bag", List(vec![Symbol("blue".into())]));
        let handlers = sbvm::Handlers::<Vec<String>>::new().on_batch("Show", |seen, batch| {
            seen.extend(batch.texts("what").unwrap().map(str::to_owned));
            seen.push(batch.actor(0).argument("what").unwrap());
            assert!(batch.values::<i64>("what").is_err());
        });
        let mut seen = Vec::new();
        world.tick(crate::game::SECOND, &mut handlers.with(&mut seen)).unwrap();
        assert_eq!(seen, ["blue"; 2]);
    }
}

#[test]
fn the_host_cannot_write_a_bond_that_is_out_of_range() {
    let mut world =
        crate::game::world("template Pal { bond: 0.5, uses behaviors: T } behavior T { Hug }");
    let (pal, bond) = (world.spawn("Pal").unwrap(), world.program().field::<f64>("bond").unwrap());
    for wrong in [-0.1, 1.1] {
        let refused = [
            world.set(pal, bond, &wrong),
            world.set_many(&[pal], bond, &[wrong]),
            world.set_column("Pal", bond, &[wrong]),
            world.set_group(&sbvm::Group::of(&[pal]).unwrap(), bond, &[wrong as f32]),
            world.set(pal, world.program().field("bond").unwrap(), &sbvm::Value::Float(wrong)),
            world.spawn_with("Pal", &[("bond", wrong.into())]).map(drop),
        ];
        assert_eq!(refused.map(refusal), [ErrorKind::InvalidValue; 6]);
    }
    let handlers = sbvm::Handlers::<()>::new().on("Hug", move |(), pal| {
        assert_eq!([1.1, 1.0].map(|it| pal.set(bond, &it).is_ok()), [false, true]);
        sbvm::Status::Success
    });
    world.tick(crate::game::SECOND, &mut handlers.with(&mut ())).unwrap();
    assert_eq!(world.get(pal, bond), Ok(1.0));
}

#[test]
fn an_explanation_shows_items_references_parameters_and_the_blocks_that_lost() {
    let mut world = crate::game::world(
        "character Bob { knows: true, near: false, pal: Cid } character Cid { knows: false, near: true }
         character Ann { friends: [Bob, Cid], best: Bob, nerve: 4, uses schedule: Late }
         schedule Day { block sleep { 22:00 - 6:00, action: Listen } }
         schedule Late extends Day { block watch { 21:00 - 7:00, action: Walk } }
         behavior Flee(limit: int, from: entity) { if(limit > 9) { Run } }
         behavior Listen {
             choose { if(exists f in friends: f.knows and f.near) if(best.pal.knows) include Flee(limit: nerve * 2, from: best) }
         }",
    );
    world.step();
    let [ann, bob, cid] = ["Ann", "Bob", "Cid"].map(|it| world.find(it).unwrap());
    let (text, [bob, cid]) =
        (world.explain(ann).unwrap().to_string(), [bob, cid].map(sbvm::Value::from));
    for line in [
        "schedule: sleep of Late, 22:00 - 06:00\n  wins over watch of Late, 21:00 - 07:00\n",
        "friends[0].knows = true, friends[1].knows = false, friends[0].near = false, friends[1].near = true;",
        &format!("[best.pal.knows = false, best.pal = {cid}, best = {bob};"),
        &format!("include Flee  [limit = 8, from = {bob}]"),
    ] {
        assert!(text.contains(line), "{line} in {text}");
    }
}

#[test]
fn wakeups_have_the_names_and_places_of_the_source() {
    let mut world = crate::game::world(
        "event Hit template U { hp: 9, seen: [entity(U)], uses behaviors: B }
behavior B { choose { on(Hit) { Cry } find(p in seen: alive(p) and p.hp < hp) { restart_on(p.hp) { Heal } } Idle } }",
    );
    let [one, other] = [(); 2].map(|()| world.spawn("U").unwrap());
    world.set_profiling(true);
    for hp in 0..6_i64 {
        world.write(one, "seen", if hp % 3 == 2 { vec![] } else { vec![other] });
        world.write(other, "hp", hp);
        world.send(other, world.program().event("Hit").unwrap()).unwrap();
        world.step();
    }
    let names: Vec<_> = world.wakeups().iter().map(ToString::to_string).collect();
    assert!(names.iter().all(|name| !name.contains(['#', '@', '!'])), "{names:?}");
    for start in ["Hit", "*.hp", "p at ", "p.hp at "] {
        assert!(names.iter().any(|name| name.starts_with(start)), "{start} in {names:?}");
    }
}

#[test]
fn a_send_that_fails_reaches_nobody() {
    let mut world = world(FLINCHING);
    let hands = world.spawn_many("Hand", 2, &[]).unwrap();
    world.despawn(hands[1]);
    assert_eq!(refusal(world.send_many(&hands, HIT)), ErrorKind::StaleEntity);
    assert_eq!(refusal(world.send(hands[0], EventId::named("Hti"))), ErrorKind::UnknownName);
    world.send(hands[0], EventId::named("Unheard")).unwrap();
    assert_eq!(world.step(), ["+Row"]);

    let program = world.program();
    assert!(program.event("Hti").unwrap_err().to_string().contains("did you mean `Hit`"));
    assert_eq!(program.events().collect::<Vec<_>>(), ["Hit", "Unheard"]);
    assert_eq!(program.events_of("Hand").unwrap(), ["Hit"]);
    assert_eq!(program.inputs().count(), 0);
}

#[test]
fn what_an_action_sends_is_heard_on_the_next_tick() {
    let mut world = world(FLINCHING);
    let victim = world.spawn("Hand").unwrap();
    world.spawn_with("Hand", &[("foe", victim.into())]).unwrap();
    let handlers = Handlers::<Vec<Entity>>::new()
        .on("Row", |_, hand| {
            let foe: Option<Entity> = hand.argument("at").unwrap();
            foe.into_iter().for_each(|foe| hand.send(foe, HIT).unwrap());
            Status::Pending
        })
        .on_batch("Flinch", |flinched, batch| flinched.extend(batch.entities()));
    let mut flinched = Vec::new();
    for expected in [&[][..], &[victim], &[victim]] {
        world.tick(SECOND, &mut handlers.with(&mut flinched)).unwrap();
        assert_eq!(flinched, expected);
    }
}

#[test]
fn those_who_wait_for_a_time_or_an_event_cost_nothing() {
    let source = "
        event Hit
        template Hand { naps: 0, uses behaviors: Live }
        behavior Live { choose { on(Hit) { Flinch } then { wait(10s), Row } } }
        life_arc Day { state dozing { on enter { Hand.naps: 1 } after 10s -> up on Hit -> up } state up { } }";
    for &engine in ENGINES {
        let mut world = World::builder(&compile(source)).engine(engine).build().unwrap();
        let hand = world.spawn_many("Hand", 700, &[]).unwrap()[0];
        (0..2).for_each(|_| drop(world.step()));
        let waiting = world.waiting(hand).unwrap().unwrap();
        assert_eq!((waiting.behavior, waiting.until), ("Live", Duration::from_secs(10)));
        world.set_profiling(true);
        (2..10).for_each(|_| assert_eq!(world.step(), QUIET));
        assert!(world.profile().is_empty());
        assert_eq!(world.step().len(), 2 * 700);
        assert_eq!((world.waiting(hand).unwrap(), world.profile().len()), (None, 2));
    }
}

/// The share of each of `actions` among the walks of many entities, over several ticks.
fn shares<const N: usize>(tree: &str, actions: [&str; N]) -> [f64; N] {
    const CROWD: usize = 4000;
    const TICKS: usize = 10;
    let mut world = world(&format!(
        "template Hand {{ n: 2, x: 0.1, uses behaviors: A }} behavior A {{ {tree} }}"
    ));
    world.spawn_many("Hand", CROWD, &[]).unwrap();
    let handlers = (0..N).fold(Handlers::<[usize; N]>::new(), |handlers, at| {
        handlers.on_batch(actions[at], move |counts, batch| counts[at] += batch.entities().len())
    });
    let mut counts = [0; N];
    (0..TICKS).for_each(|_| world.tick(SECOND, &mut handlers.with(&mut counts)).unwrap());
    counts.map(|count| count as f64 / (CROWD * TICKS) as f64)
}

#[track_caller]
fn assert_odds<const N: usize>(tree: &str, expected: [(&str, f64); N]) {
    for (share, (action, odds)) in shares(tree, expected.map(|it| it.0)).into_iter().zip(expected) {
        // Four standard deviations of 40,000 draws; none if the result is certain.
        let tolerance = 4.0 * (odds * (1.0 - odds) / 40_000.0).sqrt();
        assert!((share - odds).abs() <= tolerance, "{tree}: {action} has {share}, not {odds}");
    }
}

#[test]
fn chance_and_pick_keep_their_odds() {
    assert_odds("chance(0.25) { A1 }", [("A1", 0.25)]);
    assert_odds(
        "choose { chance(x) { A1 } chance(0.5) { A2 } A3 }",
        [("A1", 0.1), ("A2", 0.45), ("A3", 0.45)],
    );
    assert_odds(
        "choose { chance(x - 1.0) { A1 } chance(x + 1.0) { A2 } }",
        [("A1", 0.0), ("A2", 1.0)],
    );
    assert_odds("pick { A1 A2 A3 A4 }", [("A1", 0.25), ("A2", 0.25), ("A3", 0.25), ("A4", 0.25)]);
    assert_odds(
        "pick { weight(n) { A1 } weight(0 - n) { A2 } weight(x * 10.0) { A3 } A4 }",
        [("A1", 0.5), ("A2", 0.0), ("A3", 0.25), ("A4", 0.25)],
    );
    assert_odds("choose { pick { weight(n - 2) { A1 } } A2 }", [("A1", 0.0), ("A2", 1.0)]);
}

#[test]
fn every_way_of_writing_a_typed_reference_refuses_a_stranger() {
    let mut world = world(
        "template Hut { } template Barn { include Hut }
         template Hand { home: entity(Hut), haunts: [entity(Hut)], uses behaviors: A } behavior A { Move }",
    );
    let (barn, hand) = (world.spawn("Barn").unwrap(), world.spawn("Hand").unwrap());
    let program = world.program().clone();
    let (home, haunts) = (program.field("home").unwrap(), program.field("haunts").unwrap());
    let (any, group) = (program.field::<Value>("haunts").unwrap(), Group::of(&[hand]).unwrap());
    for (target, expected) in [(barn, Ok(())), (hand, Err(ErrorKind::WrongType))] {
        let write = move |result: &mut _, hand: &mut sbvm::Actor<'_, '_>| {
            *result = hand.set(home, &Some(target));
            Status::Success
        };
        let mut in_action = Ok(());
        world.tick(SECOND, &mut Handlers::new().on("Move", write).with(&mut in_action)).unwrap();
        let results = [
            in_action,
            world.set(hand, home, &Some(target)),
            world.set_many(&[hand], home, &[Some(target)]),
            world.set_column("Hand", home, &[Some(target)]),
            world.set_group(&group, home, &[target]),
            world.set(hand, haunts, &vec![barn, target]),
            world.set_lists(&[hand], haunts, &[barn, target], &[2]),
            world.set(hand, any, &Value::List(vec![target.into()])),
            world.spawn_with("Hand", &[("home", target.into())]).map(|it| _ = world.despawn(it)),
        ];
        assert_eq!(results.map(|it| it.map_err(|error| error.kind())), [expected; 9]);
        assert_eq!(world.read::<Option<Entity>>(hand, "home"), Some(barn));
    }
    assert_eq!(refusal(world.set(hand, any, &Value::List(vec![1.into()]))), ErrorKind::WrongType);
    assert_eq!(program.fields("Hand").unwrap()[1].family, Some("Hut"));
    assert_eq!(program.family("Hut").collect::<Vec<_>>(), ["Hut", "Barn"]);
}

#[test]
fn a_host_checks_its_handlers_against_the_signatures() {
    let program = compile(
        "action Row(pace: float, far: bool) action Unused
         template Hand { uses behaviors: A } behavior A { Row(far: true, pace: 1.0) }",
    );
    let listed: Vec<_> =
        program.actions().map(|it| (it.name, it.is_declared, it.arguments)).collect();
    let arguments = vec![("pace", ValueType::Float), ("far", ValueType::Bool)];
    assert_eq!(listed, [("Row", true, arguments.clone()), ("Unused", true, vec![])]);
    assert_eq!(program.action_with("Row", &arguments), program.action("Row"));
    assert_eq!(
        refusal(program.action_with("Row", &[("pace", ValueType::Int)])),
        ErrorKind::WrongType
    );
    assert_eq!(
        refusal(program.action_with("Row", &[("pase", ValueType::Float)])),
        ErrorKind::UnknownName
    );

    let verdict = |names: &[&str]| {
        let add = |handlers: Handlers<()>, name: &&str| handlers.on_batch(name, |(), _| {});
        names.iter().fold(Handlers::new(), add).verify(&program).map_err(|it| it.to_string())
    };
    assert_eq!(verdict(&["Row", "Unused"]), Ok(()));
    assert_eq!(verdict(&["Row"]), Err("there is no handler for `Unused`".into()));
    assert!(verdict(&["Rwo", "Unused"]).unwrap_err().contains("did you mean `Row`"));
}

#[test]
fn a_handler_of_the_wrong_sort_is_named() {
    let source = "template Hand { uses behaviors: A } behavior A { then { Calm, Row } }";
    let mut sources = sbvm::Sources::new();
    let compiled = sbvm::Compiler::new().check("Calm").compile(sources.add("hand.sb", source));
    let program = compiled.unwrap().output;
    let right = || Handlers::new().on_batch("Row", |(), _| {}).on_check("Calm", |(), _| {});
    let verdict = |handlers: Handlers<()>| handlers.verify(&program).map_err(|it| it.to_string());
    assert_eq!(verdict(right()), Ok(()));
    assert_eq!(
        verdict(right().on_batch("Calm", |(), _| {})),
        Err("`Calm` is a check, so only `on_check` can handle it".into())
    );
    assert_eq!(
        verdict(right().on_check("Row", |(), _| {})),
        Err("`Row` is an action, so `on_check` cannot handle it".into())
    );
}

#[test]
fn a_kind_of_relationship_reads_the_other_entity_and_hears_events() {
    let mut world = world(
        "event Hit
         template Hand { health: 9 } template Hut { }
         relationship Pals { Hand as elder, Hand as younger, bond: 0.5 }
         life_arc Care {
             state calm { on enter { Pals.bond: 0.5 } on other.health < 5 -> worried on Hit -> hurt }
             state worried { } state hurt { }
         }",
    );
    assert_eq!(world.entities().count(), 0);
    assert_eq!(world.program().declarations().last(), Some(("Pals", Role::RelationshipTemplate)));
    let [one, other, hut] = ["Hand", "Hand", "Hut"].map(|it| world.spawn(it).unwrap());
    assert_eq!(
        refusal(world.add_relationship("Pals", &[(one, ""), (hut, "")])),
        ErrorKind::WrongType
    );
    world.add_relationship("Pals", &[(one, ""), (other, "")]).unwrap();
    assert_eq!(world.step(), [">calm", ">calm"]);
    world.write(other, "health", 1_i64);
    world.send(other, HIT).unwrap();
    world.step();
    let seen = [one, other].map(|it| {
        let arc = world.explain(it).unwrap().arcs.remove(0);
        (arc.state.unwrap(), arc.others)
    });
    assert_eq!(
        seen,
        [("worried", vec![(other.into(), "younger")]), ("hurt", vec![(one.into(), "elder")])]
    );
}

#[test]
fn waits_and_finds_carry_over_a_reload_that_leaves_their_tree_alone() {
    let source = "
        template Hand { near: [3, 4], n: 0, uses behaviors: A }
        behavior A { find(x in near: x > 3) { restart_on(x) { then { wait(3s), Say(line: \"Ho\", x: x) } } } }
        life_arc Day { state early { on enter { Hand.n: 1 } after 3s -> late } state late { } }";
    let mut world = world(source);
    world.spawn("Hand").unwrap();
    assert_eq!([world.step(), world.step()], [vec![">early"], vec![]]);
    assert_eq!(world.reload(&compile(&source.replace("Ho", "Hey"))).unwrap(), []);
    assert_eq!([world.step(), world.step()], [vec![], vec![">late", "+Say"]]);
}
