//! A digest of all that an AI has started.

use super::{Act, Start, mix};

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Tally {
    /// Of who started what and when. It is a sum, since starts come in no order.
    pub checksum: u64,
    pub starts: u64,
}

impl Tally {
    /// Stops do not count, since an AI need not stop a task to start another.
    pub fn add(&mut self, tick: u32, starts: &[Start]) {
        for &Start { slot, act, whom, to } in starts.iter().filter(|it| it.act != Act::Stop) {
            let words = [slot.0, act as u32, whom.slot.0, whom.life.0, to.x as u32, to.y as u32];
            let hash = words.into_iter().map(u64::from).fold(tick.into(), mix);
            self.checksum = self.checksum.wrapping_add(hash);
            self.starts += 1;
        }
    }
}
