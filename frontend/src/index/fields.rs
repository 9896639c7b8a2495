//! Whose field a name is, and where that is declared.

use sbvm_base::side::{COUNTERPART, OTHER_PREFIX, PARTICIPANT, PARTNER, SHARED};

use super::{FieldFacts, Place};
use crate::resolve::{FieldSource, OwnerId, Project};
use crate::types::Ty;
use crate::typing::{Access, Route};

/// An owner, and what starts the names of the fields that are meant.
pub(super) type Holder = (OwnerId, &'static str);

impl Project<'_> {
    pub(super) fn holder_by(&self, owner: OwnerId, route: Route) -> Holder {
        match (route, self.owners[owner].side) {
            (Route::Prefixed, _) => (owner, OTHER_PREFIX),
            (Route::Through(SHARED), Some(side)) => (side.shared, ""),
            (Route::Through(PARTNER), Some(side)) => (side.partner, ""),
            (Route::Through(PARTICIPANT), Some(side)) => (side.participant, ""),
            (Route::Through(COUNTERPART) | Route::BeyondPartner, Some(side)) => {
                (side.counterpart, "")
            }
            _ => (owner, ""),
        }
    }

    /// All whose fields an owner's code can name in this way.
    pub(super) fn holders_for(&self, owner: OwnerId, access: Access) -> Vec<Holder> {
        use Route::{Own, Prefixed, Through};
        let routes: &[Route] = match access {
            _ if owner == self.owners.nobody() => return self.everyone(),
            Access::Own => &[Own, Through(SHARED)],
            Access::Bare => &[Own, Through(SHARED), Through(PARTICIPANT)],
            Access::Other => &[Prefixed, Through(PARTNER), Through(SHARED), Through(COUNTERPART)],
        };
        routes.iter().map(|&route| self.holder_by(owner, route)).collect()
    }

    /// Whom a reference of this type is known to lead to.
    pub(super) fn holders_behind(&self, ty: Ty) -> Vec<Holder> {
        let head = self.types.family(ty).map(|head| self.owners.of(head));
        head.iter().chain(self.types.targets(ty)).map(|&owner| (owner, "")).collect()
    }

    pub(super) fn everyone(&self) -> Vec<Holder> {
        self.owners.all().map(|owner| (owner, "")).collect()
    }

    pub(super) fn facts(&mut self, (owner, prefix): Holder, name: &str) -> Option<FieldFacts> {
        let (owners, key) = (&self.owners, format!("{prefix}{name}"));
        let Some(&field) = owners[owner].fields.get(&*key) else {
            let (input, owner) = (*owners[owner].inputs.get(name)?, owners[owner].name.to_owned());
            let ty = self.describe(input.ty);
            return Some(FieldFacts { ty, owner, declared_at: None, is_derived: false });
        };
        // Ancestors come after their heirs.
        let ancestors = owners[owner].lineage.iter().rev().map(|&id| &owners[owners.of(id)]);
        let mut declared = ancestors.filter_map(|it| Some((it.name, it.fields.get(&*key)?.span)));
        let (owner, span) = declared.next().unwrap_or((owners[owner].name, field.span));
        Some(FieldFacts {
            ty: self.describe(field.ty),
            owner: owner.to_owned(),
            declared_at: Some(Place::of(span)),
            is_derived: matches!(field.source, FieldSource::Derived(..)),
        })
    }
}
