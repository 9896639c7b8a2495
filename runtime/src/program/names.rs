//! Finds templates and variants by their handles.

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Id, Kind, Str, Tables};

use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::{Error, ErrorKind, Program, Template, Variant};

/// Each list is sorted by key.
pub(super) struct Names {
    templates: Vec<(u64, Id<Kind>)>,
    variants: Vec<(u64, Id<Str>)>,
}

impl Names {
    pub fn new(tables: &Tables<'_>) -> Self {
        let kinds = || tables.kinds.iter().enumerate();
        let (names, paths) =
            (kinds().map(|(at, it)| (at, it.name)), kinds().map(|(at, it)| (at, it.path)));
        let mut templates: Vec<_> = names
            .chain(paths)
            .map(|(at, name)| (name_key(tables.text(name)), Id::new(at)))
            .collect();
        sort_by_number(&mut templates, |it| it.0);
        templates.dedup_by_key(|it| it.0);

        let mut is_variant = vec![false; tables.strings.len()];
        tables
            .enums
            .iter()
            .flat_map(|it| &tables[it.variants])
            .for_each(|it| is_variant[it.0.index()] = true);
        let ids = (0..is_variant.len()).filter(|&at| is_variant[at]).map(Id::new);
        let mut variants: Vec<_> = ids.map(|id| (name_key(tables.text(id)), id)).collect();
        sort_by_number(&mut variants, |it| it.0);
        Names { templates, variants }
    }
}

#[inline]
fn find<T: Copy>(all: &[(u64, T)], key: u64, missing: &str) -> Result<T> {
    let found = all.binary_search_by_key(&key, |it| it.0);
    found.map(|at| all[at].1).map_err(|_| Error::new(ErrorKind::UnknownName, missing))
}

impl Program {
    fn names(&self) -> &Names {
        self.0.names.get_or_init(|| Names::new(self.tables()))
    }

    /// The template or the declared entity with this name or path. Unlike [`Template::named`], it catches a
    /// misspelling.
    pub fn template(&self, name: &str) -> Result<Template> {
        self.kind(name).map(|_| Template::named(name))
    }

    /// The variant of any enum that has this name. Unlike [`Variant::named`], it catches a misspelling.
    pub fn variant(&self, name: &str) -> Result<Variant> {
        let (variant, known) =
            (Variant::named(name), self.names().variants.iter().map(|it| self.tables().text(it.1)));
        self.name_of(variant).map(|_| variant).map_err(|_| Error::unknown("variant", name, known))
    }

    #[inline]
    pub(crate) fn name_of(&self, variant: Variant) -> Result<Id<Str>> {
        find(&self.names().variants, variant.to_bits(), "no enum of the program has such a variant")
    }
}

/// A [`Template`], or its name.
pub trait AsTemplate: Spawnable {}

impl<T: Spawnable> AsTemplate for T {}

/// What seals [`AsTemplate`].
pub trait Spawnable: Copy {
    #[doc(hidden)]
    fn kind(self, program: &Program) -> Result<Id<Kind>>;
}

impl<T: AsRef<str> + ?Sized> Spawnable for &T {
    fn kind(self, program: &Program) -> Result<Id<Kind>> {
        program.kind(self.as_ref())
    }
}

impl Spawnable for Template {
    #[inline]
    fn kind(self, program: &Program) -> Result<Id<Kind>> {
        find(&program.names().templates, self.to_bits(), "the program has no such template")
    }
}
