//! Listed actions, threads and fed fields.

use std::num::NonZero;
use std::time::Duration;

use bevy_app::prelude::*;
use bevy_ecs::prelude::*;
use sbvm::{Action, Outcome};
use sbvm_bevy::{ActionHalted, Npc, Npcs, NpcsApp, SbvmPlugin, StateEntered, Underway};

const STORY: &str = "
    template Post { }
    template Guard { health: 9.0, uses behaviors: Duty }
    behavior Duty { choose { if(health < 5.0) { Flee } then { Walk(paces: 1..4), Rest } Sulk } }
    life_arc Nerve { state calm { on enter { Guard.health: 9.0 } on health < 5.0 -> shaken } state shaken { } }";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Doing {
    Walk(i64),
    Rest,
    Flee,
}

#[derive(Component)]
struct Sulk;
#[derive(Component)]
struct Health(f32);

fn npcs(app: &mut App) -> Mut<'_, Npcs> {
    app.world_mut().resource_mut()
}

fn list(app: &mut App) -> Mut<'_, Underway<Doing>> {
    app.world_mut().resource_mut()
}

fn tick(app: &mut App) -> Vec<(Entity, Doing)> {
    app.world_mut().run_schedule(FixedPreUpdate);
    list(app).iter().map(|(body, &doing)| (body, doing)).collect()
}

fn messages<M: Message>(app: &mut App) -> Vec<M> {
    app.world_mut().resource_mut::<Messages<M>>().drain().collect()
}

fn game(guards: usize) -> (App, Vec<Entity>) {
    let world = sbvm::World::new(&sbvm::compile_str(STORY).unwrap()).unwrap();
    let mut app = App::new();
    app.add_plugins(SbvmPlugin)
        .insert_resource(Npcs::new(world, Duration::from_secs(1)))
        .add_listed_action("Walk", |it| it.argument("paces").map(Doing::Walk))
        .add_listed_action("Rest", |_| Ok(Doing::Rest))
        .add_listed_action("Flee", |_| Ok(Doing::Flee))
        .add_action("Sulk", |_| Ok(Sulk))
        .feed_field("health", |health: &Health| f64::from(health.0));
    let guards = npcs(&mut app).spawn_many("Guard", guards, &[]).unwrap();
    let bodies = guards
        .into_iter()
        .map(|it| app.world_mut().spawn((Npc::new(it), Health(9.0))).id())
        .collect();
    tick(&mut app);
    (app, bodies)
}

#[test]
fn listed_actions_start_and_end_in_one_archetype() {
    let (mut app, bodies) = game(3);
    let archetypes = app.world().archetypes().len();
    assert!(list(&mut app).end(bodies[0], Outcome::Success));
    assert!(!list(&mut app).end(bodies[0], Outcome::Failure));
    tick(&mut app);
    assert_eq!(list(&mut app).get(bodies[0]), Some(&Doing::Rest));
    assert!(matches!(list(&mut app).get(bodies[2]), Some(Doing::Walk(_))));
    assert_eq!(app.world().archetypes().len(), archetypes);

    let mut asked = Vec::new();
    list(&mut app).advance(|body, _| {
        asked.push(body);
        (body != bodies[1]).then_some(Outcome::Failure)
    });
    assert!(asked.len() == 3 && bodies.iter().all(|it| asked.contains(it)));
    assert_eq!(tick(&mut app).len(), 1);
    let sulks = bodies.iter().map(|&it| app.world().entity(it).contains::<Sulk>());
    assert_eq!(sulks.collect::<Vec<_>>(), [true, false, true]);
}

#[test]
fn a_fed_field_halts_a_listed_action() {
    let (mut app, bodies) = game(1);
    let post = Npc::new(npcs(&mut app).spawn("Post").unwrap());
    app.world_mut().spawn((post, Health(1.0)));
    app.world_mut().entity_mut(bodies[0]).insert(Health(1.0));
    assert_eq!(tick(&mut app), [(bodies[0], Doing::Flee)]);
    let [halt] = messages::<ActionHalted>(&mut app)[..] else { panic!("one should halt") };
    assert_eq!((halt.entity, halt.action), (bodies[0], Action::named("Walk")));

    // It is logged, and the last good value stays.
    app.world_mut().entity_mut(bodies[0]).insert(Health(f32::NAN));
    assert_eq!(tick(&mut app), [(bodies[0], Doing::Flee)]);
}

#[test]
fn a_restore_makes_lists_anew_and_feeds_everyone() {
    let (mut app, bodies) = game(2);
    let (snapshot, before) = (npcs(&mut app).save().unwrap(), tick(&mut app));
    app.world_mut().entity_mut(bodies[1]).insert(Health(1.0));
    tick(&mut app);
    list(&mut app).end(bodies[0], Outcome::Success);
    npcs(&mut app).restore(&snapshot).unwrap();
    let after = tick(&mut app);
    assert!(
        after.len() == 2 && after.contains(&before[0]) && after.contains(&(bodies[1], Doing::Flee))
    );
}

#[test]
fn a_list_follows_bodies() {
    let (mut app, bodies) = game(3);
    let [moved, gone] = [1, 2].map(|at| *app.world().get::<Npc>(bodies[at]).unwrap());
    let doing = *list(&mut app).get(bodies[1]).unwrap();
    app.world_mut().despawn(bodies[0]);
    let new = app.world_mut().spawn(moved).id();
    npcs(&mut app).despawn(gone.handle());
    assert_eq!(tick(&mut app), [(new, doing)]);
    let [halt] = messages::<ActionHalted>(&mut app)[..] else { panic!("one should halt") };
    assert_eq!(halt.entity, bodies[2]);
}

#[test]
fn threads_change_no_list_and_no_message() {
    let play = |threads| {
        let (mut app, bodies) = game(20_000);
        npcs(&mut app).set_threads(NonZero::new(threads).unwrap());
        let mut history = Vec::new();
        for round in 2..8 {
            for &body in bodies.iter().step_by(round * 7) {
                app.world_mut().get_mut::<Health>(body).unwrap().0 = round as f32;
            }
            list(&mut app).advance(|_, it| {
                (*it == Doing::Walk(round as i64 % 4)).then_some(Outcome::Success)
            });
            history.push((
                tick(&mut app),
                messages::<ActionHalted>(&mut app),
                messages::<StateEntered>(&mut app),
            ));
        }
        history
    };
    let alone = play(1);
    assert!(alone[0].1.len() > 1000 && alone[0].2.len() > 1000 && alone == play(3));
}
