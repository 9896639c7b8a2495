//! Prefetches what the next blocks' turns will touch, so that their cache misses overlap.
//!
//! It takes steps, since a block's notes tell which of its planes are needed, and those which cells.

use arrayvec::ArrayVec;
use sbvm_bytecode::Packing;
use sbvm_interp::{
    Mask, NARROW, Place, Roster, WIDE, is_dense, prefetch, prefetch_all, prefetch_at,
};

use super::backlog::Backlog;
use super::phase::{Phase, Stage};
use crate::store::{Block, Flag, Lead, REMOTE, Sensor, Shape, bits};
use crate::tier::{Heat, Variant};

/// Of a larger part, most planes and most code are of branches that nobody reaches.
const MOST_PLANES: usize = 64;
const MOST_INSTRUCTIONS: usize = 128;
const MOST_SITES: usize = 32;
const MOST_SENSORS: usize = 8;
/// Each is for eight cache lines, and the processor follows a longer run by itself.
const MOST_ALARMS: usize = 3;
/// Any more lists are fetched as their sensor runs.
const MOST_LISTS: usize = 16;

type Planes = [[u64; WIDE]];

/// Cells of one block that hold lists and are on their way from memory, each by its column and lane.
#[derive(Default)]
pub(super) struct ListCells {
    block: usize,
    cells: ArrayVec<(u32, u32), MOST_LISTS>,
}

impl ListCells {
    #[inline(always)]
    fn note(&mut self, block: &Block, column: Option<u32>, lane: usize) {
        if let Some(column) = column {
            self.block = block.index as usize;
            _ = self.cells.try_push((column, lane as u32));
        }
    }

    /// Fetches the items of those lists. It must be called before another block's cells are noted.
    #[inline(always)]
    pub fn follow(&mut self, (first, blocks): (usize, &[Block]), pool: &[u64]) {
        for &(column, lane) in &self.cells {
            let roster = Roster::of(blocks[self.block - first].columns.word(column, lane as usize));
            roster.inspect(|it| it.prefetch(pool));
        }
        self.cells.clear();
    }
}

