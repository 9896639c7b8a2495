//! Sensing in a block whose few awake lanes take [routes](sbvm_interp::Routes), which run sensors themselves.

use sbvm_interp::{Frame, Inputs, Stopped};

use super::sense::{Sensing, words_within};
use crate::store::Part;
use crate::tier::Code;

impl<const W: usize> Sensing<'_, '_, W> {
    /// Takes `lane_stops` along a part's routes, and has the lanes watch what they sense there. Returns
    /// how many have stopped.
    #[inline(always)]
    pub fn travel(
        &mut self,
        (part, frame): (&Part, Frame<'_, W>),
        code: &Code,
        lane_stops: &mut [Stopped],
    ) -> usize {
        let (tools, block) = (&mut self.senser.tools, &mut *self.block);
        let inputs = &mut Inputs::new(
            block.columns,
            &part.bound,
            &self.around.reader.outside,
            &mut tools.fuel,
        );
        let (stopped, sensed) = code.travel(frame, inputs, lane_stops);
        // A lane that ran out of fuel has stopped at its sensor.
        tools.ran_out();
        for (_, watched, own) in words_within(&mut block.notes.watched, &part.sensors) {
            *watched |= sensed.rotate_left(part.sensors.start as u32) & own;
        }
        block.notes.route_balance.earn(sensed.count_ones());
        if sensed != 0 {
            self.admit_routed(part, sensed, frame.reached);
        }
        stopped
    }
}
