//! Derived fields: the order in which they are typed, their cycles and their size.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_base::side::OTHER_PREFIX;
use sbvm_sbir::{Expr, ExprId, KindId, StrId, Type, Value};

use super::Typer;
use super::memo::{Outcome, Unit};
use crate::context::{Context, Span};
use crate::graph::{dependencies_first, show_cycle};
use crate::resolve::{FieldSource, OwnerId};
use crate::syntax::ast::{self, Category, ExprKind};
use crate::tables::Extent;
use crate::types::{Reach, Ty};
use crate::{IndexMap, IndexSet};

/// A node of the graph that the compiler writes out for a read through a reference.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Expr(ExprId),
    /// Every kind's derived field of this name.
    AnyField(StrId),
}

/// The lowered derived fields of all kinds.
#[derive(Default)]
struct Formulas<'a> {
    by_name: FxHashMap<StrId, IndexSet<ExprId>>,
    by_kind: FxHashMap<(KindId, StrId), ExprId>,
    fields: IndexMap<ExprId, (&'a str, Span)>,
}

impl<'a> Typer<'a> {
    fn derived_fields(&self, owner: OwnerId) -> Vec<usize> {
        let fields = self.project.owners[owner].fields.values().enumerate();
        fields
            .filter(|(_, field)| matches!(field.source, FieldSource::Derived(..)))
            .map(|(at, _)| at)
            .collect()
    }

    /// Gives `owner` type variables of its own, in place of those that it inherited.
    pub(super) fn open_derived(&mut self, owner: OwnerId) {
        for field in self.project.owners[owner]
            .fields
            .values_mut()
            .filter(|field| matches!(field.ty, Ty::Var(_)))
        {
            field.ty = self.project.types.fresh(Reach::Global);
        }
    }

    /// Types each of `owner`'s derived fields after those that it reads.
    pub(super) fn type_derived(&mut self, owner: OwnerId) {
        let roots = self.derived_fields(owner);
        let (cx, fields) = (self.project.cx, &self.project.owners[owner].fields);
        let order = dependencies_first(
            roots,
            |at| {
                let mut reads = Vec::new();
                if let FieldSource::Derived(expr, _) = fields[at].source
                    && !cx.is_exhausted()
                {
                    let steps = self.find_reads(owner, expr, &mut Vec::new(), &mut reads);
                    self.charge(steps, expr.span);
                }
                reads
            },
            |cycle, span| report_cycle(cx, span, &show_cycle(cycle, |at| fields.keys()[at])),
        );
        order.into_iter().for_each(|at| self.type_field(owner, at));
    }

    /// Adds the positions of the owner's fields that `expr` reads. Returns how many nodes it has.
    fn find_reads(
        &self,
        owner: OwnerId,
        expr: &ast::Expr<'a>,
        variables: &mut Vec<&'a str>,
        reads: &mut Vec<(usize, Span)>,
    ) -> usize {
        let fields = &self.project.owners[owner].fields;
        let free_name =
            |expr: &ast::Expr<'a>| expr.as_name().filter(|name| !variables.contains(&name.text));
        let is_ancestor = |name: ast::Name| {
            !fields.contains_key(name.text)
                && self.project.names.exists(name.last(), &[Category::Template, Category::Species])
        };
        let read = match expr.kind {
            ExprKind::Member(base, name) => match free_name(base) {
                Some(base) if base.text == "other" => {
                    fields.get_index_of(format!("{OTHER_PREFIX}{name}").as_str())
                }
                Some(base) if base.means_owner() || is_ancestor(base) => {
                    fields.get_index_of(name.text)
                }
                _ => None,
            },
            ExprKind::Quantified { variable, list, body, .. } => {
                let steps = self.find_reads(owner, list, variables, reads);
                variables.push(variable.text);
                let steps = steps + self.find_reads(owner, body, variables, reads);
                variables.pop();
                return steps + 1;
            }
            _ => free_name(expr).and_then(|name| fields.get_index_of(name.text)),
        };
        reads.extend(read.map(|at| (at, expr.span)));
        let mut steps = 1;
        if let Some((id, _)) = self.project.called(expr)
            && let Some(body) = self.project.function_body(id)
        {
            let mut parameters = self.project.parameters[&id].keys().copied().collect();
            steps += self.find_reads(owner, body, &mut parameters, reads);
        }
        expr.kind
            .for_each_operand(|operand| steps += self.find_reads(owner, operand, variables, reads));
        steps
    }

