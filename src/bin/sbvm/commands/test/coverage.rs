//! Counts how often each node, block and state of the sources runs, over all owners and scenarios.

use std::collections::{BTreeMap, HashMap};

use sbvm::{Entity, Millis, NodeStatus, Outline, Program, Verdict, World};
use sbvm_frontend::index::Spot;
use sbvm_scenario::{Names, Naming, News};

use super::trial::Trial;
use crate::census::actors;
use crate::failure::Result;
use crate::inquiry::Goal;
use crate::inquiry::places::Places;

/// Of a larger crowd, only so many are watched.
pub const MOST_OF_A_KIND: usize = 1000;

/// What tells things apart as the writer does. A block that several schedules inherit is one, if its place is known.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Node(String, usize),
    Block(Spot),
    PlacelessBlock(String, Option<String>, Millis, Millis),
    State(String, String),
}

/// A node, a block or a state.
pub struct Thing {
    pub spot: Option<Spot>,
    /// In how many ticks it ran, or how often it was entered.
    pub count: u64,
    /// Each owner that has it, by its position among the owners, and where.
    pub copies: Vec<(usize, Goal)>,
}

/// A template or a declaration, and the position of each of its things.
pub struct Owner<'p> {
    pub name: &'p str,
    pub outline: Outline<'p>,
    pub nodes: Vec<Vec<usize>>,
    blocks: Vec<usize>,
}

pub struct Coverage<'p> {
    pub places: &'p Places,
    pub things: Vec<Thing>,
    pub owners: Vec<Owner<'p>>,
    keys: BTreeMap<Key, usize>,
    owner_named: HashMap<&'p str, usize>,
    /// Whether any crowd was too large to watch whole.
    pub is_sampled: bool,
}

impl<'p> Coverage<'p> {
    pub fn new(program: &'p Program, places: &'p Places) -> Result<Self> {
        let mut coverage = Coverage {
            places,
            things: Vec::new(),
            owners: Vec::new(),
            keys: BTreeMap::new(),
            owner_named: HashMap::new(),
            is_sampled: false,
        };
        program.declarations().try_for_each(|(name, _)| {
            program.outline(name).map(|it| coverage.add_owner(name, it))
        })?;
        Ok(coverage)
    }

    fn add_owner(&mut self, name: &'p str, outline: Outline<'p>) {
        let (places, mut nodes, mut blocks) = (self.places, Vec::new(), Vec::new());
        for (tree, it) in outline.trees.iter().enumerate() {
            let sites = places.sites(it).enumerate();
            nodes.push(
                sites
                    .map(|(node, it)| {
                        self.add(
                            Key::Node(it.behavior.into(), it.position),
                            it.spot,
                            Goal::Node { tree, node },
                        )
                    })
                    .collect(),
            );
        }
        for (at, it) in outline.blocks.iter().enumerate() {
            let spot = places.block(&outline, at);
            let key = spot.cloned().map_or_else(
                || {
                    Key::PlacelessBlock(
                        it.schedule.into(),
                        it.name.map(Into::into),
                        it.start,
                        it.end,
                    )
                },
                Key::Block,
            );
            blocks.push(self.add(key, spot, Goal::Block(at)));
        }
        for (arc, it) in outline.arcs.iter().enumerate() {
            for (state, own) in it.states.iter().enumerate() {
                self.add(
                    Key::State(it.name.into(), own.name.into()),
                    places.state(it.name, own.name),
                    Goal::State { arc, state },
                );
            }
        }
        self.owner_named.insert(name, self.owners.len());
        self.owners.push(Owner { name, outline, nodes, blocks });
    }

    fn add(&mut self, key: Key, spot: Option<&Spot>, goal: Goal) -> usize {
        let at = *self.keys.entry(key).or_insert(self.things.len());
        self.things.extend((at == self.things.len()).then(|| Thing {
            spot: spot.cloned(),
            count: 0,
            copies: Vec::new(),
        }));
        self.things[at].copies.push((self.owners.len(), goal));
        at
    }

    /// The behaviors and the life arcs of the sources that nobody has.
    pub fn orphans(&self) -> impl Iterator<Item = (&'static str, &str, &[(String, Spot)])> {
        let behaviors = self
            .places
            .0
            .behaviors
            .iter()
            .filter(|it| !self.keys.contains_key(&Key::Node(it.0.clone(), 1)));
        let is_had = |arc: &String, states: &[(String, Spot)]| {
            states.iter().any(|it| self.keys.contains_key(&Key::State(arc.clone(), it.0.clone())))
        };
        let arcs = self.places.0.arcs.iter().filter(move |it| !is_had(it.0, it.1));
        behaviors
            .map(|(name, it)| ("behavior", &**name, &**it))
            .chain(arcs.map(|(name, it)| ("life arc", &**name, &**it)))
    }

    /// Those who must be watched in a scenario.
    pub fn witnesses(&mut self, trial: &Trial<'_>) -> Vec<Entity> {
        let crowds =
            Vec::from_iter(actors(&trial.world).map(|name| trial.script.names.members(name)));
        self.is_sampled |= crowds.iter().any(|it| it.len() > MOST_OF_A_KIND);
        crowds
            .into_iter()
            .flat_map(|it| it.iter().step_by(it.len().div_ceil(MOST_OF_A_KIND).max(1)))
            .copied()
            .collect()
    }

    /// Takes in the tick that `world` has just run.
    pub fn note(
        &mut self,
        (world, names): (&World, &Names),
        watched: &[Entity],
        news: &News,
    ) -> Result {
        for (arc, states) in &news.tally.entries {
            for (state, count) in states {
                self.keys
                    .get(&Key::State(arc.clone(), state.clone()))
                    .into_iter()
                    .for_each(|&at| self.things[at].count += count);
            }
        }
        for &entity in watched.iter().filter(|&&it| world.is_alive(it)) {
            let (owner, explanation) =
                (&self.owners[self.owner_named[names.owner(entity)]], world.explain(entity)?);
            let is_preempted = explanation
                .slots
                .iter()
                .any(|it| it.priority == "schedule" && it.verdict == Verdict::NotReached);
            explanation
                .block
                .iter()
                .filter(|_| !is_preempted)
                .for_each(|it| self.things[owner.blocks[it.position]].count += 1);
            for (tree, slot) in explanation.slots.iter().filter_map(|it| Some((it.position?, it))) {
                let entered = slot
                    .nodes
                    .iter()
                    .zip(&owner.nodes[tree])
                    .filter(|(it, _)| it.status != NodeStatus::NotReached && !it.is_remembered);
                entered.for_each(|(_, &at)| self.things[at].count += 1);
            }
        }
        Ok(())
    }
}
