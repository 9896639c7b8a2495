//! Values that are known when compiling.

use std::collections::BTreeMap;

use sbvm_base::Limit;
use sbvm_sbir::{Float, Role, Type, Value, ValueId};

use super::Project;
use super::names::{DeclId, ENTITIES, Lookup, VALUES, split_path};
use super::owners::OwnerId;
use crate::context::Span;
use crate::notes::Hint;
use crate::syntax::ast::{Category, Expr, ExprKind, Field, Literal, Name};
use crate::types::{Detail, Ty};

/// The empty reference, where one is expected and nothing else has this name.
pub(crate) const NOBODY: &str = "nobody";

#[derive(Clone, Copy)]
pub(crate) struct Constant {
    pub value: ValueId,
    pub ty: Ty,
}

impl<'a> Project<'a> {
    /// Evaluates a whole value. `expected` only says which enum a bare name belongs to.
    pub fn constant(&mut self, expr: &Expr<'a>, expected: Option<Ty>) -> Option<Constant> {
        let constant = self.part(expr, expected)?;
        self.cx.spend(self.tables.facts(constant.value).extent.size as usize, expr.span)?;
        Some(constant)
    }

    pub(super) fn part(&mut self, expr: &Expr<'a>, expected: Option<Ty>) -> Option<Constant> {
        match expr.kind {
            _ if self.is_computed(expr) => {
                (self.cx.error(expr.span, "only a constant can stand here, not an expression"))
                    .help("give the expression a field of its own");
                None
            }
            ExprKind::Literal(literal) => Some(self.literal(literal)),
            ExprKind::Range(low, high) => {
                self.range(self.literal_of(low)?, self.literal_of(high)?, expr.span)
            }
            ExprKind::List(items) => {
                let expected = expected.and_then(|list| self.types.item(list));
                let items: Vec<_> = items.iter().map(|item| self.part(item, expected)).collect();
                let items: Vec<_> = items.into_iter().collect::<Option<_>>()?;
                let ty = self.types.list_of(items.iter().map(|item| item.ty));
                self.compound(
                    Value::List(items.iter().map(|item| item.value).collect()),
                    ty,
                    expr.span,
                )
            }
            ExprKind::Call(name, arguments) => self.point(expr, name, arguments),
            ExprKind::Object(members) => self.object(members, expected, expr.span),
            ExprKind::Override(template, edits) => self.overridden(template, edits, expr.span),
            ExprKind::ReferenceTo(_) => {
                (self.cx.error(expr.span, "this is a type, and only a value can stand here"))
                    .help("a type declares a whole field or a parameter: `home: entity(Hut)`");
                None
            }
            _ => self.named(expr.as_name()?, expected),
        }
    }

    pub fn literal(&mut self, literal: Literal<'a>) -> Constant {
        let value = match literal {
            Literal::Bool(truth) => Value::Bool(truth),
            Literal::Int(int) => Value::Int(int),
            Literal::Float(float) => Value::Float(Float::new(float)),
            Literal::Time(time) => Value::Time(time),
            Literal::Duration(duration) => Value::Duration(duration),
            Literal::Text(text) => Value::Text(self.tables.string(text)),
        };
        self.scalar(value)
    }

    fn scalar(&mut self, value: Value) -> Constant {
        Constant { ty: value.ty().into(), value: self.tables.value(value) }
    }

    pub fn reference(&mut self, target: OwnerId) -> Constant {
        let ty = self.types.detailed(Detail::Targets(vec![target]));
        Constant { value: self.tables.value(Value::Entity(target.kind())), ty }
    }

    /// A reference to the entity that `name` means, if it is one.
    pub fn entity(&mut self, id: DeclId, name: Name<'a>) -> Option<Constant> {
        let owner = self.owners.of(id);
        if self.owners[owner].role == Some(Role::RelationshipTemplate) {
            (self.cx.error(
                name.span,
                format_args!("`{name}` is a kind of relationship, not an entity"),
            ))
            .help("the host adds each such relationship, and can store a reference to it");
            return None;
        }
        Some(self.reference(owner))
    }

    /// The empty reference, which is written at `span`.
    pub fn nobody(&mut self, span: Span) -> Constant {
        self.cx.extension(span, "`nobody`");
        self.scalar(Value::Nobody)
    }

    /// The zero value of `ty`, unless it is a reference.
    pub fn zero(&mut self, ty: Type) -> Option<ValueId> {
        let value = match ty {
            Type::Bool => Value::Bool(false),
            Type::Int => Value::Int(0),
            Type::Float => Value::Float(Float::new(0.0)),
            Type::Time => Value::Time(0),
            Type::Duration => Value::Duration(0),
            Type::Text => Value::Text(self.tables.string("")),
            Type::Symbol => Value::Symbol(self.tables.string("")),
            Type::Enum(id) => Value::Symbol(self.tables.string(self.enums.first_variant(id)?)),
            Type::Point => Value::Point([Float::new(0.0); 3]),
            Type::List => Value::List(Vec::new()),
            Type::Object => Value::Object(Vec::new()),
            Type::Entity | Type::Record => return None,
        };
        Some(self.tables.value(value))
    }

