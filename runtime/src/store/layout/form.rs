//! Where each field of a kind is stored.

use rustc_hash::FxHashSet;
use sbvm_base::text::Plain;
use sbvm_bytecode::{
    Binding, Derivation, Enum, Family, Id, Input, Kind, Method, Origin, Packing, Role, Str, Tables,
    Type,
};
use sbvm_interp::{Bound, Counts, Place};

use super::shape::Shape;
use crate::error::Result;
use crate::store::block::Flag;
use crate::store::values::bond;
use crate::store::values::codec::{Codec, check_value_size};
use crate::store::values::field::wrong_type;
use crate::store::values::heap::is_counted;
use crate::{Error, ErrorKind, FieldType, Program, ValueType};

/// Where a change to a field is noted, if anywhere.
#[derive(Clone, Copy, Debug, PartialEq)]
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

/// All that reading or writing one field of one kind needs to know.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub key: u64,
    /// For a derived field, the index is that in [`Form::derivations`].
    pub place: Place,
    pub name: Id<Str>,
    /// The id of its enum if it is a symbol, and else of its family; or all ones.
    domain: u32,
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

    /// The cell that stores the host's `value` here.
    #[inline]
    pub fn encode<T: FieldType>(&self, value: &T, codec: Codec<'_>) -> Result<u64> {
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
            _ => Ok(cell),
        }
    }
}

/// The columns of a kind's fields. Those that code uses come first, so kinds that differ only in
/// the others can share a shape.
pub(crate) struct Placement {
    /// For each field; it means nothing for a derived one.
    pub places: Vec<Place>,
    pub has_rosters: Vec<bool>,
    /// The positions of the fields that code uses.
    pub used: Vec<usize>,
    /// For each export, whether it is read through the entity's name.
    pub is_named: Vec<bool>,
    /// The column that holds each lane's own handle, if code reads that.
    pub identity: Option<Place>,
    pub counts: Counts,
}

impl Placement {
    pub fn new(program: &Program, id: Id<Kind>) -> Self {
        let (tables, links, kind) = (program.tables(), program.links(), &program.tables()[id]);
        let fields = &tables[kind.fields];
        let mut is_used: Vec<_> = fields.iter().map(|it| it.origin == Origin::Event).collect();
        let bindings = tables[kind.parts].iter().flat_map(|part| &tables[part.bindings]);
        bindings.clone().filter_map(|it| it.field()).for_each(|field| is_used[field] = true);
        tables[kind.exports].iter().for_each(|it| is_used[it.field.get() as usize] = true);
        let arcs = tables.arcs_and_brain(kind).0.iter();
        let states = arcs.flat_map(|arc| &tables[tables[arc.unit].states]);
        let writes = states.flat_map(|state| &tables[state.writes]).filter(|it| !it.deferred);
        let units = tables[kind.parts].iter().map(|part| &tables[part.unit]);
        let keeps =
            units.flat_map(|it| &tables[it.computations]).filter(|it| it.method == Method::Keep);
        let find = |key: u64| fields.binary_search_by_key(&key, |field| field.key.get()).ok();
        let written = writes.filter_map(|write| find(write.key.get()));
        for field in written.chain(keeps.filter_map(|keep| find(keep.target.get()))) {
            is_used[field] = true;
        }

        let mut counts = Counts::default();
        let derived = fields.iter().filter_map(|field| field.derivation.get());
        let mut all = bindings.chain(derived.flat_map(|it| &tables[tables[it].bindings]));
        let identity = all.any(|&it| it == Binding::SELF).then(|| counts.add(Packing::Word));
        let stored = (0..fields.len()).filter(|&at| fields[at].origin != Origin::Derived);
        let (used, unused): (Vec<_>, Vec<_>) = stored.partition(|&at| is_used[at]);
        let mut places = vec![Place { index: 0, packing: Packing::Word }; fields.len()];
        used.iter().for_each(|&at| places[at] = counts.add(fields[at].ty.packing()));
        let before = counts;
        unused.iter().for_each(|&at| places[at] = counts.add(fields[at].ty.packing()));
        // Writers give each character a few fields of its own. Spare columns let them share blocks.
        if matches!(kind.role, Role::Character | Role::Institution | Role::Location) {
            const SPARE: u32 = 8;
            for (count, before) in counts.0.iter_mut().zip(before.0) {
                *count = before + (*count - before).next_multiple_of(SPARE);
            }
        }

        let named: FxHashSet<_> = links.globals_of(id).iter().map(|&(_, member)| member).collect();
        let has_rosters =
            fields.iter().map(|it| it.ty == Type::List && !links.must_intern(it.name));
        Placement {
            places,
            has_rosters: has_rosters.collect(),
            used,
            is_named: tables[kind.exports].iter().map(|it| named.contains(&it.member)).collect(),
            identity,
            counts,
        }
    }

