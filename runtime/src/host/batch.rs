//! One action or check for many entities, as the host is handed it.

use sbvm_bytecode::Manner;

use super::answers::Answer;
use super::call::{Argument, Call, Request};
use crate::action::Channel;
use crate::error::Result;
use crate::store::{EventField, Overrides};
use crate::{
    Action, AsTemplate, Entity, EventId, Field, FieldType, Key, Status, Ticket, Value, Who,
};

/// One action, for entities of one template or for declared entities that behave alike; see also
/// [`Host::mixes_templates`](crate::Host::mixes_templates). An entity is named by its index in
/// [`Batch::entities`]; like a slice, a method panics on an index past the end.
pub struct Batch<'a> {
    pub(crate) call: Call<'a>,
    pub(crate) is_poll: bool,
}

impl<'a> Batch<'a> {
    /// The action.
    #[inline]
    pub fn action(&self) -> Action {
        Action::of(self.call.action)
    }

    /// The action's name.
    pub fn name(&self) -> &'a str {
        self.call.name()
    }

    /// The behavior, then each labelled node and included behavior down to the action.
    pub fn path(&self) -> Vec<&'a str> {
        self.call.reader.codec.tables.path_to(self.call.unit, self.call.site)
    }

    /// Whether these entities were told [`Status::Running`] before, and are not starting.
    #[inline]
    pub fn is_poll(&self) -> bool {
        self.is_poll
    }

    /// Where the action runs, for all these entities. It means nothing for an instant one.
    #[inline]
    pub fn channel(&self) -> Channel {
        self.call.channel
    }

    /// Whether the action is declared `instant`. Its entities must then succeed or fail at once.
    #[inline]
    pub fn is_instant(&self) -> bool {
        self.call.action.manner == Manner::Instant
    }

    /// The key of each entity, in order.
    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = Option<Key>> + use<'a> {
        self.call.keys()
    }

    /// Who acts: at least one.
    #[inline]
    pub fn entities(&self) -> &'a [Entity] {
        self.call.entities
    }

    /// An argument of each entity, in order and without a copy.
    ///
    /// # Errors
    /// If the action has no such argument here, or it is not a `T`.
    #[inline]
    pub fn slice<T: Argument>(&self, name: &str) -> Result<&'a [T]> {
        self.call.slice(name)
    }

    /// Likewise for an argument of any type, converted one by one.
    #[inline]
    pub fn values<T: FieldType>(
        &self,
        name: &str,
    ) -> Result<impl ExactSizeIterator<Item = T> + use<'a, T>> {
        self.call.values(name)
    }

    /// Likewise for a string or a symbol, without allocating.
    #[inline]
    pub fn texts(&self, name: &str) -> Result<impl ExactSizeIterator<Item = &'a str> + use<'a>> {
        self.call.texts(name)
    }

    /// Writes one field of each entity, with a value for each, as [`Actor::set`] does. A value that it
    /// refuses leaves all unwritten.
    pub fn set_many<T: FieldType>(&mut self, field: Field<T>, values: &[T]) -> Result {
        self.call.set_many(field, values)
    }

    /// Likewise for lists that lie back to back, as for [`World::set_lists`](crate::World::set_lists).
    pub fn set_lists(
        &mut self,
        field: Field<Vec<Entity>>,
        items: &[impl Who],
        ends: &[u32],
    ) -> Result {
        let mut scratch = std::mem::take(&mut self.call.effects.lists);
        let lists = scratch.of((items, ends), self.call.reader.codec.keys);
        let written = lists.and_then(|lists| self.call.set_lists(field, &lists, ends.len()));
        self.call.effects.lists = scratch;
        written
    }

    /// One entity's part in the batch.
    #[inline]
    pub fn actor(&mut self, index: usize) -> Actor<'_, 'a> {
        self.call.answers.spread();
        self.spread_actor(index)
    }

    #[inline(always)]
    fn spread_actor(&mut self, index: usize) -> Actor<'_, 'a> {
        Actor {
            entity: self.call.entities[index],
            call: &mut self.call,
            index,
            is_poll: self.is_poll,
        }
    }

    /// The status that one entity has been given so far.
    #[inline]
    pub fn status(&self, index: usize) -> Status {
        assert!(index < self.call.entities.len(), "there is no entity at {index}");
        self.call.answers.get(self.call.first + index).status()
    }

    /// Whether any of its entities may be [watched](crate::World::watch). It is false for most batches of a crowd.
    #[inline]
    pub fn may_be_watched(&self) -> bool {
        self.call.may_be_watched
    }

    /// Asks `act` for each entity's status.
    #[inline]
    pub fn each(&mut self, mut act: impl FnMut(&mut Actor<'_, 'a>) -> Status) {
        self.call.answers.spread();
        for index in 0..self.call.entities.len() {
            let mut actor = self.spread_actor(index);
            let status = act(&mut actor);
            actor.set_status(status);
        }
    }

    /// Gives all entities the same status, but for those that are pending already.
    #[inline]
    pub fn set_all(&mut self, status: Status) {
        let first = self.call.first;
        self.call.answers.set_all(first..first + self.call.entities.len(), status);
    }

    /// Makes all entities pending, and returns their tickets in order.
    #[inline]
    pub fn defer_all(&mut self) -> impl ExactSizeIterator<Item = Ticket> + use<'a> {
        self.set_all(Status::Pending);
        self.call.tickets()
    }
}

