//! What a world costs: its memory, its time and its wake-ups.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::time::Duration;

use sbvm_base::hash::name_key;
use sbvm_base::hidden;
use sbvm_base::text::Plain;
use sbvm_bytecode::{Condition, GlobalSource, Method, Tables, Unit};

use crate::World;
use crate::sorting::{sort_by_number, sort_by_text};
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
/// field that is read through references; and as `prey at wolf.sb:7:14` for what a node keeps.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wakeups<'a> {
    /// The name of the field or the event, or the clock's: `hour`, `minute`, `day`, `month` or `season`.
    /// For what a node keeps, the item of a `find`, or the text of a `restart_on` or an `on`.
    pub field: &'a str,
    /// Where that node is.
    pub place: Option<Place<'a>>,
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

/// A place in a world's source. It displays as `wolf.sb:7:14`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Place<'a> {
    /// Its file.
    pub file: &'a str,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1.
    pub column: u32,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", Plain(self.file), self.line, self.column)
    }
}

impl fmt::Display for Wakeups<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = self.owner.or(self.is_through_reference.then_some("*"));
        owner.iter().try_for_each(|owner| write!(f, "{}.", Plain(owner)))?;
        Plain(self.field).fmt(f)?;
        self.place.iter().try_for_each(|place| write!(f, " at {place}"))
    }
}

/// A [`Wakeups`]' field, place and owner, and whether it is read through a reference.
type Subject<'a> = (&'a str, Option<Place<'a>>, Option<&'a str>, bool);

/// The condition of the node that keeps each field, by the field's key.
fn keepers<'a>(tables: &'a Tables<'a>) -> HashMap<u64, &'a Condition> {
    let of_unit = |unit: &'a Unit| {
        let keeps = tables[unit.computations]
            .iter()
            .filter(|it| matches!(it.method, Method::Keep | Method::Echo));
        keeps.filter_map(|it| {
            let node = tables[unit.nodes].get(it.node.get() as usize)?;
            Some((it.target.get(), &tables[node.condition.get()?]))
        })
    };
    tables.units.iter().flat_map(of_unit).collect()
}

fn describe<'a>(
    tables: &Tables<'a>,
    keepers: &HashMap<u64, &Condition>,
    trigger: Trigger,
) -> Subject<'a> {
    let written = |name| hidden::shown(tables.text(name));
    let global = match trigger {
        Trigger::Member(member) => return (written(tables[member].name), None, None, true),
        Trigger::Position => return (sbvm_base::point::POSITION, None, None, true),
        Trigger::Cause(Cause::Field(name)) => {
            let keeper = keepers.get(&name_key(tables.text(name)));
            let field = keeper
                .filter(|_| written(name).is_empty())
                .map_or(written(name), |it| tables.text(it.text));
            let place = keeper.map(|it| Place {
                file: tables.text(it.file),
                line: it.line.get(),
                column: it.column.get(),
            });
            return (field, place, None, false);
        }
        Trigger::Cause(Cause::Global(global)) => &tables[global],
    };
    let field = match global.source {
        GlobalSource::Hour => "hour",
        GlobalSource::Minute => "minute",
        GlobalSource::Day => "day",
        GlobalSource::Month => "month",
        GlobalSource::Season => "season",
        GlobalSource::Field | GlobalSource::Value => {
            global.member.get().map_or("", |member| written(tables[member].name))
        }
    };
    (field, None, global.kind.get().map(|kind| tables.text(tables[kind].name)), false)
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
            worker.workspace.senser.times.fill(Duration::ZERO);
            worker.workspace.senser.tally.0.clear();
        }
    }

    /// Where the time went while profiling was on, the most first.
    pub fn profile(&self) -> Vec<Timing<'_>> {
        let (tables, mut times) = (self.program().tables(), HashMap::<_, Duration>::new());
        for worker in &self.ticker.workers {
            for (unit, time) in tables.units.iter().zip(&worker.workspace.senser.times) {
                *times.entry((tables.text(unit.name), !unit.states.is_empty())).or_default() +=
                    *time;
            }
        }
        let used = times.into_iter().filter(|(_, time)| !time.is_zero());
        let mut timings: Vec<_> =
            used.map(|((name, is_arc), time)| Timing { name, is_arc, time }).collect();
        sort_by_number(&mut timings, |timing| timing.is_arc.into());
        sort_by_text(&mut timings, |timing| timing.name);
        sort_by_number(&mut timings, |timing| u64::MAX - timing.time.as_nanos() as u64);
        timings
    }

    /// Which written fields woke how many entities while profiling was on, the most first.
    pub fn wakeups(&self) -> Vec<Wakeups<'_>> {
        let (mut all, tables) = (BTreeMap::<_, Counts>::new(), self.program().tables());
        let keepers = keepers(tables);
        for (&trigger, counts) in
            self.ticker.workers.iter().flat_map(|it| &it.workspace.senser.tally.0)
        {
            let sum = all.entry(describe(tables, &keepers, trigger)).or_default();
            (sum.tested, sum.woken) = (sum.tested + counts.tested, sum.woken + counts.woken);
        }
        let report = |((field, place, owner, is_through_reference), Counts { tested, woken })| {
            Wakeups { field, place, owner, is_through_reference, tested, woken }
        };
        let mut all: Vec<_> = all.into_iter().map(report).collect();
        sort_by_number(&mut all, |it| u64::MAX - it.tested);
        sort_by_number(&mut all, |it| u64::MAX - it.woken);
        all
    }
}
