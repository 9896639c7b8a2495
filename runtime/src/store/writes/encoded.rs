//! The host's writes of strings, lists and objects.

use sbvm_interp::Seat;

use super::share::check_count;
use crate::error::Result;
use crate::store::layout::layouts::Finder;
use crate::store::layout::target::Target;
use crate::store::values::codec::{Codec, check_value_size};
use crate::store::values::field::handles;
use crate::store::values::rosters::Rosters;
use crate::store::{Encoded, Store};
use crate::{Entity, Error, ErrorKind, Field, FieldType};

/// A value for each of some entities.
pub(crate) trait Values: Sync {
    fn len(&self) -> usize;

    /// The items of the value at `index`, if it is a list of nothing but entities.
    fn handles<'a>(&'a self, index: usize, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]>;

    /// Starts loading those, unless all values lie back to back.
    #[inline]
    fn prefetch_handles(&self, _index: usize) {}

    fn encode(&self, index: usize, target: &Target, codec: Codec<'_>) -> Result<Encoded>;
}

impl<T: FieldType> Values for [T] {
    fn len(&self) -> usize {
        self.len()
    }

    #[inline]
    fn handles<'a>(&'a self, index: usize, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        self[index].handles(scratch)
    }

    #[inline]
    fn prefetch_handles(&self, index: usize) {
        self[index].prefetch_handles();
    }

    fn encode(&self, index: usize, target: &Target, codec: Codec<'_>) -> Result<Encoded> {
        target.encode(&self[index], codec)
    }
}

/// Lists of entities, back to back.
pub(crate) struct FlatLists<'a> {
    items: &'a [u64],
    ends: &'a [u32],
}

impl<'a> FlatLists<'a> {
    /// `ends` have been [checked](Self::check_ends).
    #[inline]
    pub fn new(items: &'a [Entity], ends: &'a [u32]) -> Self {
        FlatLists { items: handles(items), ends }
    }

    pub fn check_ends(items: usize, ends: &[u32]) -> Result {
        let last = ends.last().map_or(0, |&end| end as usize);
        let problem = match ends.windows(2).position(|pair| pair[1] < pair[0]) {
            Some(at) => format!("list {} ends before it starts", at + 1),
            None if last != items => {
                format!("the last list ends at {last}, but there are {items} items")
            }
            None => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidValue, problem))
    }

    #[inline]
    pub fn list(&self, index: usize) -> &'a [u64] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.items[start as usize..self.ends[index] as usize]
    }
}

impl Values for FlatLists<'_> {
    fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    fn handles<'a>(&'a self, index: usize, _: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        Some(self.list(index))
    }

    fn encode(&self, index: usize, _: &Target, codec: Codec<'_>) -> Result<Encoded> {
        check_value_size(codec.program.limits(), 1 + self.list(index).len() as u64)?;
        codec.add_handles(self.list(index)).map(Encoded::Cell)
    }
}

/// Kept between calls, so that a steady game allocates nothing.
#[derive(Default)]
pub(crate) struct Scratch {
    handles: Vec<u64>,
    /// Each value that is no roster, after its index.
    cells: Vec<(usize, Encoded)>,
}

impl Scratch {
    /// A call for more entities than this may allocate, so that one for all leaves nothing behind.
    const KEPT: usize = 1 << 12;

    pub fn bytes(&self) -> u64 {
        (8 * self.handles.capacity() + size_of::<(usize, Encoded)>() * self.cells.capacity()) as u64
    }
}

impl Store {
    /// Where a field is that [`Store::check_targets`] has passed.
    #[inline(always)]
    pub(crate) fn locate(&self, entity: Entity, key: u64) -> (Seat, &Target) {
        let (page, seat) = self.population.seating.directory.seat_of_living(entity.row());
        let target = self.population.layouts.form(page).find(key);
        (seat, target.expect("the field was checked"))
    }

    /// Writes a value to each of `entities`: all, or none.
    pub fn set_values<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &(impl Values + ?Sized),
    ) -> Result {
        check_count(entities.len(), values.len())?;
        let mut scratch = std::mem::take(&mut self.scratch);
        let written = self.set_values_with(entities, field, values, &mut scratch);
        scratch.cells.clear();
        scratch.cells.shrink_to(Scratch::KEPT);
        self.scratch = scratch;
        written
    }

    fn set_values_with<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &(impl Values + ?Sized),
        Scratch { handles, cells }: &mut Scratch,
    ) -> Result {
        self.check_targets(entities, field)?;
        let (pages, mut most_growth) = (self.population.seating.directory.pages(), 0);
        let mut finder = Finder::new(&self.population.layouts, field.key);
        for (index, entity) in entities.iter().enumerate() {
            let target = finder.find(&pages[entity.row().page()]).expect("the field was checked");
            match values.handles(index, handles).map(<[_]>::len) {
                Some(len) if target.has_rosters && self.rosters.takes(len) => {
                    most_growth += Rosters::most_growth(len)
                }
                _ => cells.push((index, values.encode(index, target, self.codec())?)),
            }
        }
        // Only a world that is nearly full needs a look at each old list.
        if most_growth > 0 && most_growth > self.room() {
            let growth = entities.iter().enumerate().filter_map(|(index, &entity)| {
                let (seat, target) = self.locate(entity, field.key);
                self.roster_growth(seat, target, values.handles(index, handles)?.len())
            });
            Some(growth.sum()).filter(|&it| it > 0).map_or(Ok(()), |it| self.check_room(it))?;
        }
        // Each stretch of rosters is written in bulk, and then the value that ends it.
        let mut first = 0;
        for &(index, cell) in &*cells {
            if first < index {
                self.write_rosters((entities, first..index), field.key, values, handles);
            }
            let (seat, &target) = self.locate(entities[index], field.key);
            self.put(seat, &target, cell);
            first = index + 1;
        }
        self.write_rosters((entities, first..entities.len()), field.key, values, handles);
        Ok(())
    }
}
