//! Events. Each is a bool column in the kinds that read it, set until the lane has had a turn.

use sbvm_bytecode::Origin;
use sbvm_interp::{Mask, Row, Seat};

use crate::error::Result;
use crate::store::Store;
use crate::store::block::Open;
use crate::store::layout::layouts::Layouts;
use crate::store::seating::Seating;
use crate::{Entity, Error, ErrorKind, EventId, Program};

/// The key of the field that holds an event.
#[derive(Clone, Copy)]
pub(crate) struct EventField(pub u64);

impl EventField {
    #[inline]
    pub fn of(program: &Program, event: EventId) -> Result<Self> {
        let unknown = || Error::new(ErrorKind::UnknownName, "the program declares no such event");
        let found = program.tables().find_event(event.to_bits());
        found.map(|event| EventField(event.field.get())).ok_or_else(unknown)
    }
}

impl Store {
    /// Sends an event to all of `entities`, or to none.
    pub fn send_many(&mut self, entities: &[Entity], event: EventId) -> Result {
        let field = EventField::of(&self.program, event)?;
        entities.iter().try_for_each(|&entity| self.population.find(entity).map(drop))?;
        entities.iter().for_each(|&entity| self.deliver(entity, field));
        Ok(())
    }

    /// Sets an event in just one entity, which is alive.
    pub fn echo(&mut self, entity: Entity, field: EventField) {
        raise(&mut self.population.seating, &self.population.layouts, entity.row(), field);
    }

    /// Sets an event in an entity that is alive, and in its sides of relationships.
    #[inline]
    pub fn deliver(&mut self, entity: Entity, field: EventField) {
        let (seating, layouts) = (&mut self.population.seating, &self.population.layouts);
        raise(seating, layouts, entity.row(), field);
        if self.program.links().has_events_on_sides() {
            let sides = self.relationships.of(entity.row());
            sides.for_each(|(_, side)| raise(seating, layouts, side, field));
        }
    }
}

#[inline]
fn raise(seating: &mut Seating, layouts: &Layouts, row: Row, EventField(key): EventField) {
    let Seating { blocks, directory, due, .. } = seating;
    if let Some((page, Seat { block, lane })) = directory.seat(row)
        && let Some(target) = layouts.form(page).find(key).filter(|it| it.origin == Origin::Event)
    {
        let block = &mut blocks[block];
        block.write(target, lane, 1, due);
        block.notes.has_events = true;
        block.wake(due);
    }
}

impl<const W: usize> Open<'_, W> {
    /// Ends the events of the `active` lanes, whose turn is over. Returns the lanes that keep any.
    #[inline(never)]
    pub fn end_events(&mut self, active: Mask<W>) -> Mask<W> {
        let mut waiting = Mask::EMPTY;
        for &(place, marks) in &self.shape.events {
            let sent = Mask::<W>::of(self.columns.bits(place.index));
            if !(sent & active).is_empty() {
                self.columns.fill(place, sent & active, 0);
                self.mark(marks.bits(), sent & active);
            }
            waiting |= sent - active;
        }
        self.notes.has_events = !waiting.is_empty();
        waiting
    }
}
