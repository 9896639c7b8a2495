//! A verified image, together with the bytes that it is read from.

use std::fmt;
use std::sync::OnceLock;

use sbvm_base::envelope::{EnvelopeError, Format};
use sbvm_base::{LimitExceeded, Limits};

use crate::verify::{Findings, Needs, VerifyError, verify};
use crate::{Id, Kind, Tables, Unit, upgrade};

/// Anything that holds an image's bytes: a vector, a static slice, a mapping.
pub type Storage = Box<dyn AsRef<[u8]> + Send + Sync>;

struct View<'a> {
    bytes: &'a [u8],
    tables: Tables<'a>,
    findings: Findings,
}

struct Bytes {
    storage: Storage,
    /// The payload in today's version, where the file is of version 1.
    upgraded: OnceLock<Vec<u8>>,
}

self_cell::self_cell! {
    struct Owned {
        owner: Bytes,
        #[covariant]
        dependent: View,
    }
}

/// An image that has passed the verifier.
pub struct Image(Owned);

/// Why an image was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum LoadError {
    #[error(transparent)]
    Envelope(#[from] EnvelopeError),
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    #[error(transparent)]
    Invalid(#[from] VerifyError),
}

impl Image {
    /// Verifies `storage` and uses it in place, or a copy of it if it is of version 1. The
    /// storage is asked for its bytes only once.
    pub fn load(storage: Storage, limits: &Limits) -> Result<Image, LoadError> {
        Owned::try_new(Bytes { storage, upgraded: OnceLock::new() }, |owner| {
            let bytes = (*owner.storage).as_ref();
            let (mut version, mut payload) = Format::Image.open(bytes, limits)?;
            if version == 1 {
                let upgraded = upgrade::from_version_1(payload, limits)?;
                (version, payload) =
                    (Format::Image.version(), owner.upgraded.get_or_init(|| upgraded));
            }
            let tables = Tables::parse(payload, version)?;
            Ok(View { bytes, findings: verify(&tables, limits)?, tables })
        })
        .map(Image)
    }

    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        self.0.borrow_dependent().bytes
    }

    /// Its tables.
    #[inline]
    pub fn tables(&self) -> &Tables<'_> {
        &self.0.borrow_dependent().tables
    }

    /// The scratch space that its code needs.
    pub fn needs(&self) -> Needs {
        self.0.borrow_dependent().findings.needs
    }

    /// What one entity of `kind` counts towards [`sbvm_base::Limit::TickWork`].
    pub fn work(&self, kind: Id<Kind>) -> u64 {
        self.0.borrow_dependent().findings.work[kind.index()]
    }

    /// One of its units, as the engines take it.
    #[inline]
    pub fn unit(&self, id: Id<Unit>) -> Verified<'_> {
        let tables = self.tables();
        Verified { tables, unit: &tables.units[id.index()] }
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("bytes", &self.bytes().len()).finish()
    }
}

/// A unit of an [`Image`]: proof that its code has passed the verifier.
#[derive(Clone, Copy, Debug)]
pub struct Verified<'a> {
    tables: &'a Tables<'a>,
    unit: &'a Unit,
}

impl<'a> Verified<'a> {
    /// The tables that its code refers to.
    #[inline]
    pub fn tables(self) -> &'a Tables<'a> {
        self.tables
    }

    /// Its record.
    #[inline]
    pub fn unit(self) -> &'a Unit {
        self.unit
    }
}
