//! Field names of one participant's side of a relationship, which no source can spell.

/// Refers to the entity that holds the relationship's shared fields.
pub const SHARED: &str = "@shared";
/// Refers to the side of the first other participant.
pub const PARTNER: &str = "@partner";
/// Refers to the participant.
pub const PARTICIPANT: &str = "@participant";
/// Refers to the first other participant. Only the sides of a kind of relationship have it.
pub const COUNTERPART: &str = "@counterpart";
/// Starts the name of each field of an `other { }` block.
pub const OTHER_PREFIX: &str = "other.";

/// The kind of a relationship that no source declares.
pub const PLAIN_RELATIONSHIP: &str = "@relationship";
/// The kind of such a relationship's sides.
pub const PLAIN_SIDE: &str = "@side";
