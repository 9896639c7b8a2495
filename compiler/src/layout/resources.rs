//! Gives one node its planes, sites, timers, draws and computations.

use sbvm_bytecode::*;
use sbvm_bytecode::{Comparison, Outcome};
use sbvm_sbir::{self as sbir, Amount, Decorator, Measure, NodeId};

use super::Placer;
use crate::Result;
use crate::events::event;
use crate::lower::Purpose;
use crate::term::{Junction, Term, TermId};

impl Placer<'_, '_, '_> {
    pub(super) fn test(&mut self, at: usize, source: sbir::Condition) -> Result {
        let term = self.unit.compiler.flag(source.expr)?;
        self.conditions.push((at, term, source, self.unit.compiler.lowering.scope));
        Ok(())
    }

    #[inline(never)]
    pub(super) fn site(
        &mut self,
        at: usize,
        action: sbir::ActionId,
        sources: &[(sbir::StrId, sbir::Formula)],
    ) -> Result {
        let mut arguments = Vec::with_capacity(sources.len());
        for (nth, &(name, formula)) in sources.iter().enumerate() {
            let (values, name) = (
                self.unit.formulas(formula, (at - self.root, nth))?,
                self.unit.compiler.pools.string(name),
            );
            arguments.extend(values.into_iter().map(|value| Argument { name, value }));
        }
        let source = &self.unit.compiler.world[action];
        let state = self.unit.bits(if source.is_check() { 0 } else { 2 });
        let pools = &mut self.unit.compiler.pools;
        let placed = &mut self.layout.nodes[at];
        (placed.node.name, placed.node.state) = (pools.string(source.name), state);
        placed.resource = self.layout.sites.len();
        placed.node.rounds = u32::from(source.manner == sbir::Manner::Instant).into();
        let (action, arguments) = (pools.action(action), pools.image.extend(arguments));
        self.layout.sites.push(Site {
            action,
            plane: state.first,
            node: U32::new(at as u32),
            arguments,
        });
        Ok(())
    }

    /// A lane that may come to it again in its next walk has it `watched`, so that it can sleep meanwhile.
    #[inline(never)]
    pub(super) fn set(
        &mut self,
        at: usize,
        (writes, text): (&[sbir::Write], sbir::StrId),
        is_watched: bool,
    ) -> Result {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let (mut records, mut cells) = (Vec::new(), Some(Vec::new()));
        for (nth, write) in writes.iter().enumerate() {
            let assignment = unit.assignment(write, (at - self.root, nth))?;
            records.extend(assignment.records);
            // A list that is compared must be interned, which would make each of the host's writes dear.
            match cells.as_mut().zip(assignment.cells.filter(|_| write.ty != sbir::Type::List)) {
                Some((all, more)) => all.extend(more),
                None => cells = None,
            }
        }
        let target = Computation::target_of(unit.compiler.pools.image.extend(records));
        placed.node.name = unit.compiler.pools.string(text);
        placed.computation = Some(unit.computation((at, Method::Set), [], (target, Number::NONE)));
        placed.is_stale = cells.filter(|_| is_watched).map(|it| unit.compiler.any_differs(&it));
        placed.wakes = is_watched && placed.is_stale.is_none();
        Ok(())
    }

    /// A lane that `may_recur` to it sends again in its next walk, and so cannot sleep.
    #[inline(never)]
    pub(super) fn send(
        &mut self,
        at: usize,
        (event, to, text): (sbir::StrId, Option<sbir::ExprId>, sbir::StrId),
        may_recur: bool,
    ) -> Result {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let hearers = to.map(|it| unit.formula(sbir::Formula::Expr(it), (0, 0))).transpose()?;
        let target = (unit.compiler.pools.event_field(event), Number::NONE);
        placed.computation = Some(unit.computation((at, Method::Send), hearers, target));
        (placed.node.name, placed.wakes) = (unit.compiler.pools.string(text), may_recur);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn decorator(&mut self, at: usize, decorator: Decorator) -> Result {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let node = &mut placed.node;
        let mut flag_and_counter = |most| {
            let flag = unit.bits(1);
            Number { width: 1 + unit.number(most).width, ..flag }
        };
        match decorator {
            Decorator::Include(name) | Decorator::Weight(Amount { text: name, .. }) => {
                node.name = unit.compiler.pools.string(name)
            }
            Decorator::If(condition) => self.test(at, condition)?,
            Decorator::On(condition) => {
                node.state = unit.bits(1);
                match unit.compiler.events.are_in(condition.expr) {
                    true => self.listen(at, condition)?,
                    false => self.test(at, condition)?,
                }
            }
            Decorator::Repeat(low, high) if low == high => {
                (node.rounds, node.state) = (high.into(), unit.number(high))
            }
            Decorator::Repeat(low, high) => {
                (node.rounds, node.state) = (high.into(), flag_and_counter(high));
                let range = unit.compiler.pools.int_range(low, high);
                placed.resource = unit.draw((at - self.root, 0), range, node.state.rest()).index();
            }
            Decorator::Retry(tries) => {
                (node.rounds, node.state) = (tries.into(), flag_and_counter(tries))
            }
            Decorator::Timeout(millis) => {
                node.state = unit.bits(1);
                let live = unit.bits(1).first;
                placed.clock = unit.timer(at, millis, live);
            }
            Decorator::Cooldown(millis) => {
                node.state = unit.bits(2);
                placed.clock = unit.timer(at, millis, Plane::new(0));
            }
            Decorator::Computed(Measure::Repeat, count) => {
                node.state = unit.number(Computation::ROUNDS);
                let counter = node.state;
                self.counted(at, count, (0, counter))?;
            }
            Decorator::Computed(Measure::Retry, count) => {
                node.state = flag_and_counter(Computation::ROUNDS);
                let counter = node.state.rest();
                self.counted(at, count, (1, counter))?;
            }
            Decorator::Computed(Measure::Timeout | Measure::Cooldown, it) => self.timed(at, it)?,
            Decorator::CooldownAfter(outcome, it) => {
                let outcome = if outcome == sbir::Outcome::Success {
                    Outcome::Success
                } else {
                    Outcome::Failure
                };
                node.rounds = U32::new(1 + outcome as u32);
                self.timed(at, it)?
            }
            Decorator::Each { list, .. } => self.each(at, list)?,
            Decorator::Chance(odds) => self.chance(at, odds)?,
            Decorator::Find { search, .. } => {
                self.test(at, search)?;
                let field = self.next_field();
                let item = self.unit.compiler.found(search.expr, field.ty)?;
                self.layout.nodes[at].is_stale =
                    Some(self.keep(at, &[(item, field.ty)], field.name)?);
                self.unit.compiler.lowering.enter_find(field);
            }
            Decorator::RestartOn(key) if event(unit.compiler.world, key.expr).is_some() => {
                self.test(at, key)?
            }
            Decorator::RestartOn(key) => {
                let (field, value) = (self.next_field(), self.unit.compiler.cells(key.expr)?);
                let differs = self.keep(at, &value, field.name)?;
                self.conditions.push((at, differs, key, self.unit.compiler.lowering.scope));
            }
            Decorator::Invert
            | Decorator::SucceedAlways
            | Decorator::FailAlways
            | Decorator::Forever
            | Decorator::Every(_)
            | Decorator::RestartIfInterrupted => {}
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn include(
        &mut self,
        at: usize,
        name: sbir::StrId,
        arguments: &[(sbir::StrId, sbir::Formula)],
    ) -> Result {
        self.layout.nodes[at].node.name = self.unit.compiler.pools.string(name);
        self.unit.compiler.lowering.purpose = Purpose::Show;
        for &(name, formula) in arguments {
            let (value, name) =
                (self.unit.formulas(formula, (0, 0))?, self.unit.compiler.pools.string(name));
            self.unit.computation((at, Method::Show), value, (name.index() as u64, Number::NONE));
        }
        self.unit.compiler.lowering.purpose = Purpose::Run;
        Ok(())
    }

    fn each(&mut self, at: usize, source: sbir::Condition) -> Result {
        let (field, counter) = (self.next_field(), self.next_field());
        self.layout.nodes[at].node.state = self.unit.bits(2);
        let (list, terms) = (self.unit.compiler.cell(source.expr)?, &mut self.unit.compiler.terms);
        let [position, length, first, step] =
            [Term::Input(counter), Term::Length(list), Term::Constant(0), Term::Constant(1)]
                .map(|it| terms.add(it));
        let (class, comparison) = (Class::Int, Comparison::Lt);
        let has_item =
            terms.add(Term::Compare { class, comparison, left: position, right: length });
        let item = terms.add(Term::Nth { ty: field.ty, list, position });
        let next = terms.binary(class, position, Operator::Add, step);
        let is_stale = self.keep(at, &[(item, field.ty)], field.name)?;
        let key = (self.unit.compiler.pools.key(counter.name)?.get(), Number::NONE);
        for position in [first, next] {
            let position = self.unit.value(position, Type::Int)?;
            self.unit.computation((at, Method::Keep), [position], key);
        }
        (self.layout.nodes[at].is_stale, self.layout.nodes[at].has_item) =
            (Some(is_stale), Some(has_item));
        self.conditions.push((at, has_item, source, self.unit.compiler.lowering.scope));
        self.unit.compiler.lowering.enter_find(field);
        Ok(())
    }

    /// An `on` that reads events. Its condition also holds while its echo does.
    fn listen(&mut self, at: usize, source: sbir::Condition) -> Result {
        let (field, compiler) = (self.next_field(), &mut *self.unit.compiler);
        let (events, steps) = compiler.events.among(compiler.world, [source.expr]);
        compiler.spend(steps)?;
        let (echo, always) = (compiler.is_set(field.name), compiler.terms.add(Term::Constant(1)));
        let heard = events.into_iter().map(|it| compiler.flag(it)).chain([Ok(echo)]);
        let [heard, holds] =
            [heard.collect::<Result<_>>()?, vec![compiler.flag(source.expr)?, echo]]
                .map(|flags| compiler.terms.add(Term::Junction(Junction::Or, flags)));
        self.conditions.push((at, holds, source, compiler.lowering.scope));
        let placed = &mut self.layout.nodes[at];
        (placed.has_heard, placed.computation) =
            (Some(heard), Some(self.unit.echo(at, always, field)?));
        Ok(())
    }

    /// A `wait`, an `every`, or a `timeout` or a `cooldown` whose duration is no literal.
    #[inline(never)]
    pub(super) fn timed(&mut self, at: usize, duration: Amount) -> Result {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let live;
        (placed.node.state, live) = match placed.node.kind {
            NodeKind::Cooldown => (unit.bits(2), Plane::new(0)),
            NodeKind::Every => (Number::NONE, unit.bits(1).first),
            _ => (unit.bits(1), unit.bits(1).first),
        };
        placed.node.name = unit.compiler.pools.string(duration.text);
        placed.clock = unit.timer_for((at, (at - self.root, 0)), duration.value, live)?;
        Ok(())
    }

    fn counted(&mut self, at: usize, count: Amount, least_and_counter: (u64, Number)) -> Result {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let value = unit.formula(count.value, (at - self.root, 0))?;
        placed.node.name = unit.compiler.pools.string(count.text);
        placed.node.rounds = Computation::ROUNDS.into();
        placed.computation =
            Some(unit.computation((at, Method::Count), [value], least_and_counter));
        Ok(())
    }

    /// It is a `pick` between its child, with the weight `p`, and nothing, with `1 - p`.
    fn chance(&mut self, at: usize, odds: Amount) -> Result {
        let sbir::Formula::Expr(expr) = odds.value else { unreachable!("valid odds are no range") };
        let compiler = &mut *self.unit.compiler;
        self.layout.nodes[at].node.name = compiler.pools.string(odds.text);
        let (odds, first) =
            (compiler.cell(expr)?, compiler.terms.add(Term::Constant(1.0_f64.to_bits())));
        let steps = vec![(Operator::Sub, odds)];
        let against = compiler.terms.add(Term::Arithmetic { class: Class::Float, first, steps });
        let weights = [self.unit.value(odds, Type::Float)?, self.unit.value(against, Type::Float)?];
        self.draw_among(at, weights.into());
        Ok(())
    }

    #[inline(never)]
    pub(super) fn pick(&mut self, at: usize, children: &[NodeId]) -> Result {
        let weight = |&child: &NodeId| match self.unit.compiler.world[child] {
            sbir::Node::Decorated { decorator: Decorator::Weight(weight), .. } => {
                self.unit.formula(weight.value, (at - self.root, 0))
            }
            _ => {
                let one = self.unit.compiler.terms.add(Term::Constant(1));
                self.unit.value(one, Type::Int)
            }
        };
        let weights = children.iter().map(weight).collect::<Result<_>>()?;
        self.draw_among(at, weights);
        Ok(())
    }

    fn draw_among(&mut self, at: usize, weights: Vec<Formula>) {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let (shares, none) = (unit.compiler.pools.shares(), weights.len() as u32 + 1);
        let draw = unit.draw((at - self.root, 0), shares, Number::NONE).index() as u64;
        (placed.node.rounds, placed.node.state) = (none.into(), unit.number(none));
        let target = (draw, placed.node.state);
        placed.computation = Some(unit.computation((at, Method::Pick), weights, target));
    }

    fn next_field(&mut self) -> Input {
        self.unit.field(self.kept.next().expect("each node that keeps a value has a field"))
    }

    /// Has a node keep a value's `cells` in the field of this name. Returns whether that is out of date.
    fn keep(&mut self, at: usize, cells: &[(TermId, Type)], name: Id<Str>) -> Result<TermId> {
        let (unit, placed) = (&mut *self.unit, &mut self.layout.nodes[at]);
        let formulas =
            cells.iter().map(|&(term, ty)| unit.value(term, ty)).collect::<Result<Vec<_>>>()?;
        let target = (unit.compiler.pools.key(name)?.get(), Number::NONE);
        placed.computation = Some(unit.computation((at, Method::Keep), formulas, target));
        let writes: Vec<_> = cells.iter().map(|&(term, ty)| (term, Input { name, ty })).collect();
        Ok(unit.compiler.any_differs(&writes))
    }
}
