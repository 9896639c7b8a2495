//! Checks a unit's records. Its instructions are checked in [`super::code`].

use sbvm_base::Limit;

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
            require(
                (timer.node.get() as usize) < unit.nodes.len(),
                Fault::OutOfRange("its nodes"),
            )?;
        }
        for draw in self.span(unit.draws)? {
            let range = self.id(draw.range)?;
            require(range.varies && range.items.is_empty(), Fault::Wrong("a draw's range"))?;
            number_fits(unit, draw.counter)?;
        }
        let formulas = Scope { inputs, unit: Some(unit), yields: Yields::Value };
        self.sites(unit, &formulas)?;
        self.states(unit, &formulas)?;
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
            if !self.id(site.action)?.is_check {
                planes_fit(unit, Number { first: site.plane, width: 2 }.range())?;
            }
            require((site.node.get() as usize) < unit.nodes.len(), Fault::OutOfRange("its nodes"))?;
            self.needs.arguments = self.needs.arguments.max(site.arguments.len());
            for argument in self.span(site.arguments)? {
                self.text(argument.name)?;
                self.formula(&argument.value, scope)?;
            }
        }
        Ok(())
    }

    fn states(&mut self, unit: &Unit, scope: &Scope<'_>) -> Check {
        let states = self.span(unit.states)?;
        require(states.len() as u64 >> unit.current.width == 0, Fault::Wrong("its state's width"))?;
        for state in states {
            self.text(state.name)?;
            for write in self.span(state.writes)? {
                self.keyed(write.field, write.key)?;
                self.formula(&write.target, scope)?;
                self.formula(&write.value, scope)?;
            }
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
        Ok(())
    }

    fn condition(&mut self, unit: &Unit, condition: &Condition) -> Check {
        self.text(condition.text)?;
        self.text(condition.file)?;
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

#[inline]
pub(super) fn number_fits(unit: &Unit, number: Number) -> Check {
    require(number.width <= Number::MAX_WIDTH, Fault::Wrong("a number's width"))?;
    planes_fit(unit, number.range())
}
