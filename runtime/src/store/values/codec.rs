//! Converts between cells and values.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;

use sbvm_base::limits::exceeded;
use sbvm_base::{Limit, Limits, hash, hidden};
use sbvm_bytecode::{self as bytecode, Axis, Id, Tables, Type};
use sbvm_interp::Roster;

use super::heap::{Contents, Heap, Tagged};
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::store::Keys;
use crate::{Entity, Error, ErrorKind, Millis, Point, Program, Value};

/// Whose random numbers fill in the ranges of a value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dice {
    pub seed: u64,
    pub entity: u64,
    pub site: u64,
    pub count: u64,
}

impl Dice {
    #[inline]
    pub fn roll(&mut self, range: &bytecode::Value) -> u64 {
        let bits = hash::draw(self.seed, self.entity, self.site, self.count);
        self.count = self.count.wrapping_add(1);
        let (low, high) = (range.low.get(), range.high.get());
        match range.ty {
            Type::Float => (hash::float_between(bits, f64::from_bits(low), f64::from_bits(high))
                + 0.0)
                .to_bits(),
            _ => hash::int_between(bits, low as i64, high as i64) as u64,
        }
    }
}

/// All that a cell may stand for: the image's strings, the heap, the rosters and the keys.
#[derive(Clone, Copy)]
pub struct Codec<'a> {
    pub(crate) program: &'a Program,
    pub(crate) tables: &'a Tables<'a>,
    pub(crate) heap: &'a Heap,
    pub(crate) pool: &'a [AtomicU64],
    pub(crate) keys: &'a Keys,
    /// The most that the heap may take.
    room: u64,
}

impl<'a> Codec<'a> {
    #[inline]
    pub(crate) fn new(
        program: &'a Program,
        (heap, pool, keys): (&'a Heap, &'a [AtomicU64], &'a Keys),
        room: u64,
    ) -> Self {
        Codec { program, tables: program.tables(), heap, pool, keys, room }
    }

    fn intern(self, contents: Contents<'_>) -> Result<u64> {
        let full = || exceeded(self.program.limits(), Limit::WorldBytes).into();
        self.heap.intern(contents, self.room).ok_or_else(full)
    }

    /// A codec for values that were counted beforehand, or that go at the next sweep.
    pub(crate) fn unbounded(self) -> Self {
        Codec { room: u64::MAX, ..self }
    }

    #[inline]
    pub(crate) fn text(self, cell: u64) -> &'a str {
        if cell < self.tables.strings.len() as u64 {
            return self.tables.text(Id::new(cell as usize));
        }
        if let Some(Contents::Text(text)) = self.heap.get(cell) { text } else { "" }
    }

