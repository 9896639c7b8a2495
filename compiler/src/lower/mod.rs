//! Lowers SBIR expressions to terms.

mod functions;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sbvm_base::Limit;
use sbvm_base::hidden::ALIVE;
use sbvm_bytecode::*;
use sbvm_sbir::{self as sbir, Expr, ExprId, KindId, StrId};

use crate::events::event;
use crate::kept::arc_echo;
use crate::pools::{cell_type, cell_types};
use crate::term::{End, Junction, Term, TermId};
use crate::{Compiler, Result};

/// One level of an expression is at most this many levels of terms.
const TERMS_PER_LEVEL: u32 = 5;

/// Whose fields an expression reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Owner,
    /// Another entity's, whose derived field is being written out. `kind` is known if the source
    /// names the entity.
    Other {
        entity: TermId,
        kind: Option<KindId>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Context {
    subject: Subject,
    loops: u32,
    scope: Scope,
    purpose: Purpose,
    /// Which coordinate of a point is wanted.
    axis: Axis,
}

impl Context {
    /// The type of the cell that is wanted of a `ty`.
    fn cell_type(self, ty: sbir::Type) -> Type {
        if ty == sbir::Type::Point { self.axis.ty() } else { cell_type(ty) }
    }

    /// The same, in the body of one more loop.
    fn inside(self) -> Context {
        Context { loops: self.loops + 1, ..self }
    }
}

/// What code is lowered for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    Run,
    /// For the arc of this name, which reads events together with their echoes.
    Echo(StrId),
    /// For explanations alone, so that it does not count as reading an item.
    Show,
}

/// The `find` and `each` nodes around some code: the position of the innermost in [`Lowering::finds`].
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Scope(Option<usize>);

struct Find {
    /// Where it keeps its item.
    field: Input,
    /// What the node is within.
    outer: Scope,
    is_read: bool,
}

pub(crate) struct Lowering {
    /// What the code at hand is within.
    pub scope: Scope,
    pub purpose: Purpose,
    finds: Vec<Find>,
    done: FxHashMap<(ExprId, Context), TermId>,
    /// Every definition of each derived field. An entity's selector holds a position here, plus 1.
    definitions: FxHashMap<StrId, IndexSet<ExprId, FxBuildHasher>>,
    derived: FxHashMap<(KindId, StrId), ExprId>,
    /// Members that are read from any entity.
    pub open_members: FxHashSet<Id<Member>>,
    /// Members that are read from one named entity.
    pub named_members: FxHashSet<(KindId, Id<Member>)>,
    /// The member that `alive` reads, once it does.
    pub alive: Option<Id<Member>>,
    depth: u64,
}

impl Lowering {
    pub fn new(world: &sbir::World) -> Self {
        let mut definitions = FxHashMap::<_, IndexSet<_, _>>::default();
        let mut derived = FxHashMap::default();
        for (id, kind) in (0..).map(KindId).zip(&world.kinds) {
            for field in &kind.fields {
                if let sbir::Source::Derived(expr) = field.source {
                    definitions.entry(field.name).or_default().insert(expr);
                    derived.insert((id, field.name), expr);
                }
            }
        }
        let (done, open_members, named_members) = Default::default();
        let (scope, finds, alive) = Default::default();
        Lowering {
            scope,
            purpose: Purpose::Run,
            finds,
            alive,
            done,
            definitions,
            derived,
            open_members,
            named_members,
            depth: 0,
        }
    }

    /// Goes into a `find` that keeps its item in `field`.
    pub fn enter_find(&mut self, field: Input) {
        self.finds.push(Find { field, outer: self.scope, is_read: false });
        self.scope = Scope(Some(self.finds.len() - 1));
    }

    /// The field of an [`Expr::Found`] in the code at hand.
    pub fn found(&self, depth: u32) -> Option<Input> {
        self.find_at(depth).map(|at| self.finds[at].field)
    }

    fn find_at(&self, depth: u32) -> Option<usize> {
        std::iter::successors(self.scope.0, |&at| self.finds[at].outer.0).nth(depth as usize)
    }

