//! `const` declarations: names for values that are code, and not state.

use super::Project;
use super::constants::Constant;
use super::names::{DeclId, Lookup, VALUES};
use crate::syntax::ast::{Body, Category, Expr, ExprKind, Literal, Name, Scalar};
use crate::types::Ty;

impl<'a> Project<'a> {
    /// Notes the constants that are sound. The others are reported here, and their uses fail in silence.
    pub(super) fn check_consts(&mut self) {
        let names = self.names;
        for id in names.all(&[Category::Const]) {
            if let Body::Const(value) = names[id].body
                && self.stands_alone(value)
            {
                self.consts.insert(id, value);
            }
        }
        for id in names.all(&[Category::Const]) {
            if self.const_value(id).is_some_and(|value| self.constant(value, None).is_none()) {
                self.consts.remove(&id);
            }
        }
    }

    /// Whether a value needs neither a template nor more than a literal, so that there is no order to
    /// work constants out in, and no cycle.
    fn stands_alone(&self, value: &Expr<'a>) -> bool {
        let (message, help) = match value.kind {
            ExprKind::List(items) => return items.iter().all(|item| self.stands_alone(item)),
            ExprKind::Object(members) => {
                return members.iter().all(|it| self.stands_alone(it.value));
            }
            _ if self.is_computed(value) => (
                "a `const` is a value, not an expression",
                "give the expression a field of its own",
            ),
            ExprKind::Override(..) => {
                ("a `const` cannot use `with`", "write the object out in braces")
            }
            ExprKind::Name(name)
                if let Lookup::Found(id) = self.names.lookup(name, &[Category::Const])
                    && !matches!(
                        self.names[id].body,
                        Body::Const(Expr { kind: ExprKind::Literal(_), .. })
                    ) =>
            {
                (
                    "a `const` can name another only if that is one plain value",
                    "write the value out",
                )
            }
            _ => return true,
        };
        self.cx.error(value.span, message).help(help);
        false
    }

    pub fn const_value(&self, id: DeclId) -> Option<&'a Expr<'a>> {
        self.consts.get(&id).copied()
    }

    /// The value of the constant that `expr` names, if it does; or else `expr`.
    pub fn through_const(&self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let step = |expr: &'a Expr<'a>| {
            let name =
                expr.as_name().filter(|it| self.names.exists(it.last(), &[Category::Const]))?;
            let Lookup::Found(id) = self.names.lookup(name, VALUES) else { return None };
            self.cx.extension(name.span, "a `const`");
            self.const_value(id)
        };
        step(expr).map_or(expr, |value| step(value).unwrap_or(value))
    }

    /// The value of the constant that `name` means.
    pub(super) fn use_const(
        &mut self,
        id: DeclId,
        name: Name<'a>,
        expected: Option<Ty>,
    ) -> Option<Constant> {
        self.cx.extension(name.span, "a `const`");
        let constant = self.part(self.const_value(id)?, expected)?;
        self.cx.spend(self.tables.facts(constant.value).extent.size as usize, name.span)?;
        Some(constant)
    }

    pub fn literal_of(&self, scalar: Scalar<'a>) -> Option<Literal<'a>> {
        let name = match scalar {
            Scalar::Literal(literal) => return Some(literal),
            Scalar::Const(name) => name,
        };
        let value =
            self.const_value(self.names.require(name, &[Category::Const], "constant")?)?;
        self.cx.extension(name.span, "a `const`");
        let ExprKind::Literal(literal) = self.through_const(value).kind else {
            (self.cx.error(name.span, format_args!("`{name}` is not one number or time")))
                .help(format_args!("it is declared at {}", self.cx.place(value.span)));
            return None;
        };
        Some(literal)
    }
}
