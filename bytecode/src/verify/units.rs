//! Checks a unit's records. Its instructions are checked in [`super::code`].

use sbvm_base::{Limit, MAX_CHANNELS};

use super::code::{Scope, Yields, planes_fit};
use super::{Check, Cost, Fault, Verifier, require};
use crate::*;

impl<'a> Verifier<'a> {
    pub(super) fn unit(&mut self, _: usize, unit: &'a Unit) -> Check {
        let start = self.size;
        self.text(unit.name)?;
        self.charge(unit.planes.get().into())?;
        require(unit.memory <= unit.planes, Fault::OutOfRange("its planes"))?;
        number_fits(unit, unit.current)?;
        let inputs = self.span(unit.inputs)?;
        inputs.iter().try_for_each(|input| self.id(input.name).map(drop))?;

        for timer in self.span(unit.timers)? {
            planes_fit(unit, Number::bit(timer.live).range())?;
            require(timer.duration.get() as i64 > 0, Fault::Wrong("a timer's duration"))?;
            node_fits(unit, timer.node)?;
        }
        for planes in self.span(unit.restarts)? {
            planes_fit(unit, planes.range())?;
            self.charge(planes.count.get().into())?;
        }
        for draw in self.span(unit.draws)? {
            let range = self.id(draw.range)?;
            require(range.varies && range.items.is_empty(), Fault::Wrong("a draw's range"))?;
            number_fits(unit, draw.counter)?;
        }
        let formulas = Scope { inputs, unit: Some(unit), yields: Yields::Value };
        self.sites(unit, &formulas)?;
        self.states(unit, &formulas)?;
        self.computations(unit, &formulas)?;
        self.nodes(unit)?;

        let scope = Scope { yields: Yields::Planes, ..formulas };
        let before_sensors = self.size;
        for sensor in self.span(unit.sensors)? {
            self.kernel(sensor.code, &scope)?;
        }
        let sensing = self.size - before_sensors;
        self.control(unit.code, &scope)?;
        self.costs.push(Cost { size: self.size - start, sensing, swept: self.progress.swept });
        Ok(())
    }

    fn sites(&mut self, unit: &Unit, scope: &Scope<'_>) -> Check {
        let sites = self.span(unit.sites)?;
        require(sites.is_sorted_by_key(|site| site.plane.index()), Fault::Unsorted("sites"))?;
        for site in sites {
            if !self.id(site.action)?.is_check() {
                planes_fit(unit, Number { first: site.plane, width: 2 }.range())?;
            }
            require((site.node.get() as usize) < unit.nodes.len(), Fault::OutOfRange("its nodes"))?;
            self.needs.arguments = self.needs.arguments.max(site.arguments.len());
            let arguments = self.span(site.arguments)?;
            for same in arguments.chunk_by(|_, next| next.value.ty.follows()) {
                let types = same.iter().map(|argument| argument.value.ty);
                let is_plain = matches!(same, [only] if only.value.ty.axis().is_none());
                require(is_plain || types.eq(Axis::ALL.map(Axis::ty)), Fault::Wrong("a point"))?;
            }
            for argument in arguments {
                self.text(argument.name)?;
                self.formula(&argument.value, scope)?;
            }
        }
        Ok(())
    }

    fn computations(&mut self, unit: &Unit, scope: &Scope<'_>) -> Check {
        for it in self.span(unit.computations)? {
            node_fits(unit, it.node)?;
            number_fits(unit, it.number)?;
            let (values, target) = (self.span(it.values)?, it.target.get());
            values.iter().try_for_each(|value| self.formula(value, scope))?;
            self.needs.arguments = self.needs.arguments.max(values.len() + 1);
            let is_sound = match it.method {
                Method::Count => values.len() == 1 && target < Computation::ROUNDS.into(),
                Method::Pick => !values.is_empty() && target < unit.draws.len() as u64,
                Method::Start => values.len() == 1 && target < unit.timers.len() as u64,
                Method::Keep => values.len() == 1 || is_point(values),
                Method::Echo => values.len() == 1,
                Method::Send => values.len() <= 1,
                Method::Set => self.writes(it.writes(), scope).map(|()| values.is_empty())?,
                Method::Show => {
                    (values.len() == 1 || is_point(values))
                        && values.iter().all(|value| value.draw.get().is_none())
                        && target < self.tables.strings.len() as u64
                }
            };
            require(is_sound, Fault::Wrong("a computation"))?;
        }
        Ok(())
    }