impl Phase<'_> {
    /// Takes a step towards rousing each of the four coming blocks.
    #[inline(always)]
    pub(super) fn fetch_to_rouse(
        &self,
        [next, second, third, fourth]: [Option<&Block>; 4],
        cells: &mut ListCells,
    ) {
        if let Some(block) = fourth {
            prefetch_all(std::slice::from_ref(block));
            prefetch_at(self.around.reader.directory.faces(), block.index as usize);
        }
        if let Some((block, shape)) = self.with_shape(third) {
            if block.notes.alarm <= self.now {
                prefetch_all(
                    &block.notes.alarms[..block.notes.alarms.len().min(WIDE * MOST_PLANES)],
                );
            }
            match block.words() {
                NARROW => {
                    prefetch_all(&block.planes[..block.planes.len().min(WIDE * MOST_PLANES)]);
                    prefetch_all(std::slice::from_ref(shape));
                }
                _ => self.fetch_news(block, shape),
            }
        }
        // Small blocks mostly have a shape each, whose tables are as cold as they are.
        if let Some((_, shape)) = self.with_shape(second).filter(|it| it.0.words() == NARROW) {
            shape.audience.prefetch();
        }
        match self.with_shape(next) {
            Some((block, shape)) if block.words() == NARROW => {
                for index in block.notes.watched_for(shape, block.notes.changed).take(MOST_SENSORS)
                {
                    prefetch_all(&shape.sensors[index..=index]);
                }
            }
            Some((block, shape)) => self.fetch_deadlines(block, shape),
            None => {}
        }
        if let Some((block, shape)) = self.with_shape(second).filter(|it| it.0.words() == WIDE) {
            let (handles, mut fetched) = (self.handles(block), None);
            for_stale_sensors(
                block,
                shape,
                #[inline(always)]
                |_, sensor| {
                    // Routes are likely to run it, and its leads fetch for them.
                    if sensor.remote.is_some() && block.notes.is_routed {
                        return;
                    }
                    // Thresholds on one field come in a row.
                    let columns = sensor.direct.map(|_| sensor.first_columns);
                    if columns.is_none() || std::mem::replace(&mut fetched, columns) != columns {
                        fetch_inputs((block, shape, handles), sensor, cells);
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn with_shape<'b>(&self, block: Option<&'b Block>) -> Option<(&'b Block, &Shape)> {
        let shape = self.around.reader.layouts.shape(block?);
        block.zip(Some(shape)).filter(|_| self.concerns(shape))
    }

    /// Fetches the planes that say what has changed, and for whom that matters.
    #[inline(always)]
    fn fetch_news(&self, block: &Block, shape: &Shape) {
        let planes: &Planes = block.planes.as_chunks().0;
        for flag in [Flag::BrainAwake, Flag::ArcsAwake, Flag::Alive, Flag::Paused] {
            prefetch_at(planes, flag as usize);
        }
        bits(block.notes.changed & !REMOTE).for_each(|bit| prefetch_at(planes, Flag::COUNT + bit));
        for_stale_sensors(
            block,
            shape,
            #[inline(always)]
            |index, sensor| {
                prefetch_at(planes, sensor.watchers as usize);
                prefetch_at(planes, sensor.first_plane as usize);
                if let Some(remote) = sensor.remote.map(|at| &shape.remotes[at as usize]) {
                    prefetch_at(planes, remote.stale as usize);
                    prefetch_at(planes, remote.loose as usize);
                    shape.idle_plane(index).inspect(|&idle| prefetch_at(planes, idle));
                }
            },
        );
    }

    /// Fetches the deadlines of the first few words of lanes in which a timer may run out.
    #[inline(always)]
    fn fetch_deadlines(&self, block: &Block, shape: &Shape) {
        if block.notes.alarm > self.now {
            return;
        }
        let alarms = block.notes.alarms.iter().take(64).rev();
        let ringing = alarms.fold(0, |ringing, &it| ringing << 1 | u64::from(it <= self.now));
        for at in bits(ringing).take(MOST_ALARMS) {
            let timer = &shape.timers[at / WIDE];
            let words = block.columns.words(timer.column).as_chunks::<64>().0;
            words.get(at % WIDE).inspect(|&deadlines| prefetch_all(deadlines));
            block.prefetch_plane(timer.live as usize);
        }
    }

    /// Takes a step towards running each of the next three blocks, if they are of another shape than
    /// the `last`. In a cast of many shapes, the tables and the code are most of the misses.
    #[inline(always)]
    pub(super) fn fetch_code(&self, last: &Block, coming: [Option<&Block>; 3], heat: &Heat) {
        let (tables, mut last) = (self.around.reader.codec.tables, last.shape);
        for (distance, block) in coming.into_iter().flatten().enumerate() {
            if std::mem::replace(&mut last, block.shape) == block.shape {
                continue;
            }
            let shape = self.around.reader.layouts.shape(block);
            if distance == 2 {
                prefetch_all(self.parts(shape));
                continue;
            }
            let current = self.agenda.current(shape.schedule);
            for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
                let code =
                    self.around.tier.likely_code(Variant::new(part.unit, block.words()), heat);
                if distance == 1 {
                    prefetch_all(std::slice::from_ref(&tables[part.unit]));
                    code.inspect(|&code| prefetch(code));
                    continue;
                }
                let unit = &tables[part.unit];
                let (sites, instructions) = (&tables[unit.sites], &tables[unit.code]);
                prefetch_all(&sites[..sites.len().min(MOST_SITES)]);
                match code {
                    Some(code) => code.prefetch(),
                    None => {
                        prefetch_all(&instructions[..instructions.len().min(MOST_INSTRUCTIONS)])
                    }
                }
            }
        }
    }

    /// Fetches the planes that tell [`Phase::fetch_to_run`] where a block's awake lanes will go.
    #[inline(always)]
    pub(super) fn fetch_gates(&self, block: &Block) {
        if block.words() == WIDE {
            let shape = self.around.reader.layouts.shape(block);
            let current = self.agenda.current(shape.schedule);
            for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
                for lead in &part.leads {
                    block.prefetch_plane(lead.gate.plane as usize);
                    lead.watchers.inspect(|it| block.prefetch_plane(it.get() as usize));
                }
            }
        }
    }

    /// Fetches what running a block's awake lanes touches.
    #[inline(always)]
    pub(super) fn fetch_to_run(&self, block: &Block, cells: &mut ListCells, backlog: &mut Backlog) {
        let (shape, handles) = (self.around.reader.layouts.shape(block), self.handles(block));
        if self.parts(shape).is_empty() {
            return;
        }
        let activities = (self.stage == Stage::Brains).then(|| block.columns.words(shape.activity));
        if block.words() == NARROW {
            prefetch_all(handles);
            return prefetch_all(activities.unwrap_or_default());
        }
        let (planes, current): (&Planes, _) =
            (block.planes.as_chunks().0, self.agenda.current(shape.schedule));
        if self.stage == Stage::Brains {
            for flag in [Flag::Pending, Flag::Busy, Flag::Outdated, Flag::Fresh] {
                prefetch_at(planes, flag as usize);
            }
        }
        for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
            if part.end - part.planes + part.sensors.len() <= MOST_PLANES {
                backlog.add_all(&planes[part.planes..part.end]);
                backlog
                    .add_all(&planes[shape.watchers(part.sensors.start)..][..part.sensors.len()]);
            }
        }
        let awake = Mask(planes[self.stage.awake_flag() as usize]);
        if is_dense(awake) {
            return backlog.add_all(handles);
        }
        for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
            for lead in &part.leads {
                // Routes read the arguments of many starts at once, so those misses overlap by
                // themselves. That leaves the lanes for which they will run a sensor.
                let lanes = match lead.watchers {
                    _ if !block.notes.is_routed => awake,
                    Some(watchers) => awake - Mask(planes[watchers.get() as usize]),
                    None => continue,
                };
                fetch_lead(block, lead, lanes, cells);
            }
        }
        match (activities, shape.entered) {
            // Halts are the first to read these.
            (Some(activities), _) => {
                backlog.add_cells([handles, activities], awake, &planes[Flag::Busy as usize])
            }
            (None, Some(Place { index, packing: Packing::Word })) => {
                backlog.add_cells([handles, block.columns.words(index)], awake, &[0; WIDE])
            }
            (None, entered) => {
                backlog.add_cells([handles], awake, &[0; WIDE]);
                if let Some(place) = entered {
                    awake.lanes().for_each(|lane| block.columns.prefetch(place, lane));
                }
            }
        }
    }
}

