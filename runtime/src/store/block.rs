//! The storage of up to [`LANES`] entities of one shape: columns of cells, and planes of bits.

use std::cell::Cell;
use std::mem::offset_of;
use std::ops::Range;

use sbvm_bytecode::Number;
use sbvm_interp::{Columns, LANES, Mask, WIDE, Words, mask_words, prefetch_at};
use smallvec::SmallVec;

use super::due::Due;
use super::layout::shape::{Part, Shape};
use super::layout::target::{Marks, Target};
use super::route_balance::RouteBalance;
use crate::FieldType;
use crate::entity::{Activity, Running};

/// The planes that every block starts with.
#[derive(Clone, Copy)]
pub(crate) enum Flag {
    /// The action on its first channel waits for the host.
    Pending,
    /// An action runs on that channel.
    Busy,
    /// Its brain must be walked.
    BrainAwake,
    /// Its arcs must be stepped.
    ArcsAwake,
    Alive,
    Paused,
    /// It may hold the state of a schedule block that is over.
    Outdated,
    /// What it remembers of the schedule is from an earlier day.
    Expired,
    /// An action of its was completed after the last tick. Only a shape with timeouts keeps this.
    Completed,
    /// Likewise before the last tick, and it has not been walked since. Its timeouts wait for that.
    Spared,
    /// It has not been ticked since it was spawned or restored.
    Fresh,
    /// The index of readers may have some for it.
    Read,
    /// It is its kind's declared entity.
    Declared,
    /// Some page's run has this lane, with or without an entity in it.
    Taken,
}

impl Flag {
    pub const COUNT: usize = Flag::Taken as usize + 1;
}

/// The bit of [`Notes::changed`] for what is read through references.
pub(crate) const REMOTE: u64 = 1 << 63;

/// The positions of a word's bits.
#[inline(always)]
pub(crate) fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}

/// Likewise for many words. A `flat_map` would cost more than most of what is done with each bit.
#[inline(always)]
pub(crate) fn bits_of_all(mut words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    let (mut word, mut end) = (0_u64, 0);
    std::iter::from_fn(
        #[inline(always)]
        move || {
            while word == 0 {
                (word, end) = (words.next()?, end + 64);
            }
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            Some(end - 64 + bit)
        },
    )
}

/// Lanes that are ticked only when the tick's number less `offset` is their own, modulo `period`.
#[derive(Clone)]
pub(crate) struct Pace {
    pub period: u32,
    pub offset: u32,
    pub lanes: Mask<WIDE>,
}

/// What a block knows of its planes without reading them.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Notes {
    /// The [causes](super::Cause) whose plane has lanes that its sensors have not seen yet.
    pub changed: u64,
    /// Those of them that [direct](super::Sensor::direct) sensors have seen already, as they were written.
    pub tested: u64,
    /// Like `changed`, for the planes of exported fields, until they are published.
    pub unpublished: u64,
    /// Whether it is among [`Due::blocks`].
    pub is_due: bool,
    /// Whether any lane may have an event.
    pub has_events: bool,
    /// Whether its last walk took routes, as the next then likely will.
    pub is_routed: bool,
    pub route_balance: RouteBalance,
    /// What is left of `changed` for lanes that rest in this tick.
    pub deferred: u64,
    /// The topics that lanes watch without being in the index of readers.
    pub loose: u64,
    /// Those of them that have changed for someone.
    pub polled: u64,
    /// No timer runs out before this time.
    pub alarm: i64,
    /// Likewise for each timer and each word of lanes, so that a ring reads only a few deadlines.
    pub alarms: Box<[i64]>,
    /// Those of the first 64 sensors whose plane is right in all lanes, but for what has `changed`.
    pub exact: u64,
    /// Those that lanes have come to since anything that they read was written.
    pub calm: u64,
    /// A bit for each sensor that any lane may watch.
    pub watched: SmallVec<[u64; 2]>,
    /// For each lane and each sensor that follows references, how often it has entered the index of
    /// readers, modulo 256.
    pub epochs: Box<[u8]>,
    /// How many such sensors there are.
    remotes: u32,
    /// For each, how often its quota of lanes that may enter at once has been halved. Past the first few,
    /// they share those.
    halvings: [u8; 12],
    pub missed: Option<Box<Missed>>,
}

