//! Turns the references that sensors have followed into subscriptions to the index of readers.
//!
//! A trail is read from its end, since a lane whose result has a witness needs only its last step.

use std::hint::select_unpredictable;

use sbvm_interp::{Mask, Routes, Row};

use super::readers::{self, Subscription};
use super::sense::{Senser, Sensing};
use crate::Entity;
use crate::store::{Open, Part, Sensor, add};

/// A lane that looks at more entities than this, on average, stays loose.
pub(super) const EDGES_PER_LANE: usize = 32;

impl<const W: usize> Sensing<'_, '_, W> {
    /// Whether the trail has kept all of so many `steps`, and each may become an edge.
    #[inline(always)]
    fn has_room(&self, steps: usize) -> bool {
        let Senser { trail, subscriptions, .. } = &*self.senser;
        steps <= trail.len() && subscriptions.len() + steps <= self.around.most_subscriptions
    }

    /// Asks for an edge for each of the trail's first `steps` that one of `joiners` took. Returns
    /// those that now need not be loose.
    #[inline(never)]
    pub(super) fn subscribe(
        &mut self,
        (sensor, remote): (&Sensor, usize),
        steps: usize,
        mut joiners: Mask<W>,
    ) -> Mask<W> {
        let (Ok(position), true) = (u16::try_from(remote), self.has_room(steps)) else {
            return Mask::EMPTY;
        };
        let Senser { trail, last_seen, subscriptions, .. } = self.senser;
        let Open { shape, planes, notes, handles, .. } = self.block;
        for lane in joiners.lanes() {
            let epoch = &mut notes.epochs[notes.epoch_at(remote, lane)];
            (*epoch, last_seen[lane]) = (epoch.wrapping_add(1), 0);
        }
        let (topics, last_number) = (shape.remotes[remote].folded, self.around.last_number);
        let (holds, mut untraced) = (planes[sensor.first_plane as usize].get(), joiners);
        let witnessed = if shape.remotes[remote].has_witness { holds } else { Mask::EMPTY };
        for &[target, lane] in trail[..steps].iter().rev() {
            let lane = lane as usize;
            if !untraced.contains(lane) || std::mem::replace(&mut last_seen[lane], target) == target
            {
                continue;
            }
            untraced.set(lane, !witnessed.contains(lane));
            let Some(entity) = Entity::from_bits(target) else { continue };
            if entity.number() > last_number {
                joiners -= Mask::only(lane);
                untraced.set(lane, false);
                continue;
            }
            let (row, epoch) = (Row::of(handles[lane]), notes.epochs[notes.epoch_at(remote, lane)]);
            let reader = readers::Reader { row, remote: position, epoch, topics };
            subscriptions.push(Subscription { target, reader });
        }
        joiners
    }

    /// Asks for an edge for each of the first `steps` that routes have left in the trail.
    #[inline(always)]
    pub(super) fn subscribe_each(&mut self, part: &Part, steps: usize) {
        let has_room = self.has_room(steps);
        let Senser { trail, subscriptions, .. } = self.senser;
        let Open { shape, planes, notes, handles, .. } = self.block;
        let (sensors, last_number) =
            (&shape.sensors[part.sensors.clone()], self.around.last_number);
        if !has_room {
            for remote in shape.remotes_of(part) {
                add(&planes[remote.loose as usize], planes[remote.watchers as usize].get());
                notes.loose |= remote.topics;
            }
            return;
        }
        // How many steps a lane takes is a toss-up, so where they end must not be a branch.
        let (mut later, mut taken) = ([0, u64::MAX], 0);
        for &[target, step] in trail[..steps].iter().rev() {
            let [later_target, later_step] = std::mem::replace(&mut later, [target, step]);
            let (sensor, lane) =
                (&sensors[(step >> Routes::SENSOR_SHIFT) as usize], usize::from(step as u16));
            let Some(at) = sensor.remote.map(|it| it as usize) else { continue };
            let (remote, is_last) = (&shape.remotes[at], step != later_step);
            let holds = planes[sensor.first_plane as usize].get().contains(lane);
            let matters = is_last | !(remote.has_witness & holds);
            taken = select_unpredictable(is_last, 0, taken) + usize::from(matters);
            let epoch = &mut notes.epochs[notes.epoch_at(at, lane)];
            *epoch = epoch.wrapping_add(is_last.into());
            let (epoch, entity) = (*epoch, Entity::from_bits(target));
            let joins = notes.halvings[at] == 0
                && taken <= EDGES_PER_LANE
                && entity.is_none_or(|it| it.number() <= last_number);
            let Some(position) = u16::try_from(at).ok().filter(|_| joins) else {
                add(&planes[remote.loose as usize], Mask::only(lane));
                notes.loose |= remote.topics;
                continue;
            };
            let is_new = is_last | (target != later_target);
            let len = subscriptions.len() + usize::from(entity.is_some() & matters & is_new);
            let (row, topics) = (Row::of(handles[lane]), remote.folded);
            let reader = readers::Reader { row, remote: position, epoch, topics };
            subscriptions.push(Subscription { target, reader });
            subscriptions.truncate(len);
        }
    }
}
