//! The tick's look-ahead: while one block has its turn, the planes and cells that the next will touch
//! are on their way from memory. A wrong guess changes no result.

use sbvm_interp::{NARROW, is_dense, prefetch_all, prefetch_at};

use super::phase::{Phase, Stage};
use crate::store::{Block, Flag, REMOTE, bits};

/// Of a larger part, most planes are of branches that nobody reaches.
const MOST_PLANES: usize = 64;

impl Phase<'_> {
    /// Fetches the planes that say what has changed in the `next` block, and for whom that matters. A
    /// block's notes tell which those are, so the `second` has its notes fetched.
    #[inline(always)]
    pub(super) fn fetch_to_rouse(&self, next: Option<&Block>, second: Option<&Block>) {
        second.inspect(|&block| prefetch_all(std::slice::from_ref(block)));
        let Some(block) = next else { return };
        let (shape, notes) = (self.around.reader.layouts.shape(block), &block.notes);
        if block.words() == NARROW || !self.concerns(shape) {
            return;
        }
        for flag in [Flag::BrainAwake, Flag::ArcsAwake, Flag::Alive, Flag::Paused] {
            block.prefetch_plane(flag as usize);
        }
        bits(notes.changed & !REMOTE).for_each(|bit| block.prefetch_plane(Flag::COUNT + bit));
        let watched = notes.watched.first().unwrap_or(&0);
        for index in bits(watched & shape.audience.sensors(notes.changed)) {
            block.prefetch_plane(shape.watchers(index));
            block.prefetch_plane(shape.sensors[index].first_plane as usize);
        }
    }

    /// Fetches what running a block's awake lanes touches.
    #[inline(always)]
    pub(super) fn fetch_to_run(&self, block: &Block) {
        let (shape, words) = (self.around.reader.layouts.shape(block), block.words());
        let current = self.agenda.current(shape.schedule);
        for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
            if part.end - part.planes + part.sensors.len() <= MOST_PLANES {
                let watchers = shape.watchers(part.sensors.start)..shape.watchers(part.sensors.end);
                for planes in [part.planes..part.end, watchers] {
                    prefetch_all(&block.planes[planes.start * words..planes.end * words]);
                }
            }
        }
        let (awake, handles) = (block.flag(self.stage.awake_flag()), self.handles(block));
        if is_dense(awake) {
            return prefetch_all(handles);
        }
        let mut activities = handles;
        if self.stage == Stage::Brains && !self.parts(shape).is_empty() {
            activities = block.columns.words(shape.activity);
            for flag in [Flag::Pending, Flag::Busy, Flag::Outdated, Flag::Fresh] {
                block.prefetch_plane(flag as usize);
            }
        }
        for lane in awake.lanes() {
            prefetch_at(handles, lane);
            prefetch_at(activities, lane);
        }
    }
}
