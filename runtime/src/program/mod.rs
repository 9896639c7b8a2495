//! A loaded program.

mod digests;
mod links;
mod names;

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use sbvm_base::text::Plain;
use sbvm_base::{Limit, Limits, side};
use sbvm_bytecode::{self as bytecode, Disassembly, Id, Image, Kind, Opt, Tables};
use sbvm_interp::Evaluator;

pub(crate) use links::{Links, stored_columns, topic_of};
pub use names::AsTemplate;

use crate::error::Result;
use crate::tier::Jit;
use crate::{Error, ErrorKind, JitReport};

/// Verified bytecode. It never changes, and clones are cheap: any number of worlds on any threads
/// share it, with the machine code that is compiled for it.
#[derive(Clone)]
pub struct Program(Arc<Inner>);

struct Inner {
    serial: u64,
    image: Arc<Image>,
    limits: Limits,
    /// Worked out for the first world, so that loading allocates nothing in proportion.
    links: OnceLock<Links>,
    /// Likewise for the first save.
    digests: OnceLock<Box<[u32]>>,
    /// Likewise for the first use of a template's or a variant's handle.
    names: OnceLock<names::Names>,
    jit: Jit,
    /// For reads between ticks, which any number of threads may make at once.
    spare_evaluators: Mutex<Vec<Evaluator>>,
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
    /// A `relationship` among templates, of which a world has only those that the host adds. It is
    /// what [`Program::declarations`] says; each of those entities is a [`Role::Relationship`].
    RelationshipTemplate,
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

impl Program {
    /// Verifies an `.sbc` image and uses it in place; one from an earlier release is copied.
    /// `bytes` may be a `Vec<u8>`, the result of `include_bytes!` or a memory map, at any alignment.
    /// A mapped file must not change while the program is alive.
    pub fn load(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Program> {
        Program::load_with(bytes, &Limits::default())
    }

    /// [`Program::load`] under your own limits, which also bound the program's worlds.
    pub fn load_with(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        limits: &Limits,
    ) -> Result<Program> {
        let image = Arc::new(Image::load(Box::new(bytes), limits).map_err(Error::of_load)?);
        let jit = Jit::new(Arc::clone(&image), limits);
        static LOADED: AtomicU64 = AtomicU64::new(0);
        Ok(Program(Arc::new(Inner {
            serial: LOADED.fetch_add(1, Relaxed) + 1,
            image,
            limits: limits.clone(),
            links: OnceLock::new(),
            digests: OnceLock::new(),
            names: OnceLock::new(),
            spare_evaluators: Mutex::default(),
            jit,
        })))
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

    /// The most actions that any of its entities can run at once. Each [`Channel`](crate::Channel) is below that.
    pub fn most_actions_at_once(&self) -> usize {
        let tables = self.tables();
        crate::store::channels_of(tables.units.iter().map(|unit| &tables[unit.nodes]))
    }

    /// Its templates, entities and relationships, in source order.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, Role)> {
        let tables = self.tables();
        let role = |kind: &Kind| match Role::of(kind) {
            Role::Relationship if !kind.declared => Role::RelationshipTemplate,
            role => role,
        };
        let all = tables.kinds.iter().map(move |kind| (tables.text(kind.name), role(kind)));
        all.filter(|&(name, role)| role != Role::Side && name != side::PLAIN_RELATIONSHIP)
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

    pub(crate) fn spare_evaluators(&self) -> MutexGuard<'_, Vec<Evaluator>> {
        self.0.spare_evaluators.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn links(&self) -> &Links {
        self.0.links.get_or_init(|| Links::new(self.tables()))
    }

    /// A hash of a constant that is the same in every program; 0 for none.
    pub(crate) fn digest(&self, value: Opt<bytecode::Value>) -> u32 {
        let all = || self.0.digests.get_or_init(|| digests::of_values(self.tables()));
        value.get().map_or(0, |id| all()[id.index()])
    }

    /// Above 0, and the same for no two programs of a process.
    pub(crate) fn serial(&self) -> u64 {
        self.0.serial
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

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Program").field(&self.0.image).finish()
    }
}