/// The lanes that a limit has left out of this tick.
pub(crate) struct Missed {
    pub lanes: Mask<WIDE>,
    /// Those of them that have stopped in the part that is running, and what they had in its planes.
    pub stopping: Mask<WIDE>,
    pub planes: Vec<Mask<WIDE>>,
}

impl Default for Missed {
    fn default() -> Self {
        Missed { lanes: Mask::EMPTY, stopping: Mask::EMPTY, planes: Vec::new() }
    }
}

impl Notes {
    /// Those of `lanes` that no limit has left out of this tick.
    #[inline(always)]
    pub fn not_missed<const W: usize>(&self, lanes: Mask<W>) -> Mask<W> {
        self.missed.as_ref().map_or(lanes, |missed| lanes - missed.lanes.resize())
    }

    /// The positions of the sensors that any lane may watch.
    #[inline(always)]
    pub fn watched(&self) -> impl Iterator<Item = usize> {
        bits_of_all(self.watched.iter().copied())
    }

    /// Those of them that may read any of `causes`.
    #[inline(always)]
    pub fn watched_for(&self, shape: &Shape, causes: u64) -> impl Iterator<Item = usize> {
        let (first, rest) = self.watched.split_first().unwrap_or((&0, &[]));
        let first = first & shape.audience.sensors(causes);
        bits_of_all(std::iter::once(first).chain(rest.iter().copied()))
    }

    /// A sensor's bit in `exact` and `calm`, or 0.
    #[inline(always)]
    pub fn bit_of(sensor: usize) -> u64 {
        if sensor < 64 { 1 << sensor } else { 0 }
    }

    /// The position of a lane's epoch for a sensor that follows references.
    #[inline(always)]
    pub fn epoch_at(&self, remote: usize, lane: usize) -> usize {
        lane * self.remotes as usize + remote
    }

    #[inline(always)]
    pub fn halvings(&mut self, remote: usize) -> &mut u8 {
        &mut self.halvings[remote % self.halvings.len()]
    }

    /// Clears `exact` and `calm` for the `readers` of what was written, and returns the former.
    #[inline(always)]
    pub fn disturb(&mut self, readers: u64) -> u64 {
        let exact = self.exact;
        (self.exact, self.calm) = (exact & !readers, self.calm & !readers);
        exact & readers
    }
}

/// A block without pages is vacant: it has no storage, and any shape may take its place.
///
/// A scattered write or a completion finds its cells through the first cache line, and notes what it
/// did in the second.
#[derive(Default)]
#[repr(C, align(64))]
pub(crate) struct Block {
    pub columns: Columns,
    pub planes: Words,
    /// Its shape's [`Shape::activity`], [`Shape::channels`] and [`Shape::has_timeouts`], which are all that
    /// a completion needs unless there are several channels.
    pub activity: u32,
    pub channels: u8,
    pub has_timeouts: bool,
    /// The words of each plane.
    words: u8,
    pub index: u32,
    pub shape: u32,
    pub notes: Notes,
    pub paces: Vec<Pace>,
}

const _: () = assert!(offset_of!(Block, words) < 64 && offset_of!(Block, notes.is_due) < 128);

impl Block {
    pub fn new(index: usize, (id, shape): (u32, &Shape), columns: Columns) -> Self {
        let lanes = columns.lanes();
        let notes = Notes {
            alarm: i64::MAX,
            alarms: vec![i64::MIN; shape.timers.len() * mask_words(lanes)].into(),
            watched: smallvec::smallvec![0; shape.sensors.len().div_ceil(64)],
            epochs: vec![0; shape.remotes.len() * lanes].into(),
            remotes: shape.remotes.len() as u32,
            ..Notes::default()
        };
        Block {
            columns,
            planes: Words::zeroed(shape.planes * mask_words(lanes)),
            index: index as u32,
            shape: id,
            words: mask_words(lanes) as u8,
            activity: shape.activity,
            channels: shape.channels(),
            has_timeouts: shape.has_timeouts,
            notes,
            paces: Vec::new(),
        }
    }

    /// The bytes that a block of `shape` allocates, with its face.
    pub fn bytes(shape: &Shape, lanes: usize) -> u64 {
        let alarms = shape.timers.len() * mask_words(lanes) * size_of::<i64>();
        Block::bytes_but_alarms(shape, lanes) + alarms as u64
    }

