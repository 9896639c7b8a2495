//! Takes the few awake lanes of a wide block along a unit's [routes](Routes), and serves their stops.

use arrayvec::ArrayVec;
use sbvm_interp::{Mark, Mask, Routes, Service, Services, Stopped, WIDE, Walked};

use super::visit::{Serving, Visit};
use crate::store::{Flag, add};
use crate::tier::Code;

/// More lanes than this are walked as masks.
pub(super) const MOST_LANES: usize = 64;
/// So few are not worth sorting.
const FEW_LANES: usize = 3;
// What routes cost beyond masks, in the calls that they must save: for each part, for the size of its
// tree, and for lanes that stop.
const CALLS_PER_PART: usize = 2;
const SIZE_PER_CALL: usize = 16;
const LANES_PER_CALL: usize = 2;

/// Lanes of one block, each with the stop that it goes on from.
pub(super) type LaneStops = ArrayVec<Stopped, MOST_LANES>;

/// A unit's machine code, and the tables of its routes.
pub(super) type Routed<'a> = (&'a Code, &'a Routes);

/// How far the lanes have come in one part.
pub(super) enum Passage<const W: usize> {
    Through(Walked<W>),
    /// Some wait for the host at these [starts](Routes::starts), a bit for each.
    Starting(u64),
}

impl<const W: usize> Visit<'_, W> {
    /// Decides whether the `walked` lanes take routes, which do not record a walk.
    #[inline(always)]
    pub(super) fn choose_routes(&mut self, walked: Mask<W>) {
        let Visit { phase, block, watched, .. } = self;
        block.notes.is_routed = W == WIDE
            && phase.around.tier.most_marks > 0
            && watched.is_empty()
            && (1..=MOST_LANES).contains(&walked.count())
            && phase.parts(block.shape).iter().any(|part| phase.routed(part).is_some())
            && block.notes.route_balance.admit();
    }

    /// Takes `lanes` along the routes of the part at `position`.
    #[inline(always)]
    pub(super) fn set_out(
        &mut self,
        position: usize,
        routed: Routed<'_>,
        lanes: Mask<W>,
    ) -> Passage<W> {
        let frame = self.frame(&self.block.shape.parts[position]);
        let (sorted, mut lane_stops) = (&mut self.workspace.sorted, LaneStops::new());
        if lanes.count() > FEW_LANES && routed.0.sort(frame, lanes, sorted) {
            for lane in sorted.lanes.lanes() {
                lane_stops.push(Stopped { lane: lane as u16, stop: sorted.stop(lane) });
            }
        } else {
            lanes.lanes().for_each(|lane| lane_stops.push(Stopped { lane: lane as u16, stop: 0 }));
        }
        self.travel(position, routed, lanes, &mut lane_stops)
    }

    /// Goes on once the host has answered. `lane_stops`, of the part's `lanes`, have further to go.
    #[inline(always)]
    pub(super) fn go_on(
        &mut self,
        position: usize,
        lanes: Mask<W>,
        lane_stops: &mut LaneStops,
    ) -> Passage<W> {
        if self.block.notes.changed != 0 {
            self.catch_up();
        }
        self.block.notes.route_balance.spend(lane_stops.len() / LANES_PER_CALL);
        let (part, start) = (&self.block.shape.parts[position], self.phase.start_timing());
        let routed = self.phase.routed(part).expect("only routes park");
        let passage = self.travel(position, routed, lanes, lane_stops);
        self.workspace.note_time(part, start);
        passage
    }

    /// Takes `lane_stops`, of the part's `lanes`, on, until each is through or has come to a start.
    #[inline(always)]
    fn travel(
        &mut self,
        position: usize,
        (code, routes): Routed<'_>,
        lanes: Mask<W>,
        lane_stops: &mut LaneStops,
    ) -> Passage<W> {
        let part = &self.block.shape.parts[position];
        while !lane_stops.is_empty() {
            let frame = self.frame(part);
            let stopped = self.sensing().travel((part, frame), code, lane_stops);
            lane_stops.truncate(stopped);
            if stopped > 0 {
                self.serve_stops(position, routes, lane_stops);
            }
        }
        let (planes, marks) =
            (&self.block.planes[part.planes..], &self.reached[part.sensors.end..]);
        let started = marks[Mark::Started as usize].replace(Mask::EMPTY);
        if started.is_empty() {
            for (&late_service, mark) in
                routes.late_services.iter().zip(&marks[routes.first_late_service()..])
            {
                if !mark.get().is_empty() {
                    self.run_late_service(position, late_service, mark.replace(Mask::EMPTY));
                }
            }
            self.block.notes.route_balance.spend(CALLS_PER_PART + routes.size / SIZE_PER_CALL);
            return Passage::Through(routes.end(planes, marks, self.block.notes.not_missed(lanes)));
        }
        // Most actions that few lanes start go pending, so that is noted now, for all at once.
        self.halt(started);
        add(self.block.flag(Flag::Busy), started);
        add(self.block.flag(Flag::Pending), started);
        add(&marks[Mark::Held as usize], started);
        let mut starts = 0;
        for (start, mark) in routes.starts.iter().zip(&marks[routes.first_start()..]).rev() {
            add(&planes[start.plane as usize + 1], mark.get());
            starts = 2 * starts + u64::from(!mark.get().is_empty());
        }
        self.block.notes.route_balance.earn(starts.count_ones());
        Passage::Starting(starts)
    }

    #[inline(never)]
    fn serve_stops(&mut self, position: usize, routes: &Routes, lane_stops: &mut LaneStops) {
        self.block.notes.route_balance.spend(lane_stops.len() / LANES_PER_CALL);
        lane_stops.sort_unstable_by_key(|it| it.stop);
        let mut serving = Serving::new(self, position);
        for group in lane_stops.chunk_by_mut(|a, b| a.stop == b.stop) {
            let Some((service, index)) = routes.stops[usize::from(group[0].stop)] else {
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
        if let Some(missed) = &self.block.notes.missed {
            lane_stops.retain(|it| !missed.lanes.contains(it.lane.into()));
        }
    }

    #[inline(never)]
    fn run_late_service(
        &mut self,
        position: usize,
        (service, index): (Service, u32),
        mut lanes: Mask<W>,
    ) {
        let (vectors, mut serving) = (self.workspace.vectors(), Serving::new(self, position));
        match service {
            // The routes have set the timer's plane, and may have cleared it since.
            Service::Stamp => vectors.enable_for::<W, _>(
                #[inline(always)]
                || serving.set_deadlines(index as usize, lanes),
            ),
            _ => serving.serve(service, index, &mut lanes),
        }
    }
}
