//! Strings, lists and objects. Each is stored once and never changed, so that a cell can stand for
//! it and structural equality is equality of cells.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use sbvm_base::{Limit, Limits, hash};
use sbvm_bytecode::{self as bytecode, Id, Image, Tables, Type};

use crate::error::Result;
use crate::{Entity, Error, ErrorKind, Millis, Program, Value};

/// Marks a cell as a position in the heap. A string without it is the image's.
pub(crate) const HEAP: u64 = 1 << 63;
/// What an entry costs besides its contents: its header, and its places in the list and the index.
pub(crate) const ENTRY_BYTES: u64 = 96;

/// A cell that knows its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tagged {
    pub ty: Type,
    pub cell: u64,
}

impl Tagged {
    /// Tells a record's entity from its object.
    pub fn new(ty: Type, cell: u64) -> Self {
        match ty {
            Type::Record if cell & HEAP != 0 => Tagged { ty: Type::Object, cell },
            Type::Record => Tagged { ty: Type::Entity, cell },
            _ => Tagged { ty, cell },
        }
    }

    #[inline]
    fn read_as(self, ty: Type) -> u64 {
        if ty.admits(self.ty) { self.cell } else { 0 }
    }
}

/// Never empty: an empty one is the cell 0.
#[derive(Debug, PartialEq, Eq, Hash)]
enum Entry {
    Text(Box<str>),
    List(Box<[Tagged]>),
    /// Sorted by the cell of the name.
    Object(Box<[(u64, Tagged)]>),
}

/// Threads read without locks while actions add to it. It only grows; a world sheds garbage by
/// copying what is live to a new one.
#[derive(Default)]
pub(crate) struct Heap {
    entries: boxcar::Vec<Arc<Entry>>,
    cells: Mutex<HashMap<Arc<Entry>, u64>>,
    bytes: AtomicU64,
}

impl Heap {
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    #[inline]
    fn entry(&self, cell: u64) -> Option<&Entry> {
        self.entries.get(usize::try_from(cell.checked_sub(HEAP)?).ok()?).map(|entry| &**entry)
    }

    fn intern(&self, entry: Entry) -> u64 {
        let size = match &entry {
            Entry::Text(text) => text.len(),
            Entry::List(items) => size_of_val(&**items),
            Entry::Object(members) => size_of_val(&**members),
        };
        if size == 0 {
            return 0;
        }
        let mut cells = self.cells.lock().unwrap_or_else(PoisonError::into_inner);
        *cells.entry(Arc::new(entry)).or_insert_with_key(|entry| {
            self.bytes.fetch_add(size as u64 + ENTRY_BYTES, Relaxed);
            HEAP | self.entries.push(Arc::clone(entry)) as u64
        })
    }

    pub fn add_list(&self, items: Vec<Tagged>) -> u64 {
        self.intern(Entry::List(items.into()))
    }

    pub fn add_object(&self, mut members: Vec<(u64, Tagged)>) -> u64 {
        members.sort_by_key(|&(name, _)| name);
        members.dedup_by_key(|&mut (name, _)| name);
        self.intern(Entry::Object(members.into()))
    }

    #[inline]
    pub fn list(&self, cell: u64) -> &[Tagged] {
        if let Some(Entry::List(items)) = self.entry(cell) { items } else { &[] }
    }

    #[inline]
    pub fn object(&self, cell: u64) -> &[(u64, Tagged)] {
        if let Some(Entry::Object(members)) = self.entry(cell) { members } else { &[] }
    }

    #[inline]
    pub fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.list(list).get(index).map_or(0, |item| item.read_as(ty))
    }

    #[inline]
    pub fn member(&self, object: u64, member: &bytecode::Member) -> u64 {
        let members = self.object(object);
        let found = members.binary_search_by_key(&(member.name.index() as u64), |&(name, _)| name);
        found.map_or(0, |at| members[at].1.read_as(member.ty))
    }
}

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

/// Converts between cells and values.
#[derive(Clone, Copy)]
pub struct Codec<'a> {
    pub(crate) tables: &'a Tables<'a>,
    pub(crate) heap: &'a Heap,
    pub(crate) limits: &'a Limits,
    pub(crate) image: &'a Image,
}

impl<'a> Codec<'a> {
    #[inline]
    pub(crate) fn new(program: &'a Program, heap: &'a Heap) -> Self {
        Codec { tables: program.tables(), heap, limits: program.limits(), image: program.image() }
    }

