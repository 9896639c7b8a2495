//! Runs one block's sensors: for the lanes that come to one, and again for those that watch one
//! when something that it read has changed.

use std::cell::Cell;
use std::ops::Range;
use std::time::Duration;

use sbvm_interp::{Inputs, LANES, Mask, Trail, WIDE, is_dense};

use super::idle::Occasion;
use super::readers::Subscription;
use super::tally::{Run, Tally};
use super::trail::EDGES_PER_LANE;
use crate::stopwatch::Stopwatch;
use crate::store::{
    Direct, Flag, Notes, Open, REMOTE, Reader, Remote, Sensor, Tools, add, bits, remove,
};
use crate::tier::{Heat, Tier, Variant};

/// The index costs more than looking again once more than one in so many of its readers is told.
const TOLD_SHARE: usize = 8;
/// How often the lanes that a block may enter at once can be halved.
const MOST_HALVINGS: u8 = LANES.ilog2() as u8 - 1;

/// What all threads read while sensors run.
pub(crate) struct Surroundings<'a> {
    pub reader: Reader<'a>,
    pub tier: &'a Tier,
    /// A later spawn number is of an entity that may yet come.
    pub last_number: u64,
    /// How many subscriptions one thread may make.
    pub most_subscriptions: usize,
    /// The topics that have changed in this tick or the last.
    pub recent: u64,
    pub is_profiled: bool,
}

impl Surroundings<'_> {
    /// How many subscriptions surely fit in `bytes`, with their edges and their lists' heads.
    pub fn subscriptions_within(bytes: u64) -> usize {
        usize::try_from(bytes / (4 * size_of::<Subscription>() as u64)).unwrap_or(usize::MAX)
    }
}

/// What one thread needs to run sensors.
pub(crate) struct Senser {
    pub tools: Tools,
    pub heat: Heat,
    pub subscriptions: Vec<Subscription>,
    pub tally: Tally,
    /// The time spent in each unit, while the world is profiled.
    pub times: Vec<Duration>,
    pub(super) trail: Box<[[u64; 2]]>,
    /// The last entity that each lane has looked at, so that two of its members make one edge.
    pub(super) last_seen: Box<[u64]>,
}

impl Senser {
    pub fn new(program: &crate::Program) -> Self {
        let lanes = if program.links().has_topics() { LANES } else { 0 };
        let units = program.tables().units.len();
        Senser {
            tools: Tools::new(program),
            heat: Heat::new(units),
            subscriptions: Vec::new(),
            tally: Tally::default(),
            times: vec![Duration::ZERO; units],
            trail: vec![[0; 2]; lanes * EDGES_PER_LANE / 2].into(),
            last_seen: vec![0; lanes].into(),
        }
    }

    pub fn bytes(&self) -> u64 {
        let subscriptions = self.subscriptions.capacity() * size_of::<Subscription>();
        self.heat.bytes()
            + (size_of_val(&*self.trail) + size_of_val(&*self.times) + subscriptions) as u64
    }
}

/// A block, while its sensors can run.
pub(crate) struct Sensing<'s, 'a, const W: usize> {
    pub block: &'s mut Open<'a, W>,
    pub around: &'s Surroundings<'a>,
    pub senser: &'s mut Senser,
}

impl<const W: usize> Sensing<'_, '_, W> {
    /// Runs the sensor at `index` for `lanes` that have come to it, and has them watch it.
    #[inline(always)]
    pub fn arrive(&mut self, index: usize, arrivals: Mask<W>) {
        let sensor = &self.block.shape.sensors[index];
        add(&self.block.planes[sensor.watchers as usize], arrivals);
        self.block.notes.watched[index / 64] |= 1 << (index % 64);
        let (notes, bit) = (&mut *self.block.notes, Notes::bit_of(index));
        if notes.exact & bit != 0 {
            return;
        }
        let (mut lanes, mut joiners) = (arrivals, Mask::EMPTY);
        if let Some(at) = sensor.remote {
            // Newcomers enter the index at once, or the next change would cost a look by them all.
            let watchers = self.block.planes[sensor.watchers as usize].get();
            let are_few =
                lanes.count() * TOLD_SHARE <= watchers.count() && notes.halvings[at as usize] == 0;
            joiners = if are_few { lanes } else { lanes & self.block.flag(Flag::Fresh).get() };
        } else if sensor.is_flat && bit != 0 && W == WIDE {
            // One pass for all is cheaper than a cache miss for each who comes, while it holds.
            if notes.calm & bit != 0 || is_dense(lanes) {
                (lanes, notes.exact) =
                    (self.block.planes[Flag::Alive as usize].get(), notes.exact | bit);
            }
            notes.calm |= bit;
        }
        let flips = self.run(sensor, lanes, joiners);
        // Those who rest have not seen the writes that this has taken in.
        let others = (flips & self.block.planes[sensor.watchers as usize].get()) - arrivals;
        add(self.block.flag(self.block.shape.awake_flag(sensor)), others);
    }

