//! A lane that leaves a sensor over a list stays among its watchers, *idle*, until something that it
//! read changes. So one that comes back before then neither runs it nor enters the index again.

use std::cell::Cell;

use sbvm_interp::Mask;

use super::sense::Sensing;
use crate::store::{Open, Remote, Sensor, Shape, add, remove};

/// When a block's sensors are brought up to date.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Occasion {
    BeforeWalks,
    DuringWalk,
}

/// Has the lanes that are `leaving` a sensor idle there, and the other `walked` ones not.
#[inline(always)]
pub(super) fn linger<const W: usize>(
    (shape, planes): (&Shape, &[Cell<Mask<W>>]),
    sensor: usize,
    (walked, leaving): (Mask<W>, Mask<W>),
) {
    if let Some(remote) = shape.sensors[sensor].remote {
        let idle = &planes[shape.remotes[remote as usize].idle()];
        idle.set((idle.get() - walked) | leaving);
    }
}

impl<const W: usize> Sensing<'_, '_, W> {
    /// Takes the idle lanes off a sensor that were `written` to, or told, or read a `polled` topic.
    #[inline(always)]
    pub(super) fn dismiss_idle(
        &self,
        (sensor, remote): (&Sensor, &Remote),
        (written, polled): (Mask<W>, u64),
        occasion: Occasion,
    ) {
        let Open { shape, planes, .. } = *self.block;
        let mut affected = written | planes[remote.stale as usize].get();
        if remote.topics & polled != 0 {
            affected |= planes[remote.loose as usize].get();
        }
        let watchers = &planes[sensor.watchers as usize];
        let dismissed = affected & planes[remote.idle()].get() & watchers.get();
        remove(watchers, dismissed);
        // This walk may have come back to it, which shows only at its end.
        if occasion == Occasion::DuringWalk {
            add(self.block.flag(shape.awake_flag(sensor)), dismissed);
        }
    }
}
