//! What a probe finds.

use std::fmt;

use serde_json::{Value, json};

pub struct Figure {
    /// What was measured, over what.
    what: String,
    unit: &'static str,
    measured: f64,
    baseline: f64,
    /// If it is the worst of several sizes, each of those with its ratio.
    curve: Vec<(usize, f64)>,
}

impl Figure {
    pub fn new(what: impl Into<String>, unit: &'static str, sides: [f64; 2]) -> Figure {
        let [measured, baseline] = sides;
        Figure { what: what.into(), unit, measured, baseline, curve: Vec::new() }
    }

    /// From two times in seconds.
    pub fn of_times(what: impl Into<String>, seconds: [f64; 2]) -> Figure {
        Figure::new(what, "µs", seconds.map(|time| time * 1e6))
    }

    /// From two sizes of `count` things.
    pub fn of_bytes(what: &str, count: usize, measured: usize, baseline: usize) -> Figure {
        Figure::new(what, "bytes", [measured, baseline].map(|bytes| bytes as f64 / count as f64))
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
            "curve": self.curve,
        })
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Figure { what, unit, measured, baseline, .. } = self;
        write!(f, "{measured:>10.2} /{baseline:>10.2} {unit:<6}{:>8.2}x  {what}", self.ratio())
    }
}

/// A figure for each of several sizes.
#[derive(Default)]
pub struct Curve {
    figures: Vec<(usize, Figure)>,
}

impl Curve {
    pub fn add(&mut self, size: usize, figure: Figure) {
        self.figures.push((size, figure));
    }

    /// The one with the highest ratio.
    pub fn worst(self) -> Figure {
        let curve = self.figures.iter().map(|(size, figure)| (*size, figure.ratio())).collect();
        let figures = self.figures.into_iter().map(|(_, figure)| figure);
        let worst = figures.max_by(|one, other| one.ratio().total_cmp(&other.ratio()));
        Figure { curve, ..worst.expect("a curve has a size") }
    }
}
