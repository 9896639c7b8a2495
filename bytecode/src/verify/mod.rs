//! Proves of untrusted tables all that the engines and the runtime rely on.
//!
//! Every record is reached from its owner. Spans may overlap, so each visit is charged to the
//! program's size limit, which keeps the time linear in that limit whatever the file claims. What
//! is stored once and used often is charged for each use: a string's text to the size, and a unit
//! to the work of each kind that runs it.

mod code;
mod kinds;
mod units;
mod values;

use std::fmt;

use sbvm_base::hash::name_key;
use sbvm_base::{Limit, LimitExceeded, Limits};

use crate::{Id, LoadError, Opt, Record, Span, Str, Tables};

/// What is wrong with a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Fault {
    #[error("its size does not fit the file")]
    Section,
    #[error("it holds a partial record, an unknown opcode or choice, or bad UTF-8")]
    Encoding,
    #[error("it refers past the end of {0}")]
    OutOfRange(&'static str),
    #[error("{0} are not sorted and distinct")]
    Unsorted(&'static str),
    #[error("it uses a register that has no value there")]
    Undefined,
    #[error("it uses a value as another type than it has")]
    Mistyped,
    #[error("a loop overwrites a register from outside")]
    Overwritten,
    #[error("a jump or a loop leaves the code around it")]
    Nesting,
    #[error("{0} is wrong")]
    Wrong(&'static str),
}

/// Why the verifier refused an image, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub struct VerifyError {
    table: &'static str,
    entry: Option<usize>,
    fault: Fault,
}

impl VerifyError {
    pub(crate) fn of_table(table: &'static str, fault: Fault) -> Self {
        VerifyError { table, entry: None, fault }
    }

    /// What is wrong.
    pub fn fault(&self) -> Fault {
        self.fault
    }
}

impl fmt::Display for VerifyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the image is invalid at {}", self.table)?;
        if let Some(entry) = self.entry {
            write!(f, "[{entry}]")?;
        }
        write!(f, ": {}", self.fault)
    }
}

/// The scratch space that an image's code needs at most.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Mask registers.
    pub masks: usize,
    /// Flag registers.
    pub flags: usize,
    /// Value registers.
    pub values: usize,
    /// Nested loops.
    pub loops: usize,
    /// Arguments at one site, a computation's values and its draw, or a field's writes and their target.
    pub arguments: usize,
}

/// What the verifier has learnt of an image.
pub(crate) struct Findings {
    pub needs: Needs,
    /// For each kind, what one of its entities counts towards [`Limit::TickWork`].
    pub work: Vec<u64>,
}

/// What a unit costs each kind that runs it.
#[derive(Clone, Copy)]
struct Cost {
    /// All that it was charged.
    size: u64,
    /// The part of that which is its sensors.
    sensing: u64,
    /// The planes that its instructions clear.
    swept: u64,
}

enum Refusal {
    Fault(Fault),
    Limit(LimitExceeded),
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Refusal::Fault(fault)
    }
}

impl From<LimitExceeded> for Refusal {
    fn from(limit: LimitExceeded) -> Self {
        Refusal::Limit(limit)
    }
}

type Check<T = ()> = Result<T, Refusal>;

#[inline]
fn require(holds: bool, fault: Fault) -> Check {
    if holds { Ok(()) } else { Err(fault.into()) }
}

const KNOWN_KEYS: usize = 512;

struct Verifier<'a> {
    tables: &'a Tables<'a>,
    limits: &'a Limits,
    size: u64,
    needs: Needs,
    registers: code::Registers,
    /// Names recur in thousands of kinds, and hashing them is slow.
    keys: [(Option<Id<Str>>, u64); KNOWN_KEYS],
    progress: code::Progress,
    costs: Vec<Cost>,
    work: Vec<u64>,
    total_work: u64,
}