    /// What such a block counts towards a world's limit. A stored world must still fit the limit that
    /// it was saved under, so this leaves out [`Notes::alarms`], which its deadlines bound, and
    /// spare columns, and does not follow the struct's layout.
    pub fn charge(shape: &Shape, lanes: usize) -> u64 {
        const OWN: u64 = if cfg!(target_pointer_width = "64") { 248 } else { 200 };
        Block::bytes_but_alarms(shape, lanes) - shape.spare.bytes(lanes) + OWN
    }

    fn bytes_but_alarms(shape: &Shape, lanes: usize) -> u64 {
        let notes = shape.remotes.len() * (lanes + 1) + shape.sensors.len() / 8;
        Words::bytes(shape.planes * mask_words(lanes))
            + shape.counts.bytes(lanes)
            + shape.exposure.face_bytes(lanes)
            + notes as u64
    }

    /// 0 if it is vacant.
    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.columns.lanes()
    }

    /// The words of each plane.
    #[inline(always)]
    pub fn words(&self) -> usize {
        self.words.into()
    }

    /// Has the next phase visit it.
    #[inline(always)]
    pub fn wake(&mut self, due: &Due) {
        if !self.notes.is_due {
            self.notes.is_due = true;
            due.blocks.set(self.index as usize, true);
        }
    }

    #[inline(always)]
    pub fn bit(&self, plane: usize, lane: usize) -> bool {
        self.planes[plane * self.words() + lane / 64] >> (lane % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn set_bit(&mut self, plane: usize, lane: usize, value: bool) {
        let at = plane * self.words() + lane / 64;
        let word = &mut self.planes[at];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    #[inline(always)]
    pub fn has(&self, flag: Flag, lane: usize) -> bool {
        self.bit(flag as usize, lane)
    }

    #[inline(always)]
    pub fn set(&mut self, flag: Flag, lane: usize, value: bool) {
        self.set_bit(flag as usize, lane, value);
    }

    #[inline(always)]
    pub fn plane(&self, plane: usize) -> Mask<WIDE> {
        match self.words() {
            WIDE => Mask(self.planes.as_chunks().0[plane]),
            _ => Mask::of(&[self.planes[plane]]),
        }
    }

    #[inline(always)]
    pub fn flag(&self, flag: Flag) -> Mask<WIDE> {
        self.plane(flag as usize)
    }

    /// Sets `lanes` of a plane to those of `values`.
    #[inline(always)]
    pub fn assign(&mut self, plane: usize, lanes: Mask<WIDE>, values: Mask<WIDE>) {
        if self.words() == WIDE {
            let plane = &mut self.planes.as_chunks_mut().0[plane];
            *plane = ((Mask(*plane) - lanes) | (values & lanes)).0;
        } else {
            let [lanes, values] = [lanes, values].map(|it| it.word(0));
            self.planes[plane] = self.planes[plane] & !lanes | values & lanes;
        }
    }

    #[inline(always)]
    pub fn raise(&mut self, flag: Flag, lanes: Mask<WIDE>) {
        self.assign(flag as usize, lanes, lanes);
    }

    pub fn number(&self, part: &Part, number: Number, lane: usize) -> u64 {
        let planes = number.range().rev();
        planes.fold(0, |sum, plane| sum << 1 | u64::from(self.bit(part.planes + plane, lane)))
    }

    /// A lane's running actions, in the tree's order.
    #[inline]
    pub fn running(&self, shape: &Shape, lane: usize) -> impl Iterator<Item = Running> {
        shape.tracks().filter(move |track| self.bit(track.busy, lane)).map(move |track| Running {
            channel: track.channel,
            activity: Activity(self.columns.word(track.column, lane)),
            is_pending: self.bit(track.pending, lane),
        })
    }

    /// Starts loading one of its planes.
    #[inline(always)]
    pub fn prefetch_plane(&self, plane: usize) {
        prefetch_at(&self.planes, plane.wrapping_mul(self.words()));
    }

    /// Starts loading what writing a `T` to one lane touches; see [`Target::place_of`].
    #[inline(always)]
    pub fn prefetch_write<T: FieldType>(&self, target: &Target, lane: usize) {
        self.columns.prefetch(target.place_of::<T>(), lane);
        target.marks.cause().inspect(|&(_, plane)| self.prefetch_plane(plane));
        target.marks.export().inspect(|&(_, plane)| self.prefetch_plane(plane));
    }

    /// Writes one field of one lane, and returns the cell that it held.
    #[inline(always)]
    pub fn write(&mut self, target: &Target, lane: usize, cell: u64, due: &Due) -> u64 {
        let old = self.columns.replace(target.place, lane, cell);
        if old != cell {
            self.mark(target.marks, lane, due);
        }
        old
    }

    /// Likewise for a point.
    #[inline(always)]
    pub fn write_point(&mut self, target: &Target, lane: usize, cells: [i32; 3], due: &Due) {
        if self.columns.replace_point(target.place.index, lane, cells) {
            self.mark(target.marks, lane, due);
        }
    }

    /// Notes that a field of one lane has changed.
    #[inline(always)]
    pub fn mark(&mut self, marks: Marks, lane: usize, due: &Due) {
        self.mark_with(marks, due, |block, plane| block.set_bit(plane, lane, true));
    }

    /// Likewise for many.
    #[inline(always)]
    pub fn mark_all(&mut self, marks: Marks, lanes: Mask<WIDE>, due: &Due) {
        self.mark_with(
            marks,
            due,
            #[inline(always)]
            |block, plane| block.assign(plane, lanes, lanes),
        );
    }

    #[inline(always)]
    fn mark_with(&mut self, marks: Marks, due: &Due, raise: impl Fn(&mut Self, usize)) {
        if let Some((bit, plane)) = marks.cause() {
            self.notes.changed |= bit;
            self.notes.tested &= !bit;
            raise(self, plane);
            self.wake(due);
        }
        if let Some((bit, plane)) = marks.export() {
            self.notes.unpublished |= bit;
            raise(self, plane);
            self.wake(due);
        }
    }

    /// Has everything about new `lanes` looked at.
    pub fn greet(&mut self, shape: &Shape, lanes: Mask<WIDE>, due: &Due) {
        self.raise(Flag::Alive, lanes);
        (self.notes.exact, self.notes.calm) = (0, 0);
        self.notes.has_events = !shape.events.is_empty();
        if !shape.parts.is_empty() {
            for flag in [Flag::BrainAwake, Flag::ArcsAwake, Flag::Outdated, Flag::Fresh] {
                self.raise(flag, lanes);
            }
        }
        for (bit, plane) in shape.unpublished.clone().enumerate() {
            self.notes.unpublished |= 1 << bit;
            self.assign(plane, lanes, lanes);
        }
        self.wake(due);
    }

    /// Pauses a lane. It stops watching, so that changes cost it nothing, and looks anew afterwards.
    pub fn pause(&mut self, shape: &Shape, lane: usize) {
        for flag in [Flag::Paused, Flag::BrainAwake, Flag::ArcsAwake] {
            self.set(flag, lane, true);
        }
        let words = self.words();
        for index in self.notes.watched() {
            self.planes[shape.watchers(index) * words + lane / 64] &= !(1 << (lane % 64));
        }
    }

    /// Sets the period of `lanes`, whose turns are so many ticks later than their numbers say.
    pub(super) fn set_pace(&mut self, stagger: i64, lanes: Mask<WIDE>, period: u32) {
        self.paces.iter_mut().for_each(|pace| pace.lanes -= lanes);
        if period > 1 {
            let offset = stagger.rem_euclid(period.into()) as u32;
            match self.paces.iter_mut().find(|it| (it.period, it.offset) == (period, offset)) {
                Some(pace) => pace.lanes |= lanes,
                None => self.paces.push(Pace { period, offset, lanes }),
            }
        }
        self.paces.retain(|pace| !pace.lanes.is_empty());
    }

    /// Frees a lane. Spawning and saving rely on its being all zeros.
    pub fn clear(&mut self, shape: &Shape, lane: usize) {
        (0..shape.planes).for_each(|plane| self.set_bit(plane, lane, false));
        self.set(Flag::Taken, lane, true);
        shape.counts.places().for_each(|place| _ = self.columns.replace(place, lane, 0));
        self.set_pace(0, Mask::only(lane), 1);
    }

    /// The block as a visit works on it. Its masks have `W` words.
    #[inline(always)]
    pub fn open<'a, const W: usize>(
        &'a mut self,
        shape: &'a Shape,
        handles: &'a [u64],
    ) -> Open<'a, W> {
        let Block { planes, columns, notes, .. } = self;
        Open { shape, planes: planes.share(), columns, notes, handles }
    }
}

