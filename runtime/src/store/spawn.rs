//! Spawning and despawning.

use sbvm_base::hash;
use sbvm_base::text::Plain;
use sbvm_bytecode::{Id, Kind, Tables};
use sbvm_interp::{Mask, Page, WIDE};

use super::layout::shape::Shape;
use super::layout::target::Target;
use super::population::Sharing;
use super::values::codec::{Codec, Dice};
use super::values::heap::{ENTRY_BYTES, is_counted};
use super::{Referents, Seating, Store};
use crate::entity::Running;
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::store::Encoded;
use crate::{Action, AsTemplate, Entity, Error, ErrorKind, Halted, Key, Role, Value};

/// Cells that replace a kind's first values, each with the position of its field.
#[derive(Default)]
pub(crate) struct Overrides(Vec<(usize, u64)>);

impl Overrides {
    pub fn resolve(
        (codec, referents): (Codec<'_>, Referents<'_>),
        template: impl AsTemplate,
        values: &[(&str, Value)],
    ) -> Result<(Id<Kind>, Self)> {
        let id = template.kind(codec.program)?;
        Ok((id, Overrides::of((codec, referents), id, values)?))
    }

    fn of(
        (codec, referents): (Codec<'_>, Referents<'_>),
        id: Id<Kind>,
        values: &[(&str, Value)],
    ) -> Result<Self> {
        let (tables, name) = (codec.tables, codec.tables.text(codec.tables[id].name));
        if !Role::of(&tables[id]).stands_alone() {
            let message =
                format!("`{}` is a relationship; add one with `add_relationship`", Plain(name));
            return Err(Error::new(ErrorKind::InvalidValue, message));
        }
        let fields = &tables[tables[id].fields];
        let mut cells = Vec::with_capacity(values.len());
        for (field, value) in values {
            let Ok(at) = fields.binary_search_by_key(&hash::name_key(field), |it| it.key.get())
            else {
                let (what, known) = (format!("field of `{}` called", Plain(name)), fields.iter());
                return Err(Error::unknown(&what, field, known.map(|it| tables.text(it.name))));
            };
            let target = Target::unplaced(&fields[at]);
            let target = Target::writable::<Value>(Some(&target), (codec.program, id), target.key)?;
            match target.encode(value, codec)? {
                Encoded::Cell(cell) => cells.push((at, cell)),
                Encoded::Point(point) => {
                    let fields = tables.find_point(&tables[id], target.key).into_iter().flatten();
                    cells.extend(fields.zip(point.map(|cell| cell as u64)));
                }
            }
            referents.check(target, value)?;
        }
        Ok(Overrides(cells))
    }
}

