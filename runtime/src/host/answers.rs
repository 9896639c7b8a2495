//! What the host has said of the entities that it was asked about.

use std::ops::Range;

use sbvm_interp::{LANES, Mask, Vectors, WIDE};

use crate::Status;

/// So many differing answers are sorted as vectors.
const MANY: usize = 16;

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
    /// While many are sorted, each at its lane. The other lanes have earlier ones.
    by_lane: [u8; LANES],
}

impl Answers {
    pub fn new() -> Self {
        Answers { common: None, count: 0, each: [Answer(0); LANES], by_lane: [0; LANES] }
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

    #[inline]
    pub fn get(&self, position: usize) -> Answer {
        self.common.unwrap_or(self.each[position])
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

    /// Has these entities fail, even those that are pending.
    pub fn fail(&mut self, positions: Range<usize>) {
        self.spread();
        self.each[positions].fill(Answer::FAILED);
    }

    /// Those of the entities' `lanes` that have failed, are running and are pending, once they are spread.
    /// `list` gives
    /// the same lanes in order.
    #[inline(always)]
    pub fn sort<const W: usize, L: Iterator<Item = usize>>(
        &mut self,
        lanes: Mask<W>,
        list: impl FnOnce() -> L,
        vectors: Vectors,
    ) -> [Mask<W>; 3] {
        let each = &self.each[..self.count];
        let (any, all) = each.iter().fold((0, u8::MAX), |(any, all), it| (any | it.0, all & it.0));
        let are_many = W == WIDE && any != all && each.len() >= MANY;
        if are_many {
            for (lane, answer) in list().zip(each) {
                self.by_lane[lane % LANES] = answer.0;
            }
        }
        let mut sorted = [Mask::EMPTY; 3];
        let bits = [Answer::FAILED, Answer::RUNNING, Answer::PENDING];
        for (sorted, Answer(bit)) in sorted.iter_mut().zip(bits) {
            if all & bit != 0 {
                *sorted = lanes;
            } else if any & bit != 0 && are_many {
                *sorted = vectors.lanes_with(&self.by_lane, bit).resize() & lanes;
            } else if any & bit != 0 {
                for (lane, answer) in lanes.lanes().zip(each) {
                    sorted.set(lane, answer.0 & bit != 0);
                }
            }
        }
        sorted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn answers_are_sorted_to_their_lanes_whatever_came_before() {
        let statuses = [Status::Failure, Status::Running, Status::Pending, Status::Success];
        let mut answers = Answers::new();
        for count in [LANES, MANY - 1, 100, MANY, 1, 37] {
            let listed = (0..count).map(|at| at * LANES / count);
            let status = |at: usize| statuses[(at + at / 5 + count) % 4];
            answers.begin(count, Status::Success);
            answers.spread();
            (0..count).for_each(|at| answers.at(at).set(status(at)));
            let expected: [Mask<WIDE>; 3] = std::array::from_fn(|nth| {
                let lanes = listed.clone().enumerate();
                lanes.filter(|&(at, _)| status(at) == statuses[nth]).map(|it| it.1).collect()
            });
            let lanes = listed.clone().collect();
            assert_eq!(answers.sort(lanes, || listed, Vectors::default()), expected);
        }
    }
}
