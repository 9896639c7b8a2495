//! How finely the game cuts its time. Its rules count in beats, of which five are a second.

use std::time::Duration;

pub const BEATS_PER_SECOND: u32 = 5;

/// The ticks in a beat.
#[derive(Clone, Copy)]
pub struct Pace(u32);

impl Pace {
    pub fn from_hz(text: &str) -> Result<Pace, String> {
        match text.parse::<u32>() {
            Ok(hz @ 1..=240) if hz.is_multiple_of(BEATS_PER_SECOND) => {
                Ok(Pace(hz / BEATS_PER_SECOND))
            }
            _ => Err(format!("it must be a multiple of {BEATS_PER_SECOND}, up to 240")),
        }
    }

    #[inline]
    pub fn ticks(self, beats: u32) -> u32 {
        self.0 * beats
    }

    pub fn hz(self) -> u32 {
        self.ticks(BEATS_PER_SECOND)
    }

    /// Rounded up, so that a beat's ticks never come to less than a beat.
    pub fn step(self) -> Duration {
        Duration::from_nanos(1_000_000_000_u64.div_ceil(self.hz().into()))
    }
}
