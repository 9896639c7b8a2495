//! A declaration's own fields, and how a field replaces an inherited one.

use rustc_hash::FxHashMap;
use sbvm_sbir::Type;

use super::Project;
use super::names::Lookup;
use super::owners::{Field, FieldSource, OwnerId};
use crate::context::Span;
use crate::notes::Hint;
use crate::syntax::ast::{self, Category, Expr, ExprKind, Literal, Name};
use crate::types::{Reach, Ty, interchangeable};

/// Words that an expression could not tell from a field.
const RESERVED: &[&str] =
    &["and", "exists", "false", "forall", "is", "not", "or", "other", "self", "true"];

pub(super) const TYPE_NAMES: [(&str, Type); 8] = [
    ("bool", Type::Bool),
    ("int", Type::Int),
    ("float", Type::Float),
    ("time", Type::Time),
    ("duration", Type::Duration),
    ("string", Type::Text),
    ("entity", Type::Entity),
    ("list", Type::List),
];

/// Names of types that give way to what a world declares: ours, and those in the Storybook project's own files.
const OTHER_TYPE_NAMES: [(&str, Type); 5] = [
    ("point", Type::Point),
    ("Number", Type::Int),
    ("Decimal", Type::Float),
    ("Text", Type::Text),
    ("Boolean", Type::Bool),
];

impl<'a> Project<'a> {
    pub(super) fn refuse_reserved(&self, name: Name<'a>, what: &str) {
        if RESERVED.contains(&name.text) {
            let message = format!("`{name}` is a reserved word, and cannot name a {what}");
            self.cx.error(name.span, message).help("choose another name");
        }
    }