    /// Has `lanes` watch those of these `sensors` that are right in all lanes, which is cheaper than
    /// a call for each that they come to. [`Sensing::settle`] takes them off the others.
    #[inline(always)]
    pub fn watch_exact(&mut self, sensors: Range<usize>, lanes: Mask<W>) {
        let Open { shape, planes, notes, .. } = self.block;
        let watched = notes.watched.first().map_or(0, |watched| watched & notes.exact);
        for index in bits(watched & bits_within(&sensors, 0)) {
            add(&planes[shape.watchers(index)], lanes);
        }
    }

    /// Brings what lanes watch up to date, and wakes those for which a plane flips. What has changed
    /// for `resting` lanes waits for their turn.
    #[inline(always)]
    pub fn catch_up(&mut self, resting: Mask<W>, occasion: Occasion) {
        let notes = &mut *self.block.notes;
        if notes.changed == 0 {
            return;
        }
        let (changed, polled) =
            (std::mem::take(&mut notes.changed), std::mem::take(&mut notes.polled));
        if polled != 0 {
            notes.loose = 0;
        }
        let tested = std::mem::take(&mut notes.tested);
        let were_exact =
            notes.disturb(self.block.shape.audience.sensors(changed & !tested & !REMOTE));
        for word in 0..notes.watched.len() {
            let among = self.block.shape.audience.sensors_in(word, changed);
            for bit in bits(self.block.notes.watched[word] & among) {
                let index = 64 * word + bit;
                let sensor = &self.block.shape.sensors[index];
                if sensor.news(changed, tested) != 0 {
                    self.revisit(
                        (sensor, index, were_exact & Notes::bit_of(index) != 0),
                        (sensor.reads & changed & !REMOTE, polled),
                        (resting, occasion),
                    );
                }
            }
        }
        for bit in bits(changed & !REMOTE) {
            let plane = &self.block.planes[Flag::COUNT + bit];
            plane.set(plane.get() & resting);
            self.block.notes.deferred |= u64::from(!plane.get().is_empty()) << bit;
        }
    }

    #[inline(always)]
    fn revisit(
        &mut self,
        (sensor, index, was_exact): (&Sensor, usize, bool),
        (causes, polled): (u64, u64),
        (resting, occasion): (Mask<W>, Occasion),
    ) {
        let (planes, shape) = (self.block.planes, self.block.shape);
        let written =
            bits(causes).fold(Mask::EMPTY, |all, bit| all | planes[Flag::COUNT + bit].get());
        if let Some(idle) = shape.idle_plane(index) {
            self.dismiss_idle((sensor, idle), (written, polled), occasion);
        }
        let watchers = planes[sensor.watchers as usize].get();
        let (mut told, mut joiners) = (Mask::EMPTY, Mask::EMPTY);
        if let Some(at) = sensor.remote {
            told = self.take_stale(&shape.remotes[at as usize], polled, (watchers, resting));
            joiners = self.pick_joiners(at as usize, (told, written), (watchers, resting));
        }
        let mut lanes = ((written & watchers) - resting) | told;
        if sensor.is_flat && (written & resting).is_empty() {
            let alive = planes[Flag::Alive as usize].get();
            // A pass costs the same for all lanes as for many, and a few more cost little.
            let stays_exact = was_exact && !is_dense(written);
            if stays_exact || (is_dense(lanes) && (was_exact || (alive - written).is_empty())) {
                lanes = written & alive;
                self.block.notes.exact |= Notes::bit_of(index);
            }
        }
        if lanes.is_empty() {
            return;
        }
        let start = self.around.is_profiled.then(Stopwatch::start);
        let flips = self.run(sensor, lanes, joiners) & watchers;
        if self.senser.tools.ran_out() {
            // They come to it anew, if they still do.
            remove(&planes[sensor.watchers as usize], lanes);
            return add(self.block.flag(shape.awake_flag(sensor)), lanes);
        }
        let (lanes, awake) = (lanes & watchers, self.block.flag(shape.awake_flag(sensor)));
        if let Some(start) = start {
            self.senser.times[shape.parts[sensor.part as usize].unit.index()] += start.elapsed();
            let run = Run { sensor, causes, lanes, told, woken: flips - awake.get() };
            let Surroundings { reader, recent, .. } = self.around;
            self.senser.tally.note((reader.codec.tables, self.block), run, *recent);
        }
        add(awake, flips);
    }

