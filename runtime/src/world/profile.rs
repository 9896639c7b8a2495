//! What a world costs: its memory, its time and its wake-ups.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use sbvm_base::text::Plain;
use sbvm_bytecode::{GlobalSource, Tables};

use crate::World;
use crate::store::Cause;
use crate::watch::{Counts, Trigger};

/// The time spent in one behavior or life arc.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing<'a> {
    /// Its name.
    pub name: &'a str,
    /// Whether it is a life arc.
    pub is_arc: bool,
    /// Its conditions, its walks and the host's calls from them, summed over threads.
    pub time: Duration,
}

/// What changes to one field have cost. It displays as `hunger`, `Town.alarm`, or `*.health` for a
/// field that is read through references.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wakeups<'a> {
    /// The field's name, or the clock's: `hour`, `minute`, `day`, `month` or `season`.
    pub field: &'a str,
    /// The declared entity, where the field is read through its name.
    pub owner: Option<&'a str>,
    /// Whether it is another entity's, read through a reference or a list.
    pub is_through_reference: bool,
    /// How often a change had an entity test a condition again.
    pub tested: u64,
    /// How often that gave another result, and so woke a sleeping entity. One that several fields
    /// had changed for counts for each.
    pub woken: u64,
}

impl fmt::Display for Wakeups<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = self.owner.or(self.is_through_reference.then_some("*"));
        owner.iter().try_for_each(|owner| write!(f, "{}.", Plain(owner)))?;
        Plain(self.field).fmt(f)
    }
}

/// A trigger's field, owner and whether it is read through a reference.
fn describe<'a>(tables: &Tables<'a>, trigger: Trigger) -> (&'a str, Option<&'a str>, bool) {
    let global = match trigger {
        Trigger::Member(member) => return (tables.text(tables[member].name), None, true),
        Trigger::Cause(Cause::Field(name)) => return (tables.text(name), None, false),
        Trigger::Cause(Cause::Global(global)) => &tables[global],
    };
    let field = match global.source {
        GlobalSource::Hour => "hour",
        GlobalSource::Minute => "minute",
        GlobalSource::Day => "day",
        GlobalSource::Month => "month",
        GlobalSource::Season => "season",
        GlobalSource::Field | GlobalSource::Value => {
            global.member.get().map_or("", |member| tables.text(tables[member].name))
        }
    };
    (field, global.kind.get().map(|kind| tables.text(tables[kind].name)), false)
}

impl World {
    /// The bytes that entities, their values and relationships, and ticking them take.
    pub fn memory_bytes(&self) -> usize {
        let workers: u64 = self.ticker.workers.iter().map(|it| it.bytes(self.program())).sum();
        (self.store().bytes() + self.ticker.board.bytes() + workers) as usize
    }

    /// Starts or stops timing each behavior and life arc and counting wake-ups, which slows ticks
    /// down. Starting clears the figures so far. In a browser there is no clock, and only wake-ups count.
    pub fn set_profiling(&mut self, on: bool) {
        self.ticker.store.is_profiled = on;
        for worker in self.ticker.workers.iter_mut().filter(|_| on) {
            worker.bench.senser.times.fill(Duration::ZERO);
            worker.bench.senser.tally.0.clear();
        }
    }

    /// Where the time went while profiling was on, the most first.
    pub fn profile(&self) -> Vec<Timing<'_>> {
        let (tables, mut times) = (self.program().tables(), BTreeMap::<_, Duration>::new());
        for worker in &self.ticker.workers {
            for (unit, time) in tables.units.iter().zip(&worker.bench.senser.times) {
                *times.entry((tables.text(unit.name), !unit.states.is_empty())).or_default() +=
                    *time;
            }
        }
        let used = times.into_iter().filter(|(_, time)| !time.is_zero());
        let mut timings: Vec<_> =
            used.map(|((name, is_arc), time)| Timing { name, is_arc, time }).collect();
        timings.sort_by_key(|timing| Reverse(timing.time));
        timings
    }

    /// Which written fields woke how many entities while profiling was on, the most first.
    pub fn wakeups(&self) -> Vec<Wakeups<'_>> {
        let mut all = BTreeMap::<_, Counts>::new();
        for (&trigger, counts) in self.ticker.workers.iter().flat_map(|it| &it.bench.senser.tally.0)
        {
            let sum = all.entry(describe(self.program().tables(), trigger)).or_default();
            (sum.tested, sum.woken) = (sum.tested + counts.tested, sum.woken + counts.woken);
        }
        let report = |((field, owner, is_through_reference), Counts { tested, woken })| Wakeups {
            field,
            owner,
            is_through_reference,
            tested,
            woken,
        };
        let mut all: Vec<_> = all.into_iter().map(report).collect();
        all.sort_by_key(|it| Reverse((it.woken, it.tested)));
        all
    }
}