    /// The items of a list, wherever it is kept.
    pub(crate) fn items(self, cell: u64) -> impl Iterator<Item = Tagged> + use<'a> {
        let handles = Roster::of(cell).into_iter().flat_map(move |roster| roster.items(self.pool));
        let entities = handles.map(|cell| Tagged { ty: Type::Entity, cell });
        entities.chain(self.heap.list(cell).iter().copied())
    }

    pub(crate) fn add_text(self, text: &str) -> Result<u64> {
        let known = self.tables.find_string(text).map(|id| Ok(id.index() as u64));
        known.unwrap_or_else(|| self.intern(Contents::Text(text)))
    }

    pub(crate) fn add_list(self, items: &[Tagged]) -> Result<u64> {
        self.intern(Contents::List(items))
    }

    pub(crate) fn add_handles(self, handles: &[u64]) -> Result<u64> {
        let entities = handles.iter().map(|&cell| Tagged { ty: Type::Entity, cell });
        self.add_list(&entities.collect::<smallvec::SmallVec<[_; 16]>>())
    }

    /// The cell of a point within a list or an object.
    fn add_point(self, cells: [u64; 3]) -> Result<u64> {
        let items = Axis::ALL.map(|axis| Tagged { ty: axis.ty(), cell: cells[axis as usize] });
        self.add_list(if cells == [0; 3] { &[] } else { &items })
    }

    /// The reverse.
    pub(crate) fn point(self, cell: u64) -> Point {
        Point::of(Axis::ALL.map(|axis| self.heap.item(cell, axis as usize, axis.ty()) as i32))
    }

    pub(crate) fn add_object(self, mut members: Vec<(u64, Tagged)>) -> Result<u64> {
        sort_by_number(&mut members, |&(name, _)| name);
        members.dedup_by_key(|&mut (name, _)| name);
        self.intern(Contents::Object(&members))
    }

    /// The cell of one of the image's values. `declared` holds each kind's declared entity.
    pub(crate) fn instantiate(
        self,
        id: Id<bytecode::Value>,
        declared: &[u64],
        dice: &mut Dice,
    ) -> Result<u64> {
        let value = &self.tables[id];
        let items = self.tables[value.items].iter().map(|item| {
            let cell = self.instantiate(item.value, declared, dice)?;
            Ok((item.name.index() as u64, Tagged { ty: self.tables[item.value].ty, cell }))
        });
        match value.ty {
            Type::List => self.add_list(&items.map(|it| Ok(it?.1)).collect::<Result<Vec<_>>>()?),
            Type::Object => self.add_object(items.collect::<Result<_>>()?),
            Type::Entity => Ok(value.referent().map_or(0, |kind| declared[kind.index()])),
            Type::Point => self.add_point(value.coordinates()),
            _ if value.varies => Ok(dice.roll(value)),
            _ => Ok(value.low.get()),
        }
    }

    /// What a field of this type stores for a cell that code has computed: a roster's copy, and the
    /// zero value for all that is not of the type.
    #[inline]
    pub(crate) fn conform(self, ty: Type, cell: u64) -> Result<u64> {
        match ty {
            Type::Bool => Ok((cell != 0).into()),
            Type::Int | Type::Time | Type::Duration => Ok(cell),
            Type::Float => Ok(if is_storable_float(cell) { cell } else { 0 }),
            Type::X | Type::Y | Type::Z => Ok(if bytecode::is_coordinate(cell) { cell } else { 0 }),
            Type::Point => self.add_point(self.point(cell).cells().map(|it| it as u64)),
            _ => self.conform_reference(ty, cell),
        }
    }

    fn conform_reference(self, ty: Type, cell: u64) -> Result<u64> {
        let is_sound = match (ty, self.heap.get(cell)) {
            (Type::List, _) if let Some(roster) = Roster::of(cell) => {
                let handles: smallvec::SmallVec<[_; 16]> = roster.items(self.pool).collect();
                let is_sound = handles.iter().all(|&it| Entity::from_bits(it).is_some());
                return self.add_handles(if is_sound { &handles } else { &[] });
            }
            (Type::Text | Type::Symbol, Some(Contents::Text(_)))
            | (Type::List, Some(Contents::List(_)))
            | (Type::Object | Type::Record, Some(Contents::Object(_))) => true,
            (Type::Text | Type::Symbol, _) => cell < self.tables.strings.len() as u64,
            (Type::Entity | Type::Record, _) => Entity::from_bits(cell).is_some(),
            _ => false,
        };
        Ok(if is_sound { cell } else { 0 })
    }

    /// An item of a list in the heap, as a `find` keeps it. A record holds one of another type in an object.
    pub(crate) fn found(self, list: u64, index: usize, ty: Type) -> u64 {
        match self.heap.list(list).get(index) {
            Some(&item) if ty == Type::Record && !ty.admits(item.ty) => self
                .add_text(hidden::ITEM)
                .and_then(|name| self.add_object(vec![(name, item)]))
                .unwrap_or(0),
            _ => self.heap.item(list, index, ty),
        }
    }

    /// What a cell of this type really is: a record may be an entity, an object or a [found](Self::found) item.
    #[inline]
    pub(crate) fn tagged(self, ty: Type, cell: u64) -> Tagged {
        match (ty == Type::Record).then(|| self.heap.object(cell)) {
            Some(&[(name, item)]) if self.text(name) == hidden::ITEM => item,
            _ => Tagged::new(ty, cell),
        }
    }

    pub(crate) fn decode(self, ty: Type, cell: u64) -> Value {
        let Tagged { ty, cell } = self.tagged(ty, cell);
        match ty {
            Type::Bool => Value::Bool(cell != 0),
            Type::Int => Value::Int(cell as i64),
            Type::Float => Value::Float(f64::from_bits(cell)),
            Type::Time => Value::Time(Millis(cell as i64)),
            Type::Duration => Value::Duration(Millis(cell as i64)),
            Type::Text => Value::Text(self.text(cell).to_owned()),
            Type::Symbol => Value::Symbol(self.text(cell).to_owned()),
            Type::Entity | Type::Record => Value::Entity(Entity::from_bits(cell)),
            Type::List => {
                Value::List(self.items(cell).map(|it| self.decode(it.ty, it.cell)).collect())
            }
            Type::Object => Value::Object(self.decode_object(cell)),
            Type::Point => Value::Point(self.point(cell)),
            Type::X | Type::Y | Type::Z => Value::Float(f32::from_bits(cell as u32).into()),
        }
    }

    pub(crate) fn decode_object(self, cell: u64) -> BTreeMap<String, Value> {
        let member =
            |&(name, it): &(u64, Tagged)| (self.text(name).to_owned(), self.decode(it.ty, it.cell));
        self.heap.object(cell).iter().map(member).collect()
    }

    pub(crate) fn encode_list(self, items: &[Value], depth: u64) -> Result<u64> {
        let item = |it: &Value| Ok(Tagged { ty: it.ty(), cell: self.encode(it, depth + 1)? });
        self.add_list(&items.iter().map(item).collect::<Result<Vec<_>>>()?)
    }

    /// The cell of a value that lies within `depth` lists and objects.
    pub(crate) fn encode(self, value: &Value, depth: u64) -> Result<u64> {
        self.program.limits().check(Limit::ValueDepth, depth)?;
        match value {
            Value::Bool(truth) => Ok(u64::from(*truth)),
            Value::Int(number) | Value::Time(Millis(number)) | Value::Duration(Millis(number)) => {
                Ok(*number as u64)
            }
            Value::Float(number) if number.is_finite() => Ok((number + 0.0).to_bits()),
            Value::Point(point) if point.is_finite() => {
                self.add_point(point.cells().map(|it| it as u64))
            }
            Value::Float(_) | Value::Point(_) => Err(not_finite()),
            Value::Text(text) | Value::Symbol(text) => self.add_text(text),
            Value::Entity(entity) => Ok(entity.map_or(0, Entity::to_bits)),
            Value::List(items) => self.encode_list(items, depth),
            Value::Object(members) => {
                let member = |(name, it): (&String, &Value)| {
                    let name = self.add_text(name)?;
                    Ok((name, Tagged { ty: it.ty(), cell: self.encode(it, depth + 1)? }))
                };
                self.add_object(members.iter().map(member).collect::<Result<_>>()?)
            }
        }
    }
}

