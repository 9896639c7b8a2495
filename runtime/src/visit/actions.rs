//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::{Column, Kind, Part, Site, Tables};
use sbvm_interp::{CROWD, Mask, stride};

use super::{Roll, Serving, Tools, Visit, add, remove};
use crate::block::{Flag, first_plane};
use crate::entity::Activity;
use crate::host::{Answers, Call};
use crate::{Action, Batch, Checks, Entity, Halted, Host};

/// The part and the site of a running action.
pub(crate) fn site_of<'a>(
    tables: &Tables<'a>,
    kind: &Kind,
    activity: Activity,
) -> Option<(&'a Part, &'a Site)> {
    let parts = &tables.parts[kind.parts.range()];
    let part =
        parts[..parts.partition_point(|part| first_plane(part) <= activity.plane())].last()?;
    let (sites, plane) =
        (&tables.sites[tables[part.unit].sites.range()], activity.plane() - first_plane(part));
    // Checks have no planes, and come before the action that has the one they name.
    Some((part, sites[..sites.partition_point(|site| site.plane.index() <= plane)].last()?))
}

/// What the host is told when this running action is halted.
pub(crate) fn halt_of(
    tables: &Tables<'_>,
    kind: &Kind,
    entity: Entity,
    activity: Activity,
    is_pending: bool,
) -> Option<Halted> {
    let action = Action::of(&tables[site_of(tables, kind, activity)?.1.action]);
    Some(Halted { entity, action, ticket: is_pending.then(|| activity.ticket(entity.row())) })
}

impl<const W: usize> Visit<'_, W> {
    /// Halts the running action of each of `lanes`.
    #[inline]
    pub(super) fn halt(&mut self, lanes: Mask<W>) {
        if !lanes.is_empty() && self.tools.fuel >= 0 {
            self.halt_each(lanes);
        }
    }

    #[inline(never)]
    fn halt_each(&mut self, lanes: Mask<W>) {
        let pending = self.flag(Flag::Pending).get();
        remove(self.flag(Flag::Busy), lanes);
        remove(self.flag(Flag::Pending), lanes);
        for lane in lanes.lanes() {
            let activity = Activity(self.column(Column::ACTIVITY.index())[lane]);
            // The action is fresh again, even in a slot that keeps its state.
            remove(&self.planes[activity.plane() + 1], Mask::only(lane));
            let entity = Entity::from_bits(self.cells[lane]);
            if let Some(halted) = entity.and_then(|it| {
                halt_of(self.tables, self.kind, it, activity, pending.contains(lane))
            }) {
                self.host.halt(halted);
            }
        }
    }
}

impl<'a, const W: usize> Serving<'_, 'a, W> {
    #[inline]
    fn site(&self, index: usize) -> &'a Site {
        &self.visit.tables[self.unit.unit().sites][index]
    }

    #[inline]
    pub(super) fn act(&mut self, index: usize, lanes: Mask<W>) {
        let site = self.site(index);
        let done = first_plane(self.part) + site.plane.index();
        let polled = lanes & self.visit.planes[done + 1].get();
        let started = lanes - polled;
        if !polled.is_empty() {
            self.run_action(site, done, polled, Roll::Same);
        }
        if !started.is_empty() {
            self.visit.halt(started & self.visit.flag(Flag::Busy).get());
            self.run_action(site, done, started, Roll::Anew);
        }
        self.visit.absorb_writes();
    }

    #[inline(always)]
    fn run_action(&mut self, site: &'a Site, done: usize, lanes: Mask<W>, roll: Roll) {
        self.call(site, lanes, roll, |host, call| {
            host.act(&mut Batch { call, is_poll: roll == Roll::Same })
        });
        let visit = &mut *self.visit;
        let (done_plane, flag_plane) = (&visit.planes[done], &visit.planes[done + 1]);
        remove(visit.flag(Flag::Busy), lanes);
        if !visit.tools.answers.any {
            add(done_plane, lanes);
            return add(flag_plane, lanes);
        }
        let answers = std::mem::replace(&mut visit.tools.answers, Answers::NONE);
        let pending = answers.pending.resize() & lanes;
        let running = answers.running.resize() & lanes | pending;
        let failed = answers.failed.resize() & (lanes - running);
        add(done_plane, lanes - running);
        flag_plane.set((flag_plane.get() | lanes) - failed);
        add(visit.flag(Flag::Busy), running);
        add(visit.flag(Flag::Pending), pending);
        let activity = Activity::new(visit.phase.stamp, done);
        let column = visit.column(Column::ACTIVITY.index());
        running.lanes().for_each(|lane| column[lane % stride(W)] = activity.0);
    }

    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        self.visit.tools.answers.failed = lanes.resize::<CROWD>();
        self.call(self.site(index), lanes, Roll::Same, |host, call| host.check(&mut Checks(call)));
        // The answer may change at any time, so these lanes cannot sleep.
        add(self.visit.flag(Flag::BrainAwake), lanes);
        lanes - std::mem::replace(&mut self.visit.tools.answers.failed, Mask::EMPTY).resize()
    }

    #[inline(always)]
    fn call(
        &mut self,
        site: &'a Site,
        lanes: Mask<W>,
        roll: Roll,
        ask: impl FnOnce(&mut dyn Host, Call<'_>),
    ) {
        let arguments = &self.visit.tables[site.arguments];
        for (buffer, argument) in arguments.iter().enumerate() {
            self.compute(&argument.value, lanes, roll, buffer);
        }
        let count = self.visit.list(lanes);
        let Visit { phase, tables, kind, cells, tools, host, .. } = self.visit;
        let Tools { evaluator, entities, buffers, answers, writes, fuel, requests, .. } = tools;
        if *fuel < 0 {
            return;
        }
        let call = Call {
            phase,
            kind,
            unit: self.unit.unit(),
            site,
            action: &tables[site.action],
            entities: zerocopy::transmute_ref!(&entities.0[..count]),
            arguments,
            values: buffers,
            cells,
            stride: stride(W),
            evaluator,
            fuel,
            answers,
            writes,
            requests,
        };
        ask(*host, call);
    }
}
