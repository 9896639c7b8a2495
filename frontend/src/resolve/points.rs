//! Points that are known when compiling.

use sbvm_base::point::coordinate;
use sbvm_sbir::{Float, Type, Value};

use super::{Constant, Project};
use crate::syntax::ast::{Category, Expr, ExprKind, Field, Literal, Name, Scalar};

impl<'a> Project<'a> {
    /// Whether a field with this value is derived.
    pub(super) fn is_computed(&self, expr: &Expr<'a>) -> bool {
        expr.is_computed() && self.constant_coordinates(expr).is_none()
    }

    /// What `expr` makes a point of, if it does, and each is a literal or a `const`.
    fn constant_coordinates(&self, expr: &Expr<'a>) -> Option<Vec<Scalar<'a>>> {
        let ExprKind::Call(Name { text: "point", .. }, arguments) = expr.kind else { return None };
        let scalar = |it: &Field<'a>| match it.value.kind {
            ExprKind::Literal(literal) => Some(Scalar::Literal(literal)),
            ExprKind::Name(name) if self.names.exists(name.last(), &[Category::Const]) => {
                Some(Scalar::Const(name))
            }
            _ => None,
        };
        arguments.iter().map(scalar).collect::<Option<_>>().filter(|_| self.called(expr).is_none())
    }

    pub(super) fn point(
        &mut self,
        expr: &Expr<'a>,
        name: Name<'a>,
        arguments: &[Field<'a>],
    ) -> Option<Constant> {
        self.check_operands(name, arguments, 2..=3)?;
        let mut floats = [Float::new(0.0); 3];
        for ((float, scalar), given) in
            floats.iter_mut().zip(self.constant_coordinates(expr)?).zip(arguments)
        {
            let Literal::Float(value) = self.literal_of(scalar)? else {
                let span = given.value.span;
                (self.cx.error(span, "a point is made of floats"))
                    .help("write `point(1.0, 2.0)`")
                    .convert(self.conversion(span, Type::Float.into()));
                return None;
            };
            *float = Float::new(coordinate(value).into());
        }
        Some(Constant { value: self.tables.value(Value::Point(floats)), ty: Type::Point.into() })
    }
}
