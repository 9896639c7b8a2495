//! The stored form of a snapshot, in postcard. It speaks of names and nodes, never of columns and
//! planes. Changing a type here needs a new format version.
//!
//! The payload is the host's own bytes and the bytes of a [`Header`], each behind its length; then
//! any number of [`Group`]s, each followed by its [`Series`].

use sbvm_bytecode::{self as bytecode, Kind, NodeKind, Part, Slot, Tables, Type, Unit};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub seed: u64,
    pub now: u64,
    pub nanos: u32,
    pub last_tick: u64,
    pub ticks: u64,
    pub last_number: u64,
    /// A cell of a string, a list or an object is a position here plus 1, or 0 for an empty one.
    /// A record's cell has its top bit set where it is an object.
    pub values: Vec<SavedValue>,
    pub kinds: Vec<SavedKind>,
    /// The name, path and handle of each declared entity, despawned ones too.
    pub declared: Vec<(String, String, u64)>,
    pub relationships: Vec<SavedRelationship>,
    /// Entity, action and ticket, or 0, of each halt that the host is yet to hear of.
    pub halts: Vec<(u64, u64, u64)>,
}

/// A type's code, and a cell.
pub(super) type SavedCell = (u8, u64);

/// Refers only to earlier values.
#[derive(Serialize, Deserialize)]
pub(super) enum SavedValue {
    Text(String),
    List(Vec<SavedCell>),
    Object(Vec<(u64, SavedCell)>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedKind {
    pub name: String,
    pub path: String,
    /// The name and type code of each stored field.
    pub fields: Vec<(String, u8)>,
    pub arcs: Vec<String>,
    pub trees: Vec<(Place, u64)>,
}

/// Where a tree is in a brain.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Place {
    pub tree: String,
    /// The schedule and the block; both empty for a link.
    pub schedule: String,
    pub block: String,
    /// Tells apart blocks that are alike in all that.
    pub nth: u32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedRelationship {
    pub entity: u64,
    pub name: String,
    /// Participant, side and role.
    pub participants: Vec<(u64, u64, String)>,
}

/// Entities of one kind whose handles share a block number.
#[derive(Serialize, Deserialize)]
pub(super) struct Group<'a> {
    pub kind: u32,
    /// Whether it is a declared entity, whose block is not shared.
    pub is_solo: bool,
    /// A varint for each handle, by ascending lane.
    pub entities: &'a [u8],
    pub series: u32,
}

/// One variable of a group's entities.
#[derive(Serialize, Deserialize)]
pub(super) struct Series<'a> {
    pub variable: Variable,
    /// A varint for each entity. Only a field's series is stored if all are 0.
    pub cells: &'a [u8],
}

/// Numbers are positions in the [`SavedKind`]; nodes count in preorder from the tree's root.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Variable {
    Field(u32),
    /// The name of the arc's state.
    Arc(u32),
    /// See [`NodeKind`]. A running action is 0 here.
    Node {
        tree: u32,
        node: u32,
    },
    Latch {
        tree: u32,
        node: u32,
    },
    /// A live timer's deadline.
    Timer {
        tree: u32,
        node: u32,
    },
    /// Twice the stamp of the action's ticket, plus 1 if it is pending.
    Running {
        tree: u32,
        node: u32,
        action: u64,
    },
    TreeDraws {
        tree: u32,
        site: u64,
    },
    ArcDraws {
        arc: u32,
        site: u64,
    },
    Paused,
    /// The tick period less 1.
    Period,
}

/// The position of a tree's root among its unit's nodes.
pub(super) fn root(tables: &Tables<'_>, unit: &Unit) -> usize {
    usize::from(tables[unit.nodes].first().is_some_and(|node| node.kind == NodeKind::Guard))
}

/// The fields that a snapshot holds.
pub(super) fn saved_fields<'a>(
    tables: &Tables<'a>,
    kind: &Kind,
) -> impl Iterator<Item = &'a bytecode::Field> {
    use bytecode::Origin::{Declared, Input};
    tables.fields[kind.fields.range()]
        .iter()
        .filter(|field| matches!(field.origin, Declared | Input))
}

/// The place of each part of a kind's brain.
pub(super) fn places<'a>(tables: &Tables<'a>, kind: &Kind) -> Vec<(Place, &'a Part)> {
    let mut counts = std::collections::HashMap::new();
    let place = |part: &'a Part| {
        let schedule = kind.schedule.get().filter(|_| part.slot == Slot::Schedule);
        let block = schedule.map(|it| &tables[tables[it].blocks][part.block.get() as usize]);
        let (schedule, block) =
            block.map_or(("", ""), |it| (tables.text(it.schedule), tables.text(it.name)));
        let tree = tables.text(tables[part.unit].name);
        let nth =
            *counts.entry((tree, schedule, block)).and_modify(|count| *count += 1).or_insert(0);
        (Place { tree: tree.into(), schedule: schedule.into(), block: block.into(), nth }, part)
    };
    tables.arcs_and_brain(kind).1.iter().map(place).collect()
}

/// Whether a cell of this type is stored as a position among the values.
pub(super) fn is_saved_by_reference(ty: Type, cell: u64) -> bool {
    crate::heap::is_reference(crate::heap::Tagged::new(ty, cell).ty)
}

pub(super) fn append(out: &mut Vec<u8>, item: &impl Serialize) {
    *out =
        postcard::to_extend(item, std::mem::take(out)).expect("a vector takes any number of bytes");
}
