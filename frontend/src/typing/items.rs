//! The items of `find` nodes whose lists do not say what they hold.
//!
//! A `find` is lowered before the nodes below it, whose uses may be all that types its item. So the
//! item is inferred like an input: for each owner, and before anything is lowered.

use sbvm_sbir::Type;

use super::Typer;
use crate::IndexMap;
use crate::context::Span;
use crate::resolve::OwnerId;
use crate::types::{Reach, Ty, is_symbolic};

/// What an item is read as if its only uses are as arguments that nothing else gives a type.
const PASSED_ON: Type = Type::Record;

/// A `find`. Its own place would not do, since each `include` with arguments is typed apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Search {
    /// The name of the behavior that is being checked.
    pub behavior: Span,
    /// How many came before it there.
    pub position: u32,
}

#[derive(Default)]
pub(super) struct Items<'a> {
    pub types: IndexMap<(OwnerId, Search), Ty>,
    /// For an action's argument, one of the undeclared names that it is given, and for whom.
    pub names_given: IndexMap<(&'a str, &'a str), (OwnerId, &'a str)>,
}

impl Typer<'_> {
    /// Ends inference for items, once it has ended for inputs.
    pub(super) fn settle_items(&mut self) {
        let (types, owners) = (&mut self.project.types, &self.project.owners);
        for (argument, &(owner, name)) in &self.items.names_given {
            if let Some(&(expected, _)) = self.arguments.get(argument) {
                let given = owners[owner].inputs.get(name).map_or(Type::Symbol.into(), |it| it.ty);
                // A conflict is reported where the name is lowered.
                let _ = types.unify(expected, given);
            }
        }
        for &item in self.items.types.values() {
            if matches!(types.resolve(item), Ty::Var(var) if types.reach(var) == Reach::Global) {
                // Where other uses rule it out, they decide.
                let _ = types.unify(item, PASSED_ON.into());
            }
        }
    }

    /// The type that all its uses give an item. A symbol needs none, as that is the default.
    pub(super) fn item_type(&mut self, owner: OwnerId, search: Search) -> Option<Type> {
        let item = *self.items.types.get(&(owner, search))?;
        Some(self.project.types.settle(item)).filter(|&ty| !is_symbolic(ty))
    }
}