    pub(super) fn add_fields(&mut self, owner: OwnerId, fields: &[ast::Field<'a>], prefix: &str) {
        for ast::Field { name, value } in self.distinct("field", fields) {
            self.refuse_reserved(name, "field");
            self.check_bond(name, value);
            let key = if prefix.is_empty() {
                name.text
            } else {
                self.cx.arena.alloc_str(&format!("{prefix}{name}"))
            };
            let inherited = self.owners[owner].fields.get(key).map(|field| field.ty);
            let (ty, source) =
                self.field_source(value, inherited).unwrap_or((Ty::Error, FieldSource::Zero));
            let item = self.types.item(ty).unwrap_or(ty);
            if matches!(item, Ty::Known(Type::Symbol, _)) && inherited.is_none() {
                self.warn_of_named_declaration(owner, name, value);
            }
            self.put_field(owner, key, Field { span: name.span, ty, source }, value.span);
        }
    }

    /// `fields` without those whose name has come before, which are errors.
    pub fn distinct(&self, what: &str, fields: &[ast::Field<'a>]) -> Vec<ast::Field<'a>> {
        let mut seen = FxHashMap::default();
        let mut is_first = |name: Name<'a>| {
            let first = *seen.entry(name.text).or_insert(name.span);
            if first != name.span {
                self.cx.duplicate(what, name.text, name.span, first);
            }
            first == name.span
        };
        fields.iter().copied().filter(|field| is_first(field.name)).collect()
    }

    fn field_source(
        &mut self,
        value: &'a Expr<'a>,
        inherited: Option<Ty>,
    ) -> Option<(Ty, FieldSource<'a>)> {
        if self.is_computed(value) {
            return Some((self.types.fresh(Reach::Local), FieldSource::Derived(value, None)));
        }
        let is_own_variant = match (inherited, value.as_name()) {
            (Some(Ty::Known(Type::Enum(id), _)), Some(name)) => {
                self.enums.has_variant(id, name.text)
            }
            (Some(Ty::Known(Type::Symbol, _)), Some(name)) => {
                OTHER_TYPE_NAMES.iter().any(|(spelling, _)| *spelling == name.text)
            }
            _ => false,
        };
        if !is_own_variant && let Some(ty) = self.named_type(value) {
            return Some((ty, FieldSource::Zero));
        }
        let constant = self.constant(value, inherited)?;
        Some((constant.ty, FieldSource::Value(constant.value)))
    }

    /// The type that `value` names: `int`, `Mood`, `entity(Hut)` or `[string]`.
    pub(super) fn named_type(&mut self, value: &Expr<'a>) -> Option<Ty> {
        let name = match value.kind {
            ExprKind::List([item]) => {
                return self.named_type(item).map(|item| self.types.list_of([item]));
            }
            ExprKind::ReferenceTo(template) => return Some(self.reference_to(template)),
            ExprKind::Name(name) => name,
            _ => return None,
        };
        TYPE_NAMES.iter().for_each(|(word, _)| self.cx.hint(name.span, Hint::Keyword(word)));
        self.cx.hint(name.span, Hint::Keyword("point"));
        if let Some(&(_, ty)) = TYPE_NAMES.iter().find(|(spelling, _)| *spelling == name.text) {
            return Some(ty.into());
        }
        match self.names.lookup(name, &[Category::Enum]) {
            Lookup::Found(id) => self.enums.id(id).map(|id| Type::Enum(id).into()),
            Lookup::Failed => Some(Ty::Error),
            Lookup::Missing => self.other_type(name),
        }
    }

    fn other_type(&self, name: Name<'a>) -> Option<Ty> {
        let &(_, ty) = OTHER_TYPE_NAMES.iter().find(|(spelling, _)| *spelling == name.text)?;
        if self.names.exists(name.text, Category::ALL)
            || self.enums.type_of_variant(name.text).is_some()
        {
            return None;
        }
        self.cx.extension(name.span, format_args!("the type `{name}`"));
        Some(ty.into())
    }

    /// Adds a field, or replaces one of the same type. A conflict is blamed on `span`.
    pub(super) fn put_field(
        &mut self,
        owner: OwnerId,
        name: &'a str,
        mut field: Field<'a>,
        span: Span,
    ) {
        if let Some(&earlier) = self.owners[owner].fields.get(name) {
            let Some(ty) = self.replacing_type(earlier, field, span) else {
                let (expected, found) = (self.describe(earlier.ty), self.describe(field.ty));
                let message = format!("field `{name}` must be {expected}, but is {found} here");
                (self.cx.error(span, message))
                    .help(format_args!("its type comes from {}", self.cx.place(earlier.span)))
                    .convert(self.conversion(span, earlier.ty));
                return;
            };
            let has_family = |ty| self.types.family(self.types.innermost(ty)).is_some();
            let is_kept = has_family(earlier.ty) && !has_family(ty);
            self.replaced_references
                .extend(has_family(earlier.ty).then_some((field.ty, earlier.ty, span)));
            field.ty = if is_kept { earlier.ty } else { ty };
        }
        self.owners[owner].fields.insert(name, field);
    }

    fn replacing_type(&self, earlier: Field<'a>, later: Field<'a>, span: Span) -> Option<Ty> {
        match (earlier.ty, later.ty) {
            (Ty::Known(old, _), Ty::Known(new, _)) if !interchangeable(old, new) => {
                // Two enums may share a variant.
                let (Type::Enum(id), Type::Enum(_)) = (old, new) else { return None };
                self.enums.has_variant(id, self.symbol_in(later)?).then_some(earlier.ty)
            }
            (Ty::Known(Type::Enum(id), _), Ty::Known(Type::Symbol, _)) => {
                if let Some(text) = self.symbol_in(later) {
                    self.enums.require_variant(id, text, span);
                }
                Some(earlier.ty)
            }
            (Ty::Known(Type::Symbol, _), Ty::Known(..)) if self.symbol_in(later).is_some() => {
                Some(earlier.ty)
            }
            (Ty::Known(..), Ty::Known(_, None) | Ty::Var(_) | Ty::Error) => Some(earlier.ty),
            _ => Some(later.ty),
        }
    }

    fn symbol_in(&self, field: Field<'a>) -> Option<&str> {
        let FieldSource::Value(value) = field.source else { return None };
        self.tables.symbol_at(value)
    }

    /// What declares a field of this type, after its colon.
    pub fn spelled_type(&self, ty: Type) -> &'a str {
        match ty {
            Type::Enum(id) => self.enums.name(id),
            Type::Record => "entity",
            Type::Object => "{}",
            Type::Point => "point",
            // A symbol has no type's name, only a first value.
            _ => TYPE_NAMES.iter().find(|it| it.1 == ty).map_or("none", |it| it.0),
        }
    }

    /// How to write the literal at `span` as a `wanted`, if it can be.
    pub fn conversion(&mut self, span: Span, wanted: Ty) -> Option<(Span, String)> {
        const LONGEST_QUOTED: usize = 64;
        let text = Some(self.cx.text(span)).filter(|text| text.len() <= LONGEST_QUOTED)?;
        let is_int = |text: &str| text.parse::<i64>().is_ok();
        let is_word = |text: &str| {
            text.starts_with(char::is_alphabetic)
                && text.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        let unquoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        let Ty::Known(wanted, _) = self.types.resolve(wanted) else { return None };
        let fixed = match wanted {
            Type::Float if text.split("..").all(is_int) => {
                format!("{}.0", text.replace("..", ".0.."))
            }
            Type::Int => {
                unquoted.or(text.strip_suffix(".0")).filter(|text| is_int(text))?.to_owned()
            }
            Type::Duration if is_int(text) => format!("{text}s"),
            Type::Bool if matches!(text, "0" | "1") => (text == "1").to_string(),
            Type::Text if is_word(text) => format!("\"{text}\""),
            Type::Symbol | Type::Enum(_) | Type::Entity => {
                unquoted.filter(|text| is_word(text))?.to_owned()
            }
            _ => return None,
        };
        Some((span, fixed))
    }

    pub fn check_bond(&self, name: Name<'a>, value: &'a Expr<'a>) {
        let is_outside = |literal| match literal {
            Literal::Float(float) => !(0.0..=1.0).contains(&float),
            Literal::Int(int) => !(0..=1).contains(&int),
            _ => false,
        };
        if name.text != "bond" {
            return;
        }
        let outside = match self.through_const(value).kind {
            ExprKind::Literal(literal) => is_outside(literal),
            ExprKind::Range(low, high) => {
                [low, high].into_iter().filter_map(|it| self.literal_of(it)).any(is_outside)
            }
            _ => false,
        };
        if outside {
            self.cx
                .error(value.span, "`bond` must be from 0.0 to 1.0")
                .help("0.0 is no bond, and 1.0 the strongest");
        }
    }
}
