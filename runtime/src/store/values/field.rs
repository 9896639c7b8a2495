//! Typed handles to fields, and the Rust types that fields can be read as.

use std::fmt;
use std::marker::PhantomData;

use sbvm_base::text::Plain;
use sbvm_bytecode::Type;
use sbvm_interp::prefetch_ends;
use zerocopy::{FromBytes, IntoBytes};

use super::codec::{Codec, not_finite, value_size};
use crate::error::Result;
use crate::store::Keys;
use crate::{Entity, Error, ErrorKind, Key, Millis, Point, Value, ValueType, Variant};

/// A field's name, resolved once by [`Program::field`](crate::Program::field).
///
/// It serves every entity that has a field of that name and type, and stays good across reloads.
pub struct Field<T> {
    pub(crate) key: u64,
    ty: PhantomData<fn() -> T>,
}

impl<T> Field<T> {
    pub(crate) fn with_key(key: u64) -> Self {
        Field { key, ty: PhantomData }
    }

    /// The handle as a number, to pass to another language.
    pub fn to_bits(self) -> u64 {
        self.key
    }

    /// The handle that [`Field::to_bits`] gave `bits` for. Each use checks the name and the type.
    pub fn from_bits(bits: u64) -> Self {
        Field::with_key(bits)
    }
}

impl<T> Clone for Field<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Field<T> {}

impl<T> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field({:#x})", self.key)
    }
}

/// A Rust type that fields and arguments can be read and written as.
///
/// | Rust | Storybook |
/// |---|---|
/// | `bool`, `i64`, `f64` | bool, int, float |
/// | [`Millis`] | time, duration |
/// | [`Point`] | point |
/// | `String` | string, symbol, enum |
/// | [`Variant`] | enum |
/// | `Option<Entity>` | reference |
/// | `Option<Key>` | reference; none, for nobody and for an entity without a key |
/// | `Vec<Entity>` | list; reading leaves out items that are not entities |
/// | `Vec<Value>` | list |
/// | [`Value`] | any |
pub trait FieldType: Convert {}

impl<T: Convert> FieldType for T {}

/// What seals [`FieldType`].
pub trait Convert: Sized + Sync {
    #[doc(hidden)]
    const NAME: &'static str;
    /// Whether [`Convert::plain_cell`] says all there is to say.
    #[doc(hidden)]
    const IS_PLAIN: bool = false;

    #[doc(hidden)]
    fn fits(ty: Type) -> bool;

    #[doc(hidden)]
    fn decode(ty: Type, cell: u64, codec: Codec<'_>) -> Self;

    /// The cell of a value that needs no heap, and whether it may be stored.
    #[doc(hidden)]
    fn plain_cell(&self) -> (u64, bool) {
        (0, false)
    }

    #[doc(hidden)]
    #[inline]
    fn encode(&self, _: Codec<'_>) -> Result<u64> {
        let (cell, is_storable) = self.plain_cell();
        if is_storable { Ok(cell) } else { Err(not_finite()) }
    }

    /// The point that it is, if it is one.
    #[doc(hidden)]
    #[inline]
    fn point(&self) -> Option<Point> {
        None
    }

    /// The reverse, if it can be one.
    #[doc(hidden)]
    #[inline]
    fn of_point(_: Point) -> Option<Self> {
        None
    }

    /// The items of a list of nothing but entities.
    #[doc(hidden)]
    fn handles<'a>(&'a self, _scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        None
    }

    /// Starts loading the handles that it keeps elsewhere.
    #[doc(hidden)]
    #[inline]
    fn prefetch_handles(&self) {}

    /// Whether it can be written to a field that holds references.
    #[doc(hidden)]
    #[inline]
    fn may_refer() -> bool {
        Self::fits(Type::Entity) || Self::fits(Type::List)
    }

