//! Life arcs and their transitions, and the writes of arcs and trees.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_sbir::{ArcId, Condition, Expr, LifeArc, Node, State, StrId, Transition, Type, Write};

use super::checker::{Checker, Source, Term};
use super::members::Receiver;
use super::view::{Access, Storage};
use crate::resolve::{DeclId, Lookup, RECEIVERS};
use crate::syntax::ast::{self, Category, Name};
use crate::syntax::fold_white_space;
use crate::types::Ty;

/// The field that a write goes to.
struct Place {
    target: Option<Term>,
    field: StrId,
    ty: Ty,
    is_derived: bool,
}

impl<'a> Checker<'_, 'a> {
    pub fn arc(&mut self, id: DeclId) -> Option<ArcId> {
        self.home = self.typer.project.arc_homes.get(&id).copied();
        let states = self.typer.project.states(id);
        let positions = states.iter().map(|state| state.name.text).zip(0..).collect();
        let states: Vec<_> = states.iter().map(|state| self.state(state, &positions)).collect();
        let states = states.into_iter().collect::<Option<_>>().filter(|_| self.is_lowering())?;
        let project = &mut self.typer.project;
        let name = project.tables.string(project.names.unique_name(id, &[Category::LifeArc]));
        Some(project.tables.arc(LifeArc { name, states }))
    }

    fn state(
        &mut self,
        state: &'a ast::State<'a>,
        positions: &FxHashMap<&str, u32>,
    ) -> Option<State> {
        self.steps += 1;
        let [writes, exits] = [state.writes, state.exits]
            .map(|all| all.iter().map(|write| self.write(write)).collect::<Vec<_>>());
        let transitions: Vec<_> = (state.transitions.iter())
            .map(|it| {
                Some(Transition {
                    when: if it.is_timed { self.after(it.when) } else { self.condition(it.when) }?,
                    target: *positions.get(it.target.text)?,
                })
            })
            .collect();
        Some(State {
            writes: writes.into_iter().collect::<Option<_>>()?,
            transitions: transitions.into_iter().collect::<Option<_>>()?,
            exits: exits.into_iter().collect::<Option<_>>()?,
            name: self.typer.project.tables.string(state.name.text),
        })
    }

    fn after(&mut self, duration: &'a ast::Expr<'a>) -> Option<Condition> {
        let amount = self.duration("after", duration)?;
        let id = self.typer.project.tables.expr(Expr::After(amount.value));
        let extent = self.typer.project.tables.exprs[id.index()];
        self.cx.fits(extent, Limit::ExpressionDepth, duration.span, "the duration")?;
        Some(self.placed(id, duration))
    }

    /// A `set`, which has at least one write.
    pub fn set(&mut self, writes: &[ast::Field<'a>]) -> Option<Node> {
        let lowered: Vec<_> = writes.iter().map(|&write| self.own_write(write)).collect();
        let lowered = lowered.into_iter().collect::<Option<_>>()?;
        let text =
            fold_white_space(self.cx.text(writes.first()?.name.span.to(writes.last()?.value.span)));
        Some(Node::Set { writes: lowered, text: self.typer.project.tables.string(&text) })
    }

    fn own_write(&mut self, written @ ast::Field { name, value }: ast::Field<'a>) -> Option<Write> {
        self.steps += 1;
        if written.position().is_some() {
            self.cx
                .error(value.span, "`set` needs the name of a field here")
                .help("write `set(coins: coins + 1)`");
            return None;
        }
        let write = self.write(&ast::Write { receiver: None, field: name, value })?;
        if write.target.is_some() {
            (self.cx.error(
                name.span,
                format_args!("`{name}` is a field of another entity{}", self.for_owner()),
            ))
            .help("`set` writes only the owner's own fields; a life arc can write this one");
            return None;
        }
        Some(write)
    }

    fn write(&mut self, write: &ast::Write<'a>) -> Option<Write> {
        let name = write.field;
        let place = self.place(write)?;
        if place.is_derived {
            (self.cx.error(
                name.span,
                format_args!("`{name}` is derived, so it cannot be written{}", self.for_owner()),
            ))
            .help("write the fields that it is computed from");
            return None;
        }
        self.typer.project.check_bond(name, write.value);
        let value = self.source(write.value, |checker| checker.written(write.value, place.ty))?;
        self.check_assignable(write, place.ty, value)?;
        let lowered = self.finish(write.value.span)?;
        let project = &mut self.typer.project;
        if let Source::Term(term) = value
            && let Expr::Literal(literal) = *project.tables.expr_at(lowered.expr(term))
        {
            project.symbols.write(name.text, literal);
        }
        Some(Write {
            target: place.target.map(|target| lowered.expr(target)),
            field: place.field,
            ty: self.typer.project.types.settle(place.ty),
            value: lowered.formula(value),
        })
    }

    /// In a write, the variants of the field's enum come before every other name.
    pub fn written(&mut self, value: &'a ast::Expr<'a>, field: Ty) -> Option<Term> {
        let project = &mut self.typer.project;
        match (project.types.resolve(field), value.as_name()) {
            (Ty::Known(Type::Enum(id), _), Some(name))
                if project.enums.has_variant(id, name.text) =>
            {
                Some(self.symbol(name, field))
            }
            _ => self.counterpart(value, field),
        }
    }

    fn check_assignable(&mut self, write: &ast::Write<'a>, field: Ty, value: Source) -> Option<()> {
        if self.typer.project.types.unify(field, value.ty()) {
            return if let Source::Term(term) = value {
                self.check_variant(term, field).and(self.check_family(term, field))
            } else {
                Some(())
            };
        }
        let (owner, project) = (self.for_owner(), &mut self.typer.project);
        let (expected, found) = (project.describe(field), project.describe(value.ty()));
        (self.cx.error(
            write.value.span,
            format_args!("field `{}` must be {expected}, but is {found} here{owner}", write.field),
        ))
        .convert(project.conversion(write.value.span, field));
        None
    }

    fn place(&mut self, write: &ast::Write<'a>) -> Option<Place> {
        let name = write.field;
        self.refuse_event(name).and(self.refuse_state(name))?;
        let receiver = write
            .receiver
            .map_or(Some(Receiver::Owner(Access::Bare)), |base| self.write_receiver(base))?;
        match receiver {
            Receiver::Owner(access) => {
                let binding = self.field_or_input(access, name);
                let (target, field) = self.locate(binding.route, name);
                Some(Place {
                    target,
                    field,
                    ty: binding.ty,
                    is_derived: matches!(binding.storage, Storage::Derived(_)),
                })
            }
            Receiver::Value(target) => {
                if !self.typer.project.types.unify(target.ty, Type::Entity.into()) {
                    let found = self.typer.project.describe(target.ty);
                    (self.cx.error(
                        target.span,
                        format_args!("expected an entity to write to, found {found}"),
                    ))
                    .help("a write replaces the whole of an entity's field");
                    return None;
                }
                let member = self.member_behind(target, name)?;
                let field = self.typer.project.tables.string(name.text);
                Some(Place {
                    target: Some(target),
                    field,
                    ty: member.ty,
                    is_derived: member.is_derived,
                })
            }
        }
    }

    fn write_receiver(&mut self, base: &'a ast::Expr<'a>) -> Option<Receiver> {
        let names = self.typer.project.names;
        if let Some(name) = base.as_name().filter(|name| !name.means_owner()) {
            match names.lookup(name, RECEIVERS) {
                Lookup::Found(id) if self.home == Some(id) => {
                    return Some(Receiver::Owner(Access::Own));
                }
                Lookup::Missing if self.looks_like_declaration(name) => {
                    names.require(name, RECEIVERS, "entity or template")?;
                }
                _ => {}
            }
        }
        self.named_receiver(base)?.or_else(|| self.expr(base).map(Receiver::Value))
    }

    /// Whether an undeclared name is more likely a slip than an input that holds a reference.
    fn looks_like_declaration(&mut self, name: Name<'a>) -> bool {
        name.text.starts_with(char::is_uppercase) && self.binding(Access::Bare, name).is_none()
    }
}
