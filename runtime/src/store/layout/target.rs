//! One field of one kind: where it is stored, what it takes, and who hears of a write.

use sbvm_base::text::Plain;
use sbvm_bytecode::{Enum, Family, Id, Kind, Origin, Packing, Str, Tables, Type};
use sbvm_interp::Place;

use crate::error::Result;
use crate::store::block::Flag;
use crate::store::values::bond;
use crate::store::values::codec::{Codec, check_value_size, not_finite};
use crate::store::values::field::wrong_type;
use crate::{Error, ErrorKind, FieldType, Program, ValueType};

/// Where a change to a field is noted, if anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Marks {
    cause: u8,
    export: u8,
    export_plane: u8,
}

impl Marks {
    pub const NONE: Marks = Marks { cause: u8::MAX, export: u8::MAX, export_plane: 0 };

    pub fn of_cause(bit: u8) -> Self {
        Marks { cause: bit, ..Marks::NONE }
    }

    pub(crate) fn set_cause(&mut self, bit: u8) {
        self.cause = bit;
    }

    pub(crate) fn set_export(&mut self, bit: usize, plane: usize) {
        (self.export, self.export_plane) = (bit as u8, plane as u8);
    }

    /// Its bit and its plane, if a condition of its owner reads the field.
    #[inline(always)]
    pub fn cause(self) -> Option<(u64, usize)> {
        (self.cause < 64).then(|| (1 << self.cause, Flag::COUNT + usize::from(self.cause)))
    }

    /// Likewise if others read it.
    #[inline(always)]
    pub fn export(self) -> Option<(u64, usize)> {
        (self.export < 64).then(|| (1 << self.export, self.export_plane.into()))
    }

    pub fn without_export(self) -> Self {
        Marks { export: u8::MAX, ..self }
    }

    pub fn without_cause(self) -> Self {
        Marks { cause: u8::MAX, ..self }
    }

    /// Both bits, or 0.
    #[inline(always)]
    pub fn bits(self) -> (u64, u64) {
        (self.cause().map_or(0, |it| it.0), self.export().map_or(0, |it| it.0))
    }
}

/// One of the host's values, as a field stores it.
#[derive(Clone, Copy)]
pub(crate) enum Encoded {
    Cell(u64),
    Point([i32; 3]),
}

/// All that reading or writing one field of one kind needs to know. A point's is that of its first
/// coordinate, whose column the other two follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Target {
    pub key: u64,
    /// For a derived field, the index is that of its [derivation](super::form::Forms::derivation).
    pub place: Place,
    pub name: Id<Str>,
    /// The id of its enum if it is a symbol, and else of its family; or all ones.
    pub(super) domain: u32,
    pub ty: Type,
    pub origin: Origin,
    pub marks: Marks,
    /// Whether a list of entities is kept in place here, and not interned.
    pub has_rosters: bool,
}

impl Target {
    /// A field before it has a column: enough to check and encode values.
    pub fn unplaced(field: &sbvm_bytecode::Field) -> Self {
        let (enumeration, family) =
            (field.enumeration.get().map(Id::index), field.family.get().map(Id::index));
        Target {
            key: field.key.get(),
            place: Place { index: 0, packing: field.ty.packing() },
            name: field.name,
            domain: enumeration.or(family).map_or(u32::MAX, |id| id as u32),
            ty: field.ty,
            origin: field.origin,
            marks: Marks::NONE,
            has_rosters: false,
        }
    }

