//! Who reads each field of a shape, so that a change is not offered to all sensors and feeds.

use std::ops::Range;

use sbvm_interp::prefetch_ends;

use super::sensor::Sensor;
use super::shape::Feed;
use crate::store::block::{Notes, REMOTE, bits};

/// The most thresholds, and the most facts, that a write to one lane brings up to date itself.
pub(crate) const MOST_AT_ONCE: usize = 4;

#[repr(C)]
pub(crate) struct Audience {
    /// For each cause's bit, those of the first 64 sensors that read it.
    sensors: Box<[u64]>,
    /// Those of them that follow references.
    remote: u64,
    /// For each exported field's bit, where its feeds start and end.
    feeds: Box<[[u32; 2]]>,
    /// The causes that are read only by a few thresholds on one column.
    pub simple_causes: u64,
    /// The exported fields that have a bit to themselves and are read only through a few facts.
    pub simple_exports: u64,
}

impl Audience {
    /// `feeds` are sorted by their bit, and `named` is [`Shape::named`](crate::store::Shape::named).
    pub(crate) fn new(sensors: &[Sensor], feeds: &[Feed], named: u64) -> Self {
        let (mut readers, mut places, mut simple_causes) = ([0_u64; 64], [None; 64], !REMOTE);
        for (index, sensor) in sensors.iter().enumerate() {
            for cause in bits(sensor.reads) {
                readers[cause] |= Notes::bit_of(index);
                let place = sensor.direct().map(|it| it.place);
                let is_simple = place.is_some_and(|it| *places[cause].get_or_insert(it) == it)
                    && Notes::bit_of(index) != 0
                    && readers[cause].count_ones() as usize <= MOST_AT_ONCE;
                simple_causes &= !(u64::from(!is_simple) << cause);
            }
        }
        let [own @ .., remote] = readers;
        let causes = own.iter().rposition(|&sensors| sensors != 0).map_or(0, |last| last + 1);

        let (mut starts, mut simple_exports) = (Vec::new(), 0);
        for bit in 0..feeds.last().map_or(0, |last| last.bit + 1) {
            let [start, end] = [bit, bit + 1].map(|bit| feeds.partition_point(|it| it.bit < bit));
            let is_alike = |feed: &Feed| feed.test.is_some() && feed.place == feeds[start].place;
            let is_simple = end - start <= MOST_AT_ONCE && feeds[start..end].iter().all(is_alike);
            simple_exports |= u64::from(is_simple) << bit;
            starts.push([start as u32, end as u32]);
        }
        Audience {
            sensors: own[..causes].into(),
            remote,
            feeds: starts.into(),
            simple_causes,
            simple_exports: simple_exports & !named,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.sensors) + size_of_val(&*self.feeds)
    }

    /// Starts loading who reads the causes.
    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch_ends(&self.sensors, 0, self.sensors.len());
    }

    /// Those of the first 64 sensors that read any of `causes`.
    #[inline(always)]
    pub fn sensors(&self, causes: u64) -> u64 {
        let remote = if causes & REMOTE != 0 { self.remote } else { 0 };
        bits(causes & !REMOTE)
            .fold(remote, |all, cause| all | self.sensors.get(cause).unwrap_or(&0))
    }

    /// Likewise for any `word` of a set of sensors, in which all past the first 64 may read them.
    #[inline(always)]
    pub fn sensors_in(&self, word: usize, causes: u64) -> u64 {
        if word == 0 { self.sensors(causes) } else { u64::MAX }
    }

    /// The positions of an exported field's feeds.
    #[inline(always)]
    pub fn feeds(&self, export: usize) -> Range<usize> {
        self.feeds.get(export).map_or(0..0, |&[start, end]| start as usize..end as usize)
    }
}
