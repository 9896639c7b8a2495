//! Lets the host name entities by handle or by key.

use super::{FlatLists, Keys};
use crate::error::Result;
use crate::{Entity, Error, ErrorKind, Key};

/// An [`Entity`], or its [`Key`]. A key that nobody has is stale.
pub trait Who: Naming {}

impl<T: Naming> Who for T {}

/// What seals [`Who`].
pub trait Naming: Copy {
    #[doc(hidden)]
    fn entity(self, keys: &Keys) -> Result<Entity>;

    /// Whom it refers to, if anyone.
    #[doc(hidden)]
    fn referent(self, keys: &Keys) -> Option<Entity>;

    /// The same, if they are handles.
    #[doc(hidden)]
    fn as_entities(all: &[Self]) -> Option<&[Entity]>;
}

impl Naming for Entity {
    #[inline(always)]
    fn entity(self, _: &Keys) -> Result<Entity> {
        Ok(self)
    }

    #[inline(always)]
    fn referent(self, _: &Keys) -> Option<Entity> {
        Some(self)
    }

    #[inline(always)]
    fn as_entities(all: &[Self]) -> Option<&[Entity]> {
        Some(all)
    }
}

impl Naming for Key {
    #[inline(always)]
    fn entity(self, keys: &Keys) -> Result<Entity> {
        keys.entity(self).ok_or_else(|| unused(self))
    }

    #[inline(always)]
    fn referent(self, keys: &Keys) -> Option<Entity> {
        keys.entity(self)
    }

    #[inline(always)]
    fn as_entities(_: &[Self]) -> Option<&[Entity]> {
        None
    }
}

#[cold]
fn unused(Key(key): Key) -> Error {
    Error::new(ErrorKind::StaleEntity, format!("no entity has the key {key}"))
}

/// The entities that `all` name. It keeps those of keys in `scratch`.
#[inline]
pub(crate) fn resolve<'a, W: Who>(
    all: &'a [W],
    keys: &Keys,
    scratch: &'a mut Vec<Entity>,
) -> Result<&'a [Entity]> {
    if let Some(entities) = W::as_entities(all) {
        return Ok(entities);
    }
    scratch.clear();
    for who in all {
        scratch.push(who.entity(keys)?);
    }
    Ok(scratch)
}

/// Room for lists of keys as lists of entities.
#[derive(Default)]
pub(crate) struct ResolvedLists {
    items: Vec<Entity>,
    ends: Vec<u32>,
}

impl ResolvedLists {
    /// The lists that lie back to back in `items`, without the keys that nobody has.
    #[inline]
    pub fn of<'a, W: Who>(
        &'a mut self,
        (items, ends): (&'a [W], &'a [u32]),
        keys: &Keys,
    ) -> Result<FlatLists<'a>> {
        FlatLists::check_ends(items.len(), ends)?;
        if let Some(entities) = W::as_entities(items) {
            return Ok(FlatLists::new(entities, ends));
        }
        self.items.clear();
        self.ends.clear();
        let mut start = 0;
        for &end in ends {
            let list = &items[std::mem::replace(&mut start, end as usize)..end as usize];
            self.items.extend(list.iter().filter_map(|item| item.referent(keys)));
            self.ends.push(self.items.len() as u32);
        }
        Ok(FlatLists::new(&self.items, &self.ends))
    }
}