    /// Whether any code so far has read the item of the innermost `find`.
    pub fn has_read_item(&self) -> bool {
        self.scope.0.is_some_and(|at| self.finds[at].is_read)
    }

    /// What the selector of the derived field `name` holds where it is defined as `expr`.
    pub fn selector_value(&self, name: StrId, expr: ExprId) -> u64 {
        self.definitions[&name].get_index_of(&expr).map_or(0, |at| at as u64 + 1)
    }
}

impl Compiler<'_> {
    /// The cell that `expr` is to its owner.
    pub fn cell(&mut self, expr: ExprId) -> Result<TermId> {
        self.lower(expr, self.context())
    }

    /// Likewise for each of its cells, with their types.
    pub fn cells(&mut self, expr: ExprId) -> Result<Vec<(TermId, Type)>> {
        let (types, context) = (cell_types(self.world.type_of(expr)), self.context());
        let cell = |(ty, axis)| Ok((self.lower(expr, Context { axis, ..context })?, ty));
        types.into_iter().zip(Axis::ALL).map(cell).collect()
    }

    fn context(&self) -> Context {
        let Lowering { scope, purpose, .. } = self.lowering;
        Context { subject: Subject::Owner, loops: 0, scope, purpose, axis: Axis::X }
    }

    /// The item that a `find` takes.
    pub fn found(&mut self, search: ExprId, ty: Type) -> Result<TermId> {
        let (Expr::Quantified { list, body, .. } | Expr::Least { list, body, .. }) =
            self.world[search]
        else {
            unreachable!("a valid `find` tests a search")
        };
        let (list, inside) = (self.cell(list)?, self.context().inside());
        let (mut end, mut body) = (End::First, self.lower_flag(body, inside)?);
        if let Expr::Least { key, .. } = self.world[search] {
            let (class, key) =
                (cell_type(self.world.type_of(key)).class(), self.lower(key, inside)?);
            (end, body) = (End::Last, self.terms.add(Term::Rank { class, flag: body, key }));
        }
        Ok(self.terms.add(Term::Pick { end, ty, list, body }))
    }

    /// Whether storing any of these values in its field of the owner would change that.
    pub fn any_differs(&mut self, writes: &[(TermId, Input)]) -> TermId {
        let flags =
            writes.iter().map(|&(value, field)| self.differs(value, field)).collect::<Vec<_>>();
        if let [only] = flags[..] {
            only
        } else {
            self.terms.add(Term::Junction(Junction::Or, flags))
        }
    }

    fn differs(&mut self, mut value: TermId, field: Input) -> TermId {
        let (class, zero) = (field.ty.class(), self.terms.add(Term::Constant(0)));
        if class == Class::Float {
            // What is not finite is stored as 0, and only that is not 0 once it is taken from itself.
            let left = self.terms.binary(class, value, Operator::Sub, value);
            let comparison = Comparison::Eq;
            let is_finite = self.terms.add(Term::Compare { class, comparison, left, right: zero });
            let cases = vec![(is_finite, value)];
            value = self.terms.add(Term::Select { class, cases, otherwise: zero });
        }
        let right = self.terms.add(Term::Input(field));
        self.terms.add(Term::Compare { class, comparison: Comparison::Ne, left: value, right })
    }

    /// The flag that the boolean `expr` is to its owner.
    pub fn flag(&mut self, expr: ExprId) -> Result<TermId> {
        self.cell(expr).map(|cell| self.terms.test(cell))
    }

    fn lower(&mut self, expr: ExprId, mut context: Context) -> Result<TermId> {
        if self.world.type_of(expr) != sbir::Type::Point {
            context.axis = Axis::X;
        }
        if let Some(&term) = self.lowering.done.get(&(expr, context)) {
            return Ok(term);
        }
        // SBIR bounds each expression, but not what other entities' derived fields add to it.
        self.lowering.depth += 1;
        self.limits.check(Limit::ExpressionDepth, self.lowering.depth)?;
        let term = self.lower_anew(expr, context)?;
        self.lowering.depth -= 1;
        self.limits
            .check(Limit::ExpressionDepth, (self.terms.depth(term) / TERMS_PER_LEVEL).into())?;
        self.limits
            .check(Limit::ProgramSize, (self.terms.len() + self.lowering.done.len()) as u64)?;
        self.lowering.done.insert((expr, context), term);
        Ok(term)
    }

    fn lower_flag(&mut self, expr: ExprId, context: Context) -> Result<TermId> {
        self.lower(expr, context).map(|cell| self.terms.test(cell))
    }

    fn lower_anew(&mut self, expr: ExprId, context: Context) -> Result<TermId> {
        let world = self.world;
        let flag = match (&world[expr], context.subject) {
            (&Expr::Literal(value), _) => return Ok(self.literal(value, context.axis)),
            (&Expr::Call { function, ref operands, ty }, _) => {
                return self.call(function, operands, ty, context);
            }
            (&Expr::If { condition, yes, no, ty }, _) => {
                return self.choice(condition, [yes, no], ty, context);
            }
            (&Expr::Clock(clock), _) => return Ok(self.clock(clock)),
            (&Expr::Derived { value, .. }, _) => return self.lower(value, context),
            (Expr::This, Subject::Other { entity, .. }) => return Ok(entity),
            (Expr::This, Subject::Owner) => {
                return Ok(self.input(self.pools.self_name, Type::Entity));
            }
            (_, Subject::Owner)
                if let (Some(name), Purpose::Echo(arc)) = (event(world, expr), context.purpose) =>
            {
                let echo = self.pools.hidden(&arc_echo(&world[name], &world[arc]));
                let fields = [self.pools.string(name)].into_iter().chain(echo);
                Term::Junction(Junction::Or, fields.map(|it| self.is_set(it)).collect())
            }
            (&Expr::Field { name, ty }, Subject::Owner) => {
                return Ok(self.input(self.pools.string(name), context.cell_type(ty)));
            }
            (&Expr::Field { name, ty }, Subject::Other { entity, kind }) => {
                return Ok(self.stored_member(
                    entity,
                    kind,
                    self.pools.string(name),
                    context.cell_type(ty),
                ));
            }
            (&Expr::Member { base, name, ty }, _) => return self.member(base, name, ty, context),
            (&Expr::Item { depth, ty }, _) => {
                let item = Term::Item { level: context.loops - 1 - depth, ty: cell_type(ty) };
                let item = self.terms.add(item);
                return Ok(self.item(item, ty, context.axis));
            }
            (&Expr::Found { depth, ty }, _) => {
                if let Some(at) = self.lowering.find_at(depth) {
                    self.lowering.finds[at].is_read |= context.purpose != Purpose::Show;
                }
                let field = self.lowering.found(depth).filter(|it| cell_type(ty).admits(it.ty));
                let item = self.terms.add(field.map_or(Term::Constant(0), Term::Input));
                return Ok(self.item(item, ty, context.axis));
            }
            (&Expr::Alive(reference), _) => {
                let name = self.pools.hidden(ALIVE).expect("the name is there if it is used");
                let entity = self.lower(reference, context)?;
                self.lowering.alive = Some(self.pools.member(name, Type::Bool));
                return Ok(self.stored_member(entity, self.named(reference), name, Type::Bool));
            }
            (Expr::After(_), _) => {
                unreachable!("a valid `after` is a transition's, and has a timer")
            }
            (Expr::Arithmetic { first, steps, ty }, _) => {
                return self.arithmetic(*first, steps, cell_type(*ty).class(), context);
            }
            (&Expr::Not(inner), _) => Term::Not(self.lower_flag(inner, context)?),
            (&Expr::Compare { comparison, left, right }, _)
                if world.type_of(left) == sbir::Type::Point =>
            {
                self.compare_points(comparison, [left, right], context)?
            }
            (&Expr::Compare { comparison, left, right }, _) => Term::Compare {
                class: cell_type(world.type_of(left)).class(),
                comparison: convert_comparison(comparison),
                left: self.lower(left, context)?,
                right: self.lower(right, context)?,
            },
            (Expr::All(all), _) => self.junction(Junction::And, all, context)?,
            (Expr::Any(any), _) => self.junction(Junction::Or, any, context)?,
            (&Expr::Quantified { quantifier, list, body }, _) => {
                return self.quantified(quantifier, list, body, context);
            }
            (&Expr::Least { list, body, .. }, _) => {
                return self.quantified(sbir::Quantifier::Exists, list, body, context);
            }
        };
        Ok(self.terms.widen(flag))
    }

    /// The flag of one of the owner's bool fields.
    pub fn is_set(&mut self, field: Id<Str>) -> TermId {
        let cell = self.input(field, Type::Bool);
        self.terms.test(cell)
    }

    fn input(&mut self, name: Id<Str>, ty: Type) -> TermId {
        self.terms.add(Term::Input(Input { name, ty }))
    }

    fn global(&mut self, source: GlobalSource, fill: impl FnOnce(&mut Global)) -> TermId {
        let mut global = Global { source, value: Opt::NONE, kind: Opt::NONE, member: Opt::NONE };
        fill(&mut global);
        self.terms.add(Term::Global(self.pools.global(global)))
    }

    fn literal(&mut self, value: sbir::ValueId, axis: Axis) -> TermId {
        if matches!(self.world[value], sbir::Value::Point(_)) {
            let cells = self.pools.image.values[value.index()].coordinates();
            return self.terms.add(Term::Constant(cells[axis as usize]));
        }
        match self.pools.cell(&self.world[value]) {
            Some(cell) => self.terms.add(Term::Constant(cell)),
            None => self
                .global(GlobalSource::Value, |it| it.value = Some(Id::new(value.index())).into()),
        }
    }

    fn clock(&mut self, clock: sbir::Clock) -> TermId {
        let source = match clock {
            sbir::Clock::Hour => GlobalSource::Hour,
            sbir::Clock::Minute => GlobalSource::Minute,
            sbir::Clock::Day => GlobalSource::Day,
            sbir::Clock::Month => GlobalSource::Month,
            sbir::Clock::Season => GlobalSource::Season,
        };
        self.global(source, |_| {})
    }

    fn arithmetic(
        &mut self,
        first: ExprId,
        steps: &[(sbir::Operator, ExprId)],
        class: Class,
        context: Context,
    ) -> Result<TermId> {
        let first = self.lower(first, context)?;
        let mut lowered = Vec::with_capacity(steps.len());
        for &(operator, expr) in steps {
            lowered.push((convert_operator(operator), self.lower(expr, context)?));
        }
        Ok(self.terms.add(Term::Arithmetic { class, first, steps: lowered }))
    }

    fn junction(&mut self, junction: Junction, exprs: &[ExprId], context: Context) -> Result<Term> {
        let mut flags = Vec::with_capacity(exprs.len());
        for &expr in exprs {
            flags.push(self.lower_flag(expr, context)?);
        }
        Ok(Term::Junction(junction, flags))
    }

    fn quantified(
        &mut self,
        quantifier: sbir::Quantifier,
        list: ExprId,
        body: ExprId,
        context: Context,
    ) -> Result<TermId> {
        let (level, list) = (context.loops, self.lower(list, context)?);
        let body = self.lower_flag(body, context.inside())?;
        let flag = match quantifier {
            sbir::Quantifier::Count => {
                return Ok(self.terms.add(Term::Count { level, list, body }));
            }
            sbir::Quantifier::Exists => Term::Exists { level, list, body },
            sbir::Quantifier::ForAll => {
                let body = self.terms.add(Term::Not(body));
                Term::Not(self.terms.add(Term::Exists { level, list, body }))
            }
        };
        Ok(self.terms.widen(flag))
    }

    /// Derived fields are never stored, so reading another entity's writes out each definition
    /// that it may have, and picks by the entity's selector.
    fn member(
        &mut self,
        base: ExprId,
        name: StrId,
        ty: sbir::Type,
        context: Context,
    ) -> Result<TermId> {
        let (world, kind) = (self.world, self.named(base));
        let definitions: Vec<ExprId> = match kind {
            Some(kind) => self.lowering.derived.get(&(kind, name)).into_iter().copied().collect(),
            None if world.type_of(base) == sbir::Type::Object => Vec::new(),
            None => self.lowering.definitions.get(&name).into_iter().flatten().copied().collect(),
        };
        self.spend(definitions.len())?;
        let (entity, cell) = (self.lower(base, context)?, context.cell_type(ty));
        let mut value = self.stored_member(entity, kind, self.pools.string(name), cell);
        let mut cases = Vec::new();
        for expr in
            definitions.into_iter().filter(|&it| cell.admits(context.cell_type(world.type_of(it))))
        {
            let selector = self.stored_member(entity, kind, self.pools.selector(name), Type::Int);
            let selected = self.lowering.selector_value(name, expr);
            let flag = self.terms.compare_with(Comparison::Eq, selector, selected);
            let subject = Subject::Other { entity, kind };
            cases.push((flag, self.lower(expr, Context { subject, ..context })?));
        }
        if !cases.is_empty() {
            value = self.terms.add(Term::Select { class: cell.class(), cases, otherwise: value });
        }
        Ok(self.or_zero(value, ty))
    }

    /// The declared entity that an expression names, if it does.
    fn named(&self, expr: ExprId) -> Option<KindId> {
        match self.world[expr] {
            Expr::Literal(value) if let sbir::Value::Entity(kind) = self.world[value] => Some(kind),
            _ => None,
        }
    }

    fn stored_member(
        &mut self,
        base: TermId,
        kind: Option<KindId>,
        name: Id<Str>,
        ty: Type,
    ) -> TermId {
        let member = self.pools.member(name, ty);
        let Some(kind) = kind else {
            self.lowering.open_members.insert(member);
            return self.terms.add(Term::Member { base, member });
        };
        self.lowering.named_members.insert((kind, member));
        self.global(GlobalSource::Field, |global| {
            global.kind = Some(Id::new(kind.index())).into();
            global.member = Some(member).into();
        })
    }

    /// The wanted cell of a list's item. A point is in the heap, and its coordinates are nameless members.
    fn item(&mut self, item: TermId, ty: sbir::Type, axis: Axis) -> TermId {
        if ty != sbir::Type::Point {
            return self.or_zero(item, ty);
        }
        let member = self.pools.member(Id::new(0), axis.ty());
        self.terms.add(Term::Member { base: item, member })
    }

    /// What is missing reads as the cell 0, but an enum's zero value is its first variant.
    fn or_zero(&mut self, value: TermId, ty: sbir::Type) -> TermId {
        let zero = self.pools.zero(ty);
        if zero == 0 {
            return value;
        }
        let missing = self.terms.compare_with(Comparison::Eq, value, 0);
        let cases = vec![(missing, self.terms.add(Term::Constant(zero)))];
        self.terms.add(Term::Select { class: Class::Int, cases, otherwise: value })
    }
}

fn convert_operator(operator: sbir::Operator) -> Operator {
    match operator {
        sbir::Operator::Add => Operator::Add,
        sbir::Operator::Subtract => Operator::Sub,
        sbir::Operator::Multiply => Operator::Mul,
        sbir::Operator::Divide => Operator::Div,
        sbir::Operator::Remainder => Operator::Rem,
    }
}

fn convert_comparison(comparison: sbir::Comparison) -> Comparison {
    match comparison {
        sbir::Comparison::Equal => Comparison::Eq,
        sbir::Comparison::NotEqual => Comparison::Ne,
        sbir::Comparison::Less => Comparison::Lt,
        sbir::Comparison::LessOrEqual => Comparison::Le,
        sbir::Comparison::Greater => Comparison::Gt,
        sbir::Comparison::GreaterOrEqual => Comparison::Ge,
    }
}
