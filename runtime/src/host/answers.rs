//! What the host has said of the entities that it was asked about.

use std::ops::Range;

use sbvm_interp::{LANES, Mask};

use crate::Status;

/// What it has said of one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Answer(u8);

impl Answer {
    pub const SUCCESS: Answer = Answer(0);
    const FAILED: Answer = Answer(1);
    const RUNNING: Answer = Answer(2);
    pub const PENDING: Answer = Answer(4);

    #[inline(always)]
    pub fn of(status: Status) -> Self {
        match status {
            Status::Success => Self::SUCCESS,
            Status::Failure => Self::FAILED,
            Status::Running => Self::RUNNING,
            Status::Pending => Self::PENDING,
        }
    }

    #[inline(always)]
    pub fn status(self) -> Status {
        match self {
            Self::SUCCESS => Status::Success,
            Self::FAILED => Status::Failure,
            Self::RUNNING => Status::Running,
            _ => Status::Pending,
        }
    }

    /// A ticket may have been handed out, so what is pending stays so.
    #[inline(always)]
    pub fn set(&mut self, status: Status) {
        self.0 = self.0 & Self::PENDING.0 | Answer::of(status).0;
    }
}

/// Most hosts give a whole batch one answer, which is then kept once.
pub(crate) struct Answers {
    common: Option<Answer>,
    count: usize,
    each: [Answer; LANES],
}

impl Answers {
    pub fn new() -> Self {
        Answers { common: None, count: 0, each: [Answer(0); LANES] }
    }

    /// Starts over with `count` entities that all have this status.
    #[inline(always)]
    pub fn begin(&mut self, count: usize, status: Status) {
        (self.common, self.count) = (Some(Answer::of(status)), count);
    }

    /// The answer of all, unless they have been [spread](Answers::spread).
    #[inline(always)]
    pub fn common(&self) -> Option<Answer> {
        self.common
    }

    /// Lets each entity have an answer of its own.
    #[inline(always)]
    pub fn spread(&mut self) {
        if let Some(common) = self.common.take() {
            self.each[..self.count].fill(common);
        }
    }

    /// One entity's answer, once they are [spread](Answers::spread).
    #[inline(always)]
    pub fn at(&mut self, position: usize) -> &mut Answer {
        debug_assert!(self.common.is_none());
        &mut self.each[position]
    }

    #[inline(always)]
    pub fn set_all(&mut self, positions: Range<usize>, status: Status) {
        match &mut self.common {
            Some(common) if positions.len() == self.count => common.set(status),
            _ => {
                self.spread();
                self.each[positions].iter_mut().for_each(|answer| answer.set(status));
            }
        }
    }

    /// Those of the entities' `lanes` that have failed, are running and are pending.
    #[inline(always)]
    pub fn sort<const W: usize>(&self, lanes: Mask<W>) -> [Mask<W>; 3] {
        let each = &self.each[..self.count];
        let (any, all) = match self.common {
            Some(Answer(common)) => (common, common),
            None => each.iter().fold((0, u8::MAX), |(any, all), it| (any | it.0, all & it.0)),
        };
        let mut sorted = [Mask::EMPTY; 3];
        let bits = [Answer::FAILED, Answer::RUNNING, Answer::PENDING];
        for (sorted, Answer(bit)) in sorted.iter_mut().zip(bits) {
            if all & bit != 0 {
                *sorted = lanes;
            } else if any & bit != 0 {
                for (lane, answer) in lanes.lanes().zip(each) {
                    sorted.set(lane, answer.0 & bit != 0);
                }
            }
        }
        sorted
    }
}
