//! Who reads each field of a shape, so that a change is not offered to all sensors and feeds.

use std::ops::Range;

use super::block::{Notes, REMOTE, bits};
use super::shape::{Feed, Sensor};

pub(crate) struct Audience {
    /// For each cause's bit, those of the first 64 sensors that read it.
    sensors: Box<[u64]>,
    /// Those of them that follow references.
    remote: u64,
    /// For each exported field's bit, where its feeds start and end.
    feeds: Box<[[u32; 2]]>,
}

impl Audience {
    /// `feeds` are sorted by their bit.
    pub(super) fn new(sensors: &[Sensor], feeds: &[Feed]) -> Self {
        let mut readers = [0_u64; 64];
        for (index, sensor) in sensors.iter().enumerate() {
            bits(sensor.reads).for_each(|cause| readers[cause] |= Notes::bit_of(index));
        }
        let [own @ .., remote] = readers;
        let causes = own.iter().rposition(|&sensors| sensors != 0).map_or(0, |last| last + 1);
        let start = |bit| feeds.partition_point(|it| it.bit < bit) as u32;
        let exports = 0..feeds.last().map_or(0, |last| last.bit + 1);
        let feeds = exports.map(|bit| [start(bit), start(bit + 1)]).collect();
        Audience { sensors: own[..causes].into(), remote, feeds }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.sensors) + size_of_val(&*self.feeds)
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
