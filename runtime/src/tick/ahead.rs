//! The tick's look-ahead: while one block has its turn, what the next ones will touch is on its way
//! from memory. A wrong guess changes no result.
//!
//! It takes steps, since a block's notes tell which of its planes are needed, and those which cells.

use sbvm_interp::{Mask, NARROW, WIDE, is_dense, prefetch_all, prefetch_at};

use super::phase::{Phase, Stage};
use crate::store::{Block, Flag, Lead, Part, REMOTE, Sensor, Shape, bits};

/// Of a larger part, most planes are of branches that nobody reaches.
const MOST_PLANES: usize = 64;
const MOST_INSTRUCTIONS: usize = 64;

impl Phase<'_> {
    /// Takes a step towards rousing each of the blocks that are so many further `ahead`.
    #[inline(always)]
    pub(super) fn fetch_to_rouse<'b>(&self, ahead: impl Fn(usize) -> Option<&'b Block>) {
        if let Some(block) = ahead(4) {
            prefetch_all(std::slice::from_ref(block));
            prefetch_at(self.around.reader.directory.faces(), block.index as usize);
        }
        match self.with_shape(ahead(3)) {
            Some((block, shape)) if block.words() == NARROW => {
                prefetch_all(&block.planes[..block.planes.len().min(WIDE * MOST_PLANES)]);
                prefetch_all(std::slice::from_ref(shape));
            }
            Some((block, shape)) => fetch_news(block, shape),
            None => {}
        }
        match self.with_shape(ahead(2)) {
            Some((block, shape)) if block.words() == NARROW => {
                prefetch_all(&shape.parts[..shape.parts.len().min(2)]);
            }
            Some((block, shape)) => {
                stale_sensors(block, shape).for_each(|it| fetch_inputs(block, shape, it))
            }
            None => {}
        }
    }

    #[inline(always)]
    fn with_shape<'b>(&self, block: Option<&'b Block>) -> Option<(&'b Block, &Shape)> {
        let shape = self.around.reader.layouts.shape(block?);
        block.zip(Some(shape)).filter(|_| self.concerns(shape))
    }

    /// The parts of a shape that run now.
    #[inline(always)]
    fn current_parts<'s>(&self, shape: &'s Shape) -> impl Iterator<Item = &'s Part> {
        let current = self.agenda.current(shape.schedule);
        self.parts(shape).iter().filter(move |part| part.is_current(current))
    }

    /// Fetches the planes that tell [`Phase::fetch_to_run`] where a block's awake lanes will go.
    #[inline(always)]
    pub(super) fn fetch_gates(&self, block: &Block) {
        for part in self.current_parts(self.around.reader.layouts.shape(block)) {
            prefetch_all(std::slice::from_ref(&self.around.reader.codec.tables[part.unit]));
            for lead in part.leads.iter().take_while(|_| block.words() == WIDE) {
                block.prefetch_plane(lead.gate.plane as usize);
                lead.watchers.inspect(|it| block.prefetch_plane(it.get() as usize));
            }
        }
    }

    /// Fetches what running a block's awake lanes touches.
    #[inline(always)]
    pub(super) fn fetch_to_run(&self, block: &Block) {
        let (shape, handles) = (self.around.reader.layouts.shape(block), self.handles(block));
        if self.parts(shape).is_empty() {
            return;
        }
        let activities = (self.stage == Stage::Brains).then(|| block.columns.words(shape.activity));
        if block.words() == NARROW {
            // The blocks of a cast each have code of their own.
            let tables = self.around.reader.codec.tables;
            for unit in self.current_parts(shape).map(|part| &tables[part.unit]) {
                prefetch_all(&tables[unit.code][..unit.code.len().min(MOST_INSTRUCTIONS)]);
                prefetch_all(&tables[unit.sites][..unit.sites.len().min(MOST_INSTRUCTIONS / 4)]);
            }
            prefetch_all(handles);
            return prefetch_all(activities.unwrap_or_default());
        }
        if self.stage == Stage::Brains {
            for flag in [Flag::Pending, Flag::Busy, Flag::Outdated, Flag::Fresh] {
                block.prefetch_plane(flag as usize);
            }
        }
        let (planes, awake) =
            (block.planes.as_chunks::<WIDE>().0, block.flag(self.stage.awake_flag()));
        for part in self.current_parts(shape) {
            if part.end - part.planes + part.sensors.len() <= MOST_PLANES {
                prefetch_all(&planes[part.planes..part.end]);
                prefetch_all(&planes[shape.watchers(part.sensors.start)..][..part.sensors.len()]);
            }
            for lead in part.leads.iter().take_while(|_| !is_dense(awake)) {
                fetch_lead(block, lead, awake);
            }
        }
        if is_dense(awake) {
            return prefetch_all(handles);
        }
        for track in shape.tracks().skip(1).filter(|_| self.stage == Stage::Brains) {
            awake.lanes().for_each(|lane| prefetch_at(block.columns.words(track.column), lane));
        }
        for lane in awake.lanes() {
            prefetch_at(handles, lane);
            prefetch_at(activities.unwrap_or(handles), lane);
        }
    }
}

