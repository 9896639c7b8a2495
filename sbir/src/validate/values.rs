//! Enums and constants.

use sbvm_base::Limit;

use super::{Checker, Extent, each, entry, require};
use crate::{Cause, Error, Float, Table, Value, ValueId};

#[derive(Clone, Copy)]
pub(super) struct ValueFacts {
    pub(super) extent: Extent,
    holds_range: bool,
}

impl ValueFacts {
    fn nest(&mut self, part: ValueFacts) {
        self.extent.nest(part.extent);
        self.holds_range |= part.holds_range;
    }
}

impl Checker<'_> {
    pub(super) fn check_enums(&self) -> Result<(), Error> {
        each(Table::Enums, &self.world.enums, |declared| {
            self.string(declared.name)?;
            require(!declared.variants.is_empty(), Cause::Empty)?;
            self.strings(declared.variants.iter().copied())
        })
    }

    pub(super) fn check_values(&mut self) -> Result<(), Error> {
        for (index, value) in self.world.values.iter().enumerate() {
            let facts = self.check_value(value).map_err(|cause| cause.at(Table::Values, index))?;
            self.bound(facts.extent, Limit::ValueDepth)?;
            self.values.push(facts);
        }
        Ok(())
    }

    fn check_value(&self, value: &Value) -> Result<ValueFacts, Cause> {
        let mut facts = ValueFacts { extent: Extent::LEAF, holds_range: value.is_range() };
        match *value {
            Value::Bool(_)
            | Value::Int(_)
            | Value::Time(_)
            | Value::Duration(_)
            | Value::Nobody => {}
            Value::Float(float) => check_float(float)?,
            Value::Point(floats) => {
                let fits =
                    |it: &Float| Float::new(sbvm_base::point::coordinate(it.get()).into()) == *it;
                require(floats.iter().all(fits), Cause::BadFloat)?
            }
            Value::Text(text) | Value::Symbol(text) => self.string(text)?,
            Value::Entity(kind) => {
                let role = entry(Table::Kinds, &self.world.kinds, kind.index())?.role;
                require(role.is_declared(), Cause::TemplateAsEntity)?;
            }
            Value::List(ref items) => {
                for &item in items {
                    facts.nest(self.value(item)?);
                }
            }
            Value::Object(ref members) => {
                for &(name, member) in members {
                    self.string(name)?;
                    facts.nest(self.value(member)?);
                }
                let ranks = members.iter().map(|(name, _)| self.ranks[name.index()]);
                require(ranks.is_sorted_by(|a, b| a < b), Cause::UnsortedMembers)?;
            }
            Value::IntRange(low, high) | Value::DurationRange(low, high) => {
                require(low <= high, Cause::ReversedRange)?
            }
            Value::FloatRange(low, high) => {
                check_float(low)?;
                check_float(high)?;
                require(low.get() <= high.get(), Cause::ReversedRange)?;
            }
        }
        Ok(facts)
    }

    pub(super) fn value(&self, id: ValueId) -> Result<ValueFacts, Cause> {
        entry(Table::Values, &self.values, id.index()).copied()
    }

    /// A value that holds no range.
    pub(super) fn constant(&self, id: ValueId) -> Result<Extent, Cause> {
        let facts = self.value(id)?;
        require(!facts.holds_range, Cause::UnexpectedRange)?;
        Ok(facts.extent)
    }

    /// A value that is a range.
    pub(super) fn range(&self, id: ValueId) -> Result<(), Cause> {
        self.value(id)?;
        require(self.world[id].is_range(), Cause::NotARange)
    }
}

fn check_float(float: Float) -> Result<(), Cause> {
    require(float.get().is_finite() && Float::new(float.get()) == float, Cause::BadFloat)
}
