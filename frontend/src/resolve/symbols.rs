//! Warns of symbols that are one letter from what was most likely meant.

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_sbir::ValueId;

use super::{FieldSource, Project};
use crate::context::Span;
use crate::syntax::ast::{Category, Name};
use crate::{IndexMap, IndexSet};

#[derive(Default)]
pub(crate) struct Symbols<'a> {
    /// Each that the sources spell, with the field that it is compared with, if any.
    mentions: IndexMap<Span, (&'a str, Option<&'a str>)>,
    /// What life arcs write, by field.
    written: IndexSet<(&'a str, ValueId)>,
}

impl<'a> Symbols<'a> {
    pub fn mention(&mut self, name: Name<'a>) {
        self.mentions.entry(name.span).or_insert((name.text, None));
    }

    /// Notes that what stands at `span`, which may be a symbol, is compared with `field`.
    pub fn compare(&mut self, span: Span, field: &'a str) {
        self.mentions.entry(span).and_modify(|(_, with)| *with = Some(field));
    }

    pub fn write(&mut self, field: &'a str, value: ValueId) {
        self.written.insert((field, value));
    }

    pub fn excuse(&mut self, span: Span) {
        self.mentions.swap_remove(&span);
    }
}

impl Project<'_> {
    pub fn warn_of_misspelt_symbols(&self) {
        let fields = self.owners.all().flat_map(|id| &self.owners[id].fields);
        let first_values = fields.filter_map(|(&name, field)| match field.source {
            FieldSource::Value(value) => Some((name, value)),
            _ => None,
        });
        let (mut by_field, mut held) =
            (FxHashMap::<_, IndexSet<_>>::default(), FxHashSet::default());
        for (field, value) in first_values.chain(self.symbols.written.iter().copied()) {
            if let Some(symbol) = self.tables.symbol_at(value) {
                by_field.entry(field).or_default().insert(symbol);
                held.insert(symbol);
            }
        }
        let (variants, mut verdicts) =
            (Vec::from_iter(self.enums.all_variants()), FxHashMap::default());
        for (&span, &(name, field)) in &self.symbols.mentions {
            if self.enums.type_of_variant(name).is_some() || self.names.exists(name, Category::ALL)
            {
                continue;
            }
            let meant = *verdicts.entry((name, field)).or_insert_with(|| {
                let values = field.and_then(|it| by_field.get(it)).filter(|_| !held.contains(name));
                let known = values.into_iter().flatten().copied().chain(variants.iter().copied());
                self.cx.speller.slip_of(name, known)
            });
            if let Some(meant) = meant {
                (self.cx.warning(
                    span,
                    format_args!("`{name}` is a symbol of its own, which never equals `{meant}`"),
                ))
                .help(format_args!("if that is meant, list it in an enum; else write `{meant}`"))
                .fix(span, meant);
            }
        }
    }
}
