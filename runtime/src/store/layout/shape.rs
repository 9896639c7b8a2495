//! What kinds have in common that share blocks: their code, and the columns and planes that it uses.
//!
//! A block's planes are, in order: the [flags](Flag); one for each cause, and one for each exported
//! field, with the lanes in which it has changed; the watchers of each sensor; then for each part its
//! unit's planes, and two more for each of its sensors that follows references; and two for
//! each [channel](super::channels) but the first.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sbvm_bytecode::{
    self as bytecode, Binding, Global, Id, Kind, Op, Opt, Origin, Packing, Schedule, Site, Slot,
    Source, Span, Str, Tables, Unit,
};
use sbvm_interp::{Bound, Counts, Exposure, Place, Threshold, Topic};

use super::audience::Audience;
use super::channels::{Forks, channels_of};
use super::leads::{Lead, leads};
use super::placement::Placement;
use super::sensor::{Remote, Sensor, Test};
use super::target::Marks;
use crate::Program;
use crate::program::topic_of;
use crate::sorting::sort_by_number;
use crate::store::block::{Flag, REMOTE, assign_lane};
use crate::store::values::heap::may_refer;

/// A unit, bound to a shape's columns and planes.
pub(crate) struct Part {
    pub unit: Id<Unit>,
    pub slot: Slot,
    /// In the schedule slot: the position of its block in the schedule.
    pub block: u32,
    /// The first of its columns of words: one for each timer, then one for each draw.
    pub state: u32,
    /// Its unit's first plane.
    pub planes: usize,
    /// One past its unit's last plane.
    pub unit_end: usize,
    /// Its positions in [`Shape::sensors`].
    pub sensors: Range<usize>,
    /// The position of its first timer in [`Shape::timers`].
    pub first_timer: usize,
    /// The planes that are cleared when it is forgotten.
    pub memory: Range<usize>,
    /// One past its last plane.
    pub end: usize,
    pub bound: Bound,
    pub leads: Box<[Lead]>,
}

impl Part {
    /// Whether it runs now: all do but for schedule blocks that are not current.
    #[inline]
    pub fn is_current(&self, block: Option<usize>) -> bool {
        self.slot != Slot::Schedule || block == Some(self.block as usize)
    }

    /// The column of the deadlines of its unit's timer at `index`.
    #[inline]
    pub fn timer_column(&self, index: usize) -> u32 {
        self.state + index as u32
    }

    /// The column of the counts of its `unit`'s draw at `index`.
    #[inline]
    pub fn draw_column(&self, unit: &Unit, index: usize) -> u32 {
        self.timer_column(unit.timers.len() + index)
    }
}

/// A timer of one part.
pub(crate) struct Timer {
    /// The column of its deadlines.
    pub column: u32,
    /// The plane of the lanes in which it runs.
    pub live: u32,
    /// The flag that it raises when it runs out.
    pub wakes: Flag,
    pub is_timeout: bool,
}

/// Something that conditions read without following a reference. Each has a bit and a plane. Past
/// 63 of them they share those, which costs only a needless evaluation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cause {
    Field(Id<Str>),
    Global(Id<Global>),
}

/// How one topic of a face follows a column.
pub(crate) struct Feed {
    /// The column's bit in [`crate::store::Notes::unpublished`].
    pub bit: u8,
    pub place: Place,
    pub topic: Topic,
    /// For a fact: whether it differs from that about a zero value.
    pub test: Option<Threshold>,
    /// Whether the cell can stay while the value changes.
    pub has_rosters: bool,
}

impl Feed {
    /// Shows one lane's cell in its topic's column or plane, and returns whether that changed.
    #[inline(always)]
    pub fn publish(&self, cell: u64, published: &mut [u64], lane: usize) -> bool {
        let Some(test) = self.test else {
            return (std::mem::replace(&mut published[lane], cell) != cell) | self.has_rosters;
        };
        assign_lane(&mut published[lane / 64], lane, test.holds(cell)) != 0
    }
}

