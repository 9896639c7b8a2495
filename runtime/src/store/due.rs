//! Which blocks the next tick must look at. It is kept apart from the blocks, so that a tick in
//! which all wait reads a bit for each.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use super::block::bits_of_all;

/// A set that threads change for the blocks that they hold.
#[derive(Default)]
pub(crate) struct BlockSet(Vec<AtomicU64>);

impl BlockSet {
    #[inline]
    pub fn set(&self, block: usize, is_present: bool) {
        let (word, bit) = (&self.0[block / 64], 1 << (block % 64));
        if (word.load(Relaxed) & bit != 0) != is_present {
            word.fetch_xor(bit, Relaxed);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        bits_of_all(self.0.iter().map(|word| word.load(Relaxed)))
    }
}

pub(crate) struct Due {
    /// Those with work to do.
    pub blocks: BlockSet,
    /// Those with [loose](super::Notes::loose) lanes.
    pub polling: BlockSet,
    /// When each block's next timer runs out. An entry for each timer would grow with every
    /// restarted `timeout`.
    alarms: Vec<AtomicI64>,
    earliest: AtomicI64,
}

impl Default for Due {
    fn default() -> Self {
        let (blocks, polling, alarms) = Default::default();
        Due { blocks, polling, alarms, earliest: i64::MAX.into() }
    }
}

impl Due {
    /// The bytes for each block, about.
    pub const BYTES: usize = size_of::<AtomicI64>();

    pub fn add_block(&mut self) {
        self.alarms.push(i64::MAX.into());
        for set in [&mut self.blocks, &mut self.polling] {
            set.0.resize_with(self.alarms.len().div_ceil(64), AtomicU64::default);
        }
    }

    pub fn forget(&mut self, block: usize) {
        self.blocks.set(block, false);
        self.polling.set(block, false);
        self.set_alarm(block, i64::MAX);
    }

    #[inline]
    pub fn set_alarm(&self, block: usize, time: i64) {
        if self.alarms[block].load(Relaxed) != time {
            self.alarms[block].store(time, Relaxed);
            self.earliest.fetch_min(time, Relaxed);
        }
    }

    /// Takes the alarms whose time has come.
    pub fn ring(&self, now: i64, mut wake: impl FnMut(usize)) {
        if self.earliest.load(Relaxed) > now {
            return;
        }
        let mut earliest = i64::MAX;
        for (block, alarm) in self.alarms.iter().enumerate() {
            match alarm.load(Relaxed) {
                time if time > now => earliest = earliest.min(time),
                _ => {
                    alarm.store(i64::MAX, Relaxed);
                    wake(block);
                }
            }
        }
        self.earliest.store(earliest, Relaxed);
    }
}
