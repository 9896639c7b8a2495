//! A snapshot's strings, lists and objects: out of a heap, and into one.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_bytecode::Type;

use super::format::*;
use crate::Entity;
use crate::error::Result;
use crate::sorting::sort_by_text;
use crate::store::{Codec, Tagged, check_value_size, is_storable_float, text_size};

/// The values that have been saved so far.
pub(super) struct SavedValues<'a> {
    codec: Codec<'a>,
    pub bytes: Vec<u8>,
    pub count: u64,
    /// The stored cell of each of the image's strings, or 0.
    strings: Vec<u64>,
    others: FxHashMap<u64, u64>,
}

impl<'a> SavedValues<'a> {
    pub fn new(codec: Codec<'a>) -> Self {
        let strings = vec![0; codec.tables.strings.len()];
        SavedValues { codec, bytes: Vec::new(), count: 0, strings, others: FxHashMap::default() }
    }

    /// The stored form of a cell that is no roster.
    #[inline]
    pub fn cell(&mut self, ty: Type, cell: u64) -> u64 {
        let Some(stored_as) = value_type(Tagged { ty, cell }) else { return cell };
        let known = self.strings.get(cell as usize).or_else(|| self.others.get(&cell));
        let position =
            known.copied().filter(|&it| it != 0).unwrap_or_else(|| self.add(stored_as, cell));
        if ty == Type::Record { position | OBJECT } else { position }
    }

    fn add(&mut self, ty: Type, cell: u64) -> u64 {
        let codec = self.codec;
        let mut item = |it: &Tagged| (it.ty as u8, self.cell(it.ty, it.cell));
        match ty {
            Type::List => {
                let items: Vec<SavedCell> = codec.heap.list(cell).iter().map(item).collect();
                append(&mut self.bytes, &(ValueTag::List, items));
            }
            Type::Object => {
                // Cells of names depend on the order in which threads made them; texts do not.
                let mut members = codec.heap.object(cell).to_vec();
                sort_by_text(&mut members, |&(name, _)| codec.text(name));
                let member = |(cell, it)| (item(&Tagged { ty: Type::Text, cell }).1, item(&it));
                let members: Vec<_> = members.into_iter().map(member).collect();
                append(&mut self.bytes, &(ValueTag::Object, members));
            }
            _ => append(&mut self.bytes, &(ValueTag::Text, codec.text(cell))),
        }
        self.count += 1;
        match self.strings.get_mut(cell as usize) {
            Some(string) => *string = self.count,
            None => _ = self.others.insert(cell, self.count),
        }
        self.count
    }
}

#[derive(Clone, Copy)]
struct Loaded {
    value: Tagged,
    /// Values share their parts, so a short list of them can stand for a vast one.
    size: u64,
    depth: u64,
}

/// The values of a snapshot that is being restored.
pub(super) struct Values(Vec<Loaded>);

impl Values {
    pub fn load(codec: Codec<'_>, bytes: &mut &[u8]) -> Result<Values> {
        let (count, limits) = (take_len(bytes)?, codec.program.limits());
        let unknown = count.saturating_sub(codec.tables.strings.len());
        limits.check(
            Limit::WorldBytes,
            (unknown as u64).saturating_mul(size_of::<Loaded>() as u64),
        )?;
        let mut values = Values(Vec::with_capacity(count));
        for _ in 0..count {
            let loaded = values.take(codec, bytes)?;
            limits.check(Limit::ValueDepth, loaded.depth)?;
            check_value_size(limits, loaded.size)?;
            values.0.push(loaded);
        }
        Ok(values)
    }

    fn take(&self, codec: Codec<'_>, bytes: &mut &[u8]) -> Result<Loaded> {
        let (mut size, mut depth) = (1_u64, 0);
        let mut item = |(code, cell): SavedCell| -> Result<_> {
            let ty = Type::from_code(code).filter(|&ty| ty != Type::Record);
            let item = self.resolve(ty.ok_or_else(|| invalid("a type is unknown"))?, cell)?;
            (size, depth) = (size.saturating_add(item.size), depth.max(item.depth + 1));
            Ok(item.value)
        };
        let count = |bytes: &mut &[u8]| -> Result<_> {
            let len = take_len(bytes)?;
            codec
                .program
                .limits()
                .check(Limit::WorldBytes, len as u64 * size_of::<Tagged>() as u64)?;
            Ok(0..len)
        };
        let (ty, cell) = match take(bytes)? {
            ValueTag::Text => {
                let text = take(bytes)?;
                size += text_size(text);
                (Type::Text, codec.add_text(text)?)
            }
            ValueTag::List => {
                let items = count(bytes)?.map(|_| item(take(bytes)?));
                (Type::List, codec.add_list(&items.collect::<Result<Vec<_>>>()?)?)
            }
            ValueTag::Object => {
                let members = count(bytes)?.map(|_| {
                    let (name, value) = take(bytes)?;
                    Ok((item((Type::Text as u8, name))?.cell, item(value)?))
                });
                (Type::Object, codec.add_object(members.collect::<Result<_>>()?)?)
            }
        };
        Ok(Loaded { value: Tagged { ty, cell }, size, depth })
    }

    /// The cell in the world of a stored cell of this type.
    #[inline]
    pub fn cell(&self, ty: Type, cell: u64) -> Result<u64> {
        self.resolve(ty, cell).map(|loaded| loaded.value.cell)
    }

    #[inline]
    fn resolve(&self, ty: Type, cell: u64) -> Result<Loaded> {
        let value = Tagged { ty, cell };
        let Some(stored_as) = value_type(value) else {
            require(is_sound(ty, cell), "a value is not of its type")?;
            return Ok(Loaded { value, size: 1, depth: 0 });
        };
        let position = usize::try_from(cell & !OBJECT).ok().and_then(|it| it.checked_sub(1));
        let loaded = position.and_then(|it| self.0.get(it)).filter(|it| it.value.ty == stored_as);
        let loaded = *loaded.ok_or_else(|| invalid("a value refers to none of its type"))?;
        let value = Tagged { ty, cell: loaded.value.cell };
        if ty == Type::Point {
            require(loaded.depth <= 1 && loaded.size <= 4, "a value is not of its type")?;
            return Ok(Loaded { value, size: 1, depth: 0 });
        }
        Ok(Loaded { value, ..loaded })
    }
}

/// Whether a cell that stands for itself is of this type.
#[inline(always)]
pub(super) fn is_sound(ty: Type, cell: u64) -> bool {
    match ty {
        Type::Bool => cell <= 1,
        Type::Float => is_storable_float(cell),
        Type::X | Type::Y | Type::Z => sbvm_bytecode::is_coordinate(cell),
        Type::Entity | Type::Record => (cell == 0) | Entity::from_bits(cell).is_some(),
        _ => true,
    }
}