/// A write to a narrow block needs only its first cache line.
#[repr(C)]
pub(crate) struct Shape {
    pub sensors: Box<[Sensor]>,
    pub audience: Audience,
    /// The first kind that had it. All have its parts and its schedule.
    pub kind: Id<Kind>,
    /// That kind's form, which serves all for the fields that code writes.
    pub form: u32,
    pub schedule: Opt<Schedule>,
    pub counts: Counts,
    /// See [`Placement::spare`].
    pub spare: Counts,
    /// See [`Placement::identity`].
    pub identity: Option<Place>,
    pub planes: usize,
    /// The first of the columns of running actions, if it has a brain: one for each channel.
    pub activity: u32,
    pub forks: Option<Box<Forks>>,
    /// Its arcs, then its brain.
    pub parts: Box<[Part]>,
    pub arcs: usize,
    pub timers: Box<[Timer]>,
    pub has_timeouts: bool,
    /// Whether any of its trees has a `restart_if_interrupted`.
    pub has_restarts: bool,
    /// The column of each event that it reads.
    pub events: Box<[(Place, Marks)]>,
    pub remotes: Box<[Remote]>,
    causes: Box<[Cause]>,
    /// For half of an action's first plane, counted from the first part's, its site.
    /// No two actions share a plane, and each has two.
    sites: Box<[Opt<Site>]>,
    /// Sorted by their bit.
    pub feeds: Box<[Feed]>,
    /// The planes of exported fields that have changed.
    pub unpublished: Range<usize>,
    /// The bits of those that are read through an entity's name.
    pub named: u64,
    pub exposure: Arc<Exposure>,
    /// The first column of the position that others measure distances to, and its bit among the exports.
    pub position: Option<(u32, u64)>,
    /// The marks of each field that code uses.
    pub marks: Box<[Marks]>,
}

impl Shape {
    /// The [`Shape::activity`] of one without a brain.
    pub const NO_ACTIVITY: u32 = u32::MAX;

    pub(crate) fn new(
        program: &Program,
        (id, form): (Id<Kind>, u32),
        placement: &Placement,
        expose: impl FnOnce(Vec<Topic>) -> Arc<Exposure>,
    ) -> Shape {
        let (tables, kind) = (program.tables(), &program.tables()[id]);
        let mut marks = vec![Marks::NONE; kind.fields.len()];
        let (causes, reads) = causes((tables, kind), placement, &mut marks);
        let first_export = Flag::COUNT + causes.len().min(CAUSE_BITS);
        let (feeds, exported, named) = feeds(program, id, placement, first_export, &mut marks);
        let marks: Vec<_> = placement.heads.iter().map(|&head| marks[head]).collect();
        let mut builder = Builder {
            tables,
            counts: placement.counts,
            first_watchers: first_export + exported,
            first_part: first_export + exported + reads.len(),
            planes: first_export + exported + reads.len(),
            reads: reads.into_iter(),
            sensors: Vec::new(),
            remotes: Vec::new(),
            sites: Vec::new(),
            timers: Vec::new(),
        };
        let arcs = kind.arcs.get() as usize;
        let has_brain = kind.parts.len() > arcs;
        let activity =
            if has_brain { builder.counts.add(Packing::Word).index } else { Shape::NO_ACTIVITY };
        let later_channels =
            channels_of(tables[kind.parts].iter().map(|it| &tables[tables[it.unit].nodes])) - 1;
        builder.counts.0[Packing::Word as usize] += later_channels as u32;
        let parts = (0..).zip(&tables[kind.parts]).map(|(at, it)| builder.part(at, it, placement));
        let mut shape = Shape {
            kind: id,
            form,
            schedule: kind.schedule,
            parts: parts.collect(),
            counts: builder.counts,
            spare: placement.spare,
            identity: placement.identity,
            planes: builder.planes + 2 * later_channels,
            activity,
            forks: None,
            arcs,
            has_timeouts: builder.timers.iter().any(|timer| timer.is_timeout),
            timers: builder.timers.into(),
            has_restarts: tables[kind.parts].iter().any(|it| !tables[it.unit].restarts.is_empty()),
            events: (placement.used.iter())
                .filter(|&&field| tables[kind.fields][field].origin == Origin::Event)
                .map(|&field| (placement.places[field], marks[field]))
                .collect(),
            audience: Audience::new(&builder.sensors, &feeds, named),
            sensors: builder.sensors.into(),
            remotes: builder.remotes.into(),
            causes: causes.into(),
            sites: builder.sites.into(),
            exposure: expose(feeds.iter().map(|feed| feed.topic).collect()),
            feeds: feeds.into(),
            unpublished: first_export..first_export + exported,
            position: placement.position.map(|at| (placement.places[at].index, marks[at].bits().1)),
            named,
            marks: placement.used.iter().map(|&field| marks[field]).collect(),
        };
        shape.forks = Forks::of(tables, &shape, builder.planes);
        shape
    }

    /// The bytes that it takes, without its exposure.
    pub fn bytes(&self) -> u64 {
        let parts: usize = self
            .parts
            .iter()
            .map(|part| size_of_val(part.bound.places()) + size_of_val(&*part.leads))
            .sum();
        let tables = size_of_val(&*self.parts)
            + size_of_val(&*self.sensors)
            + size_of_val(&*self.remotes)
            + size_of_val(&*self.causes)
            + size_of_val(&*self.sites)
            + size_of_val(&*self.timers)
            + size_of_val(&*self.feeds)
            + self.audience.bytes()
            + self.forks.as_ref().map_or(0, |it| it.bytes())
            + size_of_val(&*self.events)
            + size_of_val(&*self.marks);
        (size_of::<Shape>() + tables + parts) as u64
    }

