//! `entity(Template)`: references to what derives from one template or species.

use sbvm_sbir::Family;

use super::Project;
use super::names::DeclId;
use super::owners::FieldSource;
use crate::IndexMap;
use crate::context::Span;
use crate::syntax::ast::{Category, Name};
use crate::types::{Detail, Ty};

/// How far a type says whom its references lead to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Targets {
    /// They are written out.
    Certain,
    /// They are only a field's first value.
    MayChange,
}

impl<'a> Project<'a> {
    pub(super) fn reference_to(&mut self, name: Name<'a>) -> Ty {
        let categories = &[Category::Template, Category::Species];
        let head = self.names.require(name, categories, "template or species");
        head.map_or(Ty::Error, |head| self.types.detailed(Detail::Family(head)))
    }

    /// Refuses a `found` that is known to lead elsewhere than `expected` may.
    pub fn check_family(
        &self,
        (found, targets): (Ty, Targets),
        expected: Ty,
        span: Span,
    ) -> Option<()> {
        let Some(head) = self.types.family(self.types.innermost(expected)) else { return Some(()) };
        let found = self.types.innermost(found);
        let named =
            self.types.targets(found).iter().copied().filter(|_| targets == Targets::Certain);
        let mut owners =
            self.types.family(found).map(|it| self.owners.of(it)).into_iter().chain(named);
        match owners.find(|&owner| !self.owners[owner].lineage.contains(&head)) {
            Some(stranger) => self.refuse_stranger(self.owners[stranger].name, head, span),
            None => Some(()),
        }
    }

    pub fn refuse_stranger<T>(&self, stranger: &str, head: DeclId, span: Span) -> Option<T> {
        let head = self.names[head].name;
        (self.cx.error(span, format_args!("`{stranger}` does not derive from `{head}`")))
            .help(format_args!("only what does can stand for an `entity({head})`"));
        None
    }

    /// Checks the values that replace typed references, now that every lineage is known.
    pub(super) fn check_replaced_references(&mut self) {
        for (found, expected, span) in std::mem::take(&mut self.replaced_references) {
            self.check_family((found, Targets::Certain), expected, span);
        }
    }

    pub fn lower_families(&mut self) -> Option<Vec<Family>> {
        let mut fields: IndexMap<DeclId, Vec<_>> = IndexMap::default();
        for owner in self.owners.kinds() {
            for (name, field) in &self.owners[owner].fields {
                let head = self.types.family(self.types.innermost(field.ty));
                if let Some(head) =
                    head.filter(|_| !matches!(field.source, FieldSource::Derived(..)))
                {
                    fields.entry(head).or_default().push((owner.kind(), self.tables.string(name)));
                }
            }
        }
        let lower = |(head, fields): (DeclId, Vec<_>)| {
            let mut members: Vec<_> = self.owners.family(head).map(|it| it.kind()).collect();
            self.cx.spend(members.len(), self.names[head].name.span)?;
            members.sort_unstable();
            let name = self.tables.string(self.names.unique_name(head, Category::ALL));
            Some(Family { name, members, fields })
        };
        fields.into_iter().map(lower).collect()
    }
}
