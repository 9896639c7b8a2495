//! Runs one block's sensors: for the lanes that come to one, and again for those that watch one
//! when something that it read has changed.

use std::cell::Cell;
use std::ops::Range;
use std::time::Duration;

use sbvm_interp::{Inputs, Mask, NARROW, WIDE, is_dense};

use super::readers::Subscription;
use super::tally::{Run, Tally};
use super::targets::Targets;
use crate::stopwatch::Stopwatch;
use crate::store::{
    Direct, Flag, Notes, Open, REMOTE, Reader, Remote, Sensor, Test, Tools, add, bits, remove,
};
use crate::tier::{Edition, Heat, Tier};

/// What all threads read while sensors run.
pub(crate) struct Surroundings<'a> {
    pub reader: Reader<'a>,
    pub tier: &'a Tier,
    /// A later spawn number is of an entity that may yet come.
    pub last_number: u64,
    /// The topics that have changed in this tick or the last.
    pub recent: u64,
    pub is_profiled: bool,
}

/// What one thread needs to run sensors.
pub(crate) struct Senser {
    pub tools: Tools,
    pub heat: Heat,
    pub subscriptions: Vec<Subscription>,
    pub tally: Tally,
    /// The time spent in each unit, while the world is profiled.
    pub times: Vec<Duration>,
    pub(super) targets: Targets,
}

impl Senser {
    pub fn new(program: &crate::Program) -> Self {
        let units = program.tables().units.len();
        Senser {
            tools: Tools::new(program),
            heat: Heat::new(units),
            subscriptions: Vec::new(),
            tally: Tally::default(),
            times: vec![Duration::ZERO; units],
            targets: Targets::new(program.image().needs().values),
        }
    }

    /// Says how many edges it may ask for in the coming phase.
    pub fn allow_edges(&mut self, count: usize) {
        self.targets.room = count;
    }

    pub fn bytes(&self) -> u64 {
        let subscriptions = self.subscriptions.capacity() * size_of::<Subscription>();
        self.heat.bytes()
            + (self.targets.bytes() + size_of_val(&*self.times) + subscriptions) as u64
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
        if let Some(at) = sensor.remote() {
            joiners = self.pick_arrivals(at as usize, arrivals);
        } else if sensor.is_flat() && bit != 0 && W == WIDE {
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
        add(self.block.flag(sensor.wakes), others);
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
    pub fn catch_up(&mut self, resting: Mask<W>) {
        if self.block.notes.changed == 0 {
            return;
        }
        self.expel_outdated(self.block.notes.changed);
        let notes = &mut *self.block.notes;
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
                        resting,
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
        resting: Mask<W>,
    ) {
        let (planes, shape) = (self.block.planes, self.block.shape);
        let written = self.block.written(causes);
        let watchers = planes[sensor.watchers as usize].get();
        let (mut told, mut joiners) = (Mask::EMPTY, Mask::EMPTY);
        if let Some(at) = sensor.remote() {
            let stale = self.take_stale(&shape.remotes[at as usize], polled, (watchers, resting));
            if !shape.remotes[at as usize].locates {
                joiners = self.pick_joiners(at as usize, (stale, written), (watchers, resting));
            }
            told = stale - resting;
        }
        let mut lanes = ((written & watchers) - resting) | told;
        if sensor.is_flat() && (written & resting).is_empty() {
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
            return add(self.block.flag(sensor.wakes), lanes);
        }
        let (lanes, awake) = (lanes & watchers, self.block.flag(sensor.wakes));
        if let Some(start) = start {
            self.senser.times[shape.parts[sensor.part as usize].unit.index()] += start.elapsed();
            let run = Run { sensor, causes, lanes, told, woken: flips - awake.get() };
            let Surroundings { reader, recent, .. } = self.around;
            self.senser.tally.note((reader.codec.tables, self.block), run, *recent);
        }
        add(awake, flips);
    }

    /// The watchers for which a topic may have changed. Those that are `resting` stay stale.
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
            let loose = watchers - self.block.planes[remote.indexed as usize].get();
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
        stale
    }

    /// Runs a sensor for `lanes`, of which `joiners` enter the index if it follows references.
    /// Returns those for which a plane flipped.
    #[inline(always)]
    fn run(&mut self, sensor: &Sensor, lanes: Mask<W>, joiners: Mask<W>) -> Mask<W> {
        let (Open { shape, planes, columns, .. }, around) = (&*self.block, self.around);
        let holds = match sensor.test {
            _ if W == NARROW => sensor.test.run(columns, lanes),
            Test::Direct(Direct { place, threshold }) => {
                Some(self.senser.tools.evaluator.vectors.test((columns, place), threshold, lanes))
            }
            _ => None,
        };
        if let Some(holds) = holds {
            let plane = &planes[sensor.first_plane as usize];
            let flips = (plane.get() & lanes) ^ holds;
            plane.set(plane.get() ^ flips);
            return flips;
        }
        let (part, Senser { tools, heat, .. }) =
            (&shape.parts[sensor.part as usize], &mut *self.senser);
        let asked = if sensor.is_uniform() { lanes.lowest(1) } else { lanes };
        let inputs =
            &mut Inputs::new(columns, &part.bound, &around.reader.outside, &mut tools.fuel);
        let (tables, edition) = (around.reader.codec.tables, Edition::new(part.unit, W));
        let (index, unit_planes) =
            (sensor.watchers as usize - shape.watchers(part.sensors.start), &planes[part.planes..]);
        let mut flips = if let Some(code) = around.tier.code(edition)
            && let Some(flips) = code.sense(index, inputs, asked, unit_planes)
        {
            flips
        } else {
            heat.count(edition);
            tools.evaluator.sense((tables, &tables[sensor.code]), inputs, asked, unit_planes)
        };
        if sensor.is_uniform() {
            flips |= spread(&planes[sensor.first_plane as usize], asked, lanes);
        }
        if let Some(at) = sensor.remote() {
            self.admit((sensor, at as usize), lanes, joiners);
        }
        flips
    }

    /// Ends a walk through parts with these `sensors`. The `walked` lanes stop watching those that
    /// they have not `reached`, which is left empty for the next walk; the `moved` ones, all of them.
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
                let staying = watchers.get() - leaving;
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