/// The lanes of a run.
pub(crate) fn run_mask(run: Range<usize>) -> Mask<WIDE> {
    Mask::first(run.end) - Mask::first(run.start)
}

/// A block's `lanes` within a run, counted from the run's start. A run is aligned to its length.
#[inline]
pub(crate) fn from_run(lanes: Mask<WIDE>, run: Range<usize>) -> Mask<WIDE> {
    match run.len() {
        LANES => lanes,
        len @ 64.. => Mask::of(&lanes.0[run.start / 64..][..len / 64]),
        len => Mask([lanes.0[run.start / 64] >> (run.start % 64) & ((1 << len) - 1)]).resize(),
    }
}

/// The reverse of [`from_run`], for lanes that fit the run.
#[inline]
pub(crate) fn to_run(lanes: Mask<WIDE>, start: usize) -> Mask<WIDE> {
    #[cold]
    fn shifted(lanes: Mask<WIDE>, start: usize) -> Mask<WIDE> {
        let word =
            |at: usize| at.checked_sub(start / 64).map_or(0, |it| lanes.0[it] << (start % 64));
        Mask(std::array::from_fn(word))
    }
    if start == 0 { lanes } else { shifted(lanes, start) }
}

/// A block during a visit, when both an engine and the runtime write its planes.
pub(crate) struct Open<'a, const W: usize> {
    pub shape: &'a Shape,
    pub planes: &'a [Cell<Mask<W>>],
    pub columns: &'a mut Columns,
    pub notes: &'a mut Notes,
    pub handles: &'a [u64],
}