/// The most that the first values of `count` entities add to the heap, for the fields that
/// `is_wanted` picks by position.
pub(crate) fn first_value_bytes(
    (tables, kind): (&Tables<'_>, Id<Kind>),
    count: usize,
    is_wanted: impl Fn(usize) -> bool,
) -> u64 {
    let fields = tables[tables[kind].fields].iter().enumerate().filter(|&(at, _)| is_wanted(at));
    let values = fields.filter_map(|(_, field)| Some(&tables[field.initial.get()?]));
    let drawn = values.filter(|value| value.varies && !value.items.is_empty());
    let bytes: u64 = drawn.map(|value| u64::from(value.size.get()) * ENTRY_BYTES).sum();
    bytes.saturating_mul(count as u64)
}

/// What the host is told when this running action is halted.
#[inline]
pub(crate) fn halt_of(
    (tables, shape): (&Tables<'_>, &Shape),
    (entity, key): (Entity, Option<Key>),
    running: Running,
) -> Option<Halted> {
    let action = Action::of(&tables[tables[shape.site(running.activity.plane())?].action]);
    let (channel, ticket) = (running.channel, running.ticket(entity));
    Some(Halted { entity, key, action, channel, ticket, is_new: false })
}

/// The first value of each field of a kind that is not drawn for each entity.
pub(crate) type Constants = smallvec::SmallVec<[Option<u64>; 32]>;

impl Store {
    /// Spawns `count` entities, all or none, and hands them to `spawned` in order.
    pub fn spawn(
        &mut self,
        kind: Id<Kind>,
        count: usize,
        overrides: &Overrides,
        mut spawned: impl FnMut(Entity),
    ) -> Result {
        let form = self.population.layouts.lay_out(&self.program, kind);
        let bytes =
            self.population.check_growth(&self.program, (kind, form), (count, Sharing::Crowd))?;
        let mut constants = self.constants(kind, |_| true)?;
        let drawn = first_value_bytes((self.program.tables(), kind), count, |_| true);
        self.check_room(bytes.saturating_add(drawn))?;
        overrides.0.iter().for_each(|&(field, cell)| constants[field] = Some(cell));
        let mut left = count;
        while left > 0 {
            let (page, lanes) =
                self.population.admit(&self.program, (kind, form), (left, Sharing::Crowd));
            let page = *self.population.page(page);
            self.initialise(&page, lanes, &constants);
            let handles = self.population.seating.directory.faces()[page.block as usize].handles();
            lanes.lanes().for_each(|lane| spawned(Entity::of(handles[lane])));
            left -= lanes.count();
        }
        Ok(())
    }

    /// A kind's [`Constants`], with 0 for the fields that are not wanted.
    pub fn constants(
        &self,
        kind: Id<Kind>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Constants> {
        let (codec, declared) = (self.codec(), &self.population.declared);
        let fields = codec.tables[codec.tables[kind].fields].iter().enumerate();
        let constant = |(at, field): (_, &sbvm_bytecode::Field)| match field
            .initial
            .get()
            .filter(|_| is_wanted(at))
        {
            Some(value) if codec.tables[value].varies => Ok(None),
            Some(value) => codec.instantiate(value, declared, &mut Dice::default()).map(Some),
            None => Ok(Some(0)),
        };
        fields.map(constant).collect()
    }

    /// Gives new `lanes` of a page's block their first values. There is room for what they draw.
    pub fn initialise(&mut self, page: &Page, lanes: Mask<WIDE>, constants: &Constants) {
        let codec = Codec::new(&self.program, (&self.heap, &[], &self.keys), u64::MAX);
        let (tables, population) = (codec.tables, &mut self.population);
        let Seating { blocks, directory, .. } = &mut population.seating;
        let (columns, count) = (&mut blocks[page.block as usize].columns, lanes.count());
        let handles = directory.faces()[page.block as usize].handles();
        let targets = population.layouts.form(page).targets();
        for ((target, field), &constant) in
            targets.zip(&tables[tables[page.kind].fields]).zip(constants)
        {
            let retain =
                |cell, count| is_counted(target.ty).then(|| codec.heap.retain(cell, count));
            match (constant, field.initial.get()) {
                _ if !target.is_stored() => {}
                (Some(0), _) | (None, None) => {}
                (Some(cell), _) => {
                    columns.fill(target.place, lanes, cell);
                    retain(cell, count);
                }
                (None, Some(value)) => {
                    let (seed, site) = (self.seed, hash::site(tables.text(field.name), 0, 0));
                    for lane in lanes.lanes() {
                        let entity = Entity::of(handles[lane]).number();
                        let dice = &mut Dice { seed, entity, site, count: 0 };
                        let cell =
                            codec.instantiate(value, &population.declared, dice).unwrap_or(0);
                        columns.replace(target.place, lane, cell);
                        retain(cell, 1);
                    }
                }
            }
        }
    }

    /// Removes an entity, and all that cannot go on without it. Returns whether it was alive.
    pub fn despawn(&mut self, entity: Entity) -> bool {
        if self.population.find(entity).is_err() {
            return false;
        }
        let mut doomed = smallvec::SmallVec::<[Entity; 8]>::from_slice(&[entity]);
        while let Some(entity) = doomed.pop() {
            if self.population.find(entity).is_ok() {
                let directory = &self.population.seating.directory;
                self.relationships.remove(entity.row(), &self.heap, |orphan| {
                    doomed.push(Entity::of(directory.handle(orphan)))
                });
                self.release(entity);
            }
        }
        true
    }

    fn release(&mut self, entity: Entity) {
        let Ok((&page, seat)) = self.population.find(entity) else { return };
        let block = &self.population.seating.blocks[seat.block];
        let (shape, key) = (self.population.layouts.shape(block), self.keys.remove(entity.row()));
        let halt = |running| halt_of((self.program.tables(), shape), (entity, key), running);
        self.halts.extend(block.running(shape, seat.lane).filter_map(halt));
        for target in self.population.layouts.form(&page).counted() {
            let cell = block.columns.get(target.place, seat.lane);
            super::writes::single::let_go(target, cell, &self.heap, |it| self.rosters.release(it));
        }
        if self.population.release(&self.program, entity.row()) {
            self.relationships.vacate(entity.row().page());
        }
    }

    /// Gives a handle to each declared entity that has none. All have one before any has fields,
    /// since fields refer to each other's entities.
    pub fn admit_declared(&mut self) -> Result<Vec<Entity>> {
        let (tables, first) = (self.program.tables(), self.population.last_number);
        let is_new = |&at: &usize| tables.kinds[at].declared && self.population.declared[at] == 0;
        let mut kinds: Vec<(Id<Kind>, _)> =
            (0..tables.kinds.len()).filter(is_new).map(Id::new).zip(first..).collect();
        // Numbers follow the source, but pages go by brain: its code then stays in the cache.
        sort_by_number(&mut kinds, |&(kind, _)| {
            let brain = tables.arcs_and_brain(&tables[kind]).1;
            brain.last().map_or(0, |it| tables[it.unit].fingerprint.get())
        });
        for &(kind, _) in &kinds {
            let form = self.population.layouts.lay_out(&self.program, kind);
            self.population.seating.expect(self.population.layouts.shape_of(form).0, 1);
            self.check_room(0)?;
        }
        let mut entities = Vec::with_capacity(kinds.len());
        for &(id, number_before) in &kinds {
            let (kind, one) =
                ((id, self.population.layouts.lay_out(&self.program, id)), (1, Sharing::Declared));
            self.population.last_number = number_before;
            self.check_room(self.population.check_growth(&self.program, kind, one)?)?;
            let (page, _) = self.population.admit(&self.program, kind, one);
            let handle = self.population.handles(self.population.page(page))[0];
            self.population.declared[id.index()] = handle;
            entities.push(Entity::of(handle));
        }
        self.population.last_number = first + kinds.len() as u64;
        self.population.shrink_to_fit();
        sort_by_number(&mut entities, |entity| entity.to_bits());
        Ok(entities)
    }

    /// Completes what [`Store::admit_declared`] began.
    pub fn finish_declared(&mut self, entities: &[Entity]) -> Result {
        for &entity in entities {
            let (&page, seat) = self.population.find(entity)?;
            let constants = self.constants(page.kind, |_| true)?;
            self.check_room(first_value_bytes((self.program.tables(), page.kind), 1, |_| true))?;
            self.initialise(&page, Mask::only(seat.lane), &constants);
        }
        self.relate_declared(entities);
        self.check_room(0)
    }
}
