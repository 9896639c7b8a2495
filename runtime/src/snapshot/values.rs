//! Reads a snapshot's strings, lists and objects into a heap.

use sbvm_base::Limit;
use sbvm_bytecode::Type;

use super::format::{SavedCell, SavedValue, is_saved_by_reference};
use super::restore::{invalid, require};
use crate::Entity;
use crate::error::Result;
use crate::heap::{Codec, HEAP, Tagged};

#[derive(Clone, Copy)]
struct Loaded {
    value: Tagged,
    /// Values share their parts, so a short list of them can stand for a vast one.
    size: u64,
    depth: u64,
}

pub(super) struct Values(Vec<Loaded>);

impl Values {
    pub fn load(codec: Codec<'_>, saved: &[SavedValue]) -> Result<Values> {
        let mut values = Values(Vec::with_capacity(saved.len()));
        for value in saved {
            let (mut size, mut depth) = (1_u64, 0);
            let mut item = |&(code, cell): &SavedCell| {
                let ty = Type::from_code(code).filter(|&ty| ty != Type::Record);
                let item = values.resolve(ty.ok_or_else(|| invalid("a type is unknown"))?, cell)?;
                (size, depth) = (size.saturating_add(item.size), depth.max(item.depth + 1));
                Ok(item.value)
            };
            let (ty, cell) = match value {
                SavedValue::Text(text) => (Type::Text, codec.add_text(text)),
                SavedValue::List(items) => (
                    Type::List,
                    codec.heap.add_list(items.iter().map(item).collect::<Result<_>>()?),
                ),
                SavedValue::Object(members) => {
                    let member = |(name, value): &(u64, _)| {
                        Ok((item(&(Type::Text as u8, *name))?.cell, item(value)?))
                    };
                    (
                        Type::Object,
                        codec.heap.add_object(members.iter().map(member).collect::<Result<_>>()?),
                    )
                }
            };
            if let SavedValue::Text(text) = value {
                size += text.len() as u64 / size_of::<crate::Value>() as u64;
            }
            codec.limits.check(Limit::ValueDepth, depth)?;
            codec.limits.check(
                Limit::WorldBytes,
                size.saturating_mul(size_of::<crate::Value>() as u64 * 8),
            )?;
            codec.check_room()?;
            values.0.push(Loaded { value: Tagged { ty, cell }, size, depth });
        }
        Ok(values)
    }

    /// The cell in the world of a stored cell of this type.
    pub fn cell(&self, ty: Type, cell: u64) -> Result<u64> {
        self.resolve(ty, cell).map(|loaded| loaded.value.cell)
    }

    fn resolve(&self, ty: Type, cell: u64) -> Result<Loaded> {
        let value = Tagged::new(ty, cell);
        if cell == 0 || !is_saved_by_reference(ty, cell) {
            let is_sound = match value.ty {
                Type::Bool => cell <= 1,
                Type::Float => f64::from_bits(cell).is_finite() && cell != (-0.0_f64).to_bits(),
                Type::Entity => cell == 0 || Entity::from_bits(cell).is_some(),
                _ => true,
            };
            return require(is_sound, "a value is not of its type").map(|()| Loaded {
                value,
                size: 1,
                depth: 0,
            });
        }
        let position = usize::try_from(cell & !HEAP).ok().and_then(|it| it.checked_sub(1));
        let stored_as = if ty == Type::Symbol { Type::Text } else { value.ty };
        let loaded =
            position.and_then(|it| self.0.get(it)).filter(|loaded| loaded.value.ty == stored_as);
        let loaded = *loaded.ok_or_else(|| invalid("a value refers to none of its type"))?;
        Ok(Loaded { value: Tagged { cell: loaded.value.cell, ..value }, ..loaded })
    }
}
