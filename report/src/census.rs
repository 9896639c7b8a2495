//! What a crowd is doing. A large one is sampled, so a count costs the same for any crowd.

use std::collections::BTreeMap;

use sbvm_runtime::{Channel, Entity, Role, World};

use crate::{Naming, News, Result};

/// How many of a run's NPCs are asked at most.
pub const SAMPLE: usize = 2000;

/// Those who are asked.
pub struct Census {
    /// How many entities acted when they were chosen.
    pub npcs: usize,
    sample: Vec<Member>,
}

/// One of the sample, and what it was last seen doing.
struct Member {
    entity: Entity,
    seen: Vec<Seen>,
}

#[derive(Default)]
struct Seen {
    channel: Channel,
    behavior: String,
    action: String,
    tick: u64,
}

/// A running action or a `wait`.
pub(crate) struct Occupation<'w> {
    pub channel: Channel,
    pub name: &'w str,
    /// The behavior, and the named nodes above it.
    pub path: Vec<&'w str>,
}

/// How many of the sample there are under each name.
pub type Counts = BTreeMap<String, u64>;

/// Those who neither act nor wait are in neither `behaviors` nor `actions`. One who runs several
/// actions is under each.
#[derive(Clone, Default)]
pub struct Count {
    /// How many of the sample are alive, which is what the others are shares of.
    pub alive: u64,
    /// By behavior.
    pub behaviors: Counts,
    /// By action.
    pub actions: Counts,
    /// The states of each life arc.
    pub arcs: BTreeMap<String, Counts>,
}

/// The entry of `name`, which is copied only if it is new.
fn entry<'m, T: Default>(map: &'m mut BTreeMap<String, T>, name: &str) -> &'m mut T {
    if !map.contains_key(name) {
        map.insert(name.to_owned(), T::default());
    }
    map.get_mut(name).expect("it is there by now")
}

/// Whether a declaration is of a relationship, and not of those who can take part in one.
pub fn is_relationship(role: Role) -> bool {
    matches!(role, Role::Relationship | Role::RelationshipTemplate)
}

/// The templates and declarations whose entities are NPCs.
pub fn actors(world: &World) -> impl Iterator<Item = &str> {
    let program = world.program();
    let acts = |&(name, role): &(&str, Role)| {
        !is_relationship(role) && program.acts(name).unwrap_or(false)
    };
    program.declarations().filter(acts).map(|(name, _)| name)
}

/// An entity's running actions, or else its `wait`.
pub(crate) fn occupations(world: &World, entity: Entity) -> Result<Vec<Occupation<'_>>> {
    if !world.is_alive(entity) {
        return Ok(Vec::new());
    }
    let mut all = Vec::from_iter(world.running_actions(entity)?.map(|it| Occupation {
        channel: it.channel,
        name: it.name,
        path: it.path,
    }));
    if all.is_empty() {
        all.extend(world.waiting(entity)?.map(|it| Occupation {
            channel: Channel(0),
            name: "wait",
            path: vec![it.behavior],
        }));
    }
    Ok(all)
}

impl Census {
    /// Chooses at most `most` of a world's NPCs, evenly.
    pub fn new(world: &World, most: usize) -> Census {
        let everyone =
            || actors(world).flat_map(|name| world.entities_of(name).into_iter().flatten());
        let npcs = everyone().count();
        let sample = everyone().step_by(npcs.div_ceil(most).max(1));
        Census { npcs, sample: sample.map(|entity| Member { entity, seen: Vec::new() }).collect() }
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
                let at = seen.partition_point(|it| it.channel < channel);
                if seen.get(at).is_none_or(|it| it.channel != channel) {
                    seen.insert(at, Seen { channel, ..Seen::default() });
                }
                path[0].clone_into(&mut seen[at].behavior);
                name.clone_into(&mut seen[at].action);
                seen[at].tick = world.ticks();
            }
        }
        Ok(())
    }

    /// Counts after the tick of `news`. For each channel, each is under the last action that it started
    /// in that tick, even if that ended at once, or else under what it was last seen doing.
    pub fn count(&mut self, world: &World, names: &impl Naming, news: &News) -> Result<Count> {
        self.glance(world)?;
        let mut started = BTreeMap::new();
        for starts in &news.sampled {
            let deed = (&*starts.behavior, names.action(starts.action));
            started.extend(starts.entities.iter().map(|&entity| ((entity, starts.channel), deed)));
        }
        let mut count = Count::default();
        for Member { entity, seen } in self.sample.iter().filter(|it| world.is_alive(it.entity)) {
            count.alive += 1;
            let mut deeds = [None; Channel::COUNT];
            for (&(_, channel), &deed) in
                started.range((*entity, Channel(0))..=(*entity, Channel(u8::MAX)))
            {
                deeds[channel.index()] = Some(deed);
            }
            let latest = seen.iter().filter(|it| it.tick == world.ticks()).map(|it| &*it.behavior);
            let behavior = deeds.iter().flatten().map(|deed| deed.0).chain(latest).next();
            // What ran beside a behavior that has been left is over.
            let goes_on = |it: &&Seen| {
                world.ticks() - it.tick <= 1 && behavior.is_none_or(|now| now == it.behavior)
            };
            for seen in seen.iter().filter(goes_on) {
                deeds[seen.channel.index()].get_or_insert((&seen.behavior, &seen.action));
            }
            let deeds = || deeds.iter().flatten();
            deeds().take(1).for_each(|(behavior, _)| *entry(&mut count.behaviors, behavior) += 1);
            for (at, (_, action)) in deeds().enumerate() {
                *entry(&mut count.actions, action) +=
                    u64::from(deeds().take(at).all(|it| it.1 != *action));
            }
            for (arc, state) in world.arcs(*entity)?.filter_map(|(arc, it)| Some((arc, it?))) {
                *entry(entry(&mut count.arcs, arc), state) += 1;
            }
        }
        Ok(count)
    }
}