    fn range(&mut self, low: Literal<'a>, high: Literal<'a>, span: Span) -> Option<Constant> {
        use Literal::{Duration, Float as F, Int};
        let (message, help) = match (low, high) {
            (Int(low), Int(high)) if low <= high => {
                return Some(self.scalar(Value::IntRange(low, high)));
            }
            (F(low), F(high)) if low <= high => {
                return Some(self.scalar(Value::FloatRange(Float::new(low), Float::new(high))));
            }
            (Duration(low), Duration(high)) if low <= high => {
                self.cx.extension(span, "a range of durations");
                return Some(self.scalar(Value::DurationRange(low, high)));
            }
            (Int(_), Int(_)) | (F(_), F(_)) | (Duration(_), Duration(_)) => {
                ("this range starts above its end", "put the smaller bound first")
            }
            _ => (
                "a range's bounds must both be ints, both floats or both durations",
                "write `1..5`, `1.0..5.0` or `1s..5s`",
            ),
        };
        self.cx.error(span, message).help(help);
        None
    }

    pub(super) fn object(
        &mut self,
        members: &[Field<'a>],
        expected: Option<Ty>,
        span: Span,
    ) -> Option<Constant> {
        let mut evaluated = Vec::new();
        for Field { name, value } in self.distinct("field", members) {
            let expected = expected.and_then(|object| self.types.member(object, name.text));
            evaluated.push(self.part(value, expected).map(|constant| (name.text, constant)));
        }
        self.object_of(&evaluated.into_iter().collect::<Option<_>>()?, span)
    }

    pub(super) fn object_of(
        &mut self,
        members: &BTreeMap<&'a str, Constant>,
        span: Span,
    ) -> Option<Constant> {
        let types = members.iter().map(|(&name, member)| (name, member.ty)).collect();
        let values =
            members.iter().map(|(name, member)| (self.tables.string(name), member.value)).collect();
        let ty = self.types.detailed(Detail::Members(types));
        self.compound(Value::Object(values), ty, span)
    }

    pub(super) fn compound(&mut self, value: Value, ty: Ty, span: Span) -> Option<Constant> {
        let value = self.tables.value(value);
        self.cx.fits(self.tables.facts(value).extent, Limit::ValueDepth, span, "the value")?;
        Some(Constant { value, ty })
    }

    /// A variant of the expected enum, a `const` or an entity, a variant of any enum, or else a symbol.
    fn named(&mut self, name: Name<'a>, expected: Option<Ty>) -> Option<Constant> {
        let (qualifier, word) = split_path(name.text);
        expected.into_iter().for_each(|ty| self.cx.hint(name.span, Hint::Value(ty)));
        if qualifier.is_empty()
            && let Some(Ty::Known(Type::Enum(id), _)) = expected
            && (self.enums.has_variant(id, word) || !self.names.exists(word, &[Category::Const]))
        {
            self.enums.require_variant(id, word, name.span)?;
            return Some(self.symbol(word, Type::Enum(id)));
        }
        let variant = self.enums.qualified_variant(name);
        if let Some((id, variant)) = variant {
            self.enums.require_variant(id, variant, name.span)?;
            return Some(self.symbol(variant, Type::Enum(id)));
        }
        match self.names.lookup(name, VALUES) {
            Lookup::Found(id) if self.names[id].category == Category::Const => {
                return self.use_const(id, name, expected);
            }
            Lookup::Found(id) => return self.entity(id, name),
            Lookup::Failed => return None,
            Lookup::Missing => {}
        }
        if let Lookup::Found(_) = self.names.lookup(name, &[Category::Event]) {
            (self
                .cx
                .error(name.span, format_args!("`{name}` is an event, and no field can hold it")))
            .help(format_args!("test it in a behavior or a life arc: `on({name}) {{ ... }}`"));
            return None;
        }
        if let Some(Ty::Known(Type::Entity, _)) = expected {
            if name.text == NOBODY {
                return Some(self.nobody(name.span));
            }
            self.names.require(name, ENTITIES, "entity")?;
        } else if !qualifier.is_empty() {
            self.names.require(name, Category::ALL, "declaration")?;
        } else if let Some(ty) = self.enums.type_of_variant(word) {
            return Some(self.symbol(word, ty));
        }
        self.warn_of_dangling(word, name.span);
        self.symbols.mention(Name { text: word, ..name });
        Some(self.symbol(word, Type::Symbol))
    }

    fn symbol(&mut self, name: &str, ty: Type) -> Constant {
        Constant { value: self.tables.symbol(name), ty: ty.into() }
    }

    /// A capital suggests that the writer meant a declaration.
    fn warn_of_dangling(&self, name: &'a str, span: Span) {
        let is_dangling =
            name.starts_with(char::is_uppercase) && !self.names.exists(name, Category::ALL);
        if is_dangling && self.cx.is_new(format_args!("symbol {name}")) {
            (self
                .cx
                .warning(span, format_args!("`{name}` is not declared, so it is only a symbol")))
            .help("declare it, or start a symbol with a small letter")
            .suggest(name, self.names.spellings(Category::ALL).chain(self.enums.all_variants()));
        }
    }
}