    /// The part of that which does not count towards a world's limit; see [`Block::charge`](crate::store::Block::charge).
    pub fn uncharged_bytes(&self) -> u64 {
        let positions = self.parts.len() * size_of::<usize>();
        (size_of_val(&self.timers)
            + size_of_val(&*self.timers)
            + size_of_val(&self.forks)
            + positions) as u64
    }

    /// The plane of the lanes that watch the sensor at `index`.
    #[inline(always)]
    pub fn watchers(&self, index: usize) -> usize {
        self.unpublished.end + index
    }

    /// The feeds of the exported fields with this bit.
    #[inline(always)]
    pub fn feeds_of(&self, export: usize) -> &[Feed] {
        &self.feeds[self.audience.feeds(export)]
    }

    /// The site of the action whose first plane this is.
    #[inline(always)]
    pub fn site(&self, plane: usize) -> Option<Id<Site>> {
        self.sites.get(self.site_index(plane)?)?.get()
    }

    #[inline(always)]
    pub(super) fn site_index(&self, plane: usize) -> Option<usize> {
        Some(plane.checked_sub(self.watchers(self.sensors.len()))? / 2)
    }

    /// Each cause, with the position of its bit.
    pub fn causes(&self) -> impl Iterator<Item = (Cause, u8)> {
        self.causes.iter().copied().zip((0..CAUSE_BITS as u8).cycle())
    }

    /// The part and the site of the action whose first plane this is.
    pub fn site_at(&self, plane: usize) -> Option<(usize, Id<Site>)> {
        let part = self.parts.partition_point(|part| part.planes <= plane).checked_sub(1)?;
        Some((part, self.site(plane)?))
    }
}

const CAUSE_BITS: usize = REMOTE.trailing_zeros() as usize;

/// The bits of the causes that a sensor reads, and of those of them that may lead to an entity.
#[derive(Clone, Copy, Default)]
struct Reads {
    all: u64,
    references: u64,
}

/// The causes of a kind's sensors, and what each sensor reads.
fn causes(
    (tables, kind): (&Tables<'_>, &Kind),
    placement: &Placement,
    marks: &mut [Marks],
) -> (Vec<Cause>, Vec<Reads>) {
    let (mut causes, mut bits, mut reads) = (Vec::new(), FxHashMap::default(), Vec::new());
    for part in &tables[kind.parts] {
        let bindings: &[Binding] = &tables[part.bindings];
        for sensor in &tables[tables[part.unit].sensors] {
            let mut read = Reads::default();
            for operand in tables[sensor.code].iter().flat_map(Op::operands) {
                let (field, global) = match operand.source {
                    Source::Input => (bindings[operand.index()].field(), None),
                    Source::Global => (None, Some(Id::<Global>::new(operand.index()))),
                    Source::Register | Source::Constant => continue,
                };
                let global = global.filter(|&it| tables[it].value.get().is_none());
                let own = field.map(|it| Cause::Field(tables[kind.fields][it].name));
                let Some(cause) = own.or(global.map(Cause::Global)) else { continue };
                let bit = *bits.entry(cause).or_insert_with(|| {
                    causes.push(cause);
                    ((causes.len() - 1) % CAUSE_BITS) as u8
                });
                field.inspect(|&field| marks[placement.heads[field]].set_cause(bit));
                let member = global.and_then(|it| tables[it].member.get());
                let ty =
                    field.map(|it| tables[kind.fields][it].ty).or(member.map(|it| tables[it].ty));
                read.all |= 1 << bit;
                read.references |= u64::from(ty.is_some_and(may_refer)) << bit;
            }
            reads.push(read);
        }
    }
    (causes, reads)
}

/// How a kind's face follows its columns, how many planes that needs, and [`Shape::named`].
fn feeds(
    program: &Program,
    id: Id<Kind>,
    placement: &Placement,
    first_plane: usize,
    marks: &mut [Marks],
) -> (Vec<Feed>, usize, u64) {
    let (tables, links, kind) = (program.tables(), program.links(), &program.tables()[id]);
    let (mut feeds, mut count, mut named) = (Vec::new(), 0, 0);
    let mut bit_of = |field: usize| {
        let marks = &mut marks[placement.heads[field]];
        if marks.export().is_none() {
            marks.set_export(count % 64, first_plane + count % 64);
            count += 1;
        }
        marks.bits().1
    };
    placement.position.map(&mut bit_of);
    for (export, is_named) in tables[kind.exports].iter().zip(&placement.is_named) {
        let (at, member) = (export.field.get() as usize, export.member);
        let bit = bit_of(at);
        named |= if *is_named { bit } else { 0 };
        let (place, has_rosters) = (placement.places[at], placement.has_rosters[at]);
        let feed = |topic, test| Feed { bit: bit.ilog2() as u8, place, topic, test, has_rosters };
        feeds.extend(links.is_valued(member).then(|| feed(Topic::value(member), None)));
        feeds.extend(links.facts_about(member).iter().map(|&id| {
            let (class, fact) = (tables[member].ty.class(), tables[id]);
            let test = Threshold::new(class, fact.comparison, fact.constant.get());
            feed(Topic::fact(id), Some(if test.holds(0) { !test } else { test }))
        }));
    }
    sort_by_number(&mut feeds, |feed| feed.bit.into());
    (feeds, count.min(64), named)
}

struct Builder<'a> {
    tables: &'a Tables<'a>,
    counts: Counts,
    first_watchers: usize,
    first_part: usize,
    planes: usize,
    reads: std::vec::IntoIter<Reads>,
    sensors: Vec<Sensor>,
    remotes: Vec<Remote>,
    sites: Vec<Opt<Site>>,
    timers: Vec<Timer>,
}

