//! Owners: whatever has fields, and so gives names in code a meaning.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use sbvm_sbir::{ExprId, KindId, Priority, Role, StrId, ValueId};

use super::names::{DeclId, Names};
use super::relationships;
use crate::context::{Context, Span};
use crate::syntax::ast::{Category, Expr};
use crate::types::Ty;
use crate::{IndexMap, IndexSet};

const KINDS: &[Category] = {
    use Category::*;
    &[Character, Institution, Location, Template, Relationship]
};

/// A position in [`Owners`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct OwnerId(u32);

impl OwnerId {
    /// Kinds come first among the owners, in SBIR's order.
    pub fn kind(self) -> KindId {
        KindId(self.0)
    }
}

pub(crate) struct Owner<'a> {
    pub name: &'a str,
    pub path: &'a str,
    pub span: Span,
    /// `None` for a species, and for [`Owners::nobody`].
    pub role: Option<Role>,
    pub side: Option<Side>,
    /// Declared fields, inherited ones first.
    pub fields: IndexMap<&'a str, Field<'a>>,
    pub inputs: IndexMap<&'a str, Input>,
    /// Its own declaration and all that it derives from. A side derives from its relationship.
    pub lineage: IndexSet<DeclId>,
    /// The owners that derive from it.
    pub heirs: Vec<OwnerId>,
    /// In the order that they are walked, once the project is resolved.
    pub links: Vec<Link<'a>>,
    pub schedules: IndexSet<DeclId>,
    pub arcs: Vec<DeclId>,
    /// Texts by tag.
    pub prose: IndexMap<StrId, StrId>,
}

/// Whom one side of a relationship refers to.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    pub shared: OwnerId,
    pub partner: OwnerId,
    pub participant: OwnerId,
    /// The partner's participant.
    pub counterpart: OwnerId,
    /// Whether it belongs to a kind of relationship, whose references the host fills.
    pub is_template: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub span: Span,
    pub ty: Ty,
    pub source: FieldSource<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum FieldSource<'a> {
    Value(ValueId),
    Zero,
    /// Its expression, and what that is for this owner once it is lowered.
    Derived(&'a Expr<'a>, Option<ExprId>),
}

#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub first_use: Span,
    pub ty: Ty,
}

#[derive(Clone, Copy)]
pub(crate) struct Link<'a> {
    pub behavior: DeclId,
    pub when: Option<&'a Expr<'a>>,
    pub priority: Priority,
}

impl<'a> Owner<'a> {
    pub(super) fn new(name: &'a str, path: &'a str, span: Span, role: Option<Role>) -> Self {
        Owner {
            name,
            path,
            span,
            role,
            side: None,
            fields: IndexMap::default(),
            inputs: IndexMap::default(),
            lineage: IndexSet::default(),
            heirs: Vec::new(),
            links: Vec::new(),
            schedules: IndexSet::default(),
            arcs: Vec::new(),
            prose: IndexMap::default(),
        }
    }

    /// How many things an heir copies from it.
    pub(super) fn size(&self) -> usize {
        self.fields.len()
            + self.lineage.len()
            + self.links.len()
            + self.schedules.len()
            + self.prose.len()
    }
}

#[derive(Default)]
pub(crate) struct Owners<'a> {
    owners: Vec<Owner<'a>>,
    by_declaration: FxHashMap<DeclId, OwnerId>,
}

impl<'a> Owners<'a> {
    /// Makes every owner, still empty, so that values can refer to any of them.
    pub(super) fn declare(cx: &'a Context<'a>, names: &'a Names<'a>) -> Self {
        let mut owners = Owners::default();
        for id in names.all(KINDS).filter(|&id| names[id].category != Category::Relationship) {
            owners.add_declared(names, id);
        }
        for id in names.all(&[Category::Relationship]) {
            owners.add_declared(names, id);
            relationships::add_sides(cx, names, &mut owners, id);
        }
        for id in names.all(&[Category::Species]) {
            owners.add_declared(names, id);
        }
        owners.add(Owner::new("", "", Span::new(cx.files.options(), 0..0), None));
        owners
    }

    fn add_declared(&mut self, names: &Names<'a>, id: DeclId) {
        let role = match names[id].category {
            Category::Character => Some(Role::Character),
            Category::Institution => Some(Role::Institution),
            Category::Location => Some(Role::Location),
            Category::Template => Some(Role::Template),
            Category::Relationship => Some(Role::Relationship),
            _ => None,
        };
        let mut owner =
            Owner::new(names.unique_name(id, KINDS), names.path(id), names[id].name.span, role);
        owner.lineage.insert(id);
        let added = self.add(owner);
        self.by_declaration.insert(id, added);
    }

    pub(super) fn add(&mut self, owner: Owner<'a>) -> OwnerId {
        self.owners.push(owner);
        OwnerId(self.owners.len() as u32 - 1)
    }

    /// The owner that a declaration with fields makes.
    pub fn of(&self, declaration: DeclId) -> OwnerId {
        self.by_declaration[&declaration]
    }

    /// An owner without fields, to check code that nobody uses against.
    pub fn nobody(&self) -> OwnerId {
        OwnerId(self.owners.len() as u32 - 1)
    }

    /// All but [`Self::nobody`].
    pub fn all(&self) -> impl Iterator<Item = OwnerId> + use<> {
        (0..self.nobody().0).map(OwnerId)
    }

    pub fn kinds(&self) -> Vec<OwnerId> {
        self.all().filter(|&id| self[id].role.is_some()).collect()
    }

    /// The kinds that get what is attached or linked to `declaration`.
    pub fn family(&self, declaration: DeclId) -> impl Iterator<Item = OwnerId> {
        let head = self.of(declaration);
        let everyone = [head].into_iter().chain(self[head].heirs.iter().copied());
        everyone.filter(|&id| {
            self[id].role.is_some_and(|role| {
                !matches!(role, Role::Relationship | Role::RelationshipTemplate)
            })
        })
    }
}

impl<'a> Index<OwnerId> for Owners<'a> {
    type Output = Owner<'a>;

    fn index(&self, id: OwnerId) -> &Owner<'a> {
        &self.owners[id.0 as usize]
    }
}

impl IndexMut<OwnerId> for Owners<'_> {
    fn index_mut(&mut self, id: OwnerId) -> &mut Self::Output {
        &mut self.owners[id.0 as usize]
    }
}
