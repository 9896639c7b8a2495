//! The plugin in an app whose fixed schedule is run by Bevy's clock.

use std::time::Duration;

use bevy_app::prelude::*;
use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use bevy_time::{TimePlugin, TimeUpdateStrategy};
use sbvm::{Action, Compiler, Program, Sources};
use sbvm_bevy::{ActionHalted, Npc, NpcActions, Npcs, NpcsApp, SbvmPlugin, StateEntered, Task};

const STORY: &str = "
    template Guard { scared: false, uses behaviors: Duty }
    behavior Duty {
        choose {
            then { if(scared) Flee }
            then { IsTired, Rest }
            then { Salute, Walk(paces: 7), Rest }
        }
    }
    life_arc Nerve {
        state calm { on enter { Guard.scared: false } on scared -> shaken }
        state shaken { }
    }";

#[derive(Component)]
struct Walk(i64);
#[derive(Component)]
struct Rest;
#[derive(Component)]
struct Flee;
#[derive(Component)]
struct Tired;

fn compile(story: &str) -> Program {
    Compiler::new().check("IsTired").compile(Sources::new().add("a.sb", story)).unwrap().output
}

fn npcs(app: &mut App) -> Mut<'_, Npcs> {
    app.world_mut().resource_mut()
}

/// An app with one guard, who is walking.
fn game() -> (App, Entity, sbvm::Entity) {
    let mut app = App::new();
    app.add_plugins((TimePlugin, SbvmPlugin))
        .insert_resource(TimeUpdateStrategy::FixedTimesteps(1))
        .add_action("Walk", |actor| Ok(Walk(actor.argument("paces")?)))
        .add_action("Rest", |_| Ok(Rest))
        .add_action("Flee", |_| Ok(Flee))
        .add_check("IsTired", |body, _, _| body.contains::<Tired>());
    app.update();
    let mut npcs = Npcs::new(sbvm::World::new(&compile(STORY)).unwrap(), Duration::from_mins(1));
    let guard = npcs.spawn("Guard").unwrap();
    let body = app.world_mut().spawn(Npc::new(guard)).id();
    app.insert_resource(npcs);
    assert_eq!(step(&mut app, body), "walk");
    (app, body, guard)
}

/// Runs a frame, and names the action components that `body` then has.
fn step(app: &mut App, body: Entity) -> String {
    app.update();
    let body = app.world().entity(body);
    let has = [body.contains::<Walk>(), body.contains::<Rest>(), body.contains::<Flee>()];
    ["walk", "rest", "flee"].into_iter().zip(has).filter(|it| it.1).map(|it| it.0).collect()
}

fn task(app: &mut App, body: Entity) -> Mut<'_, Task> {
    app.world_mut().get_mut(body).unwrap()
}

fn messages<M: Message>(app: &mut App) -> Vec<M> {
    app.world_mut().resource_mut::<Messages<M>>().drain().collect()
}

#[test]
fn it_ticks_once_for_each_fixed_step() {
    let (mut app, ..) = game();
    app.insert_resource(TimeUpdateStrategy::FixedTimesteps(3)).update();
    app.insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO)).update();
    assert_eq!(npcs(&mut app).now(), Duration::from_mins(4));
    assert_eq!(app.world().resource::<NpcActions>().unhandled(&compile(STORY)), ["Salute"]);
}

#[test]
fn an_event_that_a_system_sends_is_heard_and_actions_are_verified() {
    let (mut app, body, guard) = game();
    let story = STORY.replace("then { if(scared) Flee }", "on(Shout) { Flee }") + " event Shout";
    let program = compile(&story.replace("Salute, ", ""));
    npcs(&mut app).reload(&program).unwrap();
    assert_eq!(step(&mut app, body), "walk");
    npcs(&mut app).send(guard, program.event("Shout").unwrap()).unwrap();
    assert_eq!([step(&mut app, body), step(&mut app, body)], ["flee", "flee"]);

    let actions = app.world().resource::<NpcActions>();
    assert_eq!(actions.verify(&program), Ok(()));
    assert!(actions.verify(&compile(&story)).unwrap_err().to_string().contains("`Salute`"));
}

#[test]
fn an_action_is_a_component_until_its_task_ends() {
    let (mut app, body, _) = game();
    assert_eq!(app.world().get::<Walk>(body).unwrap().0, 7);
    assert_eq!(step(&mut app, body), "walk");
    assert_eq!(task(&mut app, body).action(), Some(Action::named("Walk")));
    task(&mut app, body).succeed();
    task(&mut app, body).fail();
    assert_eq!(step(&mut app, body), "rest");
    task(&mut app, body).fail();
    assert_eq!(step(&mut app, body), "");
    task(&mut app, body).succeed();
    assert_eq!([step(&mut app, body), step(&mut app, body)], ["walk"; 2]);
    assert_eq!(messages::<ActionHalted>(&mut app), []);
}

