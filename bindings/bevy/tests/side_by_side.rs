//! Bodies whose NPCs run several actions at once.

use std::sync::Mutex;
use std::time::Duration;

use bevy_app::prelude::*;
use bevy_ecs::prelude::*;
use sbvm::{Action, Outcome};
use sbvm_bevy::{ActionHalted, Npc, Npcs, NpcsApp, SbvmPlugin, Task, Underway};

#[derive(Component)]
struct Walk;
#[derive(Component)]
struct Talk;
#[derive(Component)]
struct Loud;
struct Carry(i64);

struct Game {
    app: App,
    body: Entity,
    npc: sbvm::Entity,
}

impl Game {
    fn new(tree: &str) -> Game {
        let story = format!(
            "template Scout {{ done: false, uses behaviors: Go }} behavior Go {{ {tree} }}"
        );
        let world = sbvm::World::new(&sbvm::compile_str(&story).unwrap()).unwrap();
        let (mut app, mut npcs) = (App::new(), Npcs::new(world, Duration::from_secs(1)));
        let npc = npcs.spawn("Scout").unwrap();
        app.add_plugins(SbvmPlugin)
            .insert_resource(npcs)
            .add_action("Walk", |_| Ok(Walk))
            .add_action("Talk", |_| Ok((Talk, Loud)))
            .add_action("Shout", |_| Ok(Loud))
            .add_listed_action("Carry", |actor| Ok(Carry(actor.argument("load")?)));
        let body = app.world_mut().spawn(Npc::new(npc)).id();
        Game { app, body, npc }
    }

    /// Ticks, and names the components and the loads that the body then has.
    fn step(&mut self) -> String {
        self.app.world_mut().run_schedule(bevy_app::FixedMain);
        let body = self.app.world().entity(self.body);
        let has = [("walk", body.contains::<Walk>()), ("talk", body.contains::<Talk>())];
        let loads =
            self.app.world().resource::<Underway<Carry>>().iter().map(|it| it.1.0.to_string());
        Vec::from_iter(has.iter().filter(|it| it.1).map(|it| it.0.to_owned()).chain(loads))
            .join(" ")
    }

    fn task(&mut self) -> Mut<'_, Task> {
        self.app.world_mut().get_mut(self.body).unwrap()
    }

    fn npcs(&mut self) -> Mut<'_, Npcs> {
        self.app.world_mut().resource_mut()
    }

    fn halts(&mut self) -> Vec<Action> {
        let mut messages = self.app.world_mut().resource_mut::<Messages<ActionHalted>>();
        messages.drain().map(|it| it.action).collect()
    }
}

const ALL: &str = "together { Walk, Talk, Carry(load: 1), Carry(load: 2) }";

#[test]
fn each_action_ends_on_its_own() {
    let mut game = Game::new(ALL);
    assert_eq!(game.step(), "walk talk 1 2");
    game.task().end::<Loud>(Outcome::Success);
    assert_eq!(Vec::from_iter(game.task().actions()), [Action::named("Walk")]);
    let mut loads = game.app.world_mut().resource_mut::<Underway<Carry>>();
    loads.advance(|_, Carry(load)| (*load == 2).then_some(Outcome::Success));
    assert_eq!((&*game.step(), game.halts()), ("walk 1", vec![]));
    game.task().fail();
    assert_eq!((&*game.step(), game.halts()), ("", vec![Action::named("Carry")]));
}

#[test]
fn a_halt_takes_only_its_own_run_out_of_a_list() {
    let mut game = Game::new("together { Carry(load: 1), race { Carry(load: 2), Walk } }");
    assert_eq!(game.step(), "walk 1 2");
    game.task().succeed();
    assert_eq!(game.step(), "1");
}

#[test]
fn all_come_back_once_after_a_restore_or_a_reissue_and_go_with_a_despawn() {
    let mut game = Game::new(ALL);
    game.step();
    let (snapshot, npc) = (game.npcs().save().unwrap(), game.npc);
    game.npcs().restore(&snapshot).unwrap();
    assert_eq!(game.step(), "walk talk 1 2");
    game.npcs().reissue(npc).unwrap();
    assert_eq!(game.step(), "walk talk 1 2");
    game.task().end::<Walk>(Outcome::Success);
    assert_eq!(game.step(), "talk 1 2");
    game.npcs().despawn(npc);
    assert_eq!((&*game.step(), game.halts().len()), ("", 3));
}

#[test]
fn an_action_that_is_halted_in_the_tick_of_its_start_never_arrives() {
    let mut game = Game::new("then { race { Walk, Carry(load: 1), wait(until: not done) }, Talk }");
    assert_eq!((&*game.step(), game.halts()), ("talk", vec![]));
}

#[test]
fn an_unclear_end_and_a_shared_component_are_logged_once() {
    static LOGGED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    for (tree, expected) in [
        ("together { Walk, Talk }", "Task::end"),
        ("race { Talk, then { Walk, Shout } }", "`Shout` fails: `Talk` runs beside it"),
    ] {
        let mut game = Game::new(tree);
        game.app.set_error_handler(|error, _| LOGGED.lock().unwrap().push(error.to_string()));
        for _ in 0..8 {
            game.step();
            match tree.contains("Shout") {
                true => game.task().end::<Walk>(Outcome::Success),
                false => game.task().succeed(),
            }
        }
        let logged = std::mem::take(&mut *LOGGED.lock().unwrap());
        assert!(matches!(&logged[..], [line] if line.contains(expected)), "{logged:?}");
    }
}
