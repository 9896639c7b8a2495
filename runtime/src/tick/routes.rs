//! Takes the few awake lanes of a wide block along a unit's [routes](Routes), and serves their stops.

use arrayvec::ArrayVec;
use sbvm_interp::{Mark, Mask, Routes, Service, Services, Stopped, Walked, prefetch_at};

use super::visit::{Serving, Visit};
use crate::store::{Flag, add};
use crate::tier::Code;

/// More lanes than this are walked as masks.
pub(super) const MOST_LANES: usize = 64;
/// So few are not worth sorting.
const FEW_LANES: usize = 3;
// What routes cost beyond masks, in the calls that they must save: for each part, for the size of its
// tree, and for lanes that stop.
const CALLS_PER_LEG: usize = 2;
const MARKS_PER_CALL: usize = 16;
pub(super) const LANES_PER_CALL: usize = 2;

/// Lanes of one block, each with the stop that it goes on from.
pub(super) type Party = ArrayVec<Stopped, MOST_LANES>;

/// A unit's machine code, and the tables of its routes.
pub(super) type Routed<'a> = (&'a Code, &'a Routes);

/// How far the lanes have come in one part.
pub(super) enum Leg<const W: usize> {
    Through(Walked<W>),
    /// Some wait for the host at these [starts](Routes::starts), a bit for each.
    Starting(u64),
}

impl<const W: usize> Visit<'_, W> {
    /// Takes `count` lanes along the routes of the part at `position`.
    #[inline(always)]
    pub(super) fn set_out(
        &mut self,
        position: usize,
        (code, routes): Routed<'_>,
        (lanes, count): (Mask<W>, usize),
    ) -> Leg<W> {
        let part = &self.block.shape.parts[position];
        let (frame, sorted, mut party) = (self.frame(part), &mut self.bench.sorted, Party::new());
        if count > FEW_LANES && code.sort(frame, lanes, sorted) {
            let (places, block) = (part.bound.places(), &self.block);
            for lane in sorted.lanes.lanes() {
                let stop = sorted.stop(lane);
                party.push(Stopped { lane: lane as u16, stop });
                if let Some(input) = routes.stops[usize::from(stop)].input {
                    block.columns.prefetch(places[input as usize], lane);
                    prefetch_at(&block.notes.epochs, block.notes.epoch_at(0, lane));
                }
            }
        } else {
            lanes.lanes().for_each(|lane| party.push(Stopped { lane: lane as u16, stop: 0 }));
        }
        self.travel(position, (code, routes), lanes, &mut party)
    }

    /// Takes a `party` of the part's `lanes` on, until each is through or has come to a start.
    #[inline(always)]
    pub(super) fn travel(
        &mut self,
        position: usize,
        (code, routes): Routed<'_>,
        lanes: Mask<W>,
        party: &mut Party,
    ) -> Leg<W> {
        let part = &self.block.shape.parts[position];
        while !party.is_empty() {
            let frame = self.frame(part);
            let stopped = self.sensing().travel((part, frame), code, party);
            party.truncate(stopped);
            if stopped > 0 {
                self.serve_stops(position, routes, party);
            }
        }
        let (planes, marks) =
            (&self.block.planes[part.planes..], &self.reached[part.sensors.end..]);
        let started = marks[Mark::Started as usize].replace(Mask::EMPTY);
        if started.is_empty() {
            for (&errand, mark) in routes.errands.iter().zip(&marks[routes.first_errand()..]) {
                if !mark.get().is_empty() {
                    self.run_errand(position, errand, mark.replace(Mask::EMPTY));
                }
            }
            self.block.notes.favour.spend(CALLS_PER_LEG + routes.marks() / MARKS_PER_CALL);
            return Leg::Through(routes.end(planes, marks, lanes));
        }
        // Most actions that few lanes start go pending, so that is noted now, for all at once.
        self.halt(started & self.block.flag(Flag::Busy).get());
        add(self.block.flag(Flag::Busy), started);
        add(self.block.flag(Flag::Pending), started);
        let mut starts = 0;
        for (start, mark) in routes.starts.iter().zip(&marks[routes.first_start()..]).rev() {
            add(&planes[start.plane as usize + 1], mark.get());
            starts = 2 * starts + u64::from(!mark.get().is_empty());
        }
        self.block.notes.favour.earn(starts.count_ones());
        Leg::Starting(starts)
    }

    #[inline(never)]
    fn serve_stops(&mut self, position: usize, routes: &Routes, party: &mut Party) {
        self.block.notes.favour.spend(party.len() / LANES_PER_CALL);
        party.sort_unstable_by_key(|it| it.stop);
        let mut serving = Serving::new(self, position);
        for group in party.chunk_by_mut(|a, b| a.stop == b.stop) {
            let Some((service, index)) = routes.stops[usize::from(group[0].stop)].service else {
                continue;
            };
            let mut lanes = group.iter().map(|it| usize::from(it.lane)).collect();
            serving.serve(service, index, &mut lanes);
            if service == Service::Check {
                group
                    .iter_mut()
                    .for_each(|it| it.stop += u16::from(lanes.contains(it.lane.into())));
            }
        }
    }

    #[inline(never)]
    fn run_errand(
        &mut self,
        position: usize,
        (service, index): (Service, u32),
        mut lanes: Mask<W>,
    ) {
        let part = &self.block.shape.parts[position];
        // The routes have started the timer, and may have stopped it since.
        let timer = (service == Service::Stamp)
            .then(|| &self.block.shape.timers[part.first_timer + index as usize]);
        let live =
            timer.map(|timer| &self.block.planes[timer.live as usize]).map(|it| (it, it.get()));
        Serving::new(self, position).serve(service, index, &mut lanes);
        live.inspect(|(plane, lanes)| plane.set(*lanes));
    }
}