/// One entity's part in a [`Batch`].
pub struct Actor<'b, 'a> {
    call: &'b mut Call<'a>,
    index: usize,
    entity: Entity,
    is_poll: bool,
}

impl<'a> Actor<'_, 'a> {
    /// Who acts.
    #[inline]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// Its key.
    #[inline]
    pub fn key(&self) -> Option<Key> {
        self.call.reader.codec.keys.of_row(self.entity.row())
    }

    /// Whether it was told [`Status::Running`] before, and is not starting.
    pub fn is_poll(&self) -> bool {
        self.is_poll
    }

    /// See [`Batch::channel`].
    #[inline]
    pub fn channel(&self) -> Channel {
        self.call.channel
    }

    /// The current value of an argument.
    #[inline(always)]
    pub fn argument<T: FieldType>(&self, name: &str) -> Result<T> {
        self.call.argument(self.index, name)
    }

    /// The names and current values of the arguments, in declared or else source order.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = (&'a str, Value)> + use<'a> {
        self.call.arguments(self.index)
    }

    /// Reads one of its fields.
    #[inline]
    pub fn get<T: FieldType>(&mut self, field: Field<T>) -> Result<T> {
        self.call.get(self.index, field)
    }

    /// Writes one of its fields. The rest of its walk sees that; others do from the next tick.
    #[inline]
    pub fn set<T: FieldType>(&mut self, field: Field<T>, value: &T) -> Result {
        self.call.set(self.index, field, value)
    }

    /// Sets its status. Once that is [`Status::Pending`], it stays so.
    #[inline]
    pub fn set_status(&mut self, status: Status) {
        self.call.answers.at(self.call.first + self.index).set(status);
    }

    /// Makes it pending, and returns the ticket that completes it.
    #[inline]
    pub fn defer(&mut self) -> Ticket {
        self.set_status(Status::Pending);
        self.call.activity.ticket(self.entity.row())
    }

    /// Spawns from a template when the tick has ended; see [`World::spawned`](crate::World::spawned).
    pub fn spawn(&mut self, template: impl AsTemplate, overrides: &[(&str, Value)]) -> Result {
        let reader = self.call.reader;
        let (kind, overrides) =
            Overrides::resolve((reader.codec, reader.referents()), template, overrides)?;
        self.call.effects.requests.push((self.entity, Request::Spawn(kind, overrides)));
        Ok(())
    }

    /// Despawns any entity when the tick has ended.
    pub fn despawn(&mut self, entity: Entity) {
        self.call.effects.requests.push((self.entity, Request::Despawn(entity)));
    }

    /// Sends an event to any entity that is still there when the tick has ended; see
    /// [`World::send`](crate::World::send).
    pub fn send(&mut self, entity: Entity, event: EventId) -> Result {
        let field = EventField::of(self.call.reader.codec.program, event)?;
        self.call.effects.requests.push((self.entity, Request::Send(entity, field)));
        Ok(())
    }
}

/// One check, for entities that are grouped and indexed as in a [`Batch`].
pub struct Checks<'a>(pub(crate) Call<'a>);

impl<'a> Checks<'a> {
    /// The check.
    #[inline]
    pub fn action(&self) -> Action {
        Action::of(self.0.action)
    }

    /// The check's name.
    pub fn name(&self) -> &'a str {
        self.0.name()
    }

    /// Who asks: at least one.
    #[inline]
    pub fn entities(&self) -> &'a [Entity] {
        self.0.entities
    }

    /// The key of each entity, in order.
    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = Option<Key>> + use<'a> {
        self.0.keys()
    }

    /// The current value of one entity's argument.
    pub fn argument<T: FieldType>(&self, index: usize, name: &str) -> Result<T> {
        self.0.argument(index, name)
    }

    /// As [`Batch::slice`].
    #[inline]
    pub fn slice<T: Argument>(&self, name: &str) -> Result<&'a [T]> {
        self.0.slice(name)
    }

    /// The names and current values of one entity's arguments, in declared or else source order.
    pub fn arguments(
        &self,
        index: usize,
    ) -> impl ExactSizeIterator<Item = (&'a str, Value)> + use<'a> {
        self.0.arguments(index)
    }

    /// Reads one entity's field.
    #[inline]
    pub fn get<T: FieldType>(&mut self, index: usize, field: Field<T>) -> Result<T> {
        self.0.get(index, field)
    }

    /// Answers for one entity.
    #[inline]
    pub fn answer(&mut self, index: usize, holds: bool) {
        assert!(index < self.0.entities.len(), "there is no entity at {index}");
        self.0.answers.spread();
        *self.0.answers.at(self.0.first + index) =
            Answer::of(if holds { Status::Success } else { Status::Failure });
    }

    /// Answers for each entity with its own bool field; false where it has none.
    pub fn answer_from(&mut self, field: Field<bool>) {
        for index in 0..self.0.entities.len() {
            let holds = self.get(index, field).unwrap_or(false);
            self.answer(index, holds);
        }
    }
}
