//! The host's writes of strings, lists and objects.

use super::Store;
use super::bulk::check_count;
use super::codec::Codec;
use super::field::handles;
use super::form::Target;
use crate::error::Result;
use crate::{Entity, Error, ErrorKind, Field, FieldType};

/// A value for each of some entities.
pub(crate) trait Values {
    fn len(&self) -> usize;

    /// The items of the value at `index`, if it is a list of nothing but entities.
    fn handles<'a>(&'a self, index: usize, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]>;

    fn encode(&self, index: usize, target: &Target, codec: Codec<'_>) -> Result<u64>;
}

impl<T: FieldType> Values for [T] {
    fn len(&self) -> usize {
        self.len()
    }

    #[inline]
    fn handles<'a>(&'a self, index: usize, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        self[index].handles(scratch)
    }

    fn encode(&self, index: usize, target: &Target, codec: Codec<'_>) -> Result<u64> {
        target.encode(&self[index], codec)
    }
}

/// Lists of entities, back to back.
pub(crate) struct FlatLists<'a> {
    items: &'a [u64],
    ends: &'a [u32],
}

impl<'a> FlatLists<'a> {
    pub fn new(items: &'a [Entity], ends: &'a [u32]) -> Result<Self> {
        let last = ends.last().map_or(0, |&end| end as usize);
        let problem = match ends.windows(2).position(|pair| pair[1] < pair[0]) {
            Some(at) => format!("list {} ends before it starts", at + 1),
            None if last != items.len() => {
                format!("the last list ends at {last}, but there are {} items", items.len())
            }
            None => return Ok(FlatLists { items: handles(items), ends }),
        };
        Err(Error::new(ErrorKind::InvalidValue, problem))
    }

    #[inline]
    fn list(&self, index: usize) -> &'a [u64] {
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

    fn encode(&self, index: usize, _: &Target, codec: Codec<'_>) -> Result<u64> {
        codec.add_handles(self.list(index))
    }
}

/// Kept between calls, so that a steady game allocates nothing.
#[derive(Default)]
pub(super) struct Scratch {
    handles: Vec<u64>,
    /// The index and the cell of each value that is not kept in place.
    cells: Vec<(usize, u64)>,
}

impl Store {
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
        cells.clear();
        let mut growth = 0;
        for (index, &entity) in entities.iter().enumerate() {
            let (seat, target) = self.target(entity, field)?;
            let len = values.handles(index, handles).map(<[_]>::len);
            match len.and_then(|len| self.roster_growth(seat, target, len)) {
                Some(bytes) => growth += bytes,
                None => cells.push((index, values.encode(index, target, self.codec())?)),
            }
        }
        if growth > 0 {
            self.check_room(growth)?;
        }
        let mut cells = cells.iter().peekable();
        for (index, &entity) in entities.iter().enumerate() {
            let (seat, &target) = self.target(entity, field)?;
            match cells.next_if(|&&(at, _)| at == index) {
                Some(&(_, cell)) => self.write(seat, &target, cell),
                None => {
                    self.write_roster(seat, &target, values.handles(index, handles).unwrap_or(&[]))
                }
            }
        }
        Ok(())
    }
}