    /// Whether it is made only of references, and `allows` each of their cells.
    #[doc(hidden)]
    #[inline]
    fn all_references(&self, _: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        Self::fits(Type::Entity) && allows(self.plain_cell().0)
    }

    /// How many values it is, written out, if it is a list or an object.
    #[doc(hidden)]
    fn size(&self) -> u64 {
        0
    }

    /// The value's own type, where the Rust type does not settle it.
    #[doc(hidden)]
    fn dynamic_type(&self) -> Option<Type> {
        None
    }
}

macro_rules! plain {
    ($($rust:ty, $name:literal, $types:pat => $decode:expr, $encode:expr;)*) => {$(
        impl Convert for $rust {
            const NAME: &'static str = $name;
            const IS_PLAIN: bool = true;

            #[inline]
            fn fits(ty: Type) -> bool {
                matches!(ty, $types)
            }

            #[inline]
            fn decode(_: Type, cell: u64, _: Codec<'_>) -> Self {
                ($decode)(cell)
            }

            #[inline]
            fn plain_cell(&self) -> (u64, bool) {
                ($encode)(*self)
            }
        }
    )*};
}

plain! {
    bool, "bool", Type::Bool => |cell| cell != 0, |truth| (u64::from(truth), true);
    i64, "int", Type::Int => |cell| cell as i64, |number| (number as u64, true);
    f64, "float", Type::Float => f64::from_bits, |x: f64| ((x + 0.0).to_bits(), x.is_finite());
    Millis, "time or duration", Type::Time | Type::Duration
        => |cell| Millis(cell as i64), |millis: Millis| (millis.0 as u64, true);
    Option<Entity>, "entity", Type::Entity | Type::Record
        => Entity::from_bits, |entity: Option<Entity>| (entity.map_or(0, Entity::to_bits), true);
}

impl Convert for Point {
    const NAME: &'static str = "point";

    #[inline]
    fn fits(ty: Type) -> bool {
        matches!(ty, Type::X | Type::Point)
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.point(cell)
    }

    #[inline]
    fn point(&self) -> Option<Point> {
        Some(*self)
    }

    #[inline]
    fn of_point(point: Point) -> Option<Self> {
        Some(point)
    }
}

impl Convert for Option<Key> {
    const NAME: &'static str = "entity";

    #[inline]
    fn fits(ty: Type) -> bool {
        <Option<Entity>>::fits(ty)
    }

    #[inline]
    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.keys.of(cell)
    }

    #[inline]
    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        Ok(self.map_or(0, |key| codec.keys.handle(key)))
    }

    #[inline]
    fn all_references(&self, keys: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        allows(self.map_or(0, |key| keys.handle(key)))
    }
}

impl Convert for Variant {
    const NAME: &'static str = "variant";

    #[inline]
    fn fits(ty: Type) -> bool {
        ty == Type::Symbol
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        Variant::named(codec.text(cell))
    }

    #[inline]
    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.program.name_of(*self).map(|name| name.index() as u64)
    }
}

impl Convert for String {
    const NAME: &'static str = "string";

    fn fits(ty: Type) -> bool {
        matches!(ty, Type::Text | Type::Symbol)
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.text(cell).to_owned()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.add_text(self)
    }
}

impl Convert for Vec<Entity> {
    const NAME: &'static str = "list";

    fn fits(ty: Type) -> bool {
        ty == Type::List
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        let entities = codec.items(cell).filter(|item| item.ty == Type::Entity);
        entities.filter_map(|item| Entity::from_bits(item.cell)).collect()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.add_handles(handles(self))
    }

    fn size(&self) -> u64 {
        1 + self.len() as u64
    }

    #[inline]
    fn all_references(&self, _: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        handles(self).iter().copied().all(allows)
    }

    #[inline]
    fn handles<'a>(&'a self, _: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        Some(handles(self))
    }

    #[inline]
    fn prefetch_handles(&self) {
        prefetch_ends(self, 0, self.len());
    }
}