    /// The lanes whose turn it is, and for which a topic may have changed.
    #[inline(always)]
    fn take_stale(
        &mut self,
        remote: &Remote,
        polled: u64,
        (watchers, resting): (Mask<W>, Mask<W>),
    ) -> Mask<W> {
        let (plane, notes) = (&self.block.planes[remote.stale as usize], &mut *self.block.notes);
        let mut stale = plane.get() & watchers;
        if polled != 0 {
            let loose = self.block.planes[remote.loose as usize].get() & watchers;
            if remote.topics & polled != 0 {
                stale |= loose;
            }
            // Those that are about to look again say so themselves, if they stay loose.
            if !(loose - (stale - resting)).is_empty() {
                notes.loose |= remote.topics;
            }
        }
        plane.set(stale & resting);
        if !(stale & resting).is_empty() {
            notes.deferred |= REMOTE;
        }
        stale - resting
    }

    /// Picks those who enter the index, of the watchers that were `told` or `written` to. It gains
    /// nothing while no topic changes, nor for those who are written to all the time.
    #[inline(always)]
    fn pick_joiners(
        &mut self,
        at: usize,
        (told, written): (Mask<W>, Mask<W>),
        (watchers, resting): (Mask<W>, Mask<W>),
    ) -> Mask<W> {
        let (remote, rewritten) = (&self.block.shape.remotes[at], (written & watchers) - resting);
        let halvings = &mut self.block.notes.halvings[at];
        if told.is_empty() {
            // Loose, they would have to look again as soon as the next tick.
            let is_lively = remote.topics & self.around.recent != 0 && *halvings == 0;
            if !is_lively || rewritten.is_empty() {
                return Mask::EMPTY;
            }
        } else {
            // Where many are told at once, the quota collapses. It grows back while few are.
            let loose = self.block.planes[remote.loose as usize].get();
            let is_stormy = (told - loose).count() * TOLD_SHARE > (watchers - loose).count();
            *halvings = if is_stormy { MOST_HALVINGS } else { halvings.saturating_sub(2) };
        }
        let are_few = rewritten.count() * TOLD_SHARE <= (watchers - resting).count();
        let candidates = if are_few { told | rewritten } else { told - written };
        if *halvings == 0 { candidates } else { candidates.lowest(LANES >> *halvings) }
    }

