//! A loaded program, and what it says about itself.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use sbvm_base::hash::name_key;
use sbvm_base::text::Plain;
use sbvm_base::{Limit, Limits, side};
use sbvm_bytecode::{self as bytecode, Disassembly, Id, Image, Kind, Origin, Tables};

use crate::error::Result;
use crate::field::wrong_type;
use crate::tier::Jit;
use crate::{Action, Error, ErrorKind, Field, FieldType, JitReport, ValueType};

/// Verified bytecode. It never changes, and clones are cheap: any number of worlds on any threads
/// share it, with the machine code that is compiled for it.
#[derive(Clone)]
pub struct Program(Arc<Inner>);

struct Inner {
    image: Image,
    limits: Limits,
    jit: Jit,
}

/// What declared an entity or a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// `template`
    Template,
    /// `character`
    Character,
    /// `institution`
    Institution,
    /// `location`
    Location,
    /// `relationship`: the entity holds its shared fields.
    Relationship,
    /// One participant's side of a relationship.
    Side,
}

impl Role {
    pub(crate) fn of(kind: &Kind) -> Role {
        match kind.role {
            bytecode::Role::Template => Role::Template,
            bytecode::Role::Character => Role::Character,
            bytecode::Role::Institution => Role::Institution,
            bytecode::Role::Location => Role::Location,
            bytecode::Role::Relationship => Role::Relationship,
            bytecode::Role::Side => Role::Side,
        }
    }

    /// Whether such entities are NPCs and places, and not the parts of a relationship.
    pub(crate) fn stands_alone(self) -> bool {
        !matches!(self, Role::Relationship | Role::Side)
    }
}

/// An action or a check that a program uses.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActionInfo<'a> {
    /// Its handle.
    pub action: Action,
    /// Its name, as written.
    pub name: &'a str,
    /// Whether it only tests something.
    pub is_check: bool,
    /// Every argument that it is given anywhere.
    pub arguments: Vec<(&'a str, ValueType)>,
}

/// Where a field comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldOrigin {
    /// The source declares it.
    Declared,
    /// The world uses it without declaring it: the host is to set it.
    Input,
    /// It is computed from others, and cannot be written.
    Derived,
}

/// A field of a declared entity or a template.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldInfo<'a> {
    /// Whose it is.
    pub owner: &'a str,
    /// Its name.
    pub name: &'a str,
    /// Its type.
    pub value_type: ValueType,
    /// Where it comes from.
    pub origin: FieldOrigin,
    /// The names that it can hold, if it is an enum's.
    pub variants: Vec<&'a str>,
    /// Whether any of the owner's conditions reads it.
    pub is_tested: bool,
    /// Whether any of the owner's life arcs writes it, or, for an input, anyone else's may.
    pub is_set_by_arc: bool,
}

impl Program {
    /// Verifies an `.sbc` image and uses it in place. `bytes` may be a `Vec<u8>`, the result of
    /// `include_bytes!` or a memory map, at any alignment. A mapped file must not change while the
    /// program is alive.
    pub fn load(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Program> {
        Program::load_with(bytes, &Limits::default())
    }

    /// [`Program::load`] under your own limits, which also bound the program's worlds.
    pub fn load_with(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        limits: &Limits,
    ) -> Result<Program> {
        let image = Image::load(Box::new(bytes), limits).map_err(Error::of_load)?;
        Ok(Program(Arc::new(Inner { image, limits: limits.clone(), jit: Jit::default() })))
    }

    /// Reads an `.sbc` file and loads it. What happens to the file afterwards does not matter.
    pub fn open(path: impl AsRef<Path>) -> Result<Program> {
        let path = path.as_ref();
        let loaded = read(path, &Limits::default()).and_then(Program::load);
        loaded.map_err(|error| {
            Error::new(error.kind(), format!("{}: {error}", Plain(&path.to_string_lossy())))
        })
    }

    /// The `.sbc` image.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.image.bytes()
    }

    /// The bytecode as text, for people to read.
    pub fn disassembly(&self) -> impl fmt::Display {
        Disassembly(&self.0.image)
    }

    /// What the JIT has done for this program so far.
    pub fn jit_report(&self) -> JitReport {
        self.0.jit.report()
    }