#[test]
fn halts_and_states_are_messages() {
    let (mut app, body, guard) = game();
    messages::<StateEntered>(&mut app);
    let scared = npcs(&mut app).program().field("scared").unwrap();
    npcs(&mut app).set(guard, scared, &true).unwrap();
    assert_eq!(step(&mut app, body), "flee");
    let [halted] = messages::<ActionHalted>(&mut app)[..] else { panic!("one should halt") };
    assert_eq!((halted.entity, halted.action), (body, Action::named("Walk")));
    let [entered] = &messages::<StateEntered>(&mut app)[..] else { panic!("one should enter") };
    assert_eq!((entered.npc, entered.entity, &*entered.state), (guard, Some(body), "shaken"));
}

#[test]
fn a_check_reads_components() {
    let (mut app, body, _) = game();
    app.world_mut().entity_mut(body).insert(Tired);
    assert_eq!(step(&mut app, body), "rest");
}

#[test]
fn an_observer_can_use_the_npcs_and_end_an_action() {
    let (mut app, body, guard) = game();
    app.add_observer(move |added: On<Add<Rest>>, npcs: Res<Npcs>, mut tasks: Query<&mut Task>| {
        assert_eq!(npcs.entity_of(guard), Some(added.entity));
        tasks.get_mut(added.entity).unwrap().succeed();
    });
    task(&mut app, body).succeed();
    assert_eq!([(); 3].map(|()| step(&mut app, body)), ["rest", "", "walk"]);
}

#[test]
fn despawning_either_side_cleans_up_the_other() {
    let (mut app, body, guard) = game();
    app.world_mut().despawn(body);
    app.update();
    assert!(!npcs(&mut app).is_alive(guard) && npcs(&mut app).entity_of(guard).is_none());

    let (mut app, body, guard) = game();
    app.world_mut().entity_mut(body).remove::<Npc>();
    assert_eq!((&*step(&mut app, body), npcs(&mut app).is_alive(guard)), ("", false));

    let (mut app, body, guard) = game();
    npcs(&mut app).despawn(guard);
    assert_eq!((&*step(&mut app, body), app.world().get::<Npc>(body)), ("", None));
}

#[test]
fn an_npc_takes_its_action_to_a_new_body() {
    let (mut app, old, guard) = game();
    app.world_mut().entity_mut(old).insert(Npc::new(guard));
    assert_eq!(step(&mut app, old), "walk");
    let new = app.world_mut().spawn(Npc::new(guard)).id();
    assert_eq!([step(&mut app, new), step(&mut app, old)], ["walk", ""]);
    task(&mut app, new).succeed();
    assert_eq!((&*step(&mut app, new), app.world().get::<Npc>(old)), ("rest", None));
}

#[test]
fn an_npc_waits_for_a_body() {
    let (mut app, ..) = game();
    let late = npcs(&mut app).spawn("Guard").unwrap();
    app.update();
    let body = app.world_mut().spawn(Npc::new(late)).id();
    assert_eq!(step(&mut app, body), "walk");
}

#[test]
fn a_restore_brings_back_action_components() {
    let (mut app, body, _) = game();
    let snapshot = npcs(&mut app).save().unwrap();
    let newer = npcs(&mut app).spawn("Guard").unwrap();
    let newer = app.world_mut().spawn(Npc::new(newer)).id();
    task(&mut app, body).succeed();
    assert_eq!(step(&mut app, body), "rest");
    task(&mut app, body).succeed();
    npcs(&mut app).restore(&snapshot).unwrap();
    assert_eq!([step(&mut app, body), step(&mut app, newer)], ["walk", ""]);
    assert_eq!(app.world().get::<Npc>(newer), None);
}

#[test]
fn a_reload_restarts_changed_trees_and_frees_dropped_bodies() {
    let (mut app, body, _) = game();
    npcs(&mut app).reload(&compile(&STORY.replace("7), Rest", "9)"))).unwrap();
    assert_eq!(step(&mut app, body), "walk");
    assert_eq!(app.world().get::<Walk>(body).unwrap().0, 9);
    npcs(&mut app).reload(&compile(&STORY.replace("Guard", "Sentry"))).unwrap();
    assert_eq!((&*step(&mut app, body), app.world().get::<Npc>(body)), ("", None));
}