impl Builder<'_> {
    fn part(&mut self, position: u32, part: &bytecode::Part, placement: &Placement) -> Part {
        let (tables, unit) = (self.tables, &self.tables[part.unit]);
        let (planes, state) = (self.planes, self.counts.0[Packing::Word as usize]);
        self.counts.0[Packing::Word as usize] += (unit.timers.len() + unit.draws.len()) as u32;
        let unit_end = planes + unit.planes.get() as usize;
        self.planes = unit_end;

        for id in unit.sites.ids().filter(|&id| !tables[tables[id].action].is_check()) {
            let at = (planes - self.first_part + tables[id].plane.index()) / 2;
            self.sites.resize(self.sites.len().max(at + 1), Opt::NONE);
            self.sites[at] = Some(id).into();
        }
        let wakes = if part.slot == Slot::Arc { Flag::ArcsAwake } else { Flag::BrainAwake };
        let (first_timer, first_sensor) = (self.timers.len(), self.sensors.len());
        self.timers.extend((state..).zip(&tables[unit.timers]).map(|(column, timer)| Timer {
            column,
            live: (planes + timer.live.index()) as u32,
            wakes,
            is_timeout: tables.is_timeout(unit, timer),
        }));
        let bound = placement.bind(&tables[unit.inputs], &tables[part.bindings]);
        for sensor in &tables[unit.sensors] {
            self.sensor((position, planes, &bound), sensor.code, wakes);
        }
        Part {
            unit: part.unit,
            slot: part.slot,
            block: part.block.get(),
            state,
            planes,
            unit_end,
            sensors: first_sensor..self.sensors.len(),
            first_timer,
            memory: planes..planes + unit.memory.get() as usize,
            end: self.planes,
            leads: leads((tables, unit), (planes, &bound, &self.sensors[first_sensor..])),
            bound,
        }
    }

    fn sensor(
        &mut self,
        (part, first_plane, bound): (u32, usize, &Bound),
        code: Span<Op>,
        wakes: Flag,
    ) {
        let watchers = (self.first_watchers + self.sensors.len()) as u32;
        let (ops, Reads { all: mut reads, references }) =
            (&self.tables[code], self.reads.next().unwrap_or_default());
        let topics = ops.iter().filter_map(|op| topic_of(self.tables, op));
        let locates = ops.iter().any(|op| matches!(op, Op::Locate { .. }));
        let topics = topics
            .fold(if locates { Topic::POSITIONS } else { 0 }, |all, (topic, _)| all | topic.bit());
        let remote = (topics != 0).then(|| {
            let stale = self.planes as u32;
            (self.planes, reads) = (self.planes + 2, reads | REMOTE);
            let is_link = |op: &Op| matches!(*op, Op::Member { member, .. } if may_refer(self.tables[member].ty));
let sources = references | if ops.iter().any(is_link) { REMOTE } else { 0 };
self.remotes.push(Remote { topics, sources, watchers, stale, indexed: stale + 1, locates });
            self.remotes.len() as u32 - 1
        });
        let first_put = ops.iter().find_map(|op| match op {
            Op::Put { plane, .. } => Some((first_plane + plane.index()) as u32),
            _ => None,
        });
        let (first_plane, test) =
            (first_put.unwrap_or(watchers), Test::new((self.tables, ops), bound, remote));
        self.sensors.push(Sensor { reads, code, part, watchers, first_plane, wakes, test });
    }
}