/// The watched sensors that have yet to see a change.
#[inline(always)]
fn stale_sensors<'s>(block: &'s Block, shape: &'s Shape) -> impl Iterator<Item = &'s Sensor> {
    let (changed, tested) = (block.notes.changed, block.notes.tested);
    let watched = block.notes.watched.first().map_or(0, |it| it & shape.audience.sensors(changed));
    bits(watched).map(|index| &shape.sensors[index]).filter(move |it| it.news(changed, tested) != 0)
}

/// Fetches the planes that say what has changed, and for whom that matters.
#[inline(always)]
fn fetch_news(block: &Block, shape: &Shape) {
    for flag in [Flag::BrainAwake, Flag::ArcsAwake, Flag::Alive, Flag::Paused] {
        block.prefetch_plane(flag as usize);
    }
    bits(block.notes.changed & !REMOTE).for_each(|bit| block.prefetch_plane(Flag::COUNT + bit));
    for sensor in stale_sensors(block, shape) {
        block.prefetch_plane(sensor.watchers as usize);
        block.prefetch_plane(sensor.first_plane as usize);
        if let Some(remote) = sensor.remote().map(|at| &shape.remotes[at as usize]) {
            block.prefetch_plane(remote.stale as usize);
            block.prefetch_plane(remote.indexed as usize);
        }
    }
}

/// Fetches the first cell that a sensor reads of each lane that it is about to run for, if they are few.
#[inline(always)]
fn fetch_inputs(block: &Block, shape: &Shape, sensor: &Sensor) {
    let Some(place) = sensor.first_column() else { return };
    let mut lanes = sensor
        .remote()
        .map_or(Mask::EMPTY, |at| block.plane(shape.remotes[at as usize].stale as usize));
    for bit in bits(sensor.reads & block.notes.changed & !REMOTE) {
        lanes |= block.plane(Flag::COUNT + bit);
    }
    lanes &= block.plane(sensor.watchers as usize);
    if !is_dense(lanes) {
        lanes.lanes().for_each(|lane| block.columns.prefetch(place, lane));
    }
}

/// Fetches what those of the `awake` lanes will read that pass a lead's gate.
#[inline(always)]
fn fetch_lead(block: &Block, lead: &Lead, awake: Mask<WIDE>) {
    // Routes read the arguments of many starts at once, so those misses overlap by themselves. That
    // leaves the lanes for which they will run a sensor.
    let lanes = match lead.watchers {
        _ if !block.notes.is_routed => awake,
        Some(watchers) => awake - block.plane(watchers.get() as usize),
        None => return,
    };
    let holds = block.plane(lead.gate.plane as usize);
    let columns = [block.columns.words(lead.columns[0]), block.columns.words(lead.columns[1])];
    for lane in if lead.gate.holds { lanes & holds } else { lanes - holds }.lanes() {
        columns.into_iter().for_each(|column| prefetch_at(column, lane));
        if lead.watchers.is_some() {
            prefetch_at(&block.notes.epochs, block.notes.epoch_at(0, lane));
        }
    }
}
