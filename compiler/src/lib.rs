//! Internal to sbvm, with no stable API: compiles SBIR to a bytecode image.
//!
//! Expressions become [`term`]s, which are simplified as they are built, then [`kernel`] code. A
//! condition is first split into the clauses of a [`decision`]. Trees get a [`layout`] of their
//! state, then control code ([`tree`], [`arc`]). Each is wrapped as a [`unit`], which [`kind`] binds
//! to the fields of its owners.

mod arc;
mod builtin;
mod decision;
mod events;
mod fingerprint;
mod kept;
mod kernel;
mod kind;
mod layout;
mod lower;
mod pools;
mod reads;
mod registers;
mod term;
mod tree;
mod unit;

use std::cell::Cell;

use sbvm_base::{Limit, LimitExceeded, Limits};
use sbvm_bytecode::MAX_REGISTERS;
use sbvm_sbir as sbir;

/// Whether the optimisation passes run. Results are the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Passes {
    /// Code follows the source one to one, and each kind has its own.
    None,
    /// Everything.
    #[default]
    All,
}

/// Why a valid world cannot be compiled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    #[error("`{0}` keeps more than {MAX_REGISTERS} values or states at once; split it")]
    Registers(String),
    #[error("the names `{0}` and `{1}` have the same key; rename one")]
    KeyCollision(String, String),
    #[error("the name `{0}` is reserved")]
    Reserved(String),
}

type Result<T = (), E = Error> = std::result::Result<T, E>;

/// What all stages share.
struct Compiler<'a> {
    world: &'a sbir::World,
    limits: &'a Limits,
    passes: Passes,
    pools: pools::Pools<'a>,
    terms: term::Terms,
    lowering: lower::Lowering,
    reads: reads::Reads,
    fingerprints: [Vec<u64>; 2],
    events: events::Events,
    kept: &'a kept::Kept,
    purity: Vec<bool>,
    steps: Cell<u64>,
}

impl Compiler<'_> {
    fn optimises(&self) -> bool {
        self.passes == Passes::All
    }

    /// Counts work that leaves nothing in the image, such as passing over a shared term once more.
    fn spend(&self, steps: usize) -> Result {
        const STEPS_PER_SIZE: u64 = 2;
        self.steps.set(self.steps.get() + steps as u64);
        Ok(self.limits.check(Limit::ProgramSize, self.steps.get() / STEPS_PER_SIZE)?)
    }

    fn check_size(&self) -> Result {
        let image = &self.pools.image;
        let size = image.instrs.len() + image.ops.len() + image.nodes.len() + self.terms.len();
        Ok(self.limits.check(Limit::ProgramSize, size as u64)?)
    }
}

/// The bytes of an image of `world`, which has passed [`sbir::validate`].
pub fn compile(mut world: sbir::World, passes: Passes, limits: &Limits) -> Result<Vec<u8>> {
    builtin::add_plain_relationship(&mut world)?;
    let world = &world;
    let fingerprints = fingerprint::of_nodes(world);
    let events = events::Events::new(world);
    let kept = &kept::Kept::new(world, (&fingerprints[1], &events), limits)?;
    let mut compiler = Compiler {
        world,
        limits,
        passes,
        pools: pools::Pools::new(world, kept)?,
        terms: term::Terms::new(passes),
        lowering: lower::Lowering::new(world),
        reads: reads::Reads::default(),
        fingerprints,
        events,
        kept,
        purity: layout::purity(world),
        steps: Cell::new(0),
    };
    kind::compile_all(&mut compiler)?;
    Ok(compiler.pools.image.finish())
}
