//! Bounds on what an untrusted file may cost.

use std::fmt;

macro_rules! limits {
    ($($(#[$doc:meta])* $variant:ident $name:literal = $default:expr;)*) => {
        /// One bound on what a world, a file or a tick may cost.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Limit {
            $($(#[$doc])* $variant,)*
        }

        impl Limit {
            /// Every limit.
            pub const ALL: &'static [Limit] = &[$(Limit::$variant),*];

            /// The name that messages and `--limit` use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Limit::$variant => $name,)*
                }
            }
        }

        impl Default for Limits {
            fn default() -> Self {
                Limits([$($default),*])
            }
        }
    };
}

limits! {
    /// Bytes of a project's sources together, or of one scenario.
    SourceBytes "source-bytes" = 64 << 20;
    /// Bytes of an `.sbir` file, an `.sbc` image or a snapshot's user data.
    FileBytes "file-bytes" = 2 << 30;
    /// Nesting of a behavior tree, includes inlined.
    TreeDepth "tree-depth" = 128;
    /// Nesting of an expression, derived fields inlined.
    ExpressionDepth "expression-depth" = 128;
    /// Nesting of lists and objects.
    ValueDepth "value-depth" = 64;
    /// Length of a chain of templates, species or schedules.
    InheritanceDepth "inheritance-depth" = 64;
    /// Nodes of one tree, expression or value once includes, derived fields and overrides are
    /// written out.
    ExpandedSize "expanded-size" = 1 << 20;
    /// Nodes, fields and instructions of a whole program, written out likewise.
    ProgramSize "program-size" = 1 << 24;
    /// Entities alive in one world.
    Entities "entities" = 1 << 25;
    /// Bytes of one world's entities and values.
    WorldBytes "world-bytes" = 4 << 30;
    /// Code and state that one tick may pass over outside quantifiers, summed over entities. In a
    /// crowd, 64 count as one.
    TickWork "tick-work" = 1 << 31;
    /// Instructions run inside `forall`, `exists` and `find` in one tick, summed over entities.
    QuantifierSteps "quantifier-steps" = 1 << 29;
    /// Bytecode instructions that one program may turn into machine code.
    JitInstructions "jit-instructions" = 1 << 23;
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A value for each [`Limit`]. The defaults lie far above real worlds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Limits {
    /// Limits for strangers' files, such as mods and shared saves. Under them, compiling, loading,
    /// restoring and each tick take at most about a second and 256 MB.
    pub fn untrusted() -> Self {
        Limits::default()
            .with(Limit::SourceBytes, 1 << 19)
            .with(Limit::FileBytes, 1 << 23)
            .with(Limit::ExpandedSize, 1 << 14)
            .with(Limit::ProgramSize, 1 << 18)
            .with(Limit::Entities, 1 << 16)
            .with(Limit::WorldBytes, 1 << 25)
            .with(Limit::TickWork, 1 << 23)
            .with(Limit::QuantifierSteps, 1 << 19)
            .with(Limit::JitInstructions, 1 << 13)
    }

    /// The most that `limit` allows.
    #[inline]
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    /// These limits, with `limit` set to `most`.
    #[must_use]
    pub fn with(mut self, limit: Limit, most: u64) -> Self {
        self.0[limit as usize] = most;
        self
    }

    /// Refuses an `amount` above what `limit` allows.
    #[inline]
    pub fn check(&self, limit: Limit, amount: u64) -> Result<(), LimitExceeded> {
        if amount <= self.get(limit) { Ok(()) } else { Err(exceeded(self, limit)) }
    }
}

// These two are no methods, since `sbvm` exports `Limits` with all of its methods.

/// `limits`, with room in a file for all that a world may hold.
#[must_use]
pub fn for_snapshots(limits: &Limits) -> Limits {
    let world = limits.get(Limit::WorldBytes).saturating_mul(2);
    limits.clone().with(Limit::FileBytes, limits.get(Limit::FileBytes).saturating_add(world))
}

/// The refusal to go past `limit`.
#[inline]
pub fn exceeded(limits: &Limits, limit: Limit) -> LimitExceeded {
    LimitExceeded { limit, most: limits.get(limit) }
}

/// A refusal to go past a [`Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the `{limit}` limit of {most} is exceeded")]
pub struct LimitExceeded {
    limit: Limit,
    most: u64,
}

impl LimitExceeded {
    /// The limit that was reached.
    pub fn limit(&self) -> Limit {
        self.limit
    }
}