    /// Its actions and checks, by name.
    pub fn actions(&self) -> impl Iterator<Item = ActionInfo<'_>> {
        let tables = self.tables();
        tables.actions.iter().map(|action| ActionInfo {
            action: Action::of(action),
            name: tables.text(action.name),
            is_check: action.is_check,
            arguments: tables[action.parameters]
                .iter()
                .map(|it| (tables.text(it.name), ValueType::of(it.ty)))
                .collect(),
        })
    }

    /// The action or check with this name. Unlike [`Action::named`], it catches a misspelling.
    pub fn action(&self, name: &str) -> Result<Action> {
        let tables = self.tables();
        let names = tables.actions.iter().map(|action| tables.text(action.name));
        match tables.actions.binary_search_by_key(&name, |action| tables.text(action.name)) {
            Ok(_) => Ok(Action::named(name)),
            Err(_) => Err(Error::unknown("action", name, names)),
        }
    }

    /// Its templates, entities and relationships, in source order.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, Role)> {
        let tables = self.tables();
        let all = tables.kinds.iter().map(|kind| (tables.text(kind.name), Role::of(kind)));
        all.filter(|&(name, role)| role != Role::Side && name != side::PLAIN_RELATIONSHIP)
    }

    /// Whether a template or a declared entity has a behavior, a scheduled action or a life arc.
    pub fn acts(&self, owner: &str) -> Result<bool> {
        Ok(!self.tables()[self.kind(owner)?].parts.is_empty())
    }

    /// The fields of a template or a declared entity, by name.
    pub fn fields(&self, owner: &str) -> Result<Vec<FieldInfo<'_>>> {
        Ok(self.fields_of(&self.tables()[self.kind(owner)?]))
    }

    /// Every field that the host is to set, for each owner.
    pub fn inputs(&self) -> impl Iterator<Item = FieldInfo<'_>> {
        let fields = self.tables().kinds.iter().flat_map(|kind| self.fields_of(kind));
        fields.filter(|field| field.origin == FieldOrigin::Input)
    }

    /// A handle to the fields called `name`.
    ///
    /// # Errors
    /// If nothing in the program has such a field, or none of them is a `T`.
    pub fn field<T: FieldType>(&self, name: &str) -> Result<Field<T>> {
        let (tables, key) = (self.tables(), name_key(name));
        let found = tables.kinds.iter().filter_map(|kind| tables.find_field(kind, key));
        let mut found = found
            .filter(|field| is_visible(tables, field) && tables.text(field.name) == name)
            .peekable();
        let Some(first) = found.peek().map(|field| field.ty) else {
            let fields = tables.kinds.iter().flat_map(|kind| &tables[kind.fields]);
            return Err(Error::unknown("field", name, fields.map(|field| tables.text(field.name))));
        };
        found
            .any(|field| T::fits(field.ty))
            .then(|| Field::with_key(key))
            .ok_or_else(|| wrong_type(name, first, T::NAME))
    }

    /// The prose blocks of a declaration, as tags and texts. A state's owner is `Arc.state`.
    pub fn prose(&self, owner: &str) -> impl Iterator<Item = (&str, &str)> + use<'_> {
        let tables = self.tables();
        let owner = tables.find_string(owner);
        let first = tables
            .prose
            .partition_point(|it| owner.is_none_or(|owner| it.owner.index() < owner.index()));
        let owned =
            tables.prose[first..].iter().take_while(move |prose| Some(prose.owner) == owner);
        owned.map(|prose| (tables.text(prose.tag), tables.text(prose.text)))
    }

    fn fields_of(&self, kind: &Kind) -> Vec<FieldInfo<'_>> {
        let tables = self.tables();
        let states =
            tables.arcs_and_brain(kind).0.iter().flat_map(|arc| &tables[tables[arc.unit].states]);
        let written: rustc_hash::FxHashSet<_> =
            states.flat_map(|it| &tables[it.writes]).map(|it| it.key).collect();
        let mut tested = vec![false; kind.columns.get() as usize];
        let bound = tables[kind.parts].iter().flat_map(|part| &tables[part.columns]);
        bound.for_each(|column| tested[column.index()] = true);
        let info = |field: &bytecode::Field| FieldInfo {
            owner: tables.text(kind.name),
            name: tables.text(field.name),
            value_type: ValueType::of(field.ty),
            origin: match field.origin {
                Origin::Input => FieldOrigin::Input,
                Origin::Derived => FieldOrigin::Derived,
                Origin::Declared | Origin::Hidden => FieldOrigin::Declared,
            },
            variants: field.enumeration.get().map_or(Vec::new(), |id| {
                tables[tables[id].variants].iter().map(|variant| tables.text(variant.0)).collect()
            }),
            is_tested: field.origin != Origin::Derived
                && field.read_bit != 0
                && tested[field.column.index()],
            is_set_by_arc: written.contains(&field.key)
                || (field.origin == Origin::Input
                    && tables.writes.iter().any(|it| it.deferred && it.key == field.key)),
        };
        let mut fields: Vec<_> =
            tables[kind.fields].iter().filter(|it| is_visible(tables, it)).map(info).collect();
        fields.sort_by_key(|field| field.name);
        fields
    }

    pub(crate) fn kind(&self, name: &str) -> Result<Id<Kind>> {
        let known = || self.declarations().map(|(name, _)| name);
        self.tables()
            .find_kind(name)
            .ok_or_else(|| Error::unknown("template or entity", name, known()))
    }

    #[inline]
    pub(crate) fn image(&self) -> &Image {
        &self.0.image
    }

    #[inline]
    pub(crate) fn tables(&self) -> &Tables<'_> {
        self.0.image.tables()
    }

    /// The limits that it was loaded under, which also bound its worlds.
    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.0.limits
    }

    pub(crate) fn jit(&self) -> &Jit {
        &self.0.jit
    }
}

/// Refuses a file by its size before reading it. A pipe has none, and is read to just past the limit.
fn read(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let unreadable = |error| Error::new(ErrorKind::Io, error);
    let (file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    limits.check(Limit::FileBytes, file.metadata().map_or(0, |metadata| metadata.len()))?;
    let most = limits.get(Limit::FileBytes).saturating_add(1);
    file.take(most).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Leaves out the compiler's own fields, and the references that tie a relationship together.
fn is_visible(tables: &Tables<'_>, field: &bytecode::Field) -> bool {
    field.origin != Origin::Hidden && !tables.text(field.name).starts_with('@')
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.0.image).finish()
    }
}