/// Stored floats are finite, and have one zero.
#[inline]
pub(crate) fn is_storable_float(cell: u64) -> bool {
    f64::from_bits(cell).is_finite() & (cell != (-0.0_f64).to_bits())
}

#[cold]
pub(crate) fn not_finite() -> Error {
    Error::new(ErrorKind::InvalidValue, "a NaN or an infinity cannot be stored")
}

/// Refuses a value that holds too many, written out. Each is a [`Value`] to the host that reads it.
pub(crate) fn check_value_size(limits: &Limits, size: u64) -> Result {
    let fitting = limits.get(Limit::WorldBytes) / size_of::<Value>() as u64;
    if size <= fitting.max(limits.get(Limit::ExpandedSize)) {
        Ok(())
    } else {
        Err(exceeded(limits, Limit::WorldBytes).into())
    }
}

/// That size of a value whose depth has been checked.
pub(crate) fn value_size(value: &Value) -> u64 {
    1 + match value {
        Value::Text(text) | Value::Symbol(text) => text_size(text),
        Value::List(items) => items.iter().map(value_size).sum(),
        Value::Object(members) => {
            members.iter().map(|(name, it)| 1 + text_size(name) + value_size(it)).sum()
        }
        _ => 0,
    }
}

/// What a text adds to that size.
pub(crate) fn text_size(text: &str) -> u64 {
    (text.len() / size_of::<Value>()) as u64
}