    pub fn place_of(&self, binding: Binding) -> Place {
        let place = binding.field().map(|field| self.places[field]).or(self.identity);
        place.expect("a kind that reads its handle has a column for it")
    }

    pub fn bind(&self, inputs: &[Input], bindings: &[Binding]) -> Bound {
        Bound::new(inputs, bindings.iter().map(|&binding| self.place_of(binding)).collect())
    }
}

/// The fields of all kinds that have the same ones, and one shape.
pub(crate) struct Form {
    pub shape: u32,
    /// As the kind's fields are: sorted by key.
    pub targets: Box<[Target]>,
    /// Where the targets start whose key has each value of its top bits, and their end.
    buckets: Box<[u32]>,
    shift: u32,
    pub derivations: Box<[(Id<Derivation>, Bound)]>,
    pub identity: Option<Place>,
}

impl Form {
    pub(crate) fn new(
        (tables, kind): (&Tables<'_>, &Kind),
        placement: &Placement,
        (id, shape): (u32, &Shape),
    ) -> Self {
        let mut derivations = Vec::new();
        let fields = tables[kind.fields].iter().zip(&placement.places).zip(&placement.has_rosters);
        let mut targets = Vec::with_capacity(kind.fields.len());
        for ((field, &(mut place)), &has_rosters) in fields {
            if let Some(id) = field.derivation.get() {
                let Derivation { inputs, bindings, .. } = tables[id];
                place.index = derivations.len() as u32;
                derivations.push((id, placement.bind(&tables[inputs], &tables[bindings])));
            }
            targets.push(Target { place, has_rosters, ..Target::unplaced(field) });
        }
        placement.used.iter().zip(&shape.marks).for_each(|(&at, &it)| targets[at].marks = it);
        let count = (2 * targets.len()).next_power_of_two().max(2);
        let shift = u64::BITS - count.ilog2();
        let start = |bucket| targets.partition_point(|it| it.key >> shift < bucket as u64) as u32;
        Form {
            shape: id,
            buckets: (0..=count).map(start).collect(),
            targets: targets.into(),
            shift,
            derivations: derivations.into(),
            identity: placement.identity,
        }
    }

    pub fn bytes(&self) -> u64 {
        let places: usize = self.derivations.iter().map(|it| size_of_val(it.1.places())).sum();
        let tables = size_of_val(&*self.targets)
            + size_of_val(&*self.buckets)
            + size_of_val(&*self.derivations);
        (size_of::<Form>() + tables + places) as u64
    }

    /// The field whose name has this key.
    #[inline(always)]
    pub fn find(&self, key: u64) -> Option<&Target> {
        let bucket = (key >> self.shift) as usize;
        let start = self.buckets[bucket] as usize;
        match self.targets.get(start) {
            Some(first) if first.key == key => Some(first),
            _ => {
                let rest = &self.targets[start..self.buckets[bucket + 1] as usize];
                rest.binary_search_by_key(&key, |it| it.key).ok().map(|at| &rest[at])
            }
        }
    }

    /// The stored fields whose cells may point into the heap, or be rosters.
    pub fn counted(&self) -> impl Iterator<Item = &Target> {
        self.targets.iter().filter(|target| target.is_stored() && is_counted(target.ty))
    }

    /// Where the world's own code writes a `ty` under this key, if anywhere.
    #[inline]
    pub fn for_code(&self, key: u64, ty: Type) -> Option<&Target> {
        self.find(key).filter(|target| target.is_stored() && target.ty.admits(ty))
    }

    /// The field with this key, if the host can read it as a `T`. Errors name `kind`.
    #[inline(always)]
    pub fn to_read<T: FieldType>(&self, (program, kind): Owner<'_>, key: u64) -> Result<&Target> {
        match self.find(key) {
            Some(target) if target.origin != Origin::Hidden && T::fits(target.ty) => Ok(target),
            found => Err(refusal((program, kind), key, found, T::NAME, T::fits)),
        }
    }

    /// Likewise, if the host can write it.
    #[inline(always)]
    pub fn to_write<T: FieldType>(&self, owner: Owner<'_>, key: u64) -> Result<&Target> {
        Target::writable::<T>(self.find(key), owner, key)
    }
}

type Owner<'a> = (&'a Program, Id<Kind>);

#[cold]
fn refusal(
    (program, kind): Owner<'_>,
    key: u64,
    found: Option<&Target>,
    wanted: &str,
    fits: fn(Type) -> bool,
) -> Error {
    let tables = program.tables();
    match found.filter(|it| !matches!(it.origin, Origin::Hidden | Origin::Event | Origin::Kept)) {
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
