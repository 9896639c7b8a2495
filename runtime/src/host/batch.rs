//! One action or check for many entities, as the host is handed it.

use sbvm_bytecode::{Argument, Id, Kind, Site, Unit};
use sbvm_interp::{CROWD, Cells, Evaluator, Mask};

use crate::entity::Activity;
use crate::error::Result;
use crate::field::{Target, wrong_type};
use crate::visit::Phase;
use crate::world::{Lane, Overrides, path_to};
use crate::{Action, Entity, Error, Field, FieldType, Status, Ticket, Value};

/// What the host has said of the lanes of a batch. Those in no mask have succeeded.
pub(crate) struct Answers {
    /// Whether any mask has lanes.
    pub any: bool,
    pub failed: Mask<CROWD>,
    pub running: Mask<CROWD>,
    pub pending: Mask<CROWD>,
}

/// The writes to a block that its planes do not know of yet.
pub(crate) struct Writes {
    pub changed: u64,
    pub any_exported: bool,
    pub lanes: Mask<CROWD>,
}

impl Answers {
    pub const NONE: Answers =
        Answers { any: false, failed: Mask::EMPTY, running: Mask::EMPTY, pending: Mask::EMPTY };
}

impl Writes {
    pub const NONE: Writes = Writes { changed: 0, any_exported: false, lanes: Mask::EMPTY };

    #[inline]
    pub fn note(&mut self, target: &Target, lanes: impl FnOnce(&mut Mask<CROWD>)) {
        if target.is_observed() {
            self.changed |= target.read_bit;
            self.any_exported |= target.is_exported;
            lanes(&mut self.lanes);
        }
    }
}

/// What an action asks to happen after the tick.
pub(crate) enum Request {
    Spawn(Id<Kind>, Overrides),
    Despawn(Entity),
}

/// What an action and a check have in common.
pub(crate) struct Call<'a> {
    pub phase: &'a Phase<'a>,
    pub kind: &'a Kind,
    pub unit: &'a Unit,
    pub site: &'a Site,
    pub action: &'a sbvm_bytecode::Action,
    pub entities: &'a [Entity],
    pub arguments: &'a [Argument],
    /// For each argument, a cell for each entity.
    pub values: &'a [Box<Cells>],
    pub cells: &'a mut [u64],
    pub stride: usize,
    pub evaluator: &'a mut Evaluator,
    pub fuel: &'a mut i64,
    pub answers: &'a mut Answers,
    pub writes: &'a mut Writes,
    /// Each request, with the entity that made it.
    pub requests: &'a mut Vec<(Entity, Request)>,
}

impl<'a> Call<'a> {
    #[inline]
    fn lane(&self, index: usize) -> usize {
        self.entities[index].row().lane
    }

    fn argument<T: FieldType>(&self, index: usize, name: &str) -> Result<T> {
        let codec = self.phase.view.codec;
        let names = || self.arguments.iter().map(|argument| codec.tables.text(argument.name));
        let at = names()
            .position(|it| it == name)
            .ok_or_else(|| Error::unknown("argument", name, names()))?;
        let (ty, cell) =
            (self.arguments[at].value.ty, self.values[at].0[..self.entities.len()][index]);
        T::fits(ty).then(|| T::decode(ty, cell, codec)).ok_or_else(|| wrong_type(name, ty, T::NAME))
    }

