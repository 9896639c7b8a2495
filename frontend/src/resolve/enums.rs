//! Enums and their variants.

use std::collections::BTreeSet;
use std::ops::Bound;

use rustc_hash::FxHashMap;
use sbvm_sbir::{Enum, EnumId, Type};

use super::names::{DeclId, Lookup, Names, split_path};
use crate::IndexMap;
use crate::context::{Context, Span};
use crate::syntax::ast::{Body, Category, Name};
use crate::tables::Tables;

pub(crate) struct Enums<'a> {
    cx: &'a Context<'a>,
    names: &'a Names<'a>,
    /// In the order of their ids.
    variants: IndexMap<DeclId, IndexMap<&'a str, Span>>,
    /// Each variant's type where nothing says which enum is meant.
    variant_types: FxHashMap<&'a str, Type>,
    /// Every variant in lower case, as a calendar would name it.
    folded: BTreeSet<String>,
}

impl<'a> Enums<'a> {
    pub(super) fn collect(cx: &'a Context<'a>, names: &'a Names<'a>) -> Self {
        let mut enums = Enums {
            cx,
            names,
            variants: IndexMap::default(),
            variant_types: FxHashMap::default(),
            folded: BTreeSet::new(),
        };
        for id in names.all(&[Category::Enum]) {
            let Body::Enum(declared) = names[id].body else { continue };
            let name = names[id].name;
            if declared.is_empty() {
                cx.error(name.span, format_args!("enum `{name}` has no variants"))
                    .help("give it at least one");
            }
            let ty = Type::Enum(EnumId(enums.variants.len() as u32));
            let mut variants = IndexMap::default();
            for variant in declared {
                if let Some(first) = variants.insert(variant.text, variant.span) {
                    cx.duplicate("variant", variant.text, variant.span, first);
                }
                enums.folded.insert(variant.text.to_ascii_lowercase());
                enums
                    .variant_types
                    .entry(variant.text)
                    .and_modify(|shared| *shared = Type::Symbol)
                    .or_insert(ty);
            }
            enums.variants.insert(id, variants);
        }
        enums
    }

    pub fn id(&self, declaration: DeclId) -> Option<EnumId> {
        self.variants.get_index_of(&declaration).map(|index| EnumId(index as u32))
    }

    pub fn name(&self, id: EnumId) -> &'a str {
        self.names[self.variants.keys()[id.index()]].name.text
    }

    pub fn variants_of(&self, id: EnumId) -> impl ExactSizeIterator<Item = &'a str> {
        self.variants[id.index()].keys().copied()
    }

    pub fn first_variant(&self, id: EnumId) -> Option<&'a str> {
        self.variants_of(id).next()
    }

    pub fn has_variant(&self, id: EnumId, name: &str) -> bool {
        self.variants[id.index()].contains_key(name)
    }

    /// The enum that has this variant, or `Symbol` if several do.
    pub fn type_of_variant(&self, name: &str) -> Option<Type> {
        self.variant_types.get(name).copied()
    }

    pub fn all_variants(&self) -> impl Iterator<Item = &'a str> {
        self.variants.values().flat_map(|variants| variants.keys().copied())
    }

    /// The first variant, in lower case, that does not sort before `start`.
    pub(super) fn folded_variant_from(&self, start: &str) -> Option<&str> {
        self.folded
            .range::<str, _>((Bound::Included(start), Bound::Unbounded))
            .next()
            .map(String::as_str)
    }

    /// Splits `Enum::variant`, if it starts with an enum.
    pub fn qualified_variant(&self, name: Name<'a>) -> Option<(EnumId, &'a str)> {
        let (qualifier, variant) = split_path(name.text);
        let Lookup::Found(id) =
            self.names.lookup(Name { text: qualifier, ..name }, &[Category::Enum])
        else {
            return None;
        };
        Some((self.id(id)?, variant))
    }

    pub fn require_variant(&self, id: EnumId, name: &str, span: Span) -> Option<()> {
        const MOST_LISTED: usize = 8;
        if self.has_variant(id, name) {
            return Some(());
        }
        let variants = || self.variants_of(id);
        let listed = variants().take(MOST_LISTED).collect::<Vec<_>>().join("`, `");
        let more = if variants().len() > MOST_LISTED { " and more" } else { "" };
        (self
            .cx
            .error(span, format_args!("`{name}` is not a variant of enum `{}`", self.name(id))))
        .help(format_args!("its variants are `{listed}`{more}"))
        .suggest(name, variants());
        None
    }

    pub fn lower(&self, tables: &mut Tables) -> Vec<Enum> {
        let lower = |(&id, variants): (&DeclId, &IndexMap<&str, Span>)| Enum {
            name: tables.string(self.names.unique_name(id, &[Category::Enum])),
            variants: variants.keys().map(|variant| tables.string(variant)).collect(),
        };
        self.variants.iter().map(lower).collect()
    }
}
