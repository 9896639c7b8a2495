//! The game's side of the editor's debugger tab, which asks about one NPC at a time.

use std::fmt::Write;
use std::rc::Rc;

use godot::classes::{Engine, EngineDebugger};
use godot::prelude::*;
use sbvm::{Entity, Role, Value};

use crate::columns::by_key;
use crate::error::Result;
use crate::stage::Stage;
use crate::world::SbvmWorld;

pub const CAPTURE: &str = "sbvm";
/// With a node's path, a declared name or a key.
pub const QUESTION: &str = "sbvm:question";
/// With the names to choose from, and the chosen one's brain and fields.
const ANSWER: &str = "sbvm:answer";
const MOST_NAMES: usize = 500;

pub fn listen() {
    let mut debugger = EngineDebugger::singleton();
    if debugger.is_active() && !debugger.has_capture(CAPTURE) {
        let capture = Callable::from_fn(CAPTURE, |given| {
            let chosen = given
                .get(1)
                .and_then(|it| it.try_to::<VarArray>().ok()?.front())
                .unwrap_or_default();
            EngineDebugger::singleton().send_message(ANSWER, &answer(&chosen.to_string()));
            true
        });
        debugger.register_message_capture(CAPTURE, &capture);
        // The tab asks only once it has heard from the game.
        debugger.send_message(ANSWER, &varray![&PackedStringArray::new()]);
    }
}

/// The engine must not keep a function of a library that is unloaded.
pub fn stop_listening() {
    let mut debugger = EngineDebugger::singleton();
    if debugger.has_capture(CAPTURE) {
        debugger.unregister_message_capture(CAPTURE);
    }
}

fn answer(chosen: &str) -> VarArray {
    let tree = Engine::singleton().get_main_loop().and_then(|it| it.try_cast::<SceneTree>().ok());
    let stages: Vec<Rc<Stage>> = tree
        .iter()
        .flat_map(SbvmWorld::all_in)
        .filter_map(|mut it| it.bind_mut().stage().ok())
        .collect();
    let (mut names, mut shown) = (Vec::new(), None);
    for stage in &stages {
        let listed = listing(stage).unwrap_or_default();
        let keyed = || by_key(&*stage.world().ok()?, chosen.trim().parse::<u32>().ok()?);
        let entity = listed.iter().find(|it| it.0 == chosen).map(|it| it.1).or_else(keyed);
        let view = inspect(stage, entity.filter(|_| shown.is_none()))
            .unwrap_or_else(|it| Some([it.to_string(), String::new()]));
        shown = shown.or(view);
        names.extend(listed.into_iter().map(|it| it.0));
    }
    let names = PackedStringArray::from_iter(names.iter().take(MOST_NAMES).map(GString::from));
    let [brain, fields] = shown.unwrap_or_default().map(|it| GString::from(&it));
    varray![&names, &brain, &fields]
}

/// Nodes, and then declared entities that act and have none.
fn listing(stage: &Stage) -> Result<Vec<(String, Entity)>> {
    let world = stage.world()?;
    let program = world.program();
    let declared = program
        .declarations()
        .filter(|it| it.1 != Role::Template && program.acts(it.0).unwrap_or(false));
    let declared = declared.filter_map(|it| Some((it.0.to_owned(), world.find(it.0).ok()?)));
    Ok(stage
        .paths()
        .into_iter()
        .chain(declared.filter(|it| stage.actor_of(it.1).is_none()))
        .collect())
}

/// Watches this entity in place of the last, and returns its brain and its fields.
fn inspect(stage: &Stage, entity: Option<Entity>) -> Result<Option<[String; 2]>> {
    let mut world = stage.world()?;
    if let Some(earlier) =
        stage.inspected.replace(entity).filter(|&it| Some(it) != entity && world.is_alive(it))
    {
        world.watch(earlier, false)?;
    }
    let Some(entity) = entity else { return Ok(None) };
    world.watch(entity, true)?;
    let mut fields = String::new();
    for field in world.program().fields(world.name_of(entity)?)? {
        _ = writeln!(
            fields,
            "{} = {}",
            field.name,
            world.get::<Value>(entity, world.program().field(field.name)?)?
        );
    }
    Ok(Some([world.explain(entity)?.to_string(), fields]))
}
