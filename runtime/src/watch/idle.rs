//! A lane that leaves a sensor over a list stays among its watchers, *idle*, until something that it
//! read changes. So one that comes back before then neither runs it nor enters the index again.

use sbvm_interp::Mask;

use super::sense::Sensing;
use crate::store::{Open, Sensor, add, remove};

/// When a block's sensors are brought up to date.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Occasion {
    BeforeWalks,
    DuringWalk,
}

impl<const W: usize> Sensing<'_, '_, W> {
    /// Takes those of a sensor's `idle` lanes off it that were `written` to, or told, or read a
    /// `polled` topic.
    #[inline(always)]
    pub(super) fn dismiss_idle(
        &self,
        (sensor, idle): (&Sensor, usize),
        (written, polled): (Mask<W>, u64),
        occasion: Occasion,
    ) {
        let Open { shape, planes, .. } = *self.block;
        let Some(remote) = sensor.remote.map(|at| &shape.remotes[at as usize]) else { return };
        let mut affected = written | planes[remote.stale as usize].get();
        if remote.topics & polled != 0 {
            affected |= planes[remote.loose as usize].get();
        }
        let watchers = &planes[sensor.watchers as usize];
        let dismissed = affected & planes[idle].get() & watchers.get();
        remove(watchers, dismissed);
        // This walk may have come back to it, which shows only at its end.
        if occasion == Occasion::DuringWalk {
            add(self.block.flag(shape.awake_flag(sensor)), dismissed);
        }
    }
}
