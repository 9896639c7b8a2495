//! Why an entity does what it does.

mod display;
mod outline;
mod replay;
mod scene;
mod title;

use std::time::Duration;

use sbvm_bytecode as bytecode;
use sbvm_interp::Row;

pub use self::outline::{
    ArcOutline, BlockOutline, NodeOutline, Outline, StateOutline, TreeOutline,
};
use self::replay::Walk;
use self::scene::{Budget, Scene};
use crate::error::Result;
use crate::store::{Member, Part, Store};
use crate::tick::{Moment, Ticker};
use crate::{Entity, ScheduleBlock, Value};

/// An entity's brain and life arcs, node by node. It displays as text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation<'a> {
    /// Whether this is a record of the last tick's walk; see [`crate::World::explain`].
    pub is_recorded: bool,
    /// The schedule block that held.
    pub block: Option<ScheduleBlock<'a>>,
    /// The first few others that held too, and lost to it.
    pub outranked: Vec<ScheduleBlock<'a>>,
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
    /// Its position among [`Outline::trees`]; none if nothing is scheduled.
    pub position: Option<usize>,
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
    /// The host is to be asked this next, or it is yet to draw. Only without a record.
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
    /// The time left on a timeout, a cooldown or a wait; zero on a timeout that has run out.
    pub time_left: Option<Duration>,
    /// The rounds that a `repeat` or a `retry` has left.
    pub rounds_left: Option<u32>,
    /// The item that a `find` has found, or that an `each` is at.
    pub found: Option<Value>,
    /// The parameters of an `include` that the walk reached, with their values.
    pub parameters: Vec<(&'a str, Value)>,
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
    /// Its result. That of a `restart_on` is whether the value has changed, and that of an `each` whether
    /// there is an item.
    pub holds: bool,
    /// For an `after`, the time until it holds.
    pub time_left: Option<Duration>,
    /// The first few paths that it reads, such as `foe`, `foe.hp` and `pack[0].hp`, with their values.
    /// Other entities' are as they are now.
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
    /// That relationship's other participants, each with its role. A declared one is given by its
    /// name, as a symbol.
    pub others: Vec<(Value, &'a str)>,
    /// Its state; none before its first tick.
    pub state: Option<&'a str>,
    /// The ways out of that state: each target, and its condition.
    pub transitions: Vec<(&'a str, ConditionReport<'a>)>,
}

const MOST_OUTRANKED: usize = 8;

/// See [`crate::World::explain`].
pub(crate) fn explain(ticker: &Ticker, entity: Entity) -> Result<Explanation<'_>> {
    let (store, budget) = (&ticker.store, Budget::new(&ticker.store.program));
    let (scene, present) = Scene::new(ticker, entity, &budget)?;
    let found = ticker.recordings.binary_search_by_key(&entity.to_bits(), |it| it.entity.to_bits());
    let recording = found.ok().map(|at| &ticker.recordings[at]);
    let walk = match recording {
        Some(it) => Walk { before: &it.before, after: &present, steps: &it.steps },
        None => Walk { before: &present, after: &present, steps: &[] },
    };
    let kind = (store, store.kind_of(entity)?);
    let mut blocks = ticker.agenda.blocks_at(kind, &ticker.calendar, scene.now);
    let block = blocks.next();
    let outranked = blocks.take(MOST_OUTRANKED).collect();

    let mut arcs = arcs_of(&scene, &present, (None, &[]));
    for (relationship, side) in store.relationships.of(entity.row()) {
        if budget.is_spent() {
            break;
        }
        let name = store.relationships.name(relationship).map(|name| store.codec().text(name));
        let others = others(store, relationship, entity);
        let side = Entity::of(store.population.seating.directory.handle(side));
        let (scene, present) = Scene::new(ticker, side, &budget)?;
        arcs.extend(arcs_of(&scene, &present, (name, &others)));
    }
    let slots = replay::brain(&scene, walk, block.as_ref().map(|it| it.position));
    Ok(Explanation { is_recorded: recording.is_some(), block, outranked, slots, arcs })
}

/// The first few participants of a relationship, but for `entity`.
fn others(store: &Store, relationship: Row, entity: Entity) -> Vec<(Value, &str)> {
    const MOST: usize = 16;
    let (population, codec) = (&store.population, store.codec());
    let other = |member: Member| {
        let handle = population.seating.directory.handle(member.participant);
        let kind = population.page(member.participant.page()).kind;
        let who = match population.declared[kind.index()] == handle {
            true => Value::Symbol(codec.tables.text(codec.tables[kind].name).to_owned()),
            false => Value::Entity(Entity::from_bits(handle)),
        };
        (who, codec.text(member.role))
    };
    let members = store.relationships.members(relationship);
    members.filter(|member| member.participant != entity.row()).take(MOST).map(other).collect()
}

fn arcs_of<'a>(
    scene: &Scene<'a, '_>,
    present: &Moment,
    (relationship, others): (Option<&'a str>, &[(Value, &'a str)]),
) -> Vec<ArcReport<'a>> {
    let tables = scene.tables;
    let arc = |part: &Part| {
        let unit = &tables[part.unit];
        let state = tables.state(unit, present.number(part, unit.current));
        let transitions = state.iter().flat_map(|state| &tables[state.transitions]);
        let report = |it: &bytecode::Transition| {
            (tables.text(it.target), scene.condition(part, &tables[it.condition], present))
        };
        ArcReport {
            name: tables.text(unit.name),
            relationship,
            others: others.to_vec(),
            state: state.map(|state| tables.text(state.name)),
            transitions: transitions.map(report).collect(),
        }
    };
    scene.shape.parts[..scene.shape.arcs].iter().map(arc).collect()
}
