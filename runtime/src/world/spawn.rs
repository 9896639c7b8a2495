//! Spawning and despawning.

use sbvm_base::hash;
use sbvm_base::text::Plain;
use sbvm_bytecode::{Column, Id, Kind, Origin, Tables};
use sbvm_interp::{CROWD, Mask, SOLO};

use crate::block::Flag;
use crate::error::Result;
use crate::field::Target;
use crate::heap::{Codec, Dice, ENTRY_BYTES};
use crate::shared::Shared;
use crate::visit::halt_of;
use crate::{Entity, Error, ErrorKind, Program, Role, Value, World};

/// Cells that replace a kind's first values.
#[derive(Default)]
pub(crate) struct Overrides(pub Vec<(Column, u64)>);

impl Overrides {
    pub fn resolve(
        program: &Program,
        codec: Codec<'_>,
        name: &str,
        values: &[(&str, Value)],
    ) -> Result<(Id<Kind>, Self)> {
        let (id, tables) = (program.kind(name)?, codec.tables);
        let kind = &tables[id];
        if !Role::of(kind).stands_alone() {
            let message =
                format!("`{}` is a relationship; add one with `add_relationship`", Plain(name));
            return Err(Error::new(ErrorKind::InvalidValue, message));
        }
        let resolve = |(field, value): &(&str, Value)| {
            let key = hash::name_key(field);
            if tables.find_field(kind, key).is_none() {
                let known = tables[kind.fields].iter().map(|field| tables.text(field.name));
                return Err(Error::unknown(
                    &format!("field of `{}` called", Plain(name)),
                    field,
                    known,
                ));
            }
            let target = Target::for_host::<Value>(tables, kind, key)?;
            Ok((target.column, target.encode(value, codec)?))
        };
        Ok((id, Overrides(values.iter().map(resolve).collect::<Result<_>>()?)))
    }
}

/// The most that one entity's own draws add to the heap.
fn drawn_bytes(tables: &Tables<'_>, kind: Id<Kind>) -> u64 {
    let values =
        tables[tables[kind].fields].iter().filter_map(|field| Some(&tables[field.initial.get()?]));
    values
        .filter(|it| it.varies && !it.items.is_empty())
        .map(|it| u64::from(it.size.get()) * ENTRY_BYTES)
        .sum()
}

impl World {
    /// Spawns one entity from a template. A declared entity's name gives a copy of it as declared.
    pub fn spawn(&mut self, template: &str) -> Result<Entity> {
        self.spawn_with(template, &[])
    }

    /// [`World::spawn`], with other values for some fields.
    pub fn spawn_with(&mut self, template: &str, overrides: &[(&str, Value)]) -> Result<Entity> {
        self.spawn_many(template, 1, overrides).map(|entities| entities[0])
    }

    /// Spawns `count` entities, all or none, and returns them in spawn order.
    pub fn spawn_many(
        &mut self,
        template: &str,
        count: usize,
        overrides: &[(&str, Value)],
    ) -> Result<Vec<Entity>> {
        let (kind, overrides) =
            Overrides::resolve(&self.program, self.codec(), template, overrides)?;
        self.spawn_kind(kind, count, &overrides)
    }

    /// What actions spawned in the last tick: who asked, and the new entity.
    pub fn spawned(&self) -> &[(Entity, Entity)] {
        &self.spawned
    }

    /// Removes an entity, and returns whether it was alive. Its running action is halted, and it
    /// leaves its relationships. A relationship ends with its last participant.
    pub fn despawn(&mut self, entity: Entity) -> bool {
        let was_alive = self.release(entity);
        let mut orphans = self.relationships.remove(entity);
        while let Some(orphan) = orphans.pop() {
            self.release(orphan);
            orphans.extend(self.relationships.remove(orphan));
        }
        was_alive
    }

    fn release(&mut self, entity: Entity) -> bool {
        let (tables, row) = (self.program.tables(), entity.row());
        let Ok(block) = self.population.block(entity) else { return false };
        if let Some(activity) = block.activity(row.lane) {
            self.halts.extend(halt_of(
                tables,
                &tables[block.kind],
                entity,
                activity,
                block.has(Flag::Pending, row.lane),
            ));
        }
        let was_last = self.population.release(tables, row);
        self.shared.withdraw(tables, row, was_last);
        self.watched.retain(|&watched| watched != entity);
        true
    }

    /// Refuses first values for `count` entities if their draws may not fit the heap.
    pub(crate) fn check_draws(&self, kind: Id<Kind>, count: usize) -> Result {
        let bytes = self.value_bytes(kind, count).saturating_add(self.population.bytes);
        Ok(self.program.limits().check(sbvm_base::Limit::WorldBytes, bytes)?)
    }

