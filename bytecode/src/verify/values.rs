//! Checks strings, constants and the other tables that stand on their own.

use sbvm_base::Limit;

use super::{Check, Fault, Verifier, require};
use crate::*;

impl Verifier<'_> {
    pub(super) fn string(&mut self, at: usize, string: &Str) -> Check {
        let text = self.tables.try_text(*string).ok_or(Fault::OutOfRange("text"))?;
        let Some(earlier) = at.checked_sub(1).map(Id::<Str>::new) else {
            return require(text.is_empty(), Fault::Wrong("the first string"));
        };
        // Back to back, so that the strings together are no longer than the file.
        let follows = self.tables[earlier].0.range().end == string.0.range().start;
        require(follows, Fault::Wrong("its start"))?;
        require(self.tables.text(earlier) < text, Fault::Unsorted("strings"))
    }

    pub(super) fn name(&mut self, _: usize, name: &Name) -> Check {
        self.id(name.0).map(drop)
    }

    pub(super) fn value(&mut self, at: usize, value: &Value) -> Check {
        let (low, high) = (value.low.get(), value.high.get());
        let finite = |bits| f64::from_bits(bits).is_finite() && bits != (-0.0_f64).to_bits();
        let sound = match (value.ty, value.varies) {
            (Type::Bool, false) => low <= 1,
            (Type::Int | Type::Time | Type::Duration, false) => true,
            (Type::Int | Type::Duration, true) => low as i64 <= high as i64,
            (Type::Float, false) => finite(low),
            (Type::Float, true) => {
                finite(low) && finite(high) && f64::from_bits(low) <= f64::from_bits(high)
            }
            (Type::Text | Type::Symbol, false) => low < self.tables.strings.len() as u64,
            (Type::Entity, false) => low < self.tables.kinds.len() as u64 || low == Value::NOBODY,
            (Type::List | Type::Object, _) => true,
            (Type::X | Type::Y | Type::Z, false) => is_coordinate(low),
            (Type::Point, false) => value.coordinates().into_iter().all(is_coordinate),
            _ => false,
        };
        require(sound, Fault::Wrong("its value"))?;

        let items = self.span(value.items)?;
        let (mut size, mut depth, mut varies) = (1, 1, false);
        if matches!(value.ty, Type::Text | Type::Symbol) {
            size += u64::from(self.tables.strings[low as usize].size());
        }
        for item in items {
            size += u64::from(self.id(item.name)?.size());
            require(item.value.index() < at, Fault::OutOfRange("the earlier values"))?;
            let item = &self.tables[item.value];
            size += u64::from(item.size.get());
            depth = depth.max(u64::from(item.depth.get()) + 1);
            varies |= item.varies;
        }
        let summed = match value.ty {
            Type::List | Type::Object => varies == value.varies,
            _ => items.is_empty(),
        };
        let summed = summed && size == value.size.get().into() && depth == value.depth.get().into();
        require(summed, Fault::Wrong("the summary of its items"))?;
        let sorted = items.is_sorted_by(|a, b| a.name.index() < b.name.index());
        require(value.ty != Type::Object || sorted, Fault::Unsorted("members"))?;
        self.limits.check(Limit::ValueDepth, depth - 1)?;
        Ok(self.limits.check(Limit::ExpandedSize, size)?)
    }

    /// Checks a use of a value that a world writes out.
    #[inline]
    pub(super) fn instance(&mut self, id: Id<Value>) -> Check<Type> {
        let value = self.id(id)?;
        self.charge(value.size.get().into())?;
        Ok(value.ty)
    }

    pub(super) fn enumeration(&mut self, _: usize, enumeration: &Enum) -> Check {
        self.id(enumeration.name)?;
        require(!self.span(enumeration.variants)?.is_empty(), Fault::Wrong("its size"))
    }

    pub(super) fn member(&mut self, _: usize, member: &Member) -> Check {
        self.id(member.name).map(drop)
    }

    pub(super) fn fact(&mut self, _: usize, fact: &Fact) -> Check {
        self.charge(1)?;
        self.id(fact.member).map(drop)
    }

    pub(super) fn global(&mut self, _: usize, global: &Global) -> Check {
        let value = global.value.get().map(|value| self.instance(value)).transpose()?;
        let (kind, member) = (self.opt(global.kind)?, self.opt(global.member)?);
        let is_field = global.source == GlobalSource::Field;
        let complete = value.is_some() == (global.source == GlobalSource::Value)
            && kind.is_some() == is_field
            && member.is_some() == is_field;
        require(complete, Fault::Wrong("its source"))
    }

    pub(super) fn prose(&mut self, at: usize, prose: &Prose) -> Check {
        for string in [prose.owner, prose.tag, prose.text] {
            self.id(string)?;
        }
        let order = |prose: &Prose| (prose.owner.index(), prose.tag.index());
        let sorted = at == 0 || order(&self.tables.prose[at - 1]) < order(prose);
        require(sorted, Fault::Unsorted("prose blocks"))
    }

    pub(super) fn action(&mut self, at: usize, action: &Action) -> Check {
        self.keyed(action.name, action.key)?;
        let sorted = at == 0 || self.tables.actions[at - 1].name.index() < action.name.index();
        require(sorted, Fault::Unsorted("actions"))?;
        self.span(action.parameters)?.iter().try_for_each(|it| self.id(it.name).map(drop))
    }

    pub(super) fn signature(&mut self, at: usize, signature: &Signature) -> Check {
        self.id(signature.0)?;
        let sorted = at == 0 || self.tables.signatures[at - 1].0.index() < signature.0.index();
        require(sorted, Fault::Unsorted("signatures"))
    }

    pub(super) fn event(&mut self, at: usize, event: &Event) -> Check {
        self.keyed(event.name, event.key)?;
        require(at == 0 || self.tables.events[at - 1].key < event.key, Fault::Unsorted("events"))
    }

    pub(super) fn family(&mut self, _: usize, family: &Family) -> Check {
        self.text(family.name)?;
        let members = self.span(family.members)?;
        members.iter().try_for_each(|member| self.id(member.0).map(drop))?;
        require(members.is_sorted_by(|a, b| a.0.index() < b.0.index()), Fault::Unsorted("members"))
    }

    pub(super) fn schedule(&mut self, _: usize, schedule: &Schedule) -> Check {
        for block in self.span(schedule.blocks)? {
            self.id(block.schedule)?;
            self.id(block.name)?;
            require(self.instance(block.fields)? == Type::Object, Fault::Mistyped)?;
            for name in self.span(block.constraints)?.iter().flat_map(|it| it.names) {
                self.text(name)?;
            }
        }
        Ok(())
    }
}
