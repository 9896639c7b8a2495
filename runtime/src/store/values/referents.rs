//! Holds the host to the type of a field that is declared as `entity(Template)`.

use sbvm_base::text::Plain;
use sbvm_bytecode::{Family, Id, Kind, Tables};
use sbvm_interp::{Directory, Row};

use crate::error::Result;
use crate::store::layout::layouts::Finder;
use crate::store::layout::target::Target;
use crate::store::{Keys, Store};
use crate::{Entity, Error, ErrorKind, FieldType};

/// Yields `values` for a check. The host's lists may lie anywhere, so each is fetched ahead of it.
#[inline]
pub(crate) fn prefetched<T: FieldType>(values: &[T]) -> impl Iterator<Item = &T> {
    const AHEAD: usize = 16;
    values.iter().enumerate().map(|(at, value)| {
        values.get(at + AHEAD).inspect(|coming| coming.prefetch_handles());
        value
    })
}

/// What may refer to entities.
pub(crate) trait Referring {
    /// Whether it is made only of references, and `allows` each of their cells.
    fn refers_only_to(&self, keys: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool;
}

impl<T: FieldType> Referring for T {
    #[inline]
    fn refers_only_to(&self, keys: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        self.all_references(keys, allows)
    }
}

impl Referring for [u64] {
    #[inline]
    fn refers_only_to(&self, _: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        self.iter().copied().all(allows)
    }
}

/// Kinds that were found to be of a family. Neighbours are of mixed kinds, and a search for each
/// would take longer than their write.
struct Passed {
    family: Id<Family>,
    kinds: [u32; 16],
}

impl Passed {
    #[inline(always)]
    fn new(family: Id<Family>) -> Self {
        Passed { family, kinds: [u32::MAX; _] }
    }

    #[inline(always)]
    fn knows(&self, kind: Id<Kind>) -> bool {
        self.kinds[kind.index() % self.kinds.len()] == kind.index() as u32
    }

    /// Returns whether a kind is of the family, and remembers it if so.
    #[cold]
    fn admit(&mut self, kind: Id<Kind>, tables: &Tables<'_>) -> bool {
        let is_among = tables.is_among(kind, self.family);
        if is_among {
            self.kinds[kind.index() % self.kinds.len()] = kind.index() as u32;
        }
        is_among
    }
}

/// Tells whom references lead to.
#[derive(Clone, Copy)]
pub(crate) struct Referents<'a> {
    pub tables: &'a Tables<'a>,
    pub directory: &'a Directory,
    pub keys: &'a Keys,
}

impl Referents<'_> {
    /// Refuses a value that the field's type rules out. Who is gone may have been anyone.
    #[inline(always)]
    pub fn check(self, target: &Target, value: &(impl Referring + ?Sized)) -> Result {
        target
            .family()
            .map_or(Ok(()), |family| self.check_among(&mut Passed::new(family), target, value))
    }

    #[inline]
    fn check_among(
        self,
        passed: &mut Passed,
        target: &Target,
        value: &(impl Referring + ?Sized),
    ) -> Result {
        let (family, mut stranger) = (passed.family, None);
        let mut allows = |cell: u64| {
            // A page has one kind, and is in the cache far more often than a handle is.
            let Some(page) = self.directory.pages().get(Row::of(cell).page()) else { return true };
            // Whether there is anyone is a toss-up, so it must not be a branch of its own.
            if passed.knows(page.kind) | (cell == 0) || passed.admit(page.kind, self.tables) {
                return true;
            }
            stranger = Entity::from_bits(cell).zip(self.directory.find(cell).map(|it| it.0.kind));
            stranger.is_none()
        };
        if value.refers_only_to(self.keys, &mut allows) {
            return Ok(());
        }
        let name = |name| Plain(self.tables.text(name));
        let given = stranger.map_or("this is no reference".into(), |(entity, kind)| {
            format!("{entity:?} is of `{}`", name(self.tables[kind].name))
        });
        let (field, family) = (name(target.name), name(self.tables[family].name));
        let message = format!("`{field}` refers only to what derives from `{family}`, and {given}");
        Err(Error::new(ErrorKind::WrongType, message))
    }
}

impl Store {
    #[inline(always)]
    pub fn referents(&self) -> Referents<'_> {
        Referents {
            tables: self.program.tables(),
            directory: &self.population.seating.directory,
            keys: &self.keys,
        }
    }

    /// [`Referents::check`] for a `T` that is about to be written to a field of each of some
    /// entities. What else may be wrong with them is left to the write.
    #[inline]
    pub fn check_referents<T: FieldType, V: Referring + ?Sized>(
        &self,
        key: u64,
        writes: impl Iterator<Item = (Entity, impl std::borrow::Borrow<V>)>,
    ) -> Result {
        if !T::may_refer() || !self.program.links().is_typed(key) {
            return Ok(());
        }
        let (referents, mut finder) =
            (self.referents(), Finder::new(&self.population.layouts, key));
        let mut passed = None::<Passed>;
        for (entity, value) in writes {
            let seat = referents.directory.seat(entity.row());
            if let Some(target) = seat.and_then(|(page, _)| finder.find(page))
                && let Some(family) = target.family()
            {
                passed.take_if(|passed| passed.family != family);
                let passed = passed.get_or_insert_with(|| Passed::new(family));
                referents.check_among(passed, target, value.borrow())?;
            }
        }
        Ok(())
    }
}
