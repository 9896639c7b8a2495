//! Paths to fields, members and quantifier items.

use super::vocabulary::{
    DERIVED, FOLK, Field, INSTITUTION, KIT, LOCATION, LOCATION_FIELDS, OTHER_VIEW, OWN_VIEW,
    PLACES, SHARED, Sort,
};
use super::{Dialect, Generator};

/// What an expression can name.
pub(super) struct Scope {
    pub(super) owner: Owner,
    /// The derived fields that it can read without a cycle.
    derived: &'static [Field],
    /// A derived field does not.
    pub(super) hears_events: bool,
    /// The variables of the enclosing quantifiers and `find` nodes.
    pub(super) items: Vec<(String, Sort)>,
    /// Earlier conditions, which give an optimiser something to share when they recur.
    pub(super) conditions: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// An entity with the [`FOLK`] fields.
    Folk,
    /// A side of a relationship.
    Side,
    /// A side of a relationship among templates, whose `other` also has the [`FOLK`] fields.
    KindOfSide,
}

impl Scope {
    pub(super) fn folk() -> Self {
        Scope { hears_events: true, ..Scope::of_derived(DERIVED.len()) }
    }

    /// The scope of the derived field at `position`.
    pub(super) fn of_derived(position: usize) -> Self {
        let derived = &DERIVED[..position];
        Scope {
            owner: Owner::Folk,
            derived,
            hears_events: false,
            items: Vec::new(),
            conditions: Vec::new(),
        }
    }

    pub(super) fn side(owner: Owner) -> Self {
        Scope { owner, ..Scope::folk() }
    }
}

impl Generator<'_, '_> {
    /// A path whose type a declaration shows. A plain field may be a bare name.
    pub(super) fn place(&mut self, sort: Sort) -> String {
        let path = self.dotted_place(sort);
        match path.strip_prefix("self.") {
            Some(bare) if self.scope.owner == Owner::Folk && !self.dice.one_in(4) => {
                bare.to_owned()
            }
            _ => path,
        }
    }

    /// Like [`Self::place`], but never a bare name, which as a value would be a symbol.
    pub(super) fn dotted_place(&mut self, sort: Sort) -> String {
        let special = match (self.scope.owner, self.dice.below(12)) {
            (Owner::KindOfSide, 8..=10) => self.member("other", FOLK, sort),
            (Owner::Side | Owner::KindOfSide, 0..=4) => {
                self.member("self", &[OWN_VIEW, SHARED].concat(), sort)
            }
            (Owner::Side | Owner::KindOfSide, 5..=9) => {
                self.member("other", &[OWN_VIEW, SHARED, OTHER_VIEW].concat(), sort)
            }
            (Owner::Folk, 10) => {
                let kit = self.folk_field(Sort::Kit);
                self.member(&kit, KIT, sort)
            }
            (_, 11) => self.member(LOCATION, LOCATION_FIELDS, sort),
            _ => None,
        };
        special.unwrap_or_else(|| self.folk_field(sort))
    }

    fn folk_field(&mut self, sort: Sort) -> String {
        let holder = match (self.scope.owner, self.dice.below(16)) {
            (Owner::Folk, 0..=10) => "self",
            (Owner::Folk, 11..=13) => {
                let (reference, _) = self.note_read(("friend", Sort::Folk));
                self.dice.pick(&[reference, reference, "rival", "friend.rival"])
            }
            (_, 14) => INSTITUTION,
            _ => self.dice.pick(self.characters),
        };
        self.member(holder, &self.folk_fields(), sort).expect("folk have a field of every sort")
    }

    fn folk_fields(&self) -> Vec<Field> {
        [FOLK, if self.dialect == Dialect::Extended { PLACES } else { &[] }, self.scope.derived]
            .concat()
    }

    /// A path from a quantifier's variable, which needs something typed beside it.
    pub(super) fn item_place(&mut self, sort: Sort) -> Option<String> {
        match self.dice.pick_any(self.scope.items.clone().into_iter().rev())? {
            (variable, found) if found == sort => Some(variable),
            (variable, Sort::Folk) => self.member(&variable, &self.folk_fields(), sort),
            (variable, Sort::Kit) => self.member(&variable, KIT, sort),
            _ => None,
        }
    }

    fn member(&mut self, holder: &str, fields: &[Field], sort: Sort) -> Option<String> {
        let field = self.dice.pick_any(fields.iter().filter(|field| field.1 == sort))?;
        Some(format!("{holder}.{}", self.note_read(*field).0))
    }

    /// Makes the script more likely to write `field`.
    pub(super) fn note_read(&mut self, field: Field) -> Field {
        if !DERIVED.contains(&field) && !KIT.contains(&field) {
            self.reads.push(field);
        }
        field
    }
}