pub(crate) fn verify<'a>(
    tables: &'a Tables<'a>,
    limits: &'a Limits,
) -> Result<Findings, LoadError> {
    limits.check(Limit::ProgramSize, tables.units.len().max(tables.kinds.len()) as u64)?;
    let mut verifier = Verifier {
        tables,
        limits,
        size: 0,
        needs: Needs::default(),
        keys: [(None, 0); KNOWN_KEYS],
        registers: code::Registers::new(),
        progress: code::Progress::default(),
        costs: Vec::with_capacity(tables.units.len()),
        work: Vec::with_capacity(tables.kinds.len()),
        total_work: 0,
    };
    if tables.kinds_by_name.len() != tables.kinds.len() {
        let fault = Fault::Wrong("the count of kinds");
        return Err(VerifyError::of_table("kinds_by_name", fault).into());
    }
    if tables.strings.is_empty() {
        return Err(VerifyError::of_table("strings", Fault::Wrong("the first string")).into());
    }
    // Each table is checked after those that its checks read.
    verifier.each(Verifier::string)?;
    verifier.each(Verifier::name)?;
    verifier.each(Verifier::value)?;
    verifier.each(Verifier::enumeration)?;
    verifier.each(Verifier::member)?;
    verifier.each(Verifier::fact)?;
    verifier.each(Verifier::global)?;
    verifier.each(Verifier::prose)?;
    verifier.each(Verifier::action)?;
    verifier.each(Verifier::signature)?;
    verifier.each(Verifier::event)?;
    verifier.each(Verifier::family)?;
    verifier.each(Verifier::schedule)?;
    verifier.each(Verifier::unit)?;
    verifier.each(Verifier::kind)?;
    verifier.each(Verifier::named_kind)?;
    Ok(Findings { needs: verifier.needs, work: verifier.work })
}

impl<'a> Verifier<'a> {
    #[inline]
    fn each<T: Record>(
        &mut self,
        check: impl Fn(&mut Self, usize, &'a T) -> Check,
    ) -> Result<(), LoadError> {
        for (at, record) in T::table(self.tables).iter().enumerate() {
            check(self, at, record).map_err(|refusal| match refusal {
                Refusal::Fault(fault) => {
                    VerifyError { table: T::TABLE, entry: Some(at), fault }.into()
                }
                Refusal::Limit(limit) => LoadError::Limit(limit),
            })?;
        }
        Ok(())
    }

    #[inline]
    fn charge(&mut self, size: u64) -> Check {
        self.size = self.size.saturating_add(size);
        Ok(self.limits.check(Limit::ProgramSize, self.size)?)
    }

    #[inline]
    fn id<T: Record>(&self, id: Id<T>) -> Check<&'a T> {
        T::table(self.tables).get(id.index()).ok_or(Fault::OutOfRange(T::TABLE).into())
    }

    /// Checks a use of a string that the runtime may copy or hash.
    #[inline]
    fn text(&mut self, id: Id<Str>) -> Check {
        let size = self.id(id)?.size();
        if size == 0 { Ok(()) } else { self.charge(size.into()) }
    }

    /// Likewise for a name, which has `key`.
    #[inline]
    fn keyed(&mut self, name: Id<Str>, key: crate::U64) -> Check {
        require(key == self.key_of(name)?, Fault::Wrong("a name's key"))
    }

    /// Likewise for that of a field with this type.
    #[inline]
    fn field_keyed(&mut self, (name, ty): (Id<Str>, crate::Type), key: crate::U64) -> Check {
        require(key == ty.key(self.key_of(name)?), Fault::Wrong("a name's key"))
    }

    #[inline]
    fn key_of(&mut self, name: Id<Str>) -> Check<u64> {
        self.text(name)?;
        let known = &mut self.keys[name.index() % KNOWN_KEYS];
        if known.0 != Some(name) {
            *known = (Some(name), name_key(self.tables.text(name)));
        }
        Ok(known.1)
    }

    #[inline]
    fn opt<T: Record>(&self, id: Opt<T>) -> Check<Option<&'a T>> {
        id.get().map(|id| self.id(id)).transpose()
    }

    #[inline]
    fn span<T: Record>(&mut self, span: Span<T>) -> Check<&'a [T]> {
        let records = T::table(self.tables).get(span.range()).ok_or(Fault::OutOfRange(T::TABLE))?;
        self.charge(span.len() as u64)?;
        Ok(records)
    }
}