    fn writes(&mut self, writes: Span<Write>, scope: &Scope<'_>) -> Check {
        for writes in Write::by_field(self.span(writes)?) {
            self.needs.arguments = self.needs.arguments.max(writes.len() + 1);
            for write in writes {
                self.field_keyed((write.field, write.value.ty), write.key)?;
                self.formula(&write.target, scope)?;
                self.formula(&write.value, scope)?;
            }
        }
        Ok(())
    }

    fn states(&mut self, unit: &Unit, scope: &Scope<'_>) -> Check {
        let states = self.span(unit.states)?;
        require(states.len() as u64 >> unit.current.width == 0, Fault::Wrong("its state's width"))?;
        for state in states {
            self.text(state.name)?;
            self.writes(state.writes, scope)?;
            for transition in self.span(state.transitions)? {
                self.text(transition.target)?;
                self.condition(unit, self.id(transition.condition)?)?;
            }
        }
        Ok(())
    }

    /// Checks that the nodes form one tree, of a depth that can be walked by recursion.
    fn nodes(&mut self, unit: &Unit) -> Check {
        let nodes = self.span(unit.nodes)?;
        require(nodes.is_empty() != unit.states.is_empty(), Fault::Wrong("its kind"))?;
        // A guard adds a node and a level to the source's.
        self.limits.check(Limit::ExpandedSize, (nodes.len() as u64).saturating_sub(1))?;
        self.registers.open.clear();
        for (at, node) in nodes.iter().enumerate() {
            self.text(node.name)?;
            number_fits(unit, node.state)?;
            number_fits(unit, node.latch)?;
            if let Some(condition) = self.opt(node.condition)? {
                self.condition(unit, condition)?;
            }
            let open = &mut self.registers.open;
            while open.pop_if(|end| *end == at).is_some() {}
            let end = (at + 1).saturating_add(node.descendants.get() as usize);
            require(open.last().map_or(end == nodes.len(), |&outer| end <= outer), Fault::Nesting)?;
            self.limits.check(Limit::TreeDepth, open.len() as u64)?;
            open.push(end);
        }
        let is_narrow =
            !nodes.iter().any(|it| it.kind.is_fork()) || Node::widths(nodes)[0] <= MAX_CHANNELS;
        require(is_narrow, Fault::Wrong("how many actions it runs at once"))
    }

    fn condition(&mut self, unit: &Unit, condition: &Condition) -> Check {
        self.text(condition.text)?;
        self.text(condition.file)?;
        let is_timed = condition.timer.get().is_none_or(|it| it.index() < unit.timers.len());
        require(is_timed, Fault::OutOfRange("its timers"))?;
        let clauses = self.span(condition.clauses)?;
        for (at, clause) in clauses.iter().enumerate() {
            planes_fit(unit, Number::bit(clause.plane).range())?;
            let is_sensor = (clause.sensor.get() as usize) < unit.sensors.len();
            require(is_sensor, Fault::OutOfRange("its sensors"))?;
            let is_later =
                |next: &U32| (at + 1..clauses.len() + 2).contains(&(next.get() as usize));
            require(clause.next.iter().all(is_later), Fault::Nesting)?;
        }
        for read in self.span(condition.reads)? {
            if let Some(kind) = self.opt(read.entity)? {
                self.text(kind.name)?;
            }
            self.span(read.path)?.iter().try_for_each(|name| self.text(name.0))?;
        }
        Ok(())
    }
}

fn is_point(values: &[Formula]) -> bool {
    values.iter().map(|value| value.ty).eq(Axis::ALL.map(Axis::ty))
}

/// Checks a position among a tree's nodes, or among an arc's states.
fn node_fits(unit: &Unit, node: U32) -> Check {
    let count = unit.nodes.len().max(unit.states.len());
    require((node.get() as usize) < count, Fault::OutOfRange("its nodes"))
}

#[inline]
pub(super) fn number_fits(unit: &Unit, number: Number) -> Check {
    require(number.width <= Number::MAX_WIDTH, Fault::Wrong("a number's width"))?;
    planes_fit(unit, number.range())
}
