//! What a probe finds.

use std::fmt;

use serde_json::{Value, json};

pub struct Figure {
    /// What was measured, over what.
    pub what: &'static str,
    pub unit: &'static str,
    pub measured: f64,
    pub baseline: f64,
}

impl Figure {
    /// From two times in seconds.
    pub fn of_times(what: &'static str, [measured, baseline]: [f64; 2]) -> Figure {
        Figure { what, unit: "µs", measured: measured * 1e6, baseline: baseline * 1e6 }
    }

    fn ratio(&self) -> f64 {
        self.measured / self.baseline
    }

    pub fn to_json(&self, probe: &str) -> Value {
        json!({
            "probe": probe,
            "what": self.what,
            "unit": self.unit,
            "measured": self.measured,
            "baseline": self.baseline,
            "ratio": self.ratio(),
        })
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Figure { what, unit, measured, baseline } = self;
        write!(f, "{measured:>10.2} /{baseline:>10.2} {unit:<6}{:>8.2}x  {what}", self.ratio())
    }
}
