//! What a crowd is doing. A large one is sampled, so a count costs the same for any crowd.

use std::collections::BTreeMap;

use sbvm::{Entity, Role, World};

use crate::failure::Result;
use crate::scenario::Names;

const SAMPLE: usize = 2000;

pub struct Census {
    /// How many entities act.
    pub npcs: usize,
    sample: Vec<Entity>,
}

/// How many of the sample there are under each name.
pub type Counts<'w> = BTreeMap<&'w str, u32>;

/// Those without a running action are in neither `behaviors` nor `actions`.
#[derive(Default)]
pub struct Count<'w> {
    pub behaviors: Counts<'w>,
    pub actions: Counts<'w>,
    /// The states of each life arc.
    pub arcs: BTreeMap<&'w str, Counts<'w>>,
}

impl Census {
    pub fn new(world: &World, names: &Names) -> Census {
        let program = world.program();
        let acts = |&(name, role): &(&str, Role)| {
            role != Role::Relationship && program.acts(name).unwrap_or(false)
        };
        let families: Vec<_> =
            program.declarations().filter(acts).map(|(name, _)| names.members(name)).collect();
        let npcs = families.iter().map(|family| family.len()).sum::<usize>();
        let everyone = families.into_iter().flatten().copied();
        Census { npcs, sample: everyone.step_by(npcs.div_ceil(SAMPLE).max(1)).collect() }
    }

    /// How many are asked.
    pub fn size(&self) -> usize {
        self.sample.len()
    }

    pub fn take<'w>(&self, world: &'w World) -> Result<Count<'w>> {
        let mut count = Count::default();
        for &entity in &self.sample {
            if let Some(running) = world.running_action(entity)? {
                *count.behaviors.entry(running.path[0]).or_default() += 1;
                *count.actions.entry(running.name).or_default() += 1;
            }
            for (arc, state) in world.arcs(entity)?.filter_map(|(arc, it)| Some((arc, it?))) {
                *count.arcs.entry(arc).or_default().entry(state).or_default() += 1;
            }
        }
        Ok(count)
    }
}
