//! A set of table indices that is emptied in constant time.

/// Indices below a fixed bound. Unlike a hash set's, its cost does not depend on who chose them.
pub(super) struct Marks {
    /// The round in which each index was last inserted.
    rounds: Vec<u64>,
    round: u64,
}

impl Marks {
    pub(super) fn new(bound: usize) -> Self {
        Marks { rounds: vec![0; bound], round: 1 }
    }

    pub(super) fn clear(&mut self) {
        self.round += 1;
    }

    /// Returns whether `index` is new.
    pub(super) fn insert(&mut self, index: usize) -> bool {
        std::mem::replace(&mut self.rounds[index], self.round) != self.round
    }

    pub(super) fn contains(&self, index: usize) -> bool {
        self.rounds[index] == self.round
    }
}
