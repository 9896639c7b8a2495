//! What nodes work out when they are entered: counts, choices, durations, values to keep, and hearers.

use sbvm_base::Limit;
use sbvm_bytecode::{Class, Computation, Formula, Method, Number, Type};
use sbvm_interp::{Cells, Mask};

use super::missed::OverLimit;
use super::visit::{Roll, Serving, Visit};
use super::worker::Workspace;
use crate::Entity;
use crate::host::Request;
use crate::store::{EventField, remove};

impl<const W: usize> Serving<'_, '_, W> {
    #[inline(never)]
    pub(super) fn draw_rounds(&mut self, index: usize, lanes: Mask<W>) {
        self.roll(index, lanes, Roll::Anew, 0);
        let (tables, draw) = (self.visit.tables, &self.visit.tables[self.unit.draws][index]);
        let most = tables[draw.range].high.get();
        self.assign(draw.counter, lanes, |buffers, at| most.wrapping_sub(buffers[0].0[at]));
    }

    #[inline(never)]
    pub(super) fn carry_out(&mut self, index: usize, lanes: Mask<W>) -> Result<(), OverLimit> {
        let tables = self.visit.tables;
        let computation @ Computation { method, values, target, number, .. } =
            tables[self.unit.computations][index];
        let (values, target) = (&tables[values], target.get());
        self.visit.list(lanes);
        for (buffer, value) in values.iter().enumerate() {
            self.compute(value, Roll::Anew, buffer);
        }
        if self.visit.workspace.senser.tools.ran_out() {
            return Err(OverLimit);
        }
        match method {
            Method::Count => self.assign(number, lanes, |buffers, at| {
                let end = i64::from(Computation::ROUNDS);
                (end - (buffers[0].0[at] as i64).clamp(target as i64, end - 1)) as u64
            }),
            Method::Pick => {
                self.roll(target as usize, lanes, Roll::Anew, values.len());
                self.assign(number, lanes, |buffers, at| 1 + pick(values, buffers, at) as u64);
            }
            Method::Start => {
                self.set_listed_deadlines(target as usize, |&millis| millis);
                self.run_timer(target as usize, lanes);
            }
            Method::Keep | Method::Set => {
                self.visit.block.planes[self.part.planes..][number.range()]
                    .iter()
                    .for_each(|it| remove(it, lanes));
                let mut kept = values.iter().enumerate();
                let kept =
                    kept.try_for_each(|(buffer, it)| self.write(it.ty.key(target), it.ty, buffer));
                let written = kept.and_then(|()| {
                    self.write_all([&tables[computation.writes()], &[]], [].into_iter())
                });
                self.visit.absorb_writes();
                written?;
            }
            Method::Show => {}
            Method::Send => self.send(EventField(target), values.first().map(|it| it.ty))?,
            Method::Echo => {
                let workspace = &mut *self.visit.workspace;
                let asked = workspace.listing.handles().iter().zip(&workspace.buffers[0].0);
                let echoes = asked.filter(|&(_, &holds)| holds != 0);
                let request = |(&it, _)| (Entity::of(it), Request::Echo(EventField(target)));
                workspace.effects.requests.extend(echoes.map(request));
            }
        }
        Ok(())
    }

    /// Has an event sent to the listed lanes; or to the `hearers` in the first buffer, if it has any.
    fn send(&mut self, event: EventField, hearers: Option<Type>) -> Result<(), OverLimit> {
        let reader = &self.visit.phase.around.reader;
        let Workspace { senser, listing, buffers, effects, is_out_of_room, .. } =
            self.visit.workspace;
        let (senders, is_list) = (listing.handles(), hearers == Some(Type::List));
        let cells = hearers.map_or(senders, |_| &buffers[0].0[..senders.len()]);
        let length = |cell| if is_list { reader.outside.length(cell) } else { 1 };
        let count: usize = cells.iter().map(|&cell| length(cell)).sum();
        senser.tools.fuel -= if is_list { count as i64 } else { 0 };
        if senser.tools.ran_out() {
            return Err(OverLimit);
        }
        let bytes = (effects.requests.len() + count) * size_of::<(Entity, Request)>();
        if reader.codec.program.limits().check(Limit::WorldBytes, bytes as u64).is_err() {
            *is_out_of_room = true;
            return Err(OverLimit);
        }
        for (&sender, &cell) in senders.iter().zip(cells) {
            let hearer =
                |at| if is_list { reader.outside.item(cell, at, Type::Entity) } else { cell };
            let hearers = (0..length(cell)).filter_map(|at| Entity::from_bits(hearer(at)));
            effects
                .requests
                .extend(hearers.map(|it| (Entity::of(sender), Request::Send(it, event))));
        }
        Ok(())
    }

    /// Sets a number in `lanes`. `value` is given the buffers, and each lane's position in them.
    fn assign(
        &mut self,
        number: Number,
        lanes: Mask<W>,
        value: impl Fn(&[Box<Cells>], usize) -> u64,
    ) {
        let Visit { block, workspace, .. } = self.visit;
        let planes = &block.planes[self.part.planes..][number.range()];
        planes.iter().for_each(|plane| plane.set(plane.get() - lanes));
        for (at, lane) in lanes.lanes().enumerate() {
            let (value, only) = (value(&workspace.buffers, at), Mask::only(lane));
            for (_, plane) in (0..).zip(planes).filter(|(bit, _)| value >> bit & 1 != 0) {
                plane.set(plane.get() | only);
            }
        }
    }
}

/// The position of the weight that a lane's draw falls on, or their count if none is above 0. The
/// draw is in the buffer after theirs.
fn pick(weights: &[Formula], buffers: &[Box<Cells>], at: usize) -> usize {
    let weight = |(formula, cells): (&Formula, &Cells)| match formula.ty.class() {
        Class::Int => cells.0[at] as i64 as f64,
        Class::Float => f64::from_bits(cells.0[at]),
    };
    let all = weights.iter().zip(buffers.iter().map(|cells| &**cells)).map(weight).enumerate();
    let candidates = all.filter(|&(_, weight)| weight > 0.0);
    let total: f64 = candidates.clone().map(|(_, weight)| weight).sum();
    let (mut left, mut chosen) =
        (f64::from_bits(buffers[weights.len()].0[at]) * total, weights.len());
    for (position, weight) in candidates {
        chosen = position;
        if left < weight {
            break;
        }
        left -= weight;
    }
    chosen
}
