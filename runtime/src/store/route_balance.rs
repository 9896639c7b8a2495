//! Whether a wide block's few awake lanes take routes, or are walked as masks.
//!
//! Routes save a call for each action and sensor that any lane comes to. They cost more than masks where
//! the lanes all do the same, or many must stop. So a block counts both, and leaves its routes for a
//! while when they do not pay.

/// What a block starts with, and the most that it saves up.
const FIRST: i8 = 16;
const MOST: i8 = 64;
/// The walks for which it then takes none.
const PAUSE: i8 = 120;

/// The calls that routes have saved lately; or below zero, the walks until they are tried again.
#[derive(Clone, Copy)]
pub(crate) struct RouteBalance(i8);

impl Default for RouteBalance {
    fn default() -> Self {
        RouteBalance(FIRST)
    }
}

impl RouteBalance {
    /// Counts a walk that could take routes, and returns whether it is to.
    #[inline(always)]
    pub fn admit(&mut self) -> bool {
        let is_due = self.0 >= 0;
        if !is_due {
            self.0 = if self.0 == -1 { FIRST } else { self.0 + 1 };
        }
        is_due
    }

    #[inline(always)]
    pub fn earn(&mut self, calls: u32) {
        if self.0 >= 0 {
            self.0 = (self.0 as u32 + calls).min(MOST as u32) as i8;
        }
    }

    #[inline(always)]
    pub fn spend(&mut self, calls: usize) {
        self.0 = usize::try_from(self.0)
            .ok()
            .and_then(|it| it.checked_sub(calls))
            .map_or(-PAUSE, |it| it as i8);
    }
}
