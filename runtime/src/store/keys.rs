//! The numbers by which a game knows its entities.

use sbvm_base::Limit;
use sbvm_interp::{Mask, Row, WIDE};

use super::Store;
use crate::error::Result;
use crate::{Entity, Error, ErrorKind, Key};

/// The entities of one page that have a key.
struct Keyed {
    lanes: Mask<WIDE>,
    /// Each of those lanes' key.
    keys: Vec<u32>,
}

/// Both ways between entities and their keys. It only grows, so a restored one is never larger.
#[derive(Default)]
pub struct Keys {
    /// Each key's handle, or 0.
    handles: Vec<u64>,
    pages: Vec<Keyed>,
    /// The sum of the lengths of their keys.
    lanes: usize,
}

impl Keys {
    #[inline]
    pub(crate) fn charge(&self) -> u64 {
        (size_of_val(&self.handles[..])
            + size_of_val(&self.pages[..])
            + self.lanes * size_of::<u32>()) as u64
    }

    /// What giving `key` to the entity in `row` adds to that.
    fn growth(&self, row: Row, Key(key): Key) -> u64 {
        let has = self.pages.get(row.page()).map_or(0, |page| page.keys.len());
        let more = |last: usize, len: usize, size: usize| {
            (last as u64 + 1).saturating_sub(len as u64) * size as u64
        };
        more(key as usize, self.handles.len(), size_of::<u64>())
            + more(row.page(), self.pages.len(), size_of::<Keyed>())
            + more(row.lane(), has, size_of::<u32>())
    }

    /// No key is this high.
    pub(crate) fn end(&self) -> usize {
        self.handles.len()
    }

    /// The handle that has a key, or 0.
    #[inline(always)]
    pub(crate) fn handle(&self, Key(key): Key) -> u64 {
        self.handles.get(key as usize).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub(crate) fn entity(&self, key: Key) -> Option<Entity> {
        Some(self.handle(key)).filter(|&handle| handle != 0).map(Entity::of)
    }

    /// The key of whoever is in a row.
    #[inline(always)]
    pub(crate) fn of_row(&self, row: Row) -> Option<Key> {
        let page = self.pages.get(row.page()).filter(|page| page.lanes.contains(row.lane()))?;
        Some(Key(page.keys[row.lane()]))
    }

    /// The key of any cell, if it is the handle of an entity that has one.
    #[inline(always)]
    pub(crate) fn of(&self, handle: u64) -> Option<Key> {
        self.of_row(Row::of(handle)).filter(|&key| self.handle(key) == handle)
    }

    /// Each page in which anyone has a key, with those rows and a key for each.
    #[inline]
    pub(crate) fn pages(&self) -> impl Iterator<Item = (usize, &Mask<WIDE>, &[u32])> + Clone {
        let all = self.pages.iter().enumerate().filter(|(_, page)| !page.lanes.is_empty());
        all.map(|(index, page)| (index, &page.lanes, &page.keys[..]))
    }

    /// Frees the key of whoever is in a row, and returns it.
    pub(crate) fn remove(&mut self, row: Row) -> Option<Key> {
        self.of_row(row).inspect(|key| {
            self.handles[key.0 as usize] = 0;
            self.pages[row.page()].lanes.set(row.lane(), false);
        })
    }

    fn insert(&mut self, entity: Entity, Key(key): Key) {
        let row = entity.row();
        self.handles.resize(self.handles.len().max(key as usize + 1), 0);
        self.pages.resize_with(self.pages.len().max(row.page() + 1), || Keyed {
            lanes: Mask::EMPTY,
            keys: Vec::new(),
        });
        let page = &mut self.pages[row.page()];
        let len = page.keys.len().max(row.lane() + 1);
        self.lanes += len - page.keys.len();
        page.keys.resize(len, 0);
        page.lanes.insert(row.lane());
        (self.handles[key as usize], page.keys[row.lane()]) = (entity.to_bits(), key);
    }
}

impl Store {
    /// See [`crate::World::set_key`].
    pub fn set_key(&mut self, entity: Entity, key: Option<Key>) -> Result {
        self.population.find(entity)?;
        if let Some(key) = key {
            if let Some(owner) = self.keys.entity(key).filter(|&owner| owner != entity) {
                return Err(Error::new(
                    ErrorKind::InvalidValue,
                    format!("{owner:?} has the key {} already", key.0),
                ));
            }
            let most = self.program.limits().get(Limit::Entities).min(u32::MAX.into());
            if u64::from(key.0) >= most {
                let message = format!(
                    "a key indexes an array, so it must be below the `entities` limit of {most}, and {} is not",
                    key.0
                );
                return Err(Error::new(ErrorKind::Limit(Limit::Entities), message));
            }
            self.check_room(self.keys.growth(entity.row(), key))?;
        }
        self.keys.remove(entity.row());
        key.into_iter().for_each(|key| self.keys.insert(entity, key));
        Ok(())
    }
}