    /// What was `found` under `key`, if the host can write a `T` there.
    #[inline(always)]
    pub fn writable<'a, T: FieldType>(
        found: Option<&'a Target>,
        owner: Owner<'_>,
        key: u64,
    ) -> Result<&'a Target> {
        let target = found.filter(|target| target.takes::<T>());
        target.ok_or_else(|| refusal(owner, key, found, T::NAME, T::fits))
    }

    /// Whether the host can write a `T` there.
    #[inline(always)]
    pub fn takes<T: FieldType>(&self) -> bool {
        matches!(self.origin, Origin::Declared | Origin::Input) && T::fits(self.ty)
    }

    /// Its column, if it holds a `T` that is a bool or takes a word. That settles the packing at compile time.
    #[inline(always)]
    pub fn place_of<T: FieldType>(&self) -> Place {
        Place {
            packing: if T::fits(Type::Bool) { Packing::Bit } else { Packing::Word },
            ..self.place
        }
    }

    #[inline(always)]
    pub fn is_bond(&self) -> bool {
        sbvm_base::bond::is_bond(self.key)
    }

    #[inline(always)]
    pub fn is_stored(&self) -> bool {
        self.origin != Origin::Derived
    }

    #[inline(always)]
    pub fn enumeration(&self) -> Option<Id<Enum>> {
        (self.domain != u32::MAX && self.ty == Type::Symbol).then(|| Id::new(self.domain as usize))
    }

    #[inline(always)]
    pub fn family(&self) -> Option<Id<Family>> {
        (self.domain != u32::MAX && self.ty != Type::Symbol).then(|| Id::new(self.domain as usize))
    }

    /// Whether the field's enum, if it has one, has a variant of this name.
    #[inline]
    pub fn allows(&self, tables: &Tables<'_>, cell: u64) -> bool {
        self.enumeration().is_none_or(|id| {
            tables[tables[id].variants].iter().any(|it| it.0.index() as u64 == cell)
        })
    }

    /// The cell that stores what code has computed; none if the field's enum lacks that name.
    #[inline]
    pub fn conform(&self, cell: u64, codec: Codec<'_>) -> Result<Option<u64>> {
        if self.allows(codec.tables, cell) {
            let cell = codec.conform(self.ty, cell)?;
            Ok(Some(if self.is_bond() { bond::clamp(self.ty, cell) } else { cell }))
        } else {
            Ok(None)
        }
    }

    /// What stores the host's `value` here.
    #[inline]
    pub fn encode<T: FieldType>(&self, value: &T, codec: Codec<'_>) -> Result<Encoded> {
        if let Some(point) = value.point().filter(|_| self.ty == Type::X) {
            return if point.is_finite() {
                Ok(Encoded::Point(point.cells()))
            } else {
                Err(not_finite())
            };
        }
        let tables = codec.tables;
        let serves = |ty| self.ty.admits(ty) || (self.ty, ty) == (Type::Symbol, Type::Text);
        if let Some(ty) = value.dynamic_type().filter(|&ty| !serves(ty)) {
            return Err(wrong_type(tables.text(self.name), self.ty, ValueType::of(ty)));
        }
        let cell = value.encode(codec)?;
        if self.is_bond() {
            bond::check(self.ty, cell)?;
        }
        if !T::IS_PLAIN {
            check_value_size(codec.program.limits(), value.size())?;
        }
        match self.enumeration() {
            Some(id) if !T::IS_PLAIN && !self.allows(tables, cell) => {
                let what = format!("variant of `{}` called", Plain(tables.text(tables[id].name)));
                let variants = tables[tables[id].variants].iter().map(|it| tables.text(it.0));
                let unknown = Error::unknown(&what, codec.text(cell), variants);
                Err(Error::new(ErrorKind::InvalidValue, unknown))
            }
            _ => Ok(Encoded::Cell(cell)),
        }
    }
}

pub(super) type Owner<'a> = (&'a Program, Id<Kind>);

#[cold]
pub(super) fn refusal(
    (program, kind): Owner<'_>,
    key: u64,
    found: Option<&Target>,
    wanted: &str,
    fits: fn(Type) -> bool,
) -> Error {
    let tables = program.tables();
    match found.filter(|it| {
        !matches!(it.origin, Origin::Hidden | Origin::Event | Origin::Kept | Origin::State)
    }) {
        Some(target) if !fits(target.ty) => wrong_type(tables.text(target.name), target.ty, wanted),
        Some(target) => {
            let name = Plain(tables.text(target.name));
            Error::new(ErrorKind::ReadOnly, format!("`{name}` is derived, and cannot be written"))
        }
        None => {
            let named = tables.kinds.iter().find_map(|kind| tables.find_field(kind, key));
            let name =
                named.map_or("such".into(), |it| format!("`{}`", Plain(tables.text(it.name))));
            let owner = Plain(tables.text(tables[kind].name));
            Error::new(ErrorKind::UnknownName, format!("`{owner}` has no {name} field"))
        }
    }
}
