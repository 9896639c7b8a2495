//! The stored form of a snapshot: records in postcard, and columns as they are in memory. It speaks
//! of names and nodes, never of a layout. Changing a type here needs a new format version.
//!
//! `docs/formats/snapshot.md` gives the order of it all.

use std::collections::HashMap;

use sbvm_bytecode::{Kind, NodeKind, Origin, Part, Slot, Tables, Type, Unit};
use sbvm_interp::{Mask, WIDE};
use serde::{Deserialize, Serialize};

use crate::action::Channel;
use crate::error::Result;
use crate::store::{Tagged, is_counted};
use crate::{Error, ErrorKind};

/// Marks the stored cell of a record that is an object.
pub(super) const OBJECT: u64 = 1 << 63;

#[derive(Serialize, Deserialize)]
pub(super) struct Counters {
    pub seed: u64,
    pub now: u64,
    pub nanos: u32,
    pub last_tick: u64,
    pub ticks: u64,
    pub last_number: u64,
}

/// What starts a value. A text, a list of [`SavedCell`]s, or a list of names with those follows.
#[derive(Serialize, Deserialize)]
pub(super) enum ValueTag {
    Text,
    List,
    Object,
}

/// A type's code, and a cell. That of a string, a list or an object is the position of an earlier
/// value plus 1, or 0 for an empty one.
pub(super) type SavedCell = (u8, u64);

#[derive(Serialize, Deserialize)]
pub(super) struct SavedKind<'a, Tree = SavedTree<'a>> {
    pub name: &'a str,
    pub path: &'a str,
    /// The name and type code of each stored field.
    pub fields: Vec<(&'a str, u8)>,
    pub arcs: Vec<&'a str>,
    pub trees: Vec<Tree>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedTree<'a> {
    #[serde(borrow)]
    pub place: Place<'a>,
    pub fingerprint: u64,
    pub outline: u64,
}

/// Where a tree is in a brain.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Place<'a> {
    pub tree: &'a str,
    /// The schedule and the block; both empty for a link.
    pub schedule: &'a str,
    pub block: &'a str,
    /// Tells apart blocks that are alike in all that.
    pub nth: u32,
}

/// The entities of one page. Its series follow, each a [`Variable`] and bytes.
#[derive(Deserialize)]
pub(super) struct SavedGroup<'a> {
    pub kind: u32,
    /// Whether it is a declared entity, whose page is not shared.
    pub is_declared: bool,
    /// A word for each lane up to the last that is taken: a handle, or 0.
    pub handles: &'a [u8],
}

/// What a series holds. *Words* and *lanes* are eight bytes and a bit for each lane of the group.
/// Numbers are positions in the [`SavedKind`]; nodes count in preorder from the tree's root.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Variable {
    /// Ends a group.
    End,
    /// Words, halves or lanes, as the field's type is packed.
    Field(u32),
    /// For each lane a byte with the length of a list of entities, then all their handles.
    Lists(u32),
    /// The lanes in the state that this value names.
    Arc { arc: u32, state: u64 },
    /// Lanes for each bit of what a node remembers; see [`NodeKind`]. A running action is 0 here.
    Node { tree: u32, node: u32 },
    /// Lanes.
    Latch { tree: u32, node: u32 },
    /// Words: a live timer's deadline.
    Timer { tree: u32, node: u32 },
    /// Words, for the series of running actions that follow: twice the stamp of the ticket, plus 1
    /// if it is pending.
    Tickets,
    /// Lanes.
    Running { tree: u32, node: u32, action: u64 },
    /// Words.
    TreeDraws { tree: u32, site: u64 },
    /// Words.
    ArcDraws { arc: u32, site: u64 },
    /// Lanes.
    Paused,
    /// The lanes with this tick period.
    Period(u32),
    /// The lanes whose progress in their schedule is of an earlier day.
    Expired,
    /// The lanes whose action was completed after the last tick.
    Completed,
    /// The lanes whose action was completed before it, and that have not been walked since.
    Spared,
    /// Words: the deadline of a state's `after`, which has `nth` others before it there, for the lanes in
    /// that state. It may have passed.
    ArcTimer { arc: u32, state: u64, nth: u32 },
    /// Words: each entity's key plus 1, or 0. It comes before the running actions.
    Keys,
    /// As `Tickets`, for a later channel than the first.
    TicketsOn(u8),
}