impl Convert for Vec<Value> {
    const NAME: &'static str = "list";

    fn fits(ty: Type) -> bool {
        ty == Type::List
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.items(cell).map(|item| codec.decode(item.ty, item.cell)).collect()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.encode_list(self, 0)
    }

    fn size(&self) -> u64 {
        1 + self.iter().map(value_size).sum::<u64>()
    }

    fn all_references(&self, keys: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        self.iter().all(|item| item.all_references(keys, allows))
    }

    fn handles<'a>(&'a self, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        handles_among(self, scratch)
    }
}

impl Convert for Value {
    const NAME: &'static str = "value";

    fn fits(ty: Type) -> bool {
        !ty.follows()
    }

    fn decode(ty: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.decode(ty, cell)
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.encode(self, 0)
    }

    fn size(&self) -> u64 {
        value_size(self)
    }

    fn point(&self) -> Option<Point> {
        self.as_point()
    }

    fn of_point(point: Point) -> Option<Self> {
        Some(point.into())
    }

    fn all_references(&self, keys: &Keys, allows: &mut impl FnMut(u64) -> bool) -> bool {
        match self {
            Value::Entity(entity) => entity.all_references(keys, allows),
            Value::List(items) => items.all_references(keys, allows),
            _ => false,
        }
    }

    fn handles<'a>(&'a self, scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
        if let Value::List(items) = self { handles_among(items, scratch) } else { None }
    }

    fn dynamic_type(&self) -> Option<Type> {
        Some(self.ty())
    }
}

#[cold]
pub(crate) fn wrong_type(name: &str, ty: Type, given: impl fmt::Display) -> Error {
    Error::new(
        ErrorKind::WrongType,
        format!("`{}` has the type {}, not {given}", Plain(name), ValueType::of(ty)),
    )
}

/// What a game may keep a `T` as, in an array that it hands to
/// [`World::set_by_key`](crate::World::set_by_key) or [`World::set_group`](crate::World::set_group).
///
/// | field | array of |
/// |---|---|
/// | `Field<f64>` | `f64`, `f32` |
/// | `Field<i64>` | `i64`, `i32`, `i16`, `i8`, `u32`, `u16`, `u8` |
/// | `Field<Option<Entity>>` | `Option<Entity>`, `Entity` |
/// | `Field<Point>` | `[f32; 2]`, `[f32; 3]`, and all else that is `Into<Point>` |
/// | `Field<bool>`, `Field<Millis>` | the same |
pub trait Element<T>: Widen<T> {}

impl<T, E: Widen<T>> Element<T> for E {}

/// What seals [`Element`].
pub trait Widen<T>: Copy + Sync {
    #[doc(hidden)]
    fn widen(self) -> T;
}

macro_rules! elements {
    ($($field:ty: $($element:ty),*;)*) => {$($(
        impl Widen<$field> for $element {
            #[inline]
            fn widen(self) -> $field {
                self.into()
            }
        }
    )*)*};
}

elements! {
    f64: f64, f32;
    i64: i64, i32, i16, i8, u32, u16, u8;
    Option<Entity>: Option<Entity>, Entity;
    bool: bool;
    Millis: Millis;
}

impl<E: Into<Point> + Copy + Sync> Widen<Point> for E {
    #[inline(always)]
    fn widen(self) -> Point {
        self.into()
    }
}

/// The handles of entities, as cells.
#[inline]
pub(crate) fn handles(entities: &[Entity]) -> &[u64] {
    <[u64]>::ref_from_bytes(entities.as_bytes()).expect("an entity is a word")
}

/// The handles in a list of nothing but entities.
fn handles_among<'a>(items: &[Value], scratch: &'a mut Vec<u64>) -> Option<&'a [u64]> {
    scratch.clear();
    for item in items {
        scratch.push(item.as_entity()?.to_bits());
    }
    Some(scratch)
}
