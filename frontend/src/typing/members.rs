//! Fields: the owner's, and those behind a `.`.

use rustc_hash::FxHashMap;
use sbvm_base::side::{OTHER_PREFIX, PARTICIPANT, PARTNER, SHARED};
use sbvm_sbir::{Expr, StrId, Type};

use super::Typer;
use super::checker::{Checker, Draft, Term, UNSETTLED};
use super::view::{Access, Answer, Binding, Query, Route, Storage};
use crate::context::Span;
use crate::notes::{Hint, Note};
use crate::resolve::{DeclId, FieldSource, Input, Lookup, OwnerId, Project, RECEIVERS};
use crate::syntax::ast::{self, Category, Name};
use crate::types::{Bound, Detail, Reach, Ty};

/// What stands before a `.`.
#[derive(Clone, Copy)]
pub(super) enum Receiver {
    Owner(Access),
    Value(Term),
}

/// What the fields and members of one name have in common.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub ty: Ty,
    pub is_derived: bool,
    /// They differ in type, and `ty` is only the first one's.
    varies: bool,
    /// They are alike in all but whom they refer to.
    is_uniform: bool,
}

/// The project's fields and objects' members, by name.
pub(super) struct Declarations<'a> {
    by_name: FxHashMap<&'a str, (Vec<OwnerId>, Vec<Ty>)>,
    /// By the type of the receiver, or `None` for the whole project.
    members: FxHashMap<(Option<Ty>, &'a str), Option<Member>>,
}

impl<'a> Declarations<'a> {
    pub fn index(project: &Project<'a>) -> Self {
        let mut by_name: FxHashMap<_, (Vec<_>, Vec<_>)> = FxHashMap::default();
        for kind in project.owners.kinds() {
            for &name in project.owners[kind].fields.keys() {
                by_name.entry(name).or_default().0.push(kind);
            }
        }
        for (name, ty) in project.types.all_members() {
            by_name.entry(name).or_default().1.push(ty);
        }
        Declarations { by_name, members: FxHashMap::default() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.by_name.keys().copied()
    }

    pub fn forget_types(&mut self) {
        self.members.clear();
    }
}

impl<'a> Typer<'a> {
    /// A member by the receiver's known targets, else by the project, else as those targets' input.
    fn member_of(&mut self, receiver: Ty, name: Name<'a>) -> Option<Member> {
        if let Some(&known) = self.declarations.members.get(&(Some(receiver), name.text)) {
            return known;
        }
        let targets = self.project.types.targets(receiver).to_vec();
        self.charge(targets.len(), name.span)?;
        let own = Vec::from_iter(self.project.types.member(receiver, name.text));
        let member = (self.common(&targets, own, name.text))
            .or_else(|| self.member_anywhere(name.text))
            .or_else(|| {
                let ty = self.input(*targets.first()?, name);
                targets.iter().for_each(|&target| self.use_input(target, name, ty));
                Some(Member::stored(ty))
            });
        self.declarations.members.insert((Some(receiver), name.text), member);
        member
    }

    fn member_anywhere(&mut self, name: &'a str) -> Option<Member> {
        if let Some(&known) = self.declarations.members.get(&(None, name)) {
            return known;
        }
        let (holders, types) = self.declarations.by_name.get(name)?.clone();
        let member = self.common(&holders, types, name);
        self.declarations.members.insert((None, name), member);
        member
    }

