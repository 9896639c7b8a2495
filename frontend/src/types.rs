//! Types as the frontend knows them: SBIR's, with what lies inside, or still to be inferred.

use rustc_hash::FxHashMap;
use sbvm_sbir::Type;

use crate::IndexSet;
use crate::resolve::{DeclId, OwnerId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Ty {
    Known(Type, Option<DetailId>),
    /// To be inferred from its uses.
    Var(VarId),
    /// Of something whose error is reported. It agrees with everything.
    Error,
}

impl From<Type> for Ty {
    fn from(ty: Type) -> Ty {
        Ty::Known(ty, None)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct DetailId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct VarId(u32);

/// What the sources put into a value. The host may put something else there later.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Detail<'a> {
    /// Whom a reference may be, sorted.
    Targets(Vec<OwnerId>),
    /// What a reference's entity derives from. The host is held to this one.
    Family(DeclId),
    /// What all the items of a list are.
    Items(Ty),
    /// An object's members, sorted by name.
    Members(Vec<(&'a str, Ty)>),
}

/// What a variable's uses so far require of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bound {
    Any,
    Ordered,
    TimeOrDuration,
    HasMembers,
    /// It is an end of a `distance`.
    Placed,
}

impl Bound {
    fn admits(self, ty: Type) -> bool {
        match self {
            Bound::Any => true,
            Bound::Ordered => matches!(ty, Type::Int | Type::Float | Type::Time | Type::Duration),
            Bound::TimeOrDuration => matches!(ty, Type::Time | Type::Duration),
            Bound::HasMembers => matches!(ty, Type::Entity | Type::Object | Type::Record),
            Bound::Placed => matches!(ty, Type::Point | Type::Entity | Type::Record),
        }
    }

    /// The type of a variable that nothing says more about.
    fn default_type(self) -> Type {
        match self {
            Bound::Any => Type::Symbol,
            Bound::Ordered => Type::Float,
            Bound::TimeOrDuration => Type::Duration,
            Bound::HasMembers => Type::Record,
            Bound::Placed => Type::Point,
        }
    }

    fn and(self, other: Bound) -> Option<Bound> {
        match (self, other) {
            (Bound::Any, only) | (only, Bound::Any) => Some(only),
            (Bound::Ordered, Bound::TimeOrDuration) | (Bound::TimeOrDuration, Bound::Ordered) => {
                Some(Bound::TimeOrDuration)
            }
            (Bound::Placed, Bound::HasMembers) | (Bound::HasMembers, Bound::Placed) => {
                Some(Bound::HasMembers)
            }
            _ => (self == other).then_some(self),
        }
    }
}

/// How far a variable reaches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// One piece of code. Each owner of that code gets a copy.
    Local,
    /// The project: a kind's input or derived field, or an action's argument.
    Global,
}

#[derive(Clone, Copy)]
struct Var {
    same_as: Option<Ty>,
    bound: Bound,
    reach: Reach,
}

/// Details, each stored once, and a union-find forest of variables.
#[derive(Default)]
pub(crate) struct Types<'a> {
    details: IndexSet<Detail<'a>>,
    vars: Vec<Var>,
    joins: FxHashMap<Vec<Ty>, Option<Ty>>,
}

impl<'a> Types<'a> {
    pub fn detailed(&mut self, detail: Detail<'a>) -> Ty {
        let ty = match detail {
            Detail::Targets(_) | Detail::Family(_) => Type::Entity,
            Detail::Items(_) => Type::List,
            Detail::Members(_) => Type::Object,
        };
        Ty::Known(ty, Some(DetailId(self.details.insert_full(detail).0 as u32)))
    }

    fn detail(&self, ty: Ty) -> Option<&Detail<'a>> {
        let Ty::Known(_, Some(DetailId(id))) = ty else { return None };
        Some(&self.details[id as usize])
    }

    pub fn targets(&self, ty: Ty) -> &[OwnerId] {
        if let Some(Detail::Targets(targets)) = self.detail(ty) { targets } else { &[] }
    }

    pub fn family(&self, ty: Ty) -> Option<DeclId> {
        if let Some(&Detail::Family(head)) = self.detail(ty) { Some(head) } else { None }
    }

    /// What is left of `ty` within all its lists.
    pub fn innermost(&self, ty: Ty) -> Ty {
        std::iter::successors(Some(ty), |&ty| self.item(ty)).last().unwrap_or(ty)
    }

    pub fn item(&self, ty: Ty) -> Option<Ty> {
        if let Some(&Detail::Items(item)) = self.detail(ty) { Some(item) } else { None }
    }

    pub fn members(&self, ty: Ty) -> &[(&'a str, Ty)] {
        if let Some(Detail::Members(members)) = self.detail(ty) { members } else { &[] }
    }

    pub fn member(&self, ty: Ty, name: &str) -> Option<Ty> {
        let members = self.members(ty);
        members.binary_search_by_key(&name, |&(name, _)| name).ok().map(|at| members[at].1)
    }

    /// The members of every object so far.
    pub fn all_members(&self) -> impl Iterator<Item = (&'a str, Ty)> {
        self.details.iter().flat_map(|detail| match detail {
            Detail::Members(members) => members.iter().copied(),
            _ => [].iter().copied(),
        })
    }

    /// `ty` without whom it, or its items, may refer to.
    pub fn without_targets(&mut self, ty: Ty) -> Ty {
        match self.detail(ty) {
            Some(Detail::Targets(_)) => Type::Entity.into(),
            Some(&Detail::Items(item)) => {
                let item = self.without_targets(item);
                self.detailed(Detail::Items(item))
            }
            Some(Detail::Members(_) | Detail::Family(_)) | None => ty,
        }
    }

    pub fn list_of(&mut self, items: impl IntoIterator<Item = Ty>) -> Ty {
        self.join(items).map_or(Type::List.into(), |item| self.detailed(Detail::Items(item)))
    }

    /// One type for all of `types`, if they have one.
    pub fn join(&mut self, types: impl IntoIterator<Item = Ty>) -> Option<Ty> {
        let distinct: IndexSet<Ty> = types.into_iter().map(|ty| self.resolve(ty)).collect();
        let distinct = Vec::from_iter(distinct);
        if distinct.len() <= 1 {
            return distinct.first().copied();
        }
        if let Some(&joined) = self.joins.get(&distinct) {
            return joined;
        }
        let joined = self.join_distinct(&distinct);
        self.joins.insert(distinct, joined);
        joined
    }

    fn join_distinct(&mut self, types: &[Ty]) -> Option<Ty> {
        let all = |test: fn(Type) -> bool| {
            types.iter().all(|&ty| matches!(ty, Ty::Known(ty, _) if test(ty)))
        };
        if all(is_symbolic) {
            Some(Type::Symbol.into())
        } else if all(|ty| ty == Type::Entity) {
            let mut targets: Vec<_> =
                types.iter().flat_map(|&ty| self.targets(ty)).copied().collect();
            targets.sort_unstable();
            targets.dedup();
            Some(self.detailed(Detail::Targets(targets)))
        } else if all(|ty| ty == Type::List) {
            let items: Vec<_> = types.iter().filter_map(|&ty| self.item(ty)).collect();
            Some(self.list_of(items))
        } else if all(|ty| ty == Type::Object) {
            let mut members: Vec<_> =
                types.iter().flat_map(|&ty| self.members(ty)).copied().collect();
            members.sort_by_key(|&(name, _)| name);
            let joined = (members.chunk_by(|a, b| a.0 == b.0))
                .filter_map(|same| Some((same[0].0, self.join(same.iter().map(|&(_, ty)| ty))?)))
                .collect();
            Some(self.detailed(Detail::Members(joined)))
        } else {
            all(|ty| Bound::HasMembers.admits(ty)).then_some(Type::Record.into())
        }
    }

    pub fn fresh(&mut self, reach: Reach) -> Ty {
        self.add(Var { same_as: None, bound: Bound::Any, reach })
    }

    fn add(&mut self, var: Var) -> Ty {
        self.vars.push(var);
        Ty::Var(VarId(self.vars.len() as u32 - 1))
    }

    fn var(&mut self, id: VarId) -> &mut Var {
        &mut self.vars[id.0 as usize]
    }

    pub fn bound(&self, id: VarId) -> Bound {
        self.vars[id.0 as usize].bound
    }

    pub fn reach(&self, id: VarId) -> Reach {
        self.vars[id.0 as usize].reach
    }

    /// What `ty` is known to be so far.
    pub fn resolve(&mut self, mut ty: Ty) -> Ty {
        let mut root = ty;
        while let Ty::Var(id) = root
            && let Some(next) = self.var(id).same_as
        {
            root = next;
        }
        while let Ty::Var(id) = ty
            && let Some(next) = &mut self.var(id).same_as
        {
            ty = std::mem::replace(next, root);
        }
        root
    }

    /// Makes two types agree, if they can.
    #[must_use]
    pub fn unify(&mut self, a: Ty, b: Ty) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (Ty::Error, _) | (_, Ty::Error) => true,
            (Ty::Known(a, _), Ty::Known(b, _)) => interchangeable(a, b),
            (Ty::Var(a), Ty::Var(b)) if a == b => true,
            // Details are dropped: `target == Ada` does not mean that `target` is always Ada.
            (Ty::Var(id), Ty::Known(ty, _)) | (Ty::Known(ty, _), Ty::Var(id)) => {
                let admitted = self.bound(id).admits(ty);
                self.var(id).same_as = admitted.then_some(ty.into());
                admitted
            }
            (Ty::Var(a), Ty::Var(b)) => {
                let Some(bound) = self.bound(a).and(self.bound(b)) else { return false };
                let reach = self.var(a).reach.max(self.var(b).reach);
                *self.var(a) = Var { same_as: None, bound, reach };
                self.var(b).same_as = Some(Ty::Var(a));
                true
            }
        }
    }

    /// Makes `ty` meet `bound`, if it can.
    #[must_use]
    pub fn constrain(&mut self, ty: Ty, bound: Bound) -> bool {
        match self.resolve(ty) {
            Ty::Known(ty, _) => bound.admits(ty),
            Ty::Var(id) => {
                self.bound(id).and(bound).map(|both| self.var(id).bound = both).is_some()
            }
            Ty::Error => true,
        }
    }

    /// What `ty` would be if inference ended now.
    pub fn so_far(&mut self, ty: Ty) -> Type {
        match self.resolve(ty) {
            Ty::Known(ty, _) => ty,
            Ty::Var(id) => self.bound(id).default_type(),
            Ty::Error => Bound::Any.default_type(),
        }
    }

    /// Ends inference for `ty`.
    pub fn settle(&mut self, ty: Ty) -> Type {
        let settled = self.so_far(ty);
        if let Ty::Var(id) = self.resolve(ty) {
            self.var(id).same_as = Some(settled.into());
        }
        settled
    }

    /// `ty`, with the counterpart in `copies` of a local variable.
    pub fn copy(&mut self, ty: Ty, copies: &mut FxHashMap<VarId, Ty>) -> Ty {
        match self.resolve(ty) {
            Ty::Var(id) if self.var(id).reach == Reach::Local => {
                let original = *self.var(id);
                *copies.entry(id).or_insert_with(|| self.add(original))
            }
            ty => ty,
        }
    }
}

pub(crate) fn is_symbolic(ty: Type) -> bool {
    matches!(ty, Type::Symbol | Type::Enum(_))
}

pub(crate) fn interchangeable(a: Type, b: Type) -> bool {
    let widens = |narrow, wide| {
        matches!(
            (narrow, wide),
            (Type::Enum(_), Type::Symbol) | (Type::Entity | Type::Object, Type::Record)
        )
    };
    a == b || widens(a, b) || widens(b, a)
}
