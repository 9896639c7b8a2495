//! What the runtime knows of a unit's *routes*: machine code for the few awake lanes of a wide block.
//!
//! It calls nothing in the runtime. It marks the lanes that come to an action which they are to start,
//! so that the host can hear of several blocks' at once. A lane that needs another service stops, and
//! goes on from there once it has been served.

use std::cell::Cell;
use std::ops::Range;

use crate::{Mask, Service, WIDE, Walked};

/// The tables of one unit's routes, each in the order of the code.
///
/// Routes mark lanes in the masks that follow those of [`crate::Frame::reached`]: one for each [`Mark`],
/// each retention, each late service and each start.
#[derive(Clone, Debug)]
pub struct Routes {
    /// Where lanes are taken up. A walk begins at the first.
    pub stops: Box<[Stop]>,
    /// Where planes are forgotten.
    pub retentions: Box<[Retention]>,
    /// Services that the rest of the walk does not depend on, and that can wait for its end. The
    /// routes themselves set a timer's plane.
    pub late_services: Box<[(Service, u32)]>,
    /// The actions whose arguments need no computing.
    pub starts: Box<[Start]>,
    /// The instructions on all routes, which sorting and ending a walk take time for.
    pub size: usize,
}

/// A place at which lanes leave their route for a service of the item at some index, or only take it up.
/// Those in which a check holds go on from the next one.
pub type Stop = Option<(Service, u32)>;

/// A place in control code that concerns the walked lanes which do not come to it. It waits until all
/// lanes are through, since one that waits for the host may yet come.
#[derive(Clone, Debug)]
pub enum Retention {
    /// They forget these of the unit's planes.
    Planes(Range<u32>),
    /// If none comes, so many of the next retentions have nothing left to forget.
    Skip(u32),
}

/// An action that lanes are to start. They are also marked as [`Mark::Started`].
#[derive(Clone, Copy, Debug)]
pub struct Start {
    /// The position of its site.
    pub site: u32,
    /// The first of its two planes.
    pub plane: u32,
    /// The stop from which they go on once they have their answer.
    pub stop: u16,
    /// Whether those in which it keeps running need not.
    pub is_last: bool,
}

/// What every unit's routes mark lanes as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// See [`Walked::failed`].
    Failed,
    /// See [`Walked::succeeded`].
    Succeeded,
    /// See [`Walked::held`].
    Held,
    /// It has come to any [`Start`].
    Started,
}

impl Mark {
    /// How many there are.
    pub const COUNT: usize = Mark::Started as usize + 1;
}

/// A lane, and the [`Stop`] that it has come to or goes on from.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Stopped {
    /// The lane.
    pub lane: u16,
    /// The stop's position in [`Routes::stops`].
    pub stop: u16,
}

/// Lanes that have all been taken as far as masks can take them.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Sorted {
    /// Those that must go on one by one.
    pub lanes: Mask<WIDE>,
    /// Each one's stop, sliced over masks with the lowest bit first.
    pub digits: [Mask<WIDE>; Sorted::DIGITS],
}

impl Sorted {
    /// The bits of such a stop.
    pub const DIGITS: usize = 7;
    /// No lanes.
    pub const EMPTY: Sorted = Sorted { lanes: Mask::EMPTY, digits: [Mask::EMPTY; Sorted::DIGITS] };

    /// The stop of one of its lanes.
    #[inline(always)]
    pub fn stop(&self, lane: usize) -> u16 {
        let (word, bit) = (lane / 64 % WIDE, lane % 64);
        self.digits.iter().rev().fold(0, |sum, digit| 2 * sum + (digit.0[word] >> bit & 1)) as u16
    }
}

impl Routes {
    /// The most starts, so that a set of them is a word.
    pub const MOST_STARTS: usize = u64::BITS as usize;

    /// The position of the first late service's mark.
    #[inline(always)]
    pub fn first_late_service(&self) -> usize {
        Mark::COUNT + self.retentions.len()
    }

    /// That of the first start's.
    #[inline(always)]
    pub fn first_start(&self) -> usize {
        self.first_late_service() + self.late_services.len()
    }

    /// How many masks it marks lanes in.
    #[inline(always)]
    pub fn marks(&self) -> usize {
        self.first_start() + self.starts.len()
    }

    /// Ends the walk of `walked`, which are all through. It takes the marks up to the first late service's.
    #[inline(always)]
    pub fn end<const W: usize>(
        &self,
        planes: &[Cell<Mask<W>>],
        marks: &[Cell<Mask<W>>],
        walked: Mask<W>,
    ) -> Walked<W> {
        let mut retentions = self.retentions.iter().zip(&marks[Mark::COUNT..]);
        while let Some((retention, mark)) = retentions.next() {
            let came = mark.replace(Mask::EMPTY);
            let forget = |plane: &Cell<Mask<W>>| plane.set(plane.get() - (walked - came));
            match *retention {
                Retention::Planes(Range { start, end }) => {
                    match &planes[start as usize..end as usize] {
                        // An action's, which most are.
                        [done, flag] => [done, flag].into_iter().for_each(forget),
                        planes => planes.iter().for_each(forget),
                    }
                }
                Retention::Skip(body) if came.is_empty() => _ = retentions.nth(body as usize - 1),
                Retention::Skip(_) => {}
            }
        }
        let take = |mark: Mark| marks[mark as usize].replace(Mask::EMPTY);
        Walked {
            failed: take(Mark::Failed),
            succeeded: take(Mark::Succeeded),
            held: take(Mark::Held),
        }
    }
}