impl<'a, const W: usize> Open<'a, W> {
    #[inline(always)]
    pub fn flag(&self, flag: Flag) -> &'a Cell<Mask<W>> {
        &self.planes[flag as usize]
    }

    /// The lanes that take part in a tick in which some are `resting`.
    #[inline(always)]
    pub fn active(&self, resting: Mask<W>) -> Mask<W> {
        self.flag(Flag::Alive).get() - self.flag(Flag::Paused).get() - resting
    }

    /// The lanes in which any of these `causes` has changed.
    #[inline(always)]
    pub fn written(&self, causes: u64) -> Mask<W> {
        bits(causes & !REMOTE)
            .fold(Mask::EMPTY, |all, bit| all | self.planes[Flag::COUNT + bit].get())
    }

    /// Takes the lanes of `among` that have `flag`.
    #[inline(always)]
    pub fn take(&self, flag: Flag, among: Mask<W>) -> Mask<W> {
        let lanes = self.flag(flag).get() & among;
        remove(self.flag(flag), lanes);
        lanes
    }

    /// Notes that `lanes` have written fields with these bits for their causes and exports.
    #[inline(always)]
    pub fn mark(&mut self, (causes, exports): (u64, u64), lanes: Mask<W>) {
        self.notes.changed |= causes;
        self.notes.tested &= !causes;
        self.notes.unpublished |= exports;
        bits(causes).for_each(|bit| add(&self.planes[Flag::COUNT + bit], lanes));
        bits(exports).for_each(|bit| add(&self.planes[self.shape.unpublished.start + bit], lanes));
    }
}

#[inline(always)]
pub(crate) fn add<const W: usize>(plane: &Cell<Mask<W>>, lanes: Mask<W>) {
    plane.set(plane.get() | lanes);
}

#[inline(always)]
pub(crate) fn remove<const W: usize>(plane: &Cell<Mask<W>>, lanes: Mask<W>) {
    plane.set(plane.get() - lanes);
}

/// Sets a lane's bit in its word of a plane, without a branch. Returns that bit if it flipped, or 0.
#[inline(always)]
pub(super) fn assign_lane(word: &mut u64, lane: usize, value: bool) -> u64 {
    let flip = (*word ^ u64::from(value).wrapping_neg()) & 1 << (lane % 64);
    *word ^= flip;
    flip
}
