//! Templates, characters, the institution, the location and relationships.

use super::places::{Owner, Scope};
use super::values::Ranges;
use super::vocabulary::{
    BASE_TEMPLATE, DERIVED, FOLK, Field, INSTITUTION, LOCATION, LOCATION_FIELDS, MOODS, OTHER_VIEW,
    OWN_VIEW, PLACES, SCHEDULES, SHARED, SPECIES, Sort, TEMPLATES,
};
use super::{Dialect, Generator, Manifest, braced};

impl Generator<'_, '_> {
    pub(super) fn entities(&mut self, manifest: &mut Manifest) -> String {
        let mut text = format!("enum Mood {{ {} }}\n", MOODS.join(", "));
        text += &braced(&format!("species {SPECIES}"), &self.fields(&[("lifespan", Sort::Int)]));

        let mut base = self.folk_declarations();
        if self.dice.one_in(3) {
            base.extend(self.brain(BASE_TEMPLATE, manifest));
        }
        text += &braced(&format!("template {BASE_TEMPLATE}"), &base);
        for name in TEMPLATES {
            let include = vec![format!("include {BASE_TEMPLATE}")];
            let body = [include, self.overrides(), self.brain(name, manifest)].concat();
            text += &braced(&format!("template {name}"), &body);
        }
        for (position, name) in self.characters.iter().enumerate() {
            // The first is always of the species, so that an arc on the species has an owner.
            let is_of_species = position == 0 || self.dice.one_in(2);
            let species = if is_of_species { format!(": {SPECIES}") } else { String::new() };
            let template = self.dice.pick(&[&[BASE_TEMPLATE; 2], TEMPLATES].concat());
            let body = [self.overrides(), self.brain(name, manifest)].concat();
            text += &braced(&format!("character {name}{species} from {template}"), &body);
        }
        let body = [self.folk_declarations(), self.brain(INSTITUTION, manifest)].concat();
        text += &braced(&format!("institution {INSTITUTION}"), &body);
        text + &braced(&format!("location {LOCATION}"), &self.fields(LOCATION_FIELDS))
    }

    pub(super) fn fields(&mut self, fields: &[Field]) -> Vec<String> {
        fields.iter().map(|&field| self.field(field)).collect()
    }

    fn field(&mut self, (name, sort): Field) -> String {
        format!("{name}: {}", self.constant(sort, Ranges::Allowed))
    }

    fn folk_declarations(&mut self) -> Vec<String> {
        let stored = |&(name, sort): &Field| match sort {
            Sort::Mood if self.dice.one_in(3) => format!("{name}: Mood"),
            Sort::Text if self.dice.one_in(3) => format!("{name}: string"),
            _ => self.field((name, sort)),
        };
        let mut lines: Vec<_> = FOLK.iter().map(stored).collect();
        if self.dialect == Dialect::Extended {
            lines.extend(self.fields(PLACES));
        }
        lines.extend((0..DERIVED.len()).map(|position| self.derived(position)));
        lines
    }

    fn derived(&mut self, position: usize) -> String {
        let outer = std::mem::replace(&mut self.scope, Scope::of_derived(position));
        let (name, sort) = DERIVED[position];
        let depth = self.dice.between(1, 2);
        let value = match sort {
            Sort::Bool => self.junction(depth),
            _ => self.calculation(sort, depth - 1),
        };
        self.scope = outer;
        format!("{name}: {value}")
    }

    /// Overriding a derived field makes one name mean different sums for different kinds.
    fn overrides(&mut self) -> Vec<String> {
        let count = self.dice.below(6);
        let fields = self.dice.deal(FOLK.to_vec(), count);
        let mut lines = self.fields(&fields);
        if self.dice.one_in(5) {
            let position = self.dice.below(DERIVED.len());
            lines.push(self.derived(position));
        }
        lines
    }

    fn brain(&mut self, owner: &str, manifest: &mut Manifest) -> Vec<String> {
        let mut lines = Vec::new();
        let count = self.dice.pick(&[1, 1, 2, 2, 3, 0]);
        let trees = self.dice.deal((0..self.behavior_count).collect(), count);
        let links: Vec<_> = trees.into_iter().map(|tree| self.link(tree)).collect();
        if !links.is_empty() {
            lines.push(format!("uses behaviors: [{}]", links.join(", ")));
        }
        let count = self.dice.pick(&[0, 0, 1, 1, 2]);
        match self.dice.deal(SCHEDULES.to_vec(), count).as_slice() {
            [] => {}
            [only] => lines.push(format!("uses schedule: {only}")),
            several => lines.push(format!("uses schedules: [{}]", several.join(", "))),
        }
        match self.dice.below(12) {
            10 => manifest.links.push((owner.to_owned(), self.behavior_name())),
            11 => manifest.links.push((owner.to_owned(), self.dice.pick(SCHEDULES).to_owned())),
            _ => {}
        }
        lines
    }

    fn link(&mut self, tree: usize) -> String {
        let mut parts = vec![format!("tree: Tree{tree}")];
        if self.dice.one_in(2) {
            parts.push(format!("when: {}", self.condition()));
        }
        if !self.dice.one_in(4) {
            let priority = self.dice.pick(&["normal", "low", "high", "critical"]);
            parts.push(format!("priority: {priority}"));
        }
        format!("{{ {} }}", parts.join(", "))
    }

    pub(super) fn relationships(&mut self, manifest: &mut Manifest) -> String {
        let relationships = self.several(0, 2, |this, position| {
            let name = format!("Tie{position}");
            let count = this.dice.between(2, 3);
            let candidates = [this.characters, &[INSTITUTION]].concat();
            let participants = this.dice.deal(candidates, count);
            this.relationship_entities += 1 + participants.len() as u64;

            let mut body: Vec<_> = participants.iter().map(|name| this.participant(name)).collect();
            body.extend(this.fields(SHARED));
            body.push("bond: 0.5".to_owned());
            let arcs = this.several(1, 2, |this, position| {
                let arc = format!("{name}Arc{position}");
                manifest.attachments.push((arc.clone(), name.clone()));
                this.side_arc(&arc, Scope::side(Owner::Side))
            });
            braced(&format!("relationship {name}"), &body) + &arcs.concat()
        });
        relationships.concat()
    }

    fn participant(&mut self, name: &str) -> String {
        let role = self.dice.pick(&["", " as elder", " as peer"]);
        let own = self.fields(OWN_VIEW).join(", ");
        // Without `favors` here, `other.favors` is the partner's own.
        let count = self.dice.between(1, OTHER_VIEW.len());
        let other = self.fields(&OTHER_VIEW[..count]).join(", ");
        format!("{name}{role} self {{ {own} }} other {{ {other} }}")
    }
}
