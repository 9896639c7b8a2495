//! What the host sends to entities.

use sbvm_base::hash::name_key;

/// The name of an `event`, as a number. Like an [`Action`](crate::Action), it is the same in every
/// program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EventId(u64);

impl EventId {
    /// The event with this name, whether or not a program declares it.
    pub const fn named(name: &str) -> EventId {
        EventId(name_key(name))
    }

    /// The event as a number, to pass to another language.
    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// The event that [`EventId::to_bits`] gave `bits` for.
    pub const fn from_bits(bits: u64) -> EventId {
        EventId(bits)
    }
}
