//! Types code for each of its owners, and lowers it to SBIR.
//!
//! A behavior, an arc, a guard or a derived field is a [`Unit`]. What its names mean depends on
//! the owner, and an input's type depends on every unit that the owner has. So the [`Typer`] goes
//! over all owners twice: first to infer the inputs, then to lower with every type known.
//!
//! A [`checker::Checker`] sees its owner only through [`view::Query`]s. Owners that give the same
//! answers share one result, so a tree is checked about twice however many characters use it.

mod amounts;
mod arcs;
mod arguments;
mod arithmetic;
mod checker;
mod derived;
mod expressions;
mod functions;
mod inputs;
mod items;
mod kinds;
mod locals;
mod members;
mod memo;
mod operators;
mod sends;
mod states;
mod trees;
mod view;

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_sbir::{Condition, NodeId, World};

use crate::context::Span;
use crate::resolve::{Constant, DeclId, OwnerId, Project};
use crate::syntax::ast::{Category, Name};
use crate::traps::{self, Wording};
use crate::types::Ty;
use arithmetic::Postponed;
#[cfg(feature = "index")]
pub(crate) use functions::{AXES, built_in_names};
use inputs::Undecided;
use items::Items;
use members::Declarations;
use memo::{Memo, Unit};
pub(crate) use view::{Access, Route};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Infer,
    Lower,
}

struct Typer<'a> {
    project: Project<'a>,
    stage: Stage,
    memos: FxHashMap<Span, Memo<'a>>,
    declarations: Declarations<'a>,
    /// The behaviors of the owner at hand, with their roots once they are lowered.
    trees: FxHashMap<DeclId, Option<NodeId>>,
    /// Each argument's type and first place, by action and name.
    arguments: FxHashMap<(&'a str, &'a str), (Ty, Span)>,
    undecided: Vec<(OwnerId, Undecided<'a>)>,
    items: Items<'a>,
    postponed: Postponed,
    /// Trees whose size has been counted.
    counted: FxHashSet<NodeId>,
    /// The behaviors with parameters, and the functions, that have been checked where they are used.
    included: FxHashSet<DeclId>,
    /// The arcs whose state is read, by the name of the field that holds it.
    read_arcs: FxHashMap<&'a str, DeclId>,
    /// The event of each `send` that anyone runs.
    sent: Vec<Name<'a>>,
    // What is the same for every owner, and may be large, by its place.
    constants: FxHashMap<Span, Option<Constant>>,
    conditions: FxHashMap<Span, Condition>,
    wording: Wording<'a>,
}

/// The project with its types, and the world unless there is an error.
pub(crate) fn lower(project: Project<'_>) -> (Project<'_>, Option<World>) {
    let cx = project.cx;
    let mut typer = Typer {
        declarations: Declarations::index(&project),
        project,
        stage: Stage::Infer,
        memos: FxHashMap::default(),
        trees: FxHashMap::default(),
        arguments: FxHashMap::default(),
        undecided: Vec::new(),
        items: Items::default(),
        postponed: Postponed::default(),
        counted: FxHashSet::default(),
        included: FxHashSet::default(),
        read_arcs: FxHashMap::default(),
        sent: Vec::new(),
        constants: FxHashMap::default(),
        conditions: FxHashMap::default(),
        wording: Wording::default(),
    };
    let inferred = typer.infer().filter(|()| !cx.has_errors() && !cx.is_completing());
    let world = inferred.and_then(|()| typer.lower());
    let world = world.filter(|_| !cx.has_errors());
    if let Some(world) = &world {
        traps::warn(&typer.project, world, &typer.wording);
    }
    (typer.project, world)
}

impl Typer<'_> {
    /// `None` if the program is too large.
    fn infer(&mut self) -> Option<()> {
        let owners = &self.project.owners;
        let kinds = owners.kinds();
        // A species is checked through its heirs, if it has any.
        let alone: Vec<_> = owners
            .all()
            .filter(|&id| owners[id].role.is_some() || owners[id].heirs.is_empty())
            .collect();
        alone.iter().for_each(|&owner| self.open_derived(owner));
        self.for_each_owner(&alone, Self::type_derived)?;
        self.for_each_owner(&kinds, |typer, owner| drop(typer.conduct(owner)))?;
        self.decide_names();
        self.check_unused()?;
        self.postponed.guess(&mut self.project.types);
        self.warn_of_inputs();
        Some(())
    }

    fn check_unused(&mut self) -> Option<()> {
        let (names, nobody) = (self.project.names, self.project.owners.nobody());
        let behaviors = names.all(&[Category::Behavior]).map(Unit::Behavior);
        let arcs = names.all(&[Category::LifeArc]).map(Unit::Arc);
        for unit in behaviors.chain(arcs).chain(names.all(&[Category::Fn]).map(Unit::Function)) {
            let is_included = matches!(unit, Unit::Behavior(id) | Unit::Function(id) if self.included.contains(&id));
            if !is_included && !self.memos.contains_key(&unit.span(names)) {
                self.instance(nobody, unit);
            }
        }
        (!self.project.cx.is_exhausted()).then_some(())
    }

    fn lower(&mut self) -> Option<World> {
        self.stage = Stage::Lower;
        self.memos.clear();
        let owners = self.project.owners.kinds();
        self.for_each_owner(&owners, Self::settle_fields)?;
        self.settle_items();
        self.for_each_owner(&owners, Self::type_derived)?;
        self.check_derived_through_references(&owners)?;
        let mut conducts = Vec::new();
        self.for_each_owner(&owners, |typer, owner| conducts.push(typer.conduct(owner)))?;
        let kinds = owners.iter().zip(conducts).map(|(&owner, conduct)| self.kind(owner, conduct?));
        let kinds = kinds.collect::<Option<_>>()?;
        self.project.warn_of_misspelt_symbols();
        self.warn_of_unheard_events();
        let (signatures, families) = (self.signatures(), self.project.lower_families()?);
        let Project { tables, names, enums, prose, .. } = &mut self.project;
        let (mut tables, prose) = (std::mem::take(tables), std::mem::take(prose));
        let enums = enums.lower(&mut tables);
        let events = names.spellings(&[Category::Event]).map(|it| tables.string(it)).collect();
        let rest = World { enums, kinds, prose, events, signatures, families, ..World::default() };
        Some(tables.into_world(rest))
    }

    fn for_each_owner(
        &mut self,
        owners: &[OwnerId],
        mut step: impl FnMut(&mut Self, OwnerId),
    ) -> Option<()> {
        // The last round may have learnt the types of derived fields.
        self.declarations.forget_types();
        owners.iter().try_for_each(|&owner| {
            step(self, owner);
            (!self.project.cx.is_exhausted()).then_some(())
        })
    }
}
