//! Writes one of the game's arrays whole: to all of a template, of a group, or of those who have a key.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sbvm_bytecode::{Id, Kind, Type};
use sbvm_interp::Topic;

use super::columns::Portion;
use super::share::{MANY_VALUES, Share, check_count};
use crate::error::Result;
use crate::store::{Store, Target};
use crate::{Error, ErrorKind, Field, FieldType, Group, Point};

/// Runs of blocks for each thread, since a run costs only its own pages.
const SHARES: usize = 4;

/// The cell of a value that needs no heap, and whether it can be stored. A point has no one cell.
#[inline(always)]
fn plain<T: FieldType>(value: &T) -> (u64, bool) {
    value.point().map_or(value.plain_cell(), |point| (0, point.is_finite()))
}

/// What an array's element is to a field of `T`s.
pub(crate) trait Elements<T, E>: Sync {
    fn with<R>(&self, element: &E, read: impl FnOnce(&T) -> R) -> R;
}

/// The elements are `T`s.
pub(crate) struct Same;

impl<T> Elements<T, T> for Same {
    #[inline(always)]
    fn with<R>(&self, element: &T, read: impl FnOnce(&T) -> R) -> R {
        read(element)
    }
}

/// They are [`Element`](crate::Element)s.
pub(crate) struct Widened;

impl<T, E: crate::Element<T>> Elements<T, E> for Widened {
    #[inline(always)]
    fn with<R>(&self, element: &E, read: impl FnOnce(&T) -> R) -> R {
        read(&element.widen())
    }
}

/// Whether a `T` needs no heap.
pub(crate) fn is_inline<T: FieldType>() -> bool {
    T::IS_PLAIN || (T::fits(Type::X) && !T::fits(Type::List))
}

impl Store {
    pub fn set_column<T: FieldType>(
        &mut self,
        kind: Id<Kind>,
        field: Field<T>,
        values: &[T],
    ) -> Result {
        let tables = self.program.tables();
        let found = tables.find_field(&tables[kind], field.key).map(Target::unplaced);
        Target::writable::<T>(found.as_ref(), (&self.program, kind), field.key)?;
        check_count(self.population.census.count(kind), values.len())?;
        if !is_inline::<T>() {
            let entities: Vec<_> = self.population.entities_of(kind).collect();
            return self.set_values(&entities, field, values);
        }
        self.check_plain(field, values, plain)?;
        self.write_array(values.len(), |share| {
            let (tenancies, mut rest) = (share.tenancies, values);
            let portions = share.census.pages(kind).map(|page| {
                (page, rest.split_off(..tenancies[page].count.into()).unwrap_or_default(), None)
            });
            share.write_portions(field, portions, &Same)
        });
        Ok(())
    }

    pub(crate) fn set_group<T: FieldType, E: Sync>(
        &mut self,
        group: &Group,
        field: Field<T>,
        (values, elements): (&[E], impl Elements<T, E>),
    ) -> Result {
        check_count(group.entities().len(), values.len())?;
        for part in &group.parts {
            group.check(part, &self.population)?;
            let page = self.population.page(part.page);
            self.population
                .layouts
                .form(page)
                .to_write::<T>((&self.program, page.kind), field.key)?;
        }
        self.check_plain(field, values, |it| elements.with(it, plain))?;
        self.write_array(values.len(), |share| {
            let portions = group
                .parts
                .iter()
                .map(|part| (part.page, values, Some((&part.lanes, &part.positions[..]))));
            share.write_portions(field, portions, &elements)
        });
        Ok(())
    }

    /// See [`crate::World::set_by_key`].
    pub fn set_by_key<T: FieldType, E: crate::Element<T>>(
        &mut self,
        field: Field<T>,
        values: &[E],
    ) -> Result {
        let encode = |element: &E| plain(&element.widen());
        // Only where the array as a whole is at fault does it matter which of it is written.
        let is_sound =
            self.keys.end() <= values.len() && self.check_plain(field, values, encode).is_ok();
        for (index, rows, keys) in self.keys.pages() {
            let page = self.population.page(index);
            let Some(found) = self.population.layouts.form(page).find(field.key) else { continue };
            let target = Target::writable::<T>(Some(found), (&self.program, page.kind), field.key)?;
            if is_sound && target.family().is_none() {
                continue;
            }
            for key in rows.lanes().map(|lane| keys[lane]) {
                let message = || {
                    format!(
                        "the array has {} values, and an entity has the key {key}",
                        values.len()
                    )
                };
                let value = values
                    .get(key as usize)
                    .ok_or_else(|| Error::new(ErrorKind::InvalidValue, message()))?;
                self.check_plain(field, std::slice::from_ref(value), encode)?;
                self.referents().check(target, &value.widen())?;
            }
        }
        self.write_array(values.len(), |share| {
            let portions =
                share.keys.pages().map(|(page, rows, keys)| (page, values, Some((rows, keys))));
            share.write_portions(field, portions, &Widened)
        });
        Ok(())
    }

    /// Has `write` write so many values. It returns whether it has moved anyone's spot.
    #[inline(always)]
    fn write_array(&mut self, count: usize, write: impl Fn(&mut Share<'_>) -> bool + Sync) {
        let has_moved = AtomicBool::new(false);
        self.share(count >= MANY_VALUES, SHARES, |share| {
            _ = has_moved.fetch_or(write(share), Relaxed)
        });
        if has_moved.into_inner() {
            self.population.untold.topics |= Topic::POSITIONS;
        }
    }
}

impl Share<'_> {
    /// Returns whether it has moved anyone's spot.
    #[inline(always)]
    fn write_portions<'v, T: FieldType, E: 'v>(
        &mut self,
        field: Field<T>,
        portions: impl Iterator<Item = Portion<'v, E>>,
        elements: &impl Elements<T, E>,
    ) -> bool {
        self.vectors.enable(
            #[inline(always)]
            || {
                if !T::IS_PLAIN {
                    let point = |element: &E| {
                        elements.with(element, |it| it.point().unwrap_or(Point::default()))
                    };
                    return self.write_points(field.key, portions, point);
                }
                self.write_pages::<T, _>(field.key, portions, |element| {
                    elements.with(element, |it| it.plain_cell().0)
                });
                false
            },
        )
    }
}
