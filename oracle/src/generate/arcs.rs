//! Life arcs, for entities and for the sides of relationships.

use super::places::Scope;
use super::values::Ranges;
use super::vocabulary::{
    BASE_TEMPLATE, FOLK, Field, INSTITUTION, LOCATION, LOCATION_FIELDS, OWN_VIEW, PLACES, SHARED,
    SPECIES, TEMPLATES,
};
use super::{Generator, Manifest, braced};

/// A name that `on enter` can write through, and the fields behind it.
type Target = (&'static str, &'static [Field]);

impl Generator<'_, '_> {
    pub(super) fn folk_arcs(&mut self, manifest: &mut Manifest) -> String {
        let arcs = self.several(0, 3, |this, position| {
            let name = format!("Arc{position}");
            let character = this.dice.pick(this.characters);
            let template = this.dice.pick(TEMPLATES);
            let owners = [BASE_TEMPLATE, template, character, INSTITUTION];
            if this.dice.one_in(4) {
                // Writes through no other name, or the first of them would attach the arc too.
                manifest.attachments.push((name.clone(), this.dice.pick(&owners).to_owned()));
                return this.arc(&name, &[("self", FOLK), ("Character", FOLK)]);
            }
            if this.dice.one_in(4) {
                let extra = this.dice.pick(&[SPECIES, INSTITUTION]);
                manifest.attachments.push((name.clone(), extra.to_owned()));
            }
            let (owner, bystander) = (this.dice.pick(&owners), this.dice.pick(this.characters));
            let mut targets =
                [owner, owner, "self", bystander, "friend"].map(|it| (it, FOLK)).to_vec();
            targets.push((LOCATION, LOCATION_FIELDS));
            this.arc(&name, &targets)
        });
        arcs.concat()
    }

    pub(super) fn side_arc(&mut self, name: &str, scope: Scope) -> String {
        let outer = std::mem::replace(&mut self.scope, scope);
        let arc = self.arc(name, &[("self", OWN_VIEW), ("self", SHARED), ("other", OWN_VIEW)]);
        self.scope = outer;
        arc
    }

    /// The arc's first write goes through the first target.
    fn arc(&mut self, name: &str, targets: &[Target]) -> String {
        let count = self.dice.between(1, 4);
        self.arc_of((name, count), targets)
    }

    /// Likewise with so many states.
    pub(super) fn arc_of(&mut self, (name, count): (&str, usize), targets: &[Target]) -> String {
        let state = |position| {
            let mut writes = Vec::from_iter((position == 0).then(|| self.write(targets[0])));
            writes.extend(self.several(0, 3, |this, _| {
                let target = this.dice.pick(targets);
                this.write(target)
            }));
            let mut body = Vec::new();
            if !writes.is_empty() {
                body.push(format!("on enter {{ {} }}", writes.join(", ")));
            }
            if self.extends(3) {
                let exits = self.several(1, 2, |this, _| {
                    let target = this.dice.pick(targets);
                    this.write(target)
                });
                body.push(format!("on exit {{ {} }}", exits.join(", ")));
            }
            let least = usize::from(!self.dice.one_in(8));
            body.extend(self.several(least, 2, |this, at| {
                // The first leads onwards, so that every state can be reached.
                let target = if at == 0 { (position + 1) % count } else { this.dice.below(count) };
                match this.extends(3) {
                    true => format!("after {} -> stage{target}", this.length()),
                    false => format!("on {} -> stage{target}", this.condition()),
                }
            }));
            braced(&format!("state stage{position}"), &body)
        };
        braced(&format!("life_arc {name}"), &(0..count).map(state).collect::<Vec<_>>())
    }

    fn write(&mut self, (target, fields): Target) -> String {
        let read = self.dice.pick_any(self.reads.iter().filter(|it| fields.contains(it))).copied();
        let (name, sort) = match read {
            _ if fields == FOLK && self.extends(5) => self.dice.pick(PLACES),
            Some(field) if !self.dice.one_in(4) => field,
            _ => self.dice.pick(fields),
        };
        format!("{target}.{name}: {}", self.formula(sort, Ranges::Allowed))
    }
}
