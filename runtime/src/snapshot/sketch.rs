//! What a snapshot keeps of the program's code, so that state can follow its node through an edit.
//!
//! The records need no alignment, and are read in place.

use std::ops::Range;

use rustc_hash::FxHashMap;
use sbvm_base::hash::{combine, name_key};
use sbvm_bytecode::{Field, Id, Kind, Method, NodeKind, Part, Slot, Tables, Type, U32, U64, Unit};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::format::{append, invalid, is_saved, root, take};
use crate::error::Result;

/// A node of a tree. Its children follow it.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct SavedNode {
    pub kind: u8,
    /// A hash of what an edit cannot change without changing the tree's shape: its kind, its action,
    /// and whether that is instant, its count computed or its period given.
    pub label: U32,
    pub descendants: U32,
    /// A hash of all that it and those below it mean; 0 if the image does not say.
    pub fingerprint: U32,
    /// Its most rounds, the milliseconds of a fixed duration, or the key of the field with an `each`'s
    /// position; else 0.
    pub amount: U64,
    /// The key of the field that it keeps, or 0.
    pub field: U64,
}

/// An `after` of an arc.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct SavedAfter {
    /// The keys of the names of its state and its target.
    pub state: U64,
    pub target: U64,
    /// The milliseconds of a fixed duration; else 0, and the key of its text.
    pub millis: U64,
    pub text: U64,
}

/// An arc or a tree of a kind.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct SavedPart {
    /// Its run of the afters or of the nodes.
    start: U32,
    end: U32,
    /// For a schedule block, a hash of its times and constraints.
    pub hours: U32,
}

impl SavedPart {
    pub fn run(self) -> Range<usize> {
        self.start.get() as usize..self.end.get() as usize
    }
}

/// The sketches of all kinds of a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Sketches<'a> {
    pub nodes: &'a [SavedNode],
    pub afters: &'a [SavedAfter],
    /// Each kind's arcs, then its trees.
    pub parts: &'a [SavedPart],
    /// The [`family`] of each kind's references and lists.
    pub families: &'a [U32],
}

impl<'a> Sketches<'a> {
    pub fn take(bytes: &mut &'a [u8]) -> Result<Self> {
        fn table<'a, T: FromBytes + Immutable>(bytes: &mut &'a [u8]) -> Result<&'a [T]> {
            <[T]>::ref_from_bytes(take(bytes)?).map_err(|_| invalid("a record is malformed"))
        }
        Ok(Sketches {
            nodes: table(bytes)?,
            afters: table(bytes)?,
            parts: table(bytes)?,
            families: table(bytes)?,
        })
    }

    pub fn append_to(self, out: &mut Vec<u8>) {
        let Sketches { nodes, afters, parts, families } = self;
        for table in [nodes.as_bytes(), afters.as_bytes(), parts.as_bytes(), families.as_bytes()] {
            append(out, &(table.len() as u64));
            out.extend_from_slice(table);
        }
    }
}

/// Sketches one kind after another, and each of their units once.
#[derive(Default)]
pub(super) struct Sketcher {
    nodes: Vec<SavedNode>,
    afters: Vec<SavedAfter>,
    parts: Vec<SavedPart>,
    families: Vec<U32>,
    runs: FxHashMap<(Id<Unit>, bool), [U32; 2]>,
}

impl Sketcher {
    pub fn add(&mut self, tables: &Tables<'_>, kind: &Kind) {
        for (at, part) in tables[kind.parts].iter().enumerate() {
            let (unit, is_arc) = (&tables[part.unit], at < kind.arcs.get() as usize);
            let [start, end] =
                *self.runs.entry((part.unit, is_arc)).or_insert_with(|| match is_arc {
                    true => extend(&mut self.afters, afters(tables, unit)),
                    false => extend(&mut self.nodes, nodes(tables, unit)),
                });
            self.parts.push(SavedPart { start, end, hours: hours(tables, kind, part) });
        }
        let fields =
            tables[kind.fields].iter().filter(|it| is_saved(it.origin) && can_be_typed(it.ty));
        self.families.extend(fields.map(|field| family(tables, field)));
    }

    pub fn sketches(&self) -> Sketches<'_> {
        let Sketcher { nodes, afters, parts, families, .. } = self;
        Sketches { nodes, afters, parts, families }
    }
}

fn extend<T>(all: &mut Vec<T>, more: Vec<T>) -> [U32; 2] {
    let start = all.len();
    all.extend(more);
    [start, all.len()].map(|it| U32::new(it as u32))
}

