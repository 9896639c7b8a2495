//! What happened to a slot in this tick.

use std::ops::{BitOr, BitOrAssign};

/// A set of the flags below.
#[derive(Clone, Copy, PartialEq)]
#[repr(transparent)]
pub struct News(u16);

impl News {
    pub const NONE: News = News(0);
    pub const HP: News = News(1 << 1);
    pub const HIT: News = News(1 << 2);
    pub const LOAD: News = News(1 << 3);
    pub const DIGGERS: News = News(1 << 4);
    /// It has a new order or stance.
    pub const ORDERED: News = News(1 << 5);
    /// It sees others than before.
    pub const SAW: News = News(1 << 6);
    /// Its task has ended by itself.
    pub const DONE: News = News(1 << 7);
    pub const BORN: News = News(1 << 8);
    pub const DIED: News = News(1 << 9);

    /// Whether it has any of `flags`.
    #[inline]
    pub fn has(self, flags: News) -> bool {
        self.0 & flags.0 != 0
    }

    /// Each of its flags.
    #[inline]
    pub fn each(self) -> impl Iterator<Item = News> {
        let rests = std::iter::successors(Some(self.0), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(|rest| News(rest & rest.wrapping_neg()))
    }
}

impl BitOr for News {
    type Output = News;

    fn bitor(self, other: News) -> News {
        News(self.0 | other.0)
    }
}

impl BitOrAssign for News {
    fn bitor_assign(&mut self, other: News) {
        *self = *self | other;
    }
}
