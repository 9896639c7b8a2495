//! All that code can learn about its owner.

use sbvm_base::side::{COUNTERPART, OTHER_PREFIX, PARTICIPANT, PARTNER, SHARED};
use sbvm_sbir::{ExprId, NodeId, Type};

use super::items::Search;
use super::{Stage, Typer};
use crate::resolve::{DeclId, FieldSource, OwnerId};
use crate::types::Ty;

/// A way to name a field of the owner.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    /// `name`
    Bare,
    /// `self.name`
    Own,
    /// `other.name`
    Other,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Query<'a> {
    Field(Access, &'a str),
    DerivesFrom(DeclId),
    HasPartner,
    /// The root of an included behavior.
    Tree(DeclId),
    /// The type of a `find`'s item, where its list does not give one.
    Item(Search),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Answer {
    No,
    Yes,
    Field(Binding),
    Tree(NodeId),
    Item(Type),
}

/// The field that a name stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Binding {
    pub route: Route,
    pub storage: Storage,
    pub ty: Ty,
}

/// Where a field lies, as seen from the owner.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Route {
    Own,
    /// In a side's `other { }` block.
    Prefixed,
    /// Behind one of a side's references.
    Through(&'static str),
    /// On the participant of the partner. A declared side stores no reference to that, since a
    /// reload can give it another partner.
    BeyondPartner,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Storage {
    Declared,
    Input,
    /// With its value, once that is lowered and if it is the owner's.
    Derived(Option<ExprId>),
}

impl Access {
    /// Where an undeclared field that is named this way becomes an input.
    pub fn input_route(self) -> Route {
        if self == Access::Other { Route::Through(PARTNER) } else { Route::Own }
    }
}

impl<'a> Typer<'a> {
    pub(super) fn answer(&mut self, owner: OwnerId, query: Query<'a>) -> Answer {
        let owners = &self.project.owners;
        // Code that nobody uses could be meant for anyone.
        let truth =
            |holds: bool| if holds || owner == owners.nobody() { Answer::Yes } else { Answer::No };
        match query {
            Query::DerivesFrom(ancestor) => truth(owners[owner].lineage.contains(&ancestor)),
            Query::HasPartner => truth(owners[owner].side.is_some()),
            Query::Tree(behavior) => {
                self.trees.get(&behavior).copied().flatten().map_or(Answer::No, Answer::Tree)
            }
            Query::Item(search) => self.item_type(owner, search).map_or(Answer::No, Answer::Item),
            Query::Field(access, name) => {
                let binding = self
                    .declared(owner, access, name)
                    .or_else(|| self.known_input(owner, access, name));
                binding.map_or(Answer::No, |binding| {
                    Answer::Field(Binding { ty: self.project.types.resolve(binding.ty), ..binding })
                })
            }
        }
    }

    fn declared(&self, owner: OwnerId, access: Access, name: &str) -> Option<Binding> {
        let owners = &self.project.owners;
        let on = |holder: OwnerId, route, name: &str| {
            let Some(field) = owners[holder].fields.get(name) else {
                return self.state_field(holder, route, name);
            };
            let storage = match field.source {
                FieldSource::Derived(_, value) => {
                    Storage::Derived(value.filter(|_| holder == owner))
                }
                FieldSource::Value(_) | FieldSource::Zero => Storage::Declared,
            };
            Some(Binding { route, storage, ty: field.ty })
        };
        let own = || on(owner, Route::Own, name);
        let Some(side) = owners[owner].side else { return own() };
        let shared = || on(side.shared, Route::Through(SHARED), name);
        let beyond =
            if side.is_template { Route::Through(COUNTERPART) } else { Route::BeyondPartner };
        match access {
            Access::Own => own().or_else(shared),
            Access::Bare => own()
                .or_else(shared)
                .or_else(|| on(side.participant, Route::Through(PARTICIPANT), name)),
            Access::Other => on(owner, Route::Prefixed, &format!("{OTHER_PREFIX}{name}"))
                .or_else(|| on(side.partner, Route::Through(PARTNER), name))
                .or_else(shared)
                .or_else(|| on(side.counterpart, beyond, name)),
        }
    }

    /// While inferring, inputs stay hidden: each owner's are variables of its own, and would
    /// keep owners from sharing a result.
    fn known_input(&self, owner: OwnerId, access: Access, name: &str) -> Option<Binding> {
        if self.stage == Stage::Infer {
            return None;
        }
        let input = self.project.owners[self.input_holder(owner, access)].inputs.get(name)?;
        Some(Binding { route: access.input_route(), storage: Storage::Input, ty: input.ty })
    }

    pub(super) fn input_holder(&self, owner: OwnerId, access: Access) -> OwnerId {
        match self.project.owners[owner].side {
            Some(side) if access == Access::Other => side.partner,
            _ => owner,
        }
    }
}
