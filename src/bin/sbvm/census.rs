//! What a crowd is doing. A large one is sampled, so a count costs the same for any crowd.

use std::collections::{BTreeMap, HashMap};

use sbvm::{Entity, Role, World};
use sbvm_scenario::{Names, News};

use crate::cast::is_relationship;
use crate::failure::Result;

const SAMPLE: usize = 2000;

pub struct Census {
    /// How many entities act, at the start.
    pub npcs: usize,
    sample: Vec<Member>,
}

/// One of the sample, and what it was last seen doing.
struct Member {
    entity: Entity,
    behavior: String,
    action: String,
    seen_at: Option<u64>,
}

/// How many of the sample there are under each name.
pub type Counts<'w> = BTreeMap<&'w str, u64>;

/// Those who neither act nor wait are in neither `behaviors` nor `actions`.
#[derive(Default)]
pub struct Count<'w> {
    /// How many of the sample are alive, which is what the others are shares of.
    pub alive: u64,
    pub behaviors: Counts<'w>,
    pub actions: Counts<'w>,
    /// The states of each life arc.
    pub arcs: BTreeMap<&'w str, Counts<'w>>,
}

/// An entity's running action or its `wait`, with the behavior and the named nodes above.
pub fn occupation(world: &World, entity: Entity) -> Result<Option<(&str, Vec<&str>)>> {
    if !world.is_alive(entity) {
        return Ok(None);
    }
    Ok(match world.running_action(entity)? {
        Some(running) => Some((running.name, running.path)),
        None => world.waiting(entity)?.map(|waiting| ("wait", vec![waiting.behavior])),
    })
}

impl Census {
    pub fn new(world: &World, names: &Names) -> Census {
        let program = world.program();
        let acts = |&(name, role): &(&str, Role)| {
            !is_relationship(role) && program.acts(name).unwrap_or(false)
        };
        let families: Vec<_> =
            program.declarations().filter(acts).map(|(name, _)| names.members(name)).collect();
        let alive = families.into_iter().flatten().filter(|&&entity| world.is_alive(entity));
        let npcs = alive.clone().count();
        let sample = alive.step_by(npcs.div_ceil(SAMPLE).max(1));
        let member = |&entity| Member {
            entity,
            behavior: String::new(),
            action: String::new(),
            seen_at: None,
        };
        Census { npcs, sample: sample.map(member).collect() }
    }

    /// Those who are asked. The news must say what they start.
    pub fn sample(&self) -> Vec<Entity> {
        self.sample.iter().map(|member| member.entity).collect()
    }

    /// Notes who does what. Called on the tick before a count, it lets the count include those who
    /// are between two actions, which a `repeat` makes them for a tick.
    pub fn glance(&mut self, world: &World) -> Result {
        for Member { entity, behavior, action, seen_at } in &mut self.sample {
            if let Some((name, path)) = occupation(world, *entity)? {
                path[0].clone_into(behavior);
                name.clone_into(action);
                *seen_at = Some(world.ticks());
            }
        }
        Ok(())
    }

    /// Counts after the tick of `news`. Each is under the last action that it started in that tick,
    /// even if that ended at once, or else under what it was last seen doing.
    pub fn count<'w>(
        &'w mut self,
        world: &'w World,
        names: &'w Names,
        news: &'w News,
    ) -> Result<Count<'w>> {
        self.glance(world)?;
        let mut started = HashMap::new();
        for starts in &news.sampled {
            let deed = (&*starts.behavior, names.action(starts.action));
            started.extend(starts.entities.iter().map(|&entity| (entity, deed)));
        }
        let mut count = Count::default();
        for member in self.sample.iter().filter(|it| world.is_alive(it.entity)) {
            count.alive += 1;
            let is_fresh = member.seen_at.is_some_and(|tick| world.ticks() - tick <= 1);
            let seen = is_fresh.then_some((&*member.behavior, &*member.action));
            if let Some((behavior, action)) = started.get(&member.entity).copied().or(seen) {
                *count.behaviors.entry(behavior).or_default() += 1;
                *count.actions.entry(action).or_default() += 1;
            }
            for (arc, state) in world.arcs(member.entity)?.filter_map(|(arc, it)| Some((arc, it?)))
            {
                *count.arcs.entry(arc).or_default().entry(state).or_default() += 1;
            }
        }
        Ok(count)
    }
}