    /// Runs a sensor for `lanes`, of which `joiners` enter the index if it follows references.
    /// Returns those for which a plane flipped.
    #[inline(always)]
    fn run(&mut self, sensor: &Sensor, lanes: Mask<W>, mut joiners: Mask<W>) -> Mask<W> {
        let (Open { shape, planes, columns, .. }, around) = (&*self.block, self.around);
        if let Some(Direct { place, threshold }) = sensor.direct {
            let (plane, vectors) =
                (&planes[sensor.first_plane as usize], self.senser.tools.evaluator.vectors);
            let flips = (plane.get() & lanes) ^ vectors.test((columns, place), threshold, lanes);
            plane.set(plane.get() ^ flips);
            return flips;
        }
        let (part, Senser { tools, heat, trail, .. }) =
            (&shape.parts[sensor.part as usize], &mut *self.senser);
        let mut asked = lanes;
        if sensor.is_uniform {
            (asked, joiners) = (lanes.lowest(1), Mask::EMPTY);
        }
        let room = if joiners.is_empty() { 0 } else { trail.len() };
        let inputs = &mut Inputs {
            trail: Trail { steps: &mut trail[..room], len: 0 },
            ..Inputs::new(columns, &part.bound, &around.reader.outside, &mut tools.fuel)
        };
        let (tables, variant) = (around.reader.codec.tables, Variant::new(part.unit, W));
        let (index, unit_planes) =
            (sensor.watchers as usize - shape.watchers(part.sensors.start), &planes[part.planes..]);
        let mut flips = if let Some(code) = around.tier.code(variant)
            && let Some(flips) = code.sense(index, inputs, asked, unit_planes)
        {
            flips
        } else {
            heat.count(variant);
            tools.evaluator.sense((tables, &tables[sensor.code]), inputs, asked, unit_planes)
        };
        let steps = inputs.trail.len;
        if sensor.is_uniform {
            flips |= spread(&planes[sensor.first_plane as usize], asked, lanes);
        }
        if let Some(at) = sensor.remote {
            let remote = &shape.remotes[at as usize];
            let fits = !joiners.is_empty() && steps <= EDGES_PER_LANE * lanes.count();
            let joined = if fits {
                self.subscribe((sensor, at as usize), steps, joiners)
            } else {
                Mask::EMPTY
            };
            let loose = &self.block.planes[remote.loose as usize];
            loose.set((loose.get() | lanes) - joined);
            if lanes != joined {
                self.block.notes.loose |= remote.topics;
            }
        }
        flips
    }

    /// Ends a walk through parts with these `sensors`. The `walked` lanes stop watching those that
    /// they have not `reached`, which is left empty for the next walk; the `moved` ones, all of them.
    /// At some they [idle](super::idle) instead.
    #[inline(always)]
    pub fn settle(
        &mut self,
        sensors: Range<usize>,
        (walked, moved): (Mask<W>, Mask<W>),
        reached: &[Cell<Mask<W>>],
    ) {
        let Open { shape, planes, notes, .. } = self.block;
        let watchers = &planes[shape.watchers(0)..];
        for (word, watched, own) in words_within(&mut notes.watched, &sensors) {
            let mut deserted = 0;
            for bit in bits(*watched & own) {
                let (watchers, reached) = (&watchers[64 * word + bit], &reached[64 * word + bit]);
                let leaving = (walked - reached.replace(Mask::EMPTY)) | moved;
                let mut staying = watchers.get();
                match shape.idle_plane(64 * word + bit).map(|idle| &planes[idle]) {
                    Some(idle) => idle.set((idle.get() - walked) | (leaving & staying)),
                    None => staying -= leaving,
                }
                watchers.set(staying);
                deserted |= u64::from(staying.is_empty()) << bit;
            }
            *watched &= !deserted;
        }
    }
}

/// The bits of one `word` of a set whose positions are in `range`.
#[inline(always)]
fn bits_within(range: &Range<usize>, word: usize) -> u64 {
    let from =
        |start: usize| u64::MAX.unbounded_shl(start.saturating_sub(64 * word).min(64) as u32);
    from(range.start) & !from(range.end)
}

/// The words of a `set` that have any of `range`, each between its position and its bits within that.
#[inline(always)]
pub(super) fn words_within<'s>(
    set: &'s mut [u64],
    range: &'s Range<usize>,
) -> impl Iterator<Item = (usize, &'s mut u64, u64)> {
    let span = range.start / 64..range.end.div_ceil(64);
    span.clone().zip(&mut set[span]).map(|(at, word)| (at, word, bits_within(range, at)))
}

/// Gives all `lanes` of a plane the bit of the `first`, and returns those that this flips.
#[inline(always)]
fn spread<const W: usize>(plane: &Cell<Mask<W>>, first: Mask<W>, lanes: Mask<W>) -> Mask<W> {
    let flips =
        if (plane.get() & first).is_empty() { plane.get() & lanes } else { lanes - plane.get() };
    plane.set(plane.get() ^ flips);
    flips
}