impl<'a> SavedKind<'a> {
    pub fn of(tables: &Tables<'a>, kind: &Kind) -> Self {
        let (arcs, brain) = tables.arcs_and_brain(kind);
        let fields = tables[kind.fields].iter().filter(|field| is_saved(field.origin));
        let tree = |(place, part): (_, &Part)| {
            let Unit { fingerprint, outline, .. } = tables[part.unit];
            SavedTree { place, fingerprint: fingerprint.get(), outline: outline.get() }
        };
        SavedKind {
            name: tables.text(kind.name),
            path: tables.text(kind.path),
            fields: fields.map(|field| (tables.text(field.name), field.ty as u8)).collect(),
            arcs: arcs.iter().map(|arc| tables.text(tables[arc.unit].name)).collect(),
            trees: places(tables, kind).into_iter().zip(brain).map(tree).collect(),
        }
    }
}

/// Whether a snapshot holds such fields.
pub(super) fn is_saved(origin: Origin) -> bool {
    matches!(origin, Origin::Declared | Origin::Input | Origin::Event | Origin::Kept)
}

/// The position of a tree's root among its unit's nodes.
pub(super) fn root(tables: &Tables<'_>, unit: &Unit) -> usize {
    usize::from(tables[unit.nodes].first().is_some_and(|node| node.kind == NodeKind::Guard))
}

/// The place of each part of a kind's brain.
pub(super) fn places<'a>(tables: &Tables<'a>, kind: &Kind) -> Vec<Place<'a>> {
    let mut counts = HashMap::new();
    let place = |part: &Part| {
        let schedule = kind.schedule.get().filter(|_| part.slot == Slot::Schedule);
        let block = schedule.map(|it| &tables[tables[it].blocks][part.block.get() as usize]);
        let (schedule, block) =
            block.map_or(("", ""), |it| (tables.text(it.schedule), tables.text(it.name)));
        let tree = tables.text(tables[part.unit].name);
        let nth =
            *counts.entry((tree, schedule, block)).and_modify(|count| *count += 1).or_insert(0);
        Place { tree, schedule, block, nth }
    };
    tables.arcs_and_brain(kind).1.iter().map(place).collect()
}

/// What a cell that is stored as a position among the values stands for, if it is one.
#[inline]
pub(super) fn value_type(Tagged { ty, cell }: Tagged) -> Option<Type> {
    match ty {
        Type::Symbol => Some(Type::Text),
        Type::Point => Some(Type::List),
        Type::Record => (cell & OBJECT != 0).then_some(Type::Object),
        _ => is_counted(ty).then_some(ty),
    }
    .filter(|_| cell != 0)
}

pub(super) fn append(out: &mut Vec<u8>, item: &impl Serialize) {
    *out =
        postcard::to_extend(item, std::mem::take(out)).expect("a vector takes any number of bytes");
}

/// Appends the bits of the first `span` lanes.
pub(super) fn append_lanes(out: &mut Vec<u8>, lanes: Mask<WIDE>, span: usize) {
    out.extend_from_slice(&lanes.0.map(u64::to_le_bytes).as_flattened()[..span.div_ceil(8)]);
}

#[inline]
pub(super) fn append_words(out: &mut Vec<u8>, words: impl Iterator<Item = u64>) {
    out.extend(words.flat_map(u64::to_le_bytes));
}

/// The words in `bytes`.
#[inline]
pub(super) fn words(bytes: &[u8]) -> impl ExactSizeIterator<Item = u64> + Clone {
    bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word))
}

#[cold]
pub(super) fn invalid(what: &str) -> Error {
    Error::new(ErrorKind::InvalidFile, format!("the snapshot is invalid: {what}"))
}

#[inline]
pub(super) fn require(holds: bool, what: &str) -> Result {
    if holds { Ok(()) } else { Err(invalid(what)) }
}

#[inline]
pub(super) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T> {
    let (item, rest) =
        postcard::take_from_bytes(bytes).map_err(|_| invalid("a record is malformed"))?;
    *bytes = rest;
    Ok(item)
}

/// Takes the length of a list, each of whose items is at least a byte.
pub(super) fn take_len(bytes: &mut &[u8]) -> Result<usize> {
    let len = usize::try_from(take::<u64>(bytes)?).ok();
    len.filter(|&len| len <= bytes.len()).ok_or_else(|| invalid("a record is malformed"))
}

pub(super) fn at<T>(list: &[T], position: u32) -> Result<&T> {
    list.get(position as usize).ok_or_else(|| invalid("a position is past the end of its list"))
}

pub(super) fn channel_of(number: u8) -> Result<Channel> {
    require(usize::from(number) < Channel::COUNT, "a channel is wrong").map(|()| Channel(number))
}
