//! What a crowd is doing. A large one is sampled, so a count costs the same for any crowd.

use std::collections::{BTreeMap, BTreeSet};

use sbvm::{Channel, Entity, Role, World};
use sbvm_scenario::{Names, News};

use crate::cast::is_relationship;
use crate::failure::Result;

const SAMPLE: usize = 2000;

pub struct Census {
    /// How many entities act, at the start.
    pub npcs: usize,
    sample: Vec<Member>,
}

/// One of the sample, and what it was last seen doing on each channel.
struct Member {
    entity: Entity,
    seen: BTreeMap<Channel, Seen>,
}

#[derive(Default)]
struct Seen {
    behavior: String,
    action: String,
    tick: u64,
}

/// A running action or a `wait`.
pub struct Occupation<'w> {
    pub channel: Channel,
    pub name: &'w str,
    /// The behavior, and the named nodes above it.
    pub path: Vec<&'w str>,
}

/// How many of the sample there are under each name.
pub type Counts<'w> = BTreeMap<&'w str, u64>;

/// Those who neither act nor wait are in neither `behaviors` nor `actions`. One who runs several
/// actions is under each.
#[derive(Default)]
pub struct Count<'w> {
    /// How many of the sample are alive, which is what the others are shares of.
    pub alive: u64,
    pub behaviors: Counts<'w>,
    pub actions: Counts<'w>,
    /// The states of each life arc.
    pub arcs: BTreeMap<&'w str, Counts<'w>>,
}

/// An entity's running actions, or else its `wait`.
pub fn occupations(world: &World, entity: Entity) -> Result<Vec<Occupation<'_>>> {
    if !world.is_alive(entity) {
        return Ok(Vec::new());
    }
    let running = world.running_actions(entity)?.map(|it| Occupation {
        channel: it.channel,
        name: it.name,
        path: it.path,
    });
    let waiting = world.waiting(entity)?.map(|it| Occupation {
        channel: Channel(0),
        name: "wait",
        path: vec![it.behavior],
    });
    Ok(running.chain(waiting).collect())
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
        let member = |&entity| Member { entity, seen: BTreeMap::new() };
        Census { npcs, sample: sample.map(member).collect() }
    }

    /// Those who are asked. The news must say what they start.
    pub fn sample(&self) -> Vec<Entity> {
        self.sample.iter().map(|member| member.entity).collect()
    }

    /// Notes who does what. Called on the tick before a count, it lets the count include those who
    /// are between two actions, which a `repeat` makes them for a tick.
    pub fn glance(&mut self, world: &World) -> Result {
        for Member { entity, seen } in &mut self.sample {
            for Occupation { channel, name, path } in occupations(world, *entity)? {
                let Seen { behavior, action, tick } = seen.entry(channel).or_default();
                path[0].clone_into(behavior);
                name.clone_into(action);
                *tick = world.ticks();
            }
        }
        Ok(())
    }

    /// Counts after the tick of `news`. For each channel, each is under the last action that it started
    /// in that tick, even if that ended at once, or else under what it was last seen doing.
    pub fn count<'w>(
        &'w mut self,
        world: &'w World,
        names: &'w Names,
        news: &'w News,
    ) -> Result<Count<'w>> {
        self.glance(world)?;
        let mut started = BTreeMap::new();
        for starts in &news.sampled {
            let deed = (&*starts.behavior, names.action(starts.action));
            started.extend(starts.entities.iter().map(|&entity| ((entity, starts.channel), deed)));
        }
        let mut count = Count::default();
        for member in self.sample.iter().filter(|it| world.is_alive(it.entity)) {
            count.alive += 1;
            let own =
                started.range((member.entity, Channel(0))..=(member.entity, Channel(u8::MAX)));
            let mut deeds: BTreeMap<_, _> =
                own.map(|(&(_, channel), &deed)| (channel, deed)).collect();
            let latest =
                member.seen.values().filter(|it| it.tick == world.ticks()).map(|it| &*it.behavior);
            let behavior = deeds.values().map(|deed| deed.0).chain(latest).next();
            // What ran beside a behavior that has been left is over.
            let goes_on = |it: &Seen| {
                world.ticks() - it.tick <= 1 && behavior.is_none_or(|now| now == it.behavior)
            };
            for (&channel, seen) in member.seen.iter().filter(|it| goes_on(it.1)) {
                deeds.entry(channel).or_insert((&seen.behavior, &seen.action));
            }
            if let Some((behavior, _)) = deeds.values().next() {
                *count.behaviors.entry(behavior).or_default() += 1;
            }
            for action in BTreeSet::from_iter(deeds.values().map(|deed| deed.1)) {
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
