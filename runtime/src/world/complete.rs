//! Completing pending actions.

use sbvm_bytecode::Column;

use crate::block::Flag;
use crate::entity::Activity;
use crate::visit::AT_ONCE;
use crate::{Entity, Outcome, Ticket, World};

/// How far a bulk call prefetches ahead of the entity that it works on.
pub(super) const LOOKAHEAD: usize = 16;

impl World {
    /// Ends a pending action. Returns false, and does nothing, if the ticket is late: its action
    /// was halted or completed, or its entity despawned.
    #[inline(always)]
    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) -> bool {
        let row = ticket.row();
        let Some(block) = self.population.blocks.get_mut(row.block) else { return false };
        if block.is_vacant() || row.lane >= block.stride() || !block.has(Flag::Pending, row.lane) {
            return false;
        }
        let activity = Activity(block.cell(Column::ACTIVITY, row.lane));
        if activity.ticket(row) != ticket {
            return false;
        }
        block.set_bit(activity.plane(), row.lane, true);
        // A running action's flag is set already, and stands for success once it is done.
        if outcome == Outcome::Failure {
            block.set_bit(activity.plane() + 1, row.lane, false);
        }
        block.set(Flag::Pending, row.lane, false);
        block.set(Flag::Busy, row.lane, false);
        block.set(Flag::BrainAwake, row.lane, true);
        self.population.due[row.block] = AT_ONCE;
        true
    }

    /// [`World::complete`] for many tickets, which is faster in a large world. `completed` is
    /// called with the entity of each ticket that is not late.
    pub fn complete_many(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: impl FnMut(Entity),
    ) {
        for (at, &ticket) in tickets.iter().enumerate() {
            if let Some(ahead) = tickets.get(at + LOOKAHEAD) {
                let flags = [Flag::Pending, Flag::Busy, Flag::BrainAwake];
                self.population.prefetch(ahead.row(), [Column::ENTITY, Column::ACTIVITY], flags);
            }
            if self.complete(ticket, outcome) {
                let row = ticket.row();
                Entity::from_bits(self.population.blocks[row.block].cells[row.lane])
                    .map(&mut completed);
            }
        }
    }
}