    fn arguments(&self, index: usize) -> impl ExactSizeIterator<Item = (&'a str, Value)> + use<'a> {
        let (codec, len) = (self.phase.view.codec, self.entities.len());
        let decode = move |(argument, cells): (&Argument, &Cells)| {
            (
                codec.tables.text(argument.name),
                codec.decode(argument.value.ty, cells.0[..len][index]),
            )
        };
        self.arguments.iter().zip(self.values.iter().map(|cells| &**cells)).map(decode)
    }

    #[inline]
    fn get<T: FieldType>(&mut self, index: usize, field: Field<T>) -> Result<T> {
        let lane = Lane {
            kind: self.kind,
            cells: self.cells,
            stride: self.stride,
            lane: self.lane(index),
        };
        lane.get(field, &self.phase.view, Some((self.evaluator, self.fuel)))
    }
}

/// One action, for entities of one template. An entity is named by its index in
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
        self.call.phase.view.codec.tables.text(self.call.action.name)
    }

    /// The behavior, then each labelled node and included behavior down to the action.
    pub fn path(&self) -> Vec<&'a str> {
        path_to(self.call.phase.view.codec.tables, self.call.unit, self.call.site)
    }

    /// Whether these entities were told [`Status::Running`] before, and are not starting.
    #[inline]
    pub fn is_poll(&self) -> bool {
        self.is_poll
    }

    /// Who acts: at least one.
    #[inline]
    pub fn entities(&self) -> &'a [Entity] {
        self.call.entities
    }

    /// One entity's part in the batch.
    #[inline]
    pub fn actor(&mut self, index: usize) -> Actor<'_, 'a> {
        Actor {
            entity: self.call.entities[index],
            call: &mut self.call,
            index,
            is_poll: self.is_poll,
        }
    }

    /// Asks `act` for each entity's status.
    #[inline]
    pub fn each(&mut self, mut act: impl FnMut(&mut Actor<'_, 'a>) -> Status) {
        for index in 0..self.call.entities.len() {
            let mut actor = self.actor(index);
            let status = act(&mut actor);
            actor.set_status(status);
        }
    }

    /// Gives all entities the same status, but for those that are pending already.
    #[inline]
    pub fn set_all(&mut self, status: Status) {
        // Lanes outside the batch are masked off afterwards.
        let (answers, all) = (&mut *self.call.answers, Mask([u64::MAX; CROWD]));
        let lanes_if = |wanted| if status == wanted { all } else { Mask::EMPTY };
        (answers.failed, answers.running) = (lanes_if(Status::Failure), lanes_if(Status::Running));
        answers.pending |= lanes_if(Status::Pending);
        answers.any = true;
    }

    /// Makes all entities pending, and returns their tickets in order.
    #[inline]
    pub fn defer_all(&mut self) -> impl ExactSizeIterator<Item = Ticket> + use<'a> {
        self.set_all(Status::Pending);
        let activity = Activity::new(self.call.phase.stamp, 0);
        self.call.entities.iter().map(move |entity| activity.ticket(entity.row()))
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

    /// Whether it was told [`Status::Running`] before, and is not starting.
    pub fn is_poll(&self) -> bool {
        self.is_poll
    }

    /// The current value of an argument.
    pub fn argument<T: FieldType>(&self, name: &str) -> Result<T> {
        self.call.argument(self.index, name)
    }

    /// The names and current values of the arguments, in source order.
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
        let (call, lane) = (&mut *self.call, self.entity.row().lane);
        let codec = call.phase.view.codec;
        let target = Target::for_host::<T>(codec.tables, call.kind, field.key)?;
        call.cells[target.column.index() * call.stride + lane] = target.encode(value, codec)?;
        call.writes.note(&target, |lanes| lanes.insert(lane));
        Ok(())
    }

    /// Sets its status. Once that is [`Status::Pending`], it stays so.
    #[inline]
    pub fn set_status(&mut self, status: Status) {
        let (answers, lane) = (&mut *self.call.answers, self.entity.row().lane);
        if status == Status::Pending {
            answers.pending.insert(lane);
        } else if answers.any || status != Status::Success {
            answers.failed.set(lane, status == Status::Failure);
            answers.running.set(lane, status == Status::Running);
        } else {
            return;
        }
        answers.any = true;
    }

    /// Makes it pending, and returns the ticket that completes it.
    #[inline]
    pub fn defer(&mut self) -> Ticket {
        self.set_status(Status::Pending);
        Activity::new(self.call.phase.stamp, 0).ticket(self.entity.row())
    }

    /// Spawns from a template when the tick has ended; see [`World::spawned`](crate::World::spawned).
    pub fn spawn(&mut self, template: &str, overrides: &[(&str, Value)]) -> Result {
        let phase = self.call.phase;
        let (kind, overrides) =
            Overrides::resolve(phase.program, phase.view.codec, template, overrides)?;
        self.call.requests.push((self.entity, Request::Spawn(kind, overrides)));
        Ok(())
    }

    /// Despawns any entity when the tick has ended.
    pub fn despawn(&mut self, entity: Entity) {
        self.call.requests.push((self.entity, Request::Despawn(entity)));
    }
}

/// One check, for entities of one template. Indices are as in a [`Batch`].
pub struct Checks<'a>(pub(crate) Call<'a>);

impl<'a> Checks<'a> {
    /// The check.
    #[inline]
    pub fn action(&self) -> Action {
        Action::of(self.0.action)
    }

    /// The check's name.
    pub fn name(&self) -> &'a str {
        self.0.phase.view.codec.tables.text(self.0.action.name)
    }

    /// Who asks: at least one.
    #[inline]
    pub fn entities(&self) -> &'a [Entity] {
        self.0.entities
    }

    /// The current value of one entity's argument.
    pub fn argument<T: FieldType>(&self, index: usize, name: &str) -> Result<T> {
        self.0.argument(index, name)
    }

    /// The names and current values of one entity's arguments, in source order.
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
        let lane = self.0.lane(index);
        self.0.answers.failed.set(lane, !holds);
    }

    /// Answers for each entity with its own bool field; false where it has none.
    pub fn answer_from(&mut self, field: Field<bool>) {
        for index in 0..self.0.entities.len() {
            let holds = self.get(index, field).unwrap_or(false);
            self.answer(index, holds);
        }
    }
}
