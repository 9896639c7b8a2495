//! Counts, while a world is profiled, which changes had conditions evaluated and woke whom.

use rustc_hash::FxHashMap;
use sbvm_bytecode::{Id, Member, Tables};
use sbvm_interp::{Mask, Topic};

use crate::program::topic_of;
use crate::sorting::sort_by_number;
use crate::store::{Cause, Flag, Open, Sensor};

/// A change that has a sensor run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Trigger {
    Cause(Cause),
    /// Of another entity, through a reference.
    Member(Id<Member>),
    /// Of anyone's position.
    Position,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub tested: u64,
    pub woken: u64,
}

#[derive(Default)]
pub(crate) struct Tally(pub FxHashMap<Trigger, Counts>);

/// One run of a sensor for lanes that watch it.
pub(super) struct Run<'a, const W: usize> {
    pub sensor: &'a Sensor,
    /// The bits of the causes that had changed.
    pub causes: u64,
    pub lanes: Mask<W>,
    /// Those for which something had changed behind a reference.
    pub told: Mask<W>,
    pub woken: Mask<W>,
}

impl Tally {
    /// `topics` are those that have changed of late. A lane counts for each trigger that it has.
    #[cold]
    pub(super) fn note<const W: usize>(
        &mut self,
        (tables, block): (&Tables<'_>, &Open<'_, W>),
        run: Run<'_, W>,
        topics: u64,
    ) {
        let mut count = |trigger, lanes: Mask<W>| {
            if !lanes.is_empty() {
                let counts = self.0.entry(trigger).or_default();
                counts.tested += lanes.count() as u64;
                counts.woken += (lanes & run.woken).count() as u64;
            }
        };
        for (cause, bit) in block.shape.causes().filter(|it| run.causes >> it.1 & 1 != 0) {
            let changed = block.planes[Flag::COUNT + usize::from(bit)].get();
            count(Trigger::Cause(cause), run.lanes & changed);
        }
        if run.sensor.remote().is_some_and(|at| block.shape.remotes[at as usize].locates)
            && topics & Topic::POSITIONS != 0
        {
            count(Trigger::Position, run.told);
        }
        let read = tables[run.sensor.code].iter().filter_map(|op| topic_of(tables, op));
        let mut members: Vec<_> =
            read.filter(|it| it.0.bit() & topics != 0).map(|it| it.1).collect();
        sort_by_number(&mut members, |member| member.index() as u64);
        members.dedup();
        members.into_iter().for_each(|member| count(Trigger::Member(member), run.told));
    }
}
