//! Checks kinds' fields, and that units are bound to fields that can serve them.

use sbvm_base::Limit;

use super::code::{Scope, Yields};
use super::{Check, Fault, Verifier, require};
use crate::*;

impl Verifier<'_> {
    pub(super) fn kind(&mut self, _: usize, kind: &Kind) -> Check {
        let start = self.size;
        self.layout(kind)?;
        self.weigh(kind, self.size - start)
    }

    /// Bounds the kind with all that it shares written out, as listing or explaining it does; and
    /// the work of a tick with one entity of each kind.
    fn weigh(&mut self, kind: &Kind, own_size: u64) -> Check {
        let tables = self.tables;
        let enums = tables[kind.fields].iter().filter_map(|field| field.enumeration.get());
        let mut size = own_size + enums.map(|it| tables[it].variants.len() as u64).sum::<u64>();
        let (mut sensing, mut swept) = (0_u64, 0_u64);
        for part in &tables[kind.parts] {
            let cost = self.costs[part.unit.index()];
            size = size.saturating_add(cost.size);
            sensing = sensing.saturating_add(1 + cost.sensing);
            swept = swept.saturating_add(cost.swept);
        }
        self.limits.check(Limit::ProgramSize, size)?;
        // What an arc writes is sensed before the next one steps.
        let sensing = sensing.saturating_mul(kind.arcs.get().into());
        let work = size.saturating_add(swept).saturating_add(sensing);
        self.work.push(work);
        self.total_work = self.total_work.saturating_add(work);
        Ok(self.limits.check(Limit::TickWork, self.total_work)?)
    }

    fn layout(&mut self, kind: &Kind) -> Check {
        for string in [kind.name, kind.path, kind.side_role] {
            self.text(string)?;
        }
        let fields = self.span(kind.fields)?;
        require(fields.is_sorted_by(|a, b| a.key < b.key), Fault::Unsorted("fields"))?;
        for field in fields {
            self.field(field)?;
            if field.ty.axis().is_some() {
                let point = self.tables.find_point(kind, self.key_of(field.name)?);
                let is_alike =
                    |at: usize| (fields[at].name, fields[at].origin) == (field.name, field.origin);
                require(
                    point.is_some_and(|it| it.into_iter().all(is_alike)),
                    Fault::Wrong("a point"),
                )?;
            }
            if let Some(derivation) = field.derivation.get() {
                self.derivation(derivation, fields)?;
            }
        }

        let exports = self.span(kind.exports)?;
        let sorted = exports.is_sorted_by(|a, b| a.member.index() < b.member.index());
        require(sorted, Fault::Unsorted("exports"))?;
        for export in exports {
            let stored = stored_type(fields, export.field.get() as usize)?;
            let is_event = fields[export.field.get() as usize].origin == Origin::Event;
            require(!is_event, Fault::Wrong("an export"))?;
            require(self.id(export.member)?.ty.admits(stored), Fault::Mistyped)?;
        }
        self.parts(kind, fields)
    }

    #[inline(always)]
    fn field(&mut self, field: &Field) -> Check {
        self.field_keyed((field.name, field.ty), field.key)?;
        let limited = self.opt(field.enumeration)?.is_some();
        require(!limited || field.ty == Type::Symbol, Fault::Mistyped)?;
        let typed = self.opt(field.family)?.is_some();
        require(!typed || matches!(field.ty, Type::Entity | Type::List), Fault::Mistyped)?;
        require(field.origin != Origin::Event || field.ty == Type::Bool, Fault::Mistyped)?;
        if let Some(initial) = field.initial.get() {
            require(field.ty.admits(self.instance(initial)?), Fault::Mistyped)?;
        }
        let derived = field.derivation.get().is_some();
        require(derived == (field.origin == Origin::Derived), Fault::Wrong("a field's origin"))
    }

    fn derivation(&mut self, id: Id<Derivation>, fields: &[Field]) -> Check {
        let derivation = self.id(id)?;
        let inputs = self.span(derivation.inputs)?;
        inputs.iter().try_for_each(|input| self.id(input.name).map(drop))?;
        self.bindings(derivation.bindings, inputs, fields)?;
        self.formula(&derivation.formula, &Scope { inputs, unit: None, yields: Yields::Value })
    }

    #[inline]
    fn bindings(&mut self, bindings: Span<Binding>, inputs: &[Input], fields: &[Field]) -> Check {
        require(bindings.len() == inputs.len(), Fault::Wrong("the count of its inputs"))?;
        for (binding, input) in self.span(bindings)?.iter().zip(inputs) {
            let stored = binding.field().map_or(Ok(Type::Entity), |it| stored_type(fields, it))?;
            require(stored.packing() == input.ty.packing(), Fault::Mistyped)?;
        }
        Ok(())
    }

    fn parts(&mut self, kind: &Kind, fields: &[Field]) -> Check {
        let parts = self.span(kind.parts)?;
        let arcs = kind.arcs.get() as usize;
        require(arcs <= parts.len(), Fault::OutOfRange("its parts"))?;
        let blocks = self.opt(kind.schedule)?.map_or(&[][..], |it| &self.tables[it.blocks]);
        for (at, part) in parts.iter().enumerate() {
            let unit = self.id(part.unit)?;
            let is_arc = at < arcs;
            let placed = is_arc == (part.slot == Slot::Arc)
                && is_arc != unit.states.is_empty()
                && (part.slot != Slot::Schedule || (part.block.get() as usize) < blocks.len());
            require(placed, Fault::Wrong("a part's slot"))?;
            // A snapshot names each part.
            self.text(unit.name)?;
            if part.slot == Slot::Schedule {
                let block = &blocks[part.block.get() as usize];
                self.text(block.schedule)?;
                self.text(block.name)?;
            }
            self.bindings(part.bindings, &self.tables[unit.inputs], fields)?;
        }
        Ok(())
    }

    pub(super) fn named_kind(&mut self, at: usize, named: &NamedKind) -> Check {
        let name = self.id(named.0)?.name.index();
        let all = self.tables.kinds_by_name;
        require(at == 0 || self.tables[all[at - 1].0].name.index() < name, Fault::Unsorted("kinds"))
    }
}

#[inline]
fn stored_type(fields: &[Field], position: usize) -> Check<Type> {
    let field = fields.get(position).filter(|field| field.origin != Origin::Derived);
    Ok(field.ok_or(Fault::OutOfRange("its stored fields"))?.ty)
}
