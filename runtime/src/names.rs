//! The names of templates and of enums' variants, as numbers. Each is the same in every program, so it can
//! be a constant, be matched on, and outlive a reload.

use sbvm_base::hash::name_key;

macro_rules! names {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u64);

        impl $name {
            /// The one with this name, whether or not a program has it.
            pub const fn named(name: &str) -> Self {
                $name(name_key(name))
            }

            /// It as a number, to pass to another language.
            pub const fn to_bits(self) -> u64 {
                self.0
            }

            /// The one that [`Self::to_bits`] gave `bits` for.
            pub const fn from_bits(bits: u64) -> Self {
                $name(bits)
            }
        }
    )*};
}

names! {
    /// What entities are spawned from, resolved once by [`Program::template`](crate::Program::template). It
    /// stays good across reloads.
    Template

    /// A variant of an enum, resolved once by [`Program::variant`](crate::Program::variant). It stays good
    /// across reloads.
    Variant
}
