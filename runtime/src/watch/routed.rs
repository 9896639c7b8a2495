//! Sensing in a block whose few awake lanes take [routes](sbvm_interp::Routes), which run sensors themselves.

use sbvm_interp::{Frame, Inputs, Stopped, Trail};

use super::sense::{Senser, Sensing, words_within};
use crate::store::Part;
use crate::tier::Code;

impl<const W: usize> Sensing<'_, '_, W> {
    /// Takes a `party` along a part's routes, and has the lanes watch what they sense there. Returns
    /// how many have stopped.
    #[inline(always)]
    pub fn travel(
        &mut self,
        (part, frame): (&Part, Frame<'_, W>),
        code: &Code,
        party: &mut [Stopped],
    ) -> usize {
        let (Senser { tools, trail, .. }, block) = (&mut *self.senser, &mut *self.block);
        // Whoever comes to watch a sensor here is in the index, unless its trail makes it loose.
        for remote in block.shape.remotes_of(part) {
            let loose = &block.planes[remote.loose as usize];
            loose.set(loose.get() & block.planes[remote.watchers as usize].get());
        }
        let inputs = &mut Inputs {
            trail: Trail { steps: trail, len: 0 },
            ..Inputs::new(block.columns, &part.bound, &self.around.reader.outside, &mut tools.fuel)
        };
        let ((stopped, sensed), steps) = (code.travel(frame, inputs, party), inputs.trail.len);
        // A lane that ran out of fuel has stopped at its sensor.
        tools.ran_out();
        for (_, watched, own) in words_within(&mut block.notes.watched, &part.sensors) {
            *watched |= sensed.rotate_left(part.sensors.start as u32) & own;
        }
        block.notes.favour.earn(sensed.count_ones());
        if steps > 0 {
            self.subscribe_each(part, steps);
        }
        stopped
    }
}
