//! Why an entity does what it does.

mod display;
mod recording;
mod replay;
mod scene;

use std::time::Duration;

use sbvm_bytecode as bytecode;

pub(crate) use recording::{Recorder, Recording};
use recording::{Still, Take};
use scene::Scene;

use crate::error::Result;
use crate::world::current_state;
use crate::{Entity, ScheduleBlock, Value, World};

/// An entity's brain and life arcs, node by node. It displays as text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation<'a> {
    /// Whether this is a record of the last tick's walk; see [`World::explain`].
    pub is_recorded: bool,
    /// The schedule block that held.
    pub block: Option<ScheduleBlock<'a>>,
    /// Its slots, in the order that they are walked.
    pub slots: Vec<SlotReport<'a>>,
    /// Its life arcs, and then those that run for it in its relationships.
    pub arcs: Vec<ArcReport<'a>>,
}

/// What became of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Its tree ended the walk.
    Won,
    /// Its `when` was false.
    GuardFalse,
    /// Its tree failed.
    Failed,
    /// An earlier slot ended the walk.
    NotReached,
    /// It is the schedule, and no block with an action held.
    NothingScheduled,
}

/// One slot of a brain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SlotReport<'a> {
    /// `critical`, `high`, `schedule`, `normal` or `low`.
    pub priority: &'static str,
    /// The behavior's name; empty if nothing is scheduled.
    pub tree: &'a str,
    /// What became of it.
    pub verdict: Verdict,
    /// The link's `when`.
    pub guard: Option<ConditionReport<'a>>,
    /// The tree's nodes in preorder.
    pub nodes: Vec<NodeReport<'a>>,
}

/// What a node returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeStatus {
    /// It succeeded.
    Success,
    /// It failed.
    Failure,
    /// It is running.
    Running,
    /// The host is to be asked this next. Only without a record.
    Next,
    /// The walk did not reach it.
    NotReached,
}

/// One node of a tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeReport<'a> {
    /// How many nodes lie above it.
    pub depth: usize,
    /// The node as it is written, without its children.
    pub title: String,
    /// What it returned.
    pub status: NodeStatus,
    /// Whether that was remembered from an earlier walk.
    pub is_remembered: bool,
    /// What it tests.
    pub condition: Option<ConditionReport<'a>>,
    /// The time left on a timeout or a cooldown; zero on a timeout that has run out.
    pub time_left: Option<Duration>,
    /// The rounds that a `repeat` or a `retry` has left.
    pub rounds_left: Option<u32>,
}

/// A condition, and the values that it came from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConditionReport<'a> {
    /// Its source text.
    pub text: &'a str,
    /// Its file.
    pub file: &'a str,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1.
    pub column: u32,
    /// Its result.
    pub holds: bool,
    /// The first few paths that it reads, with their values. Other entities' are as they are now.
    /// An explanation that has shown millions of values leaves out the rest.
    pub values: Vec<(String, Value)>,
}

/// One life arc of an entity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArcReport<'a> {
    /// Its name.
    pub name: &'a str,
    /// The relationship that it runs on, if it does.
    pub relationship: Option<&'a str>,
    /// Its state; none before its first tick.
    pub state: Option<&'a str>,
    /// The ways out of that state: each target, and its condition.
    pub transitions: Vec<(&'a str, ConditionReport<'a>)>,
}

impl World {
    /// Starts or stops recording an entity's walks for [`World::explain`]. That changes no result.
    pub fn watch(&mut self, entity: Entity, on: bool) -> Result {
        self.population.block(entity)?;
        self.watched.retain(|&watched| watched != entity);
        self.watched.extend(on.then_some(entity));
        Ok(())
    }

    /// Explains an entity's brain and life arcs.
    ///
    /// For an entity that was [watched](World::watch) during the last tick, this is what that
    /// tick's walk did. For any other it is where the entity stands: the walk that its state and
    /// the last tick's conditions lead to, up to the first thing that the host would be asked. So
    /// it is too after a walk that asked the host many thousands of things.
    pub fn explain(&self, entity: Entity) -> Result<Explanation<'_>> {
        let (tables, block, lane) =
            (self.program.tables(), self.population.block(entity)?, entity.row().lane);
        let kind = &tables[block.kind];
        let present = Still::of(block, lane);
        let recording = self.recordings.iter().find(|recording| recording.entity == entity);
        let take = match recording {
            Some(recording) => {
                Take { before: &recording.before, after: &present, calls: &recording.calls }
            }
            None => Take { before: &present, after: &present, calls: &[] },
        };
        let now = self.clock.last_tick;
        let (current, schedule_block) = self.block_at(kind, now).unzip();
        let scene = Scene::new(self, kind, entity, now);

        let mut arcs = self.explain_arcs(&scene, entity, None)?;
        for relationship in self.relationships(entity)?.take_while(|_| scene.has_budget()) {
            let name = self.relationship_name(relationship)?;
            for own in self.participants(relationship)?.iter().filter(|it| it.entity == entity) {
                arcs.extend(self.explain_arcs(&scene, own.side, Some(name))?);
            }
        }
        Ok(Explanation {
            is_recorded: recording.is_some(),
            block: schedule_block,
            slots: replay::brain(&scene, take, current),
            arcs,
        })
    }

    fn explain_arcs<'a>(
        &'a self,
        scene: &Scene<'a>,
        entity: Entity,
        relationship: Option<&'a str>,
    ) -> Result<Vec<ArcReport<'a>>> {
        let (tables, block, lane) =
            (self.program.tables(), self.population.block(entity)?, entity.row().lane);
        let (kind, present) = (&tables[block.kind], Still::of(block, lane));
        let scene = scene.about(kind, entity);
        let arc = |part: &bytecode::Part| {
            let state = current_state(tables, block, part, lane);
            let transitions = state.iter().flat_map(|state| &tables[state.transitions]);
            let report = |it: &bytecode::Transition| {
                (tables.text(it.target), scene.condition(part, &tables[it.condition], &present))
            };
            ArcReport {
                name: tables.text(tables[part.unit].name),
                relationship,
                state: state.map(|state| tables.text(state.name)),
                transitions: transitions.map(report).collect(),
            }
        };
        Ok(tables.arcs_and_brain(kind).0.iter().map(arc).collect())
    }
}