    fn value_bytes(&self, kind: Id<Kind>, count: usize) -> u64 {
        drawn_bytes(self.program.tables(), kind)
            .saturating_mul(count as u64)
            .saturating_add(self.heap.bytes())
    }

    fn check_room(&self, kind: Id<Kind>, words: usize, count: usize) -> Result {
        let (tables, values) = (self.program.tables(), self.value_bytes(kind, count));
        self.population.check_room(tables, self.program.limits(), (kind, words), count, values)
    }

    pub(crate) fn spawn_kind(
        &mut self,
        kind: Id<Kind>,
        count: usize,
        overrides: &Overrides,
    ) -> Result<Vec<Entity>> {
        self.check_room(kind, CROWD, count)?;
        let mut entities = Vec::with_capacity(count);
        while entities.len() < count {
            let (index, lanes) =
                self.population.admit(self.program.tables(), (kind, CROWD), count - entities.len());
            self.initialise(index, lanes);
            let block = &mut self.population.blocks[index];
            for &(column, cell) in &overrides.0 {
                let column = block.column_mut(column);
                lanes.lanes().for_each(|lane| column[lane] = cell);
            }
            entities.extend(lanes.lanes().filter_map(|lane| Entity::from_bits(block.cells[lane])));
        }
        Ok(entities)
    }

    /// Gives new lanes their first values.
    pub(crate) fn initialise(&mut self, index: usize, lanes: Mask<CROWD>) {
        let (codec, seed) = (Codec::new(&self.program, &self.heap), self.seed);
        let (tables, declared, block) =
            (codec.tables, &self.population.declared, &mut self.population.blocks[index]);
        let (kind, stride) = (&tables[block.kind], block.stride());
        let (handles, columns) = block.cells.split_at_mut(stride);
        let mut columns = columns
            .chunks_mut(stride)
            .take(kind.columns.get() as usize - 1)
            .skip(Column::RESERVED - 1);
        let stored = tables[kind.fields].iter().filter(|field| field.origin != Origin::Derived);
        for (field, column) in stored.zip(&mut columns) {
            match field.initial.get() {
                Some(value) if tables[value].varies => {
                    let site = hash::site(tables.text(field.name), 0, 0);
                    for lane in lanes.lanes() {
                        let entity = Entity::from_bits(handles[lane]).map_or(0, Entity::number);
                        column[lane] = codec.instantiate(
                            value,
                            declared,
                            &mut Dice { seed, entity, site, count: 0 },
                        );
                    }
                }
                value => {
                    let cell = value.map_or(0, |value| {
                        codec.instantiate(value, declared, &mut Dice::default())
                    });
                    lanes.lanes().for_each(|lane| column[lane] = cell);
                }
            }
        }
        columns.for_each(|state| lanes.lanes().for_each(|lane| state[lane] = 0));
    }

    /// Gives a handle to each declared entity but those that are `known`. All have one before any
    /// has fields, since fields refer to each other's entities.
    pub(crate) fn allocate_declared(&mut self, known: &[(Id<Kind>, u64)]) -> Result<Vec<Entity>> {
        for &(kind, entity) in known {
            self.population.declared[kind.index()] = entity;
        }
        let tables = self.program.tables();
        let is_new = |&at: &usize| tables.kinds[at].declared && self.population.declared[at] == 0;
        let first = self.population.last_number;
        let mut kinds: Vec<_> =
            (0..tables.kinds.len()).filter(is_new).map(Id::new).zip(first..).collect();
        // Numbers follow the source, but blocks go by brain: its code then stays in the cache.
        kinds.sort_by_key(|&(kind, _): &(Id<Kind>, _)| {
            tables
                .arcs_and_brain(&tables[kind])
                .1
                .last()
                .map(|it| tables[it.unit].fingerprint.get())
        });
        let mut entities = Vec::with_capacity(kinds.len());
        for &(kind, number_before) in &kinds {
            self.population.last_number = number_before;
            self.check_room(kind, SOLO, 1)?;
            let (index, _) = self.population.admit(tables, (kind, SOLO), 1);
            self.population.declared[kind.index()] = self.population.blocks[index].cells[0];
            entities.extend(Entity::from_bits(self.population.declared[kind.index()]));
        }
        self.population.last_number = first + kinds.len() as u64;
        entities.sort_unstable();
        Ok(entities)
    }

    /// Completes what [`World::allocate_declared`] began, and gets the world ready to tick.
    pub(crate) fn finish_declared(&mut self, entities: &[Entity]) -> Result {
        for entity in entities {
            self.initialise(entity.row().block, Mask::only(0));
            self.codec().check_room()?;
        }
        self.shared = Shared::new(self.codec(), &self.population.declared);
        self.live_heap = self.heap.bytes();
        self.link_declared_relationships(entities);
        self.set_engine(self.tier.engine)
    }
}