    pub(crate) fn text(self, cell: u64) -> &'a str {
        match self.heap.entry(cell) {
            Some(Entry::Text(text)) => text,
            _ if cell < self.tables.strings.len() as u64 => {
                self.tables.text(Id::new(cell as usize))
            }
            _ => "",
        }
    }

    pub(crate) fn add_text(self, text: &str) -> u64 {
        let known = self.tables.find_string(text).map(|id| id.index() as u64);
        known.unwrap_or_else(|| self.heap.intern(Entry::Text(text.into())))
    }

    /// The cell of one of the image's values. `declared` holds each kind's declared entity.
    pub(crate) fn instantiate(
        self,
        id: Id<bytecode::Value>,
        declared: &[u64],
        dice: &mut Dice,
    ) -> u64 {
        let value = &self.tables[id];
        let items = self.tables[value.items].iter().map(|item| {
            let cell = self.instantiate(item.value, declared, dice);
            (item.name.index() as u64, Tagged { ty: self.tables[item.value].ty, cell })
        });
        match value.ty {
            Type::List => self.heap.add_list(items.map(|(_, item)| item).collect()),
            Type::Object => self.heap.add_object(items.collect()),
            Type::Entity => declared[value.low.get() as usize],
            _ if value.varies => dice.roll(value),
            _ => value.low.get(),
        }
    }

    pub(crate) fn decode(self, ty: Type, cell: u64) -> Value {
        let decode = |item: &Tagged| self.decode(item.ty, item.cell);
        match Tagged::new(ty, cell).ty {
            Type::Bool => Value::Bool(cell != 0),
            Type::Int => Value::Int(cell as i64),
            Type::Float => Value::Float(f64::from_bits(cell)),
            Type::Time => Value::Time(Millis(cell as i64)),
            Type::Duration => Value::Duration(Millis(cell as i64)),
            Type::Text => Value::Text(self.text(cell).to_owned()),
            Type::Symbol => Value::Symbol(self.text(cell).to_owned()),
            Type::Entity | Type::Record => Value::Entity(Entity::from_bits(cell)),
            Type::List => Value::List(self.heap.list(cell).iter().map(decode).collect()),
            Type::Object => Value::Object(self.decode_object(cell)),
        }
    }

    pub(crate) fn decode_object(self, cell: u64) -> BTreeMap<String, Value> {
        let member =
            |&(name, it): &(u64, Tagged)| (self.text(name).to_owned(), self.decode(it.ty, it.cell));
        self.heap.object(cell).iter().map(member).collect()
    }

    /// Refuses to add to a heap that is full.
    pub(crate) fn check_room(self) -> Result {
        Ok(self.limits.check(Limit::WorldBytes, self.heap.bytes())?)
    }

    pub(crate) fn encode_list<'v>(
        self,
        items: impl IntoIterator<Item = &'v Value>,
        depth: u64,
    ) -> Result<u64> {
        let item = |it: &Value| Ok(Tagged { ty: it.ty(), cell: self.encode(it, depth + 1)? });
        Ok(self.heap.add_list(items.into_iter().map(item).collect::<Result<_>>()?))
    }

    /// The cell of a value that lies within `depth` lists and objects.
    pub(crate) fn encode(self, value: &Value, depth: u64) -> Result<u64> {
        self.limits.check(Limit::ValueDepth, depth)?;
        self.check_room()?;
        Ok(match value {
            Value::Bool(truth) => u64::from(*truth),
            Value::Int(number) | Value::Time(Millis(number)) | Value::Duration(Millis(number)) => {
                *number as u64
            }
            Value::Float(number) if number.is_finite() => (number + 0.0).to_bits(),
            Value::Float(_) => return Err(not_finite()),
            Value::Text(text) | Value::Symbol(text) => self.add_text(text),
            Value::Entity(entity) => entity.map_or(0, Entity::to_bits),
            Value::List(items) => self.encode_list(items, depth)?,
            Value::Object(members) => {
                let member = |(name, it): (&String, &Value)| {
                    Ok((
                        self.add_text(name),
                        Tagged { ty: it.ty(), cell: self.encode(it, depth + 1)? },
                    ))
                };
                self.heap.add_object(members.iter().map(member).collect::<Result<_>>()?)
            }
        })
    }

    /// The cell in `to` of what `cell` stands for here. `copied` remembers cells across calls.
    pub(crate) fn copy(self, cell: u64, to: &Heap, copied: &mut HashMap<u64, u64>) -> u64 {
        let Some(entry) = self.heap.entry(cell) else {
            return if cell & HEAP == 0 { cell } else { 0 };
        };
        if let Some(&known) = copied.get(&cell) {
            return known;
        }
        let mut copy = |ty, cell| if is_reference(ty) { self.copy(cell, to, copied) } else { cell };
        let new = match entry {
            Entry::Text(text) => to.intern(Entry::Text(text.clone())),
            Entry::List(items) => to.add_list(
                items.iter().map(|it| Tagged { cell: copy(it.ty, it.cell), ..*it }).collect(),
            ),
            Entry::Object(members) => {
                let member = |&(name, it): &(u64, Tagged)| {
                    (copy(Type::Text, name), Tagged { cell: copy(it.ty, it.cell), ..it })
                };
                to.add_object(members.iter().map(member).collect())
            }
        };
        copied.insert(cell, new);
        new
    }
}

/// Whether cells of this type may point into the heap.
pub(crate) fn is_reference(ty: Type) -> bool {
    matches!(ty, Type::Text | Type::Symbol | Type::List | Type::Object | Type::Record)
}

pub(crate) fn not_finite() -> Error {
    Error::new(ErrorKind::InvalidValue, "a NaN or an infinity cannot be stored")
}