#[test]
fn a_failed_start_is_logged_once_and_the_game_goes_on() {
    static LOGGED: std::sync::Mutex<Vec<(Severity, String)>> = std::sync::Mutex::new(Vec::new());
    let (mut app, body, _) = game();
    app.set_error_handler(|error, _| {
        LOGGED.lock().unwrap().push((error.severity(), error.to_string()))
    });
    npcs(&mut app).reload(&compile(&STORY.replace("paces: 7), Rest", "steps: 7)"))).unwrap();
    assert_eq!([(); 3].map(|()| step(&mut app, body)), [""; 3]);
    let logged = LOGGED.lock().unwrap();
    assert!(
        matches!(&logged[..], [(Severity::Error, line)] if line.contains("`Walk` fails: there is no argument `paces`")),
        "{logged:?}"
    );
}

#[test]
fn a_misspelt_action_stops_the_npcs() {
    let (mut app, ..) = game();
    npcs(&mut app).reload(&compile(&STORY.replace("Walk", "Walks"))).unwrap();
    let ticks = npcs(&mut app).ticks();
    app.update();
    assert_eq!(npcs(&mut app).ticks(), ticks);
}

#[test]
fn despawning_an_npc_halts_its_action_once() {
    let (mut app, body, guard) = game();
    npcs(&mut app).despawn(guard);
    assert_eq!([step(&mut app, body), step(&mut app, body)], ["", ""]);
    let halts = messages::<ActionHalted>(&mut app);
    let halts: Vec<_> = halts.iter().map(|it| (it.entity, it.action)).collect();
    assert_eq!(halts, [(body, Action::named("Walk"))]);
}

#[test]
fn bodies_that_are_despawned_just_after_a_restore_leave_its_npcs_alive() {
    let (mut app, body, guard) = game();
    let snapshot = npcs(&mut app).save().unwrap();
    npcs(&mut app).restore(&snapshot).unwrap();
    app.world_mut().despawn(body);
    app.update();
    let body = app.world_mut().spawn(Npc::new(guard)).id();
    assert_eq!(step(&mut app, body), "walk");
    app.world_mut().despawn(body);
    app.update();
    assert!(!npcs(&mut app).is_alive(guard));
}

#[test]
fn an_npc_that_gets_a_handle_from_before_a_restore_does_not_get_its_body() {
    let (mut app, ..) = game();
    let snapshot = npcs(&mut app).save().unwrap();
    let newer = npcs(&mut app).spawn("Guard").unwrap();
    let old_body = app.world_mut().spawn(Npc::new(newer)).id();
    assert_eq!(step(&mut app, old_body), "walk");
    npcs(&mut app).restore(&snapshot).unwrap();
    assert_eq!(npcs(&mut app).spawn("Guard").unwrap(), newer);
    assert_eq!(step(&mut app, old_body), "");
    assert!(app.world().get::<Npc>(old_body).is_none());
    assert_eq!((npcs(&mut app).entity_of(newer), npcs(&mut app).is_alive(newer)), (None, true));
}

#[test]
fn a_body_that_is_disabled_during_a_restore_goes_on() {
    let (mut app, body, _) = game();
    let snapshot = npcs(&mut app).save().unwrap();
    task(&mut app, body).succeed();
    assert_eq!(step(&mut app, body), "rest");
    app.world_mut().entity_mut(body).insert(Disabled);
    npcs(&mut app).restore(&snapshot).unwrap();
    app.update();
    app.world_mut().entity_mut(body).remove::<Disabled>();
    assert_eq!(step(&mut app, body), "walk");
    task(&mut app, body).succeed();
    assert_eq!(step(&mut app, body), "rest");
}

#[test]
fn an_instant_action_reads_its_body_and_writes_its_npc() {
    #[derive(Component)]
    struct Place([f32; 2]);

    let program = sbvm::compile_str(
        "action Look instant action Rest
         template Owl { position: point, uses behaviors: Watch }
         behavior Watch { then { every { Look }, if(position.y > 1.0) { Rest } } }",
    )
    .unwrap();
    let position = program.field::<sbvm::Point>("position").unwrap();
    let mut npcs = Npcs::new(sbvm::World::new(&program).unwrap(), Duration::from_secs(1));
    let owls = [1.0, 2.0].map(|y| (Npc::new(npcs.spawn("Owl").unwrap()), Place([0.0, y])));
    let mut app = App::new();
    app.add_plugins(SbvmPlugin).insert_resource(npcs).add_action("Rest", |_| Ok(Rest));
    app.add_instant_action("Look", move |body, actor| {
        actor.set(position, &body.get::<Place>().unwrap().0.into())
    });
    let owls = owls.map(|owl| app.world_mut().spawn(owl).id());
    app.world_mut().run_schedule(bevy_app::FixedMain);
    assert_eq!(owls.map(|owl| app.world().get::<Rest>(owl).is_some()), [false, true]);
}
