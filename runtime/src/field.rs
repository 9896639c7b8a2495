//! Typed handles to fields, and the Rust types that fields can be read as.

use std::fmt;
use std::marker::PhantomData;

use sbvm_base::text::Plain;
use sbvm_bytecode::{self as bytecode, Column, Enum, Id, Kind, Origin, Str, Tables, Type};

use crate::error::Result;
use crate::heap::{Codec, Tagged, not_finite};
use crate::{Entity, Error, ErrorKind, Millis, Value, ValueType};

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
/// | `String` | string, symbol, enum |
/// | `Option<Entity>` | reference |
/// | `Vec<Entity>` | list; reading leaves out items that are not entities |
/// | `Vec<Value>` | list |
/// | [`Value`] | any |
pub trait FieldType: Convert {}

impl<T: Convert> FieldType for T {}

/// What seals [`FieldType`].
pub trait Convert: Sized {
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

impl Convert for String {
    const NAME: &'static str = "string";

    fn fits(ty: Type) -> bool {
        matches!(ty, Type::Text | Type::Symbol)
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.text(cell).to_owned()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.check_room().map(|()| codec.add_text(self))
    }
}

impl Convert for Vec<Entity> {
    const NAME: &'static str = "list";

    fn fits(ty: Type) -> bool {
        ty == Type::List
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        let entities = codec.heap.list(cell).iter().filter(|item| item.ty == Type::Entity);
        entities.filter_map(|item| Entity::from_bits(item.cell)).collect()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        let item = |entity: &Entity| Tagged { ty: Type::Entity, cell: entity.to_bits() };
        codec.check_room().map(|()| codec.heap.add_list(self.iter().map(item).collect()))
    }
}

impl Convert for Vec<Value> {
    const NAME: &'static str = "list";

    fn fits(ty: Type) -> bool {
        ty == Type::List
    }

    fn decode(_: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.heap.list(cell).iter().map(|item| codec.decode(item.ty, item.cell)).collect()
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.encode_list(self, 0)
    }
}

impl Convert for Value {
    const NAME: &'static str = "value";

    fn fits(_: Type) -> bool {
        true
    }

    fn decode(ty: Type, cell: u64, codec: Codec<'_>) -> Self {
        codec.decode(ty, cell)
    }

    fn encode(&self, codec: Codec<'_>) -> Result<u64> {
        codec.encode(self, 0)
    }

    fn dynamic_type(&self) -> Option<Type> {
        Some(self.ty())
    }
}

/// The field of `kind` with this key, if it can be read as a `T`.
#[inline]
pub(crate) fn find<'a, T: FieldType>(
    tables: &Tables<'a>,
    kind: &Kind,
    key: u64,
) -> Result<&'a bytecode::Field> {
    match tables.find_field(kind, key).filter(|field| field.origin != Origin::Hidden) {
        Some(field) if T::fits(field.ty) => Ok(field),
        Some(field) => Err(wrong_type(tables.text(field.name), field.ty, T::NAME)),
        None => Err(missing(tables, kind, key)),
    }
}

#[cold]
fn missing(tables: &Tables<'_>, kind: &Kind, key: u64) -> Error {
    let named = tables.kinds.iter().find_map(|kind| tables.find_field(kind, key));
    let name = named.map_or("such".into(), |field| format!("`{}`", Plain(tables.text(field.name))));
    Error::new(
        ErrorKind::UnknownName,
        format!("`{}` has no {name} field", Plain(tables.text(kind.name))),
    )
}

#[cold]
pub(crate) fn wrong_type(name: &str, ty: Type, given: impl fmt::Display) -> Error {
    Error::new(
        ErrorKind::WrongType,
        format!("`{}` has the type {}, not {given}", Plain(name), ValueType::of(ty)),
    )
}

/// All that writing one field of one kind needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub column: Column,
    pub ty: Type,
    pub read_bit: u64,
    pub is_exported: bool,
    name: Id<Str>,
    pub enumeration: Option<Id<Enum>>,
}

impl Target {
    /// The target of a stored field.
    #[inline]
    pub fn new(field: &bytecode::Field) -> Option<Self> {
        (field.origin != Origin::Derived).then(|| Target {
            column: field.column,
            ty: field.ty,
            read_bit: field.read_bit.get(),
            is_exported: field.is_exported,
            name: field.name,
            enumeration: field.enumeration.get(),
        })
    }

    /// Where the world's own code writes a `ty` under this key, if anywhere.
    #[inline]
    pub fn for_code(tables: &Tables<'_>, kind: &Kind, key: u64, ty: Type) -> Option<Self> {
        Target::new(tables.find_field(kind, key).filter(|field| field.ty.admits(ty))?)
    }

    /// Where the host writes a `T` under this key.
    #[inline]
    pub fn for_host<T: FieldType>(tables: &Tables<'_>, kind: &Kind, key: u64) -> Result<Self> {
        let field = find::<T>(tables, kind, key)?;
        Target::new(field).ok_or_else(|| {
            let name = Plain(tables.text(field.name));
            Error::new(ErrorKind::ReadOnly, format!("`{name}` is derived, and cannot be written"))
        })
    }

    /// Whether a condition or another entity reads the field, so that a write must be noted.
    #[inline]
    pub fn is_observed(&self) -> bool {
        self.read_bit != 0 || self.is_exported
    }

    /// Whether the field's enum, if it has one, has a variant of this name.
    fn allows(&self, tables: &Tables<'_>, cell: u64) -> bool {
        self.enumeration.is_none_or(|id| {
            tables[tables[id].variants].iter().any(|it| it.0.index() as u64 == cell)
        })
    }

    /// The cell that stores `value` here.
    #[inline]
    pub fn encode<T: FieldType>(&self, value: &T, codec: Codec<'_>) -> Result<u64> {
        let tables = codec.tables;
        let serves = |ty| self.ty.admits(ty) || (self.ty, ty) == (Type::Symbol, Type::Text);
        if let Some(ty) = value.dynamic_type().filter(|&ty| !serves(ty)) {
            return Err(wrong_type(tables.text(self.name), self.ty, ValueType::of(ty)));
        }
        let cell = value.encode(codec)?;
        match self.enumeration {
            Some(id) if !T::IS_PLAIN && !self.allows(tables, cell) => {
                let what = format!("variant of `{}` called", Plain(tables.text(tables[id].name)));
                let variants =
                    tables[tables[id].variants].iter().map(|variant| tables.text(variant.0));
                Err(Error::new(
                    ErrorKind::InvalidValue,
                    Error::unknown(&what, codec.text(cell), variants),
                ))
            }
            _ => Ok(cell),
        }
    }
}