/// Fetches what those of the `awake` lanes will read that pass a lead's gate.
#[inline(always)]
fn fetch_lead(block: &Block, lead: &Lead, awake: Mask<WIDE>, cells: &mut ListCells) {
    let holds = Mask(block.planes.as_chunks().0[lead.gate.plane as usize]);
    let columns = [block.columns.words(lead.columns[0]), block.columns.words(lead.columns[1])];
    for lane in if lead.gate.holds { awake & holds } else { awake - holds }.lanes() {
        columns.into_iter().for_each(|column| prefetch_at(column, lane));
        if lead.watchers.is_some() {
            prefetch_at(&block.notes.epochs, block.notes.epoch_at(0, lane));
        }
        cells.note(block, lead.list, lane);
    }
}

/// Calls `visit` for the watched sensors that have yet to see a change, each with its position.
#[inline(always)]
fn for_stale_sensors(block: &Block, shape: &Shape, mut visit: impl FnMut(usize, &Sensor)) {
    let (changed, tested) = (block.notes.changed, block.notes.tested);
    if changed == 0 {
        return;
    }
    for index in block.notes.watched_for(shape, changed) {
        let sensor = &shape.sensors[index];
        if sensor.news(changed, tested) != 0 {
            visit(index, sensor);
        }
    }
}

/// Fetches what a sensor reads of the lanes that it is about to run for.
#[inline(always)]
fn fetch_inputs(
    (block, shape, handles): (&Block, &Shape, &[u64]),
    sensor: &Sensor,
    cells: &mut ListCells,
) {
    let (planes, mut lanes): (&Planes, _) = (block.planes.as_chunks().0, Mask::EMPTY);
    for bit in bits(sensor.reads & block.notes.changed & !REMOTE) {
        lanes |= Mask(planes[Flag::COUNT + bit]);
    }
    if let Some(remote) = sensor.remote {
        lanes |= Mask(planes[shape.remotes[remote as usize].stale as usize]);
    }
    if sensor.direct.is_none() {
        lanes &= Mask(planes[sensor.watchers as usize]);
    }
    if lanes.is_empty() {
        return;
    }
    if is_dense(lanes) {
        // The processor follows a whole column by itself, once it has been shown the start.
        return (0..4).for_each(|line| fetch_cells(block, sensor, 8 * line));
    }
    for lane in lanes.lanes() {
        fetch_cells(block, sensor, lane);
        if let Some(remote) = sensor.remote {
            cells.note(block, sensor.list, lane);
            prefetch_at(handles, lane);
            prefetch_at(&block.notes.epochs, block.notes.epoch_at(remote as usize, lane));
        }
    }
}

/// Fetches a lane's cells in the first columns that a sensor reads.
#[inline(always)]
fn fetch_cells(block: &Block, sensor: &Sensor, lane: usize) {
    let [Some(first), second] = sensor.first_columns else { return };
    block.columns.prefetch(first, lane);
    if let Some(second) = second {
        block.columns.prefetch(second, lane);
    }
}