    fn type_field(&mut self, owner: OwnerId, at: usize) {
        let fields = &self.project.owners[owner].fields;
        let (name, mut field) = (fields.keys()[at], fields[at]);
        let FieldSource::Derived(expr, _) = field.source else { return };
        match self.instance(owner, Unit::Derived(expr)) {
            Outcome::Derived(ty, value) if self.project.types.unify(field.ty, ty) => {
                field.source = FieldSource::Derived(expr, value);
                field.ty = ty;
            }
            Outcome::Derived(ty, _) => {
                let (expected, found) =
                    (self.project.describe(field.ty), self.project.describe(ty));
                (self.project.cx.error(
                    expr.span,
                    format_args!("field `{name}` must be {expected}, but is {found} here"),
                ))
                .help("it keeps the type that it inherits, or that others read it as");
            }
            _ => field.ty = Ty::Error,
        }
        self.project.owners[owner].fields[at] = field;
    }

    /// A read through a reference computes the derived field of whoever is behind it.
    pub(super) fn check_derived_through_references(&mut self, kinds: &[OwnerId]) -> Option<()> {
        let (cx, formulas) = (self.project.cx, self.formulas(kinds));
        let parts_of = |part| self.parts_of(part, &formulas);
        let mut has_cycle = false;
        let order = dependencies_first(
            formulas.fields.keys().copied().map(Part::Expr),
            |part| parts_of(part).into_iter().map(|part| (part, ())).collect(),
            |cycle, ()| {
                if std::mem::replace(&mut has_cycle, true) {
                    return;
                }
                let fields: Vec<_> =
                    cycle.iter().filter_map(|&part| formulas.field(part)).collect();
                if let Some(&(_, span)) = fields.first() {
                    report_cycle(
                        cx,
                        span,
                        &format!("{}, through a reference", show_cycle(&fields, |(name, _)| name)),
                    );
                }
            },
        );
        let mut extents: FxHashMap<Part, Extent> = FxHashMap::default();
        for part in order.into_iter().take_while(|_| !has_cycle) {
            let below = parts_of(part).into_iter().map(|part| extents[&part]);
            let extent = if matches!(part, Part::Expr(_)) {
                Extent::above(below)
            } else {
                Extent::of(below)
            };
            if let Some((name, span)) = formulas.field(part) {
                cx.fits(
                    extent,
                    Limit::ExpressionDepth,
                    span,
                    format_args!("derived field `{name}`, written out,"),
                )?;
            }
            extents.insert(part, extent);
        }
        (!cx.has_errors()).then_some(())
    }

    fn formulas(&mut self, kinds: &[OwnerId]) -> Formulas<'a> {
        let mut formulas = Formulas::default();
        for &kind in kinds {
            for (&text, field) in &self.project.owners[kind].fields {
                let FieldSource::Derived(_, Some(value)) = field.source else { continue };
                let name = self.project.tables.string(text);
                formulas.by_name.entry(name).or_default().insert(value);
                formulas.by_kind.insert((kind.kind(), name), value);
                formulas.fields.entry(value).or_insert((text, field.span));
            }
        }
        formulas
    }

    fn parts_of(&self, part: Part, formulas: &Formulas<'a>) -> Vec<Part> {
        let tables = &self.project.tables;
        let expr = match part {
            Part::AnyField(name) => {
                return formulas
                    .by_name
                    .get(&name)
                    .into_iter()
                    .flatten()
                    .copied()
                    .map(Part::Expr)
                    .collect();
            }
            Part::Expr(id) => tables.expr_at(id),
        };
        let behind = match *expr {
            Expr::Member { base, name, .. } => match *tables.expr_at(base) {
                Expr::Literal(value) => match *tables.value_at(value) {
                    Value::Entity(kind) => {
                        formulas.by_kind.get(&(kind, name)).copied().map(Part::Expr)
                    }
                    _ => None,
                },
                Expr::Field { ty, .. }
                | Expr::Derived { ty, .. }
                | Expr::Member { ty, .. }
                | Expr::Item { ty, .. }
                    if ty == Type::Object =>
                {
                    None
                }
                _ => Some(Part::AnyField(name)),
            },
            _ => None,
        };
        expr.operands().into_iter().map(Part::Expr).chain(behind).collect()
    }
}

impl<'a> Formulas<'a> {
    fn field(&self, part: Part) -> Option<(&'a str, Span)> {
        if let Part::Expr(id) = part { self.fields.get(&id).copied() } else { None }
    }
}

fn report_cycle(cx: &Context, span: Span, cycle: &str) {
    cx.error(span, format_args!("a derived field depends on itself: {cycle}"))
        .help("store one of these fields instead of deriving it, or give it another name");
}
