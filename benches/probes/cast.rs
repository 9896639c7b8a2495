//! The same NPCs as declared characters, as many small templates, and as one crowd.
//!
//! Actions succeed at once, so everyone decides on every tick.

use std::time::Duration;

use sbvm::{Entity, Status, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Counter, Dice, FRAME, Settings};
use crate::turns::{take_turns, time};

pub const NPCS: usize = 10_000;
const NPCS_PER_TEMPLATE: usize = 10;

const MEMBERS: &str = "health: 100, hunger: 0.0, uses behaviors: Live";
const BEHAVIOR: &str = "
    behavior Live { choose { then { if(health < 20) Flee } then { if(hunger > 0.8) React } Work } }";

pub fn characters(settings: Settings) -> Result<Figure> {
    let npcs = settings.scale(NPCS);
    let character = |nth| format!("character Person{nth} from Folk0 {{ }}\n");
    let source = templates_source(1) + &(0..npcs).map(character).collect::<String>();
    let times = beside_a_crowd(settings, settings.world(&source)?, false)?;
    Ok(Figure::of_times("a tick of 10,000 characters of one template, over a crowd", times))
}

pub fn templates(settings: Settings) -> Result<Figure> {
    let times = beside_a_crowd(settings, small_templates(settings)?, false)?;
    Ok(Figure::of_times("a tick of 1,000 templates of 10, over a crowd", times))
}

pub fn mixed_templates(settings: Settings) -> Result<Figure> {
    let times = beside_a_crowd(settings, small_templates(settings)?, true)?;
    Ok(Figure::of_times("the same, for a host whose `mixes_templates` is true", times))
}

fn small_templates(settings: Settings) -> Result<World> {
    let npcs = settings.scale(NPCS);
    let mut world = settings.world(&small_templates_source(npcs))?;
    spawn_small_templates(&mut world, npcs).map(|()| world)
}

pub fn small_templates_source(npcs: usize) -> String {
    templates_source(npcs / NPCS_PER_TEMPLATE)
}

pub fn spawn_small_templates(world: &mut World, npcs: usize) -> Result {
    for nth in 0..npcs / NPCS_PER_TEMPLATE {
        world.spawn_many(&format!("Folk{nth}"), NPCS_PER_TEMPLATE, &[])?;
    }
    Ok(())
}

fn templates_source(count: usize) -> String {
    let template = |nth| format!("template Folk{nth} {{ {MEMBERS} }}\n");
    (0..count).map(template).collect::<String>() + BEHAVIOR + "\n"
}

fn beside_a_crowd(settings: Settings, world: World, mixes_templates: bool) -> Result<[f64; 2]> {
    let npcs = settings.scale(NPCS);
    let mut crowd = settings.world(&templates_source(1))?;
    crowd.spawn_many("Folk0", npcs, &[])?;
    let mut sides = [Cast::new(world)?, Cast::new(crowd)?];
    sides.iter_mut().for_each(|side| side.events.mixes_templates = mixes_templates);
    let times = take_turns(&mut sides, 200, Cast::step)?;

    let [cast, crowd] = sides;
    assert_eq!(cast.events, crowd.events);
    assert_eq!(cast.events.starts, npcs * cast.world.ticks() as usize);
    assert!(cast.events.reactions > 0, "the fields must matter");
    Ok(times)
}

struct Cast {
    world: World,
    events: Counter,
}

impl Cast {
    /// Gives the NPCs values of their own, which are the same on both sides.
    fn new(mut world: World) -> Result<Cast> {
        let (npcs, mut dice) = (world.entities().collect::<Vec<Entity>>(), Dice::default());
        let health: Vec<_> = npcs.iter().map(|_| dice.below(100) as i64).collect();
        world.set_many(&npcs, world.program().field("health")?, &health)?;
        world.set_many(&npcs, world.program().field("hunger")?, &dice.fractions(npcs.len()))?;
        Ok(Cast { world, events: Counter::new(Status::Success) })
    }

    fn step(&mut self) -> Result<Duration> {
        time(|| Ok(self.world.tick(FRAME, &mut self.events)?))
    }
}
