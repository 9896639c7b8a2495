//! An action's writes to its own entities.

use sbvm_interp::{Columns, Roster, Seat};

use super::{Call, Effects, Whereabouts};
use crate::error::Result;
use crate::store::{Encoded, FlatLists, Target, check_count, check_value_size, rewrite_shared};
use crate::{Entity, Field, FieldType};
use sbvm_bytecode::Type;

impl<'a> Call<'a> {
    #[inline(always)]
    fn target<T: FieldType>(&self, index: usize, field: Field<T>) -> Result<(Seat, &'a Target)> {
        let (page, seat) = self.seat(index);
        Ok((
            seat,
            self.reader
                .layouts
                .form(page)
                .to_write::<T>((self.reader.codec.program, page.kind), field.to_bits())?,
        ))
    }

    /// Has `write` change a lane's columns, and marks the lane if it says so.
    #[inline(always)]
    fn change(
        &mut self,
        (Seat { block, lane }, target): (Seat, &Target),
        write: impl FnOnce(&mut Columns, &mut Effects) -> bool,
    ) {
        match &mut self.whereabouts {
            Whereabouts::Visited(columns) => {
                if write(columns, self.effects) {
                    self.effects.mark(target, lane);
                }
            }
            Whereabouts::Blocks { first, blocks, due } => {
                let block = &mut blocks[block - *first];
                if write(&mut block.columns, self.effects) {
                    block.mark(target.marks, lane, due);
                }
            }
        }
    }

    #[inline(always)]
    fn put(&mut self, place @ (Seat { lane, .. }, target): (Seat, &Target), encoded: Encoded) {
        let codec = self.reader.codec;
        self.change(
            place,
            #[inline(always)]
            |columns, effects| match encoded {
                Encoded::Cell(cell) => effects.store((columns, lane), target, cell, codec),
                Encoded::Point(cells) => columns.replace_point(target.place.index, lane, cells),
            },
        );
    }

    #[inline(always)]
    fn encode<T: FieldType>(&self, target: &Target, value: &T) -> Result<Encoded> {
        let encoded = target.encode(value, self.reader.codec)?;
        if T::may_refer() {
            self.reader.referents().check(target, value)?;
        }
        Ok(encoded)
    }

    #[inline]
    pub fn set<T: FieldType>(&mut self, index: usize, field: Field<T>, value: &T) -> Result {
        let place @ (_, target) = self.target(index, field)?;
        if T::fits(Type::List) && target.has_rosters {
            let mut scratch = std::mem::take(&mut self.effects.handles);
            let written = value.handles(&mut scratch).map(|items| {
                self.reader.referents().check(target, items)?;
                self.set_list(index, place, items)
            });
            self.effects.handles = scratch;
            if let Some(written) = written {
                return written;
            }
        }
        self.encode(target, value).map(|encoded| self.put(place, encoded))
    }

    pub fn set_many<T: FieldType>(&mut self, field: Field<T>, values: &[T]) -> Result {
        check_count(self.entities.len(), values.len())?;
        for (index, value) in values.iter().enumerate() {
            let (_, target) = self.target(index, field)?;
            match value.handles(&mut self.effects.handles).filter(|_| target.has_rosters) {
                Some(items) => self.reader.referents().check(target, items)?,
                None => _ = self.encode(target, value)?,
            }
        }
        values.iter().enumerate().try_for_each(|(index, value)| self.set(index, field, value))
    }

    pub fn set_lists(
        &mut self,
        field: Field<Vec<Entity>>,
        lists: &FlatLists<'_>,
        count: usize,
    ) -> Result {
        check_count(self.entities.len(), count)?;
        for index in 0..count {
            self.reader.referents().check(self.target(index, field)?.1, lists.list(index))?;
        }
        (0..count).try_for_each(|index| {
            self.set_list(index, self.target(index, field)?, lists.list(index))
        })
    }

    /// Rewrites a roster in place where nobody can be reading it. Any other list goes to the heap for now.
    #[inline(always)]
    fn set_list(
        &mut self,
        index: usize,
        place @ (Seat { lane, .. }, target): (Seat, &Target),
        items: &[u64],
    ) -> Result {
        let (codec, mut is_written) = (self.reader.codec, false);
        if target.marks.export().is_none()
            && self.arguments.iter().all(|it| it.value.ty != Type::List)
        {
            self.change(place, |columns, _| {
                let cell = columns.word_mut(target.place.index, lane);
                let roster = Roster::of(*cell).filter(|roster| items.len() <= roster.capacity());
                is_written = roster.is_some() || (*cell == 0 && items.is_empty());
                roster
                    .and_then(|roster| rewrite_shared(codec.pool, roster, items))
                    .inspect(|&new| *cell = new)
                    .is_some()
            });
        }
        if !is_written {
            check_value_size(codec.program.limits(), 1 + items.len() as u64)?;
            self.put(place, Encoded::Cell(codec.add_handles(items)?));
            self.effects
                .unsettled
                .extend(target.has_rosters.then_some((self.entities[index], target.key)));
        }
        Ok(())
    }
}
