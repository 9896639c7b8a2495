//! Names of the fields that the compiler adds, which no source can spell.

/// True in every entity, and so false through a reference to one that is gone.
pub const ALIVE: &str = "@alive";
/// The one member of the object in which a `find` keeps an item that is no entity and no object.
pub const ITEM: &str = "@item";
/// Follows an event's name in that of the field which holds it.
pub const EVENT_SUFFIX: char = '!';
/// Follows the name, if any, of what a node keeps, in that of the field which holds it.
pub const KEPT_MARK: char = '#';

/// Follows a life arc's name in that of the field which holds its state.
pub const STATE_SUFFIX: char = '$';

/// A field's name as the source has it.
pub fn written(name: &str) -> &str {
    name.split([EVENT_SUFFIX, KEPT_MARK, STATE_SUFFIX]).next().unwrap_or(name)
}

/// Likewise, and without the `@` of [`ALIVE`], of a side's references and of a derived field's selector.
pub fn shown(name: &str) -> &str {
    written(name).trim_matches('@')
}