/// Whether a field of this type can have a family.
pub(super) fn can_be_typed(ty: Type) -> bool {
    matches!(ty, Type::Entity | Type::List)
}

/// A hash of the name of the template that a field refers to, or 0.
pub(super) fn family(tables: &Tables<'_>, field: &Field) -> U32 {
    U32::new(field.family.get().map_or(0, |it| name_key(tables.text(tables[it].name)) as u32))
}

pub(super) fn hours(tables: &Tables<'_>, kind: &Kind, part: &Part) -> U32 {
    let Some(schedule) = kind.schedule.get().filter(|_| part.slot == Slot::Schedule) else {
        return U32::ZERO;
    };
    let block = &tables[tables[schedule].blocks][part.block.get() as usize];
    let days = tables[block.constraints].iter().flat_map(|it| {
        let names = it.names.map(|name| name_key(tables.text(name)));
        names.into_iter().chain(it.days.map(|day| day.get().into()))
    });
    U32::new(days.chain([block.end.get().into()]).fold(block.start.get().into(), combine) as u32)
}

/// For each of a unit's timers, its duration if that is fixed, or else 0.
fn fixed_durations(tables: &Tables<'_>, unit: &Unit) -> Vec<U64> {
    let mut durations: Vec<_> = tables[unit.timers].iter().map(|timer| timer.duration).collect();
    for start in tables[unit.computations].iter().filter(|it| it.method == Method::Start) {
        durations[start.target.get() as usize] = U64::ZERO;
    }
    durations
}

/// A tree's nodes, without its guard.
pub(super) fn nodes(tables: &Tables<'_>, unit: &Unit) -> Vec<SavedNode> {
    use NodeKind::{Action, Check, Repeat, RepeatDrawn, Retry};
    let sketch = |id: Id<sbvm_bytecode::Node>| {
        let node = &tables[id];
        let action = if matches!(node.kind, Action | Check) { tables.text(node.name) } else { "" };
        let is_instant = node.kind == Action && node.rounds != 0;
        let is_counter = matches!(node.kind, Repeat | RepeatDrawn | Retry);
        SavedNode {
            kind: node.kind as u8,
            label: U32::new(
                combine(name_key(action), node.kind as u64) as u32 ^ u32::from(is_instant),
            ),
            descendants: node.descendants,
            fingerprint: U32::new(
                tables.fingerprints.get(id.index()).map_or(0, |it| it.0.get() as u32 | 1),
            ),
            amount: U64::new(if is_counter { node.rounds.get().into() } else { 0 }),
            field: U64::ZERO,
        }
    };
    let mut nodes: Vec<_> = unit.nodes.ids().map(sketch).collect();
    for (timer, millis) in tables[unit.timers].iter().zip(fixed_durations(tables, unit)) {
        if let Some(node) = nodes.get_mut(timer.node.get() as usize) {
            (node.amount, node.label) =
                (millis, node.label ^ u32::from(node.kind == NodeKind::Every as u8));
        }
    }
    for computation in &tables[unit.computations] {
        match (nodes.get_mut(computation.node.get() as usize), computation.method) {
            (Some(node), Method::Keep) if node.field != 0 => node.amount = computation.target,
            (Some(node), Method::Keep | Method::Echo) => node.field = computation.target,
            (Some(node), Method::Count) => node.label = U32::new(!node.label.get()),
            _ => {}
        }
    }
    nodes.split_off(root(tables, unit))
}

/// An arc's `after` for each of its timers.
pub(super) fn afters(tables: &Tables<'_>, unit: &Unit) -> Vec<SavedAfter> {
    let (states, key) = (&tables[unit.states], |name| U64::new(name_key(tables.text(name))));
    let sketch = |(timer, millis): (&sbvm_bytecode::Timer, _)| {
        let state = states.get(timer.node.get() as usize).map_or(U64::ZERO, |it| key(it.name));
        SavedAfter { state, target: U64::ZERO, millis, text: U64::ZERO }
    };
    let mut afters: Vec<_> =
        tables[unit.timers].iter().zip(fixed_durations(tables, unit)).map(sketch).collect();
    for transition in states.iter().flat_map(|state| &tables[state.transitions]) {
        let condition = &tables[transition.condition];
        if let Some(after) = condition.timer.get().map(|it| &mut afters[it.index()]) {
            after.target = key(transition.target);
            after.text = if after.millis == U64::ZERO { key(condition.text) } else { U64::ZERO };
        }
    }
    afters
}