    /// Sums up the fields of `holders` that have this name, and objects' members of these `types`.
    fn common(&mut self, holders: &[OwnerId], mut types: Vec<Ty>, name: &str) -> Option<Member> {
        let mut derived = 0;
        for field in
            holders.iter().filter_map(|&holder| self.project.owners[holder].fields.get(name))
        {
            derived += usize::from(matches!(field.source, FieldSource::Derived(..)));
            types.push(field.ty);
        }
        let (first, is_derived) = (*types.first()?, derived == types.len());
        let table = &mut self.project.types;
        let shape = table.without_targets(first);
        let is_uniform = (derived == 0 || is_derived)
            && types.iter().all(|&ty| table.without_targets(ty) == shape);
        let joined = table.join(types);
        Some(Member {
            ty: joined.unwrap_or(first),
            is_derived,
            varies: joined.is_none(),
            is_uniform,
        })
    }
}

impl Member {
    fn stored(ty: Ty) -> Self {
        Member { ty, is_derived: false, varies: false, is_uniform: true }
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn binding(&mut self, access: Access, name: Name<'a>) -> Option<Binding> {
        self.cx.hint(name.span, Hint::Field(self.owner, access));
        if let Answer::Field(binding) = self.ask(Query::Field(access, name.text)) {
            Some(binding)
        } else {
            None
        }
    }

    pub fn field_or_input(&mut self, access: Access, name: Name<'a>) -> Binding {
        self.binding(access, name).unwrap_or_else(|| {
            // `name` and `self.name` are one input.
            let key = (if access == Access::Bare { Access::Own } else { access }, name.text);
            let types = &mut self.typer.project.types;
            let input = self
                .needs
                .inputs
                .entry(key)
                .or_insert_with(|| Input { first_use: name.span, ty: types.fresh(Reach::Local) });
            Binding { route: access.input_route(), storage: Storage::Input, ty: input.ty }
        })
    }

    /// The name under which a field is stored, and the reference that leads to it, if any.
    pub fn locate(&mut self, route: Route, name: Name<'a>) -> (Option<Term>, StrId) {
        self.cx.note(name, Note::Field(self.owner, route));
        let tables = &mut self.typer.project.tables;
        let stored = match route {
            Route::Prefixed => tables.string(&format!("{OTHER_PREFIX}{name}")),
            Route::Own | Route::Through(_) | Route::BeyondPartner => tables.string(name.text),
        };
        let (entity, span) = (Ty::from(Type::Entity), name.span);
        let reference = match route {
            Route::Own | Route::Prefixed => None,
            Route::Through(reference) => Some(self.side_reference(reference, entity, span)),
            Route::BeyondPartner => {
                let base = self.side_reference(PARTNER, entity, span).draft;
                let name = self.typer.project.tables.string(PARTICIPANT);
                Some(self.term(Expr::Member { base, name, ty: UNSETTLED }, entity, span))
            }
        };
        (reference, stored)
    }

    fn side_reference(&mut self, reference: &str, ty: Ty, span: Span) -> Term {
        let name = self.typer.project.tables.string(reference);
        self.term(Expr::Field { name, ty: UNSETTLED }, ty, span)
    }

    pub fn read(&mut self, field: Binding, name: Name<'a>, span: Span) -> Option<Term> {
        let ty = UNSETTLED;
        let expr = match (self.locate(field.route, name), field.storage) {
            ((Some(base), name), _) => Expr::Member { base: base.draft, name, ty },
            ((None, name), Storage::Derived(Some(value))) => Expr::Derived { name, value, ty },
            // Its own error is reported.
            (_, Storage::Derived(None)) if self.is_lowering() => return None,
            ((None, name), _) => Expr::Field { name, ty },
        };
        Some(self.term(expr, field.ty, span))
    }

    pub fn member(&mut self, base: &'a ast::Expr<'a>, name: Name<'a>, span: Span) -> Option<Term> {
        let receiver = match self.named_receiver(base)? {
            Some(receiver) => receiver,
            None => Receiver::Value(self.expr(base)?),
        };
        match receiver {
            Receiver::Owner(access) => {
                let is_undeclared =
                    self.binding(access, name).is_none_or(|it| it.storage == Storage::Input);
                if is_undeclared
                    && access == Access::Own
                    && let Some(event) = self.event(name)
                {
                    return event;
                }
                if is_undeclared && let Some(state) = self.own_state(access, name, span) {
                    return state;
                }
                self.refuse_event(name)?;
                let field = self.field_or_input(access, name);
                self.read(field, name, span)
            }
            Receiver::Value(base) if self.is_point(base, name) => self.coordinate(base, name, span),
            Receiver::Value(base) if let Some(state) = self.state_behind(base, name, span) => {
                Some(state)
            }
            Receiver::Value(base) => {
                let ty = self.member_behind(base, name)?.ty;
                let name = self.typer.project.tables.string(name.text);
                Some(self.term(Expr::Member { base: base.draft, name, ty: UNSETTLED }, ty, span))
            }
        }
    }

    /// Refuses an event where it would be taken for an input.
    pub fn refuse_event(&self, name: Name<'a>) -> Option<()> {
        if !self.typer.project.names.exists(name.text, &[Category::Event])
            || self.typer.declarations.has(name.text)
        {
            return Some(());
        }
        (self.cx.error(name.span, format_args!("`{name}` is an event, and not a field")))
            .help("a tree or the host sends an event, and only its hearer can test it");
        None
    }

    /// A field of all that derives from `head`.
    fn member_of_family(&mut self, head: DeclId, name: Name<'a>) -> Option<Member> {
        let (owners, id) = (&self.typer.project.owners, self.typer.project.owners.of(head));
        if !owners[id].fields.contains_key(name.text) {
            let head = owners[id].name;
            (self.cx.error(name.span, format_args!("`{head}` has no field `{name}`")))
                .help(format_args!("declare it in `{head}`"))
                .suggest(name.text, owners[id].fields.keys().copied());
            return None;
        }
        // A species' derived fields are typed only in its heirs.
        let is_open = matches!(owners[id].fields[name.text].ty, Ty::Var(_));
        let holder = owners.family(head).next().filter(|_| is_open).unwrap_or(id);
        self.typer.common(&[holder], Vec::new(), name.text)
    }

    /// What `base` means if it is a name that has a meaning of its own before a `.`.
    pub fn named_receiver(&mut self, base: &'a ast::Expr<'a>) -> Option<Option<Receiver>> {
        let Some(name) = base.as_name().filter(|&name| !self.is_variable(name)) else {
            return Some(None);
        };
        if name.means_owner() {
            return Some(Some(Receiver::Owner(Access::Own)));
        }
        if name.text == "other" {
            return self.require_partner(name).map(|()| Some(Receiver::Owner(Access::Other)));
        }
        if self.binding(Access::Bare, name).is_some_and(|field| field.storage != Storage::Input) {
            return Some(None);
        }
        let names = self.typer.project.names;
        let Lookup::Found(id) = names.lookup(name, RECEIVERS) else { return Some(None) };
        match names[id].category {
            Category::Template | Category::Species => {
                if self.home != Some(id) && self.ask(Query::DerivesFrom(id)) == Answer::No {
                    let owner = self.typer.project.owners[self.owner].name;
                    (self.cx.error(
                        name.span,
                        format_args!(
                            "`{name}` is not an entity, and `{owner}` does not derive from it"
                        ),
                    ))
                    .help("write `self.` for the owner's own field");
                    return None;
                }
                Some(Some(Receiver::Owner(Access::Own)))
            }
            // A copy of the relationship must read its own shared fields.
            Category::Relationship
                if self.ask(Query::DerivesFrom(id)) == Answer::Yes
                    && self.ask(Query::HasPartner) == Answer::Yes =>
            {
                let project = &mut self.typer.project;
                let ty = project.types.detailed(Detail::Targets(vec![project.owners.of(id)]));
                Some(Some(Receiver::Value(self.side_reference(SHARED, ty, name.span))))
            }
            _ => Some(None),
        }
    }

    fn require_partner(&mut self, other: Name<'a>) -> Option<()> {
        if self.ask(Query::HasPartner) == Answer::Yes {
            return Some(());
        }
        (self.cx.error(
            other.span,
            format_args!("there is no `other` outside a relationship{}", self.for_owner()),
        ))
        .help("attach the arc to a relationship, or name the entity");
        None
    }

    /// The field or member `name` of a value.
    pub fn member_behind(&mut self, base: Term, name: Name<'a>) -> Option<Member> {
        let project = &mut self.typer.project;
        if !project.types.constrain(base.ty, Bound::HasMembers) {
            let found = project.describe(base.ty);
            (self.cx.error(
                name.span,
                format_args!("a value of type {found} has no field `{name}`{}", self.for_owner()),
            ))
            .help("only entities and objects have fields");
            return None;
        }
        let is_literal = matches!(self.drafts[base.draft.index()].0, Draft::Expr(Expr::Literal(_)));
        let receiver = match project.types.resolve(base.ty) {
            Ty::Error => return Some(Member::stored(Ty::Error)),
            Ty::Var(_) => Type::Record.into(),
            known => known,
        };
        self.refuse_event(name)?;
        self.cx.note(name, Note::Member(receiver));
        self.cx.hint(name.span, Hint::Member(receiver));
        let types = &self.typer.project.types;
        if let Some(head) = types.family(receiver) {
            return self.member_of_family(head, name);
        }
        if let (true, &[entity]) = (is_literal, types.targets(receiver)) {
            let declared = self.typer.common(&[entity], Vec::new(), name.text);
            return Some(
                declared.unwrap_or_else(|| Member::stored(self.typer.input(entity, name))),
            );
        }
        self.targets_matter |=
            !self.typer.member_anywhere(name.text).is_some_and(|member| member.is_uniform);
        Some(match self.typer.member_of(receiver, name) {
            Some(member) if member.varies => {
                let ty = self.typer.project.types.fresh(Reach::Local);
                self.fallbacks.push((ty, member.ty));
                Member { ty, ..member }
            }
            Some(member) => member,
            None if matches!(receiver, Ty::Known(Type::Object, _)) => {
                self.typer.warn_of_input(self.typer.project.owners.nobody(), name, None);
                Member::stored(self.typer.project.types.fresh(Reach::Local))
            }
            // The reference may well be to a peer, so the host must be able to set it on one.
            None => Member::stored(self.field_or_input(Access::Own, name).ty),
        })
    }
}
