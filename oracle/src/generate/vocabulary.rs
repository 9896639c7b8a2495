//! The names that generated worlds are made of. A field's name fixes its type everywhere.

use Sort::*;

/// A type, in more detail than SBIR keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Bool,
    Int,
    Float,
    Time,
    Duration,
    Text,
    /// A variant of the enum `Mood`.
    Mood,
    /// A symbol among [`TRADES`].
    Trade,
    /// A reference, at first to a character.
    Folk,
    /// An object with the [`KIT`] members.
    Kit,
    /// An entity or an object, which only the host supplies.
    Stranger,
    Point,
    List(&'static Sort),
}

const INTS: Sort = List(&Int);
/// What declared lists hold.
pub(super) const ITEMS: &[&Sort] = &[&Int, &Folk, &Kit, &INTS];

/// A name and its type.
pub(super) type Field = (&'static str, Sort);

/// The stored fields of characters, templates and the institution.
pub(super) const FOLK: &[Field] = &[
    ("alert", Bool),
    ("armed", Bool),
    ("tired", Bool),
    ("health", Int),
    ("gold", Int),
    ("hunger", Float),
    ("reach", Float),
    ("waking", Time),
    ("patience", Duration),
    ("motto", Text),
    ("mood", Mood),
    ("trade", Trade),
    ("friend", Folk),
    ("rival", Folk),
    ("kit", Kit),
    ("scores", INTS),
    ("party", List(&Folk)),
    ("bag", List(&Kit)),
    ("grid", List(&INTS)),
];

/// What they also store in a case with extensions.
pub(super) const PLACES: &[Field] =
    &[("position", Sort::Point), ("goal", Sort::Point), ("route", List(&Sort::Point))];

/// Their derived fields. Each reads only earlier ones, of any entity, so none can form a cycle.
pub(super) const DERIVED: &[Field] =
    &[("wealth", Int), ("strain", Float), ("weak", Bool), ("envious", Bool)];

/// Fields that expressions read and nothing declares.
pub(super) const INPUTS: &[Field] = &[
    ("alarm", Bool),
    ("noise", Int),
    ("heat", Float),
    ("visitor", Trade),
    ("threat", Stranger),
    ("foes", List(&Stranger)),
];

pub(super) const KIT: &[Field] =
    &[("broken", Bool), ("gems", INTS), ("temper", Mood), ("weight", Int), ("worth", Float)];

/// The location has only these, so a reference to it finds the others missing.
pub(super) const LOCATION_FIELDS: &[Field] = &[("alert", Bool), ("gold", Int), ("hunger", Float)];

/// A relationship's fields: shared, in `self { }`, and in `other { }`.
pub(super) const SHARED: &[Field] = &[("close", Bool), ("feuds", Int), ("warmth", Float)];
pub(super) const OWN_VIEW: &[Field] = &[("loyal", Bool), ("favors", Int), ("trust", Float)];
pub(super) const OTHER_VIEW: &[Field] = &[("respect", Float), ("favors", Int)];

pub(super) const MOODS: &[&str] = &["calm", "wary", "angry"];
pub(super) const TRADES: &[&str] = &["cooper", "tanner", "scribe"];
pub(super) const MOTTOES: &[&str] = &["", "onward", "für \"später\""];

pub(super) const CHARACTERS: &[&str] = &["Ada", "Bo", "Cy", "Dee"];
pub(super) const INSTITUTION: &str = "Guild";
pub(super) const LOCATION: &str = "Inn";
pub(super) const SPECIES: &str = "Human";
/// The template that declares the [`FOLK`] fields, and those that include it.
pub(super) const BASE_TEMPLATE: &str = "Folk";
pub(super) const TEMPLATES: &[&str] = &["Extra", "Drifter"];

pub(super) const SCHEDULES: &[&str] = &["Routine", "Variant", "Holiday"];
pub(super) const ACTIONS: &[&str] = &["Walk", "Talk", "Eat", "Rest", "Aim", "Hide", "Haggle"];
pub(super) const CHECKS: [&str; 3] = ["IsReady", "IsLucky", "IsSo"];
