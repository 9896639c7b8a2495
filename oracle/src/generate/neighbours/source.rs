//! The templates, trees, schedules and arcs of neighbours.

use super::conditions::Reader;
use super::{Author, LOOK, SETTER, WAITS};
use crate::generate::{Manifest, braced};

/// `Scout` lays its fields out otherwise and derives `weak` otherwise. `Wisp` stores `weak` and
/// lacks most fields, and `Stone` lacks all.
const TEMPLATES: &str = "\
template Dwelling {
  burning: false, stock: 0..3, owner: entity, tenants: [entity], changes: 0
  ruined: burning or stock == 0
}
template Folk {
  health: 0..3, rank: 0..3, mode: 0, hunger: 0.0..1.0, armed: false, changes: 0
  foe: entity, hut: entity, band: [entity], kin: [entity], position: point
  weak: health < 2
  homeless: hut.ruined
  margin: health - foe.rank
  beset: exists ally in band: ally.weak and ally.armed
}
template Stone { weight: 1 }
action Look instant
";

const OWN_WRITES: [&str; 14] = [
    "self.position: foe.position",
    "self.position: point(position.y, float(foe.rank))",
    "self.foe: foe.foe",
    "self.foe: hut.owner",
    "self.foe: self",
    "self.hut: foe.hut",
    "self.band: self.kin",
    "self.band: foe.band",
    "self.kin: hut.tenants",
    "self.kin: self.band",
    "self.band: [Chief, Seer, Chief]",
    "self.health: 0..3",
    "self.health: foe.health",
    "self.mode: 3",
];

const FAR_WRITES: [&str; 9] = [
    "foe.position: self.position",
    "foe.health: self.rank",
    "foe.foe: self",
    "foe.band: self.kin",
    "foe.kin: foe.band",
    "hut.burning: self.armed",
    "hut.owner: self",
    "hut.tenants: self.band",
    "Keep.stock: self.health",
];

impl Author<'_, '_> {
    pub(super) fn source(&mut self, manifest: &mut Manifest) -> String {
        let mut text = TEMPLATES.to_owned();
        let trees = [
            ("Live", Reader::Folk, 2),
            ("Scan", Reader::Folk, 1),
            ("Alarm", Reader::Folk, 0),
            ("Drift", Reader::Wisp, 0),
            ("Stand", Reader::Hut, 0),
        ];
        for (name, reader, depth) in trees {
            text += &braced(&format!("behavior {name}"), &[self.choice(reader, depth)]);
        }
        text += &self.schedule();

        let [raider, scout, hermit] = ["Live", "Scan", "Scan"].map(|tree| self.brain(tree));
        let hut = self.dice.pick(&["", "", "uses behaviors: Stand"]);
        text += &format!(
            "template Raider {{ include Folk\n  {raider} }}\n\
             template Scout {{ include Folk\n  age: 1..9, weak: hunger > 0.5\n  {scout} }}\n\
             template Wisp {{ glow: 0..3, weak: true, foe: entity, band: [entity], uses behaviors: Drift }}\n\
             template Hut {{ include Dwelling\n  {hut} }}\n\
             character Chief from Raider {{ foe: Seer, hut: Keep, kin: [Seer, Hermit] }}\n\
             character Seer from Scout {{ foe: Chief, band: [Seer, Chief, Seer] }}\n\
             character Hermit from Folk {{ {hermit} }}\n\
             location Keep {{\n  burning: false, stock: 2, owner: Chief, tenants: [Chief, Hermit]\n  ruined: stock < 2\n}}\n\
             relationship Pact {{ Chief {{ trust: 1, foe: Hermit }} Seer {{ trust: 2, foe: Chief }} tension: 0, changes: 0 }}\n\
             relationship Ring {{\n  Hermit {{ trust: 0, foe: Seer }} Seer {{ trust: 3, foe: Seer }} Chief {{ trust: 1, foe: Chief }}\n  tension: 1, changes: 0\n}}\n"
        );

        let owners = [
            ("Raider", Reader::Folk),
            ("Scout", Reader::Folk),
            ("Hut", Reader::Hut),
            ("Pact", Reader::Side),
            ("Ring", Reader::Side),
        ];
        for (owner, reader) in owners {
            if self.dice.one_in(2) {
                let name = format!("{owner}Arc");
                text += &self.arc(&name, reader);
                manifest.attachments.push((name, owner.to_owned()));
            }
        }
        text
    }

    fn schedule(&mut self) -> String {
        let (dawn, dusk) = (self.dice.between(1, 5), self.dice.between(6, 9));
        let blocks = [
            format!("block early {{ {dawn}:00 - {dusk}:00, action: Scan }}"),
            format!("block late {{ {dusk}:00 - 12:00, action: Live }}"),
            "block night { 14:00 - 0:30, action: Alarm }".to_owned(),
        ];
        braced("schedule Round", &blocks)
    }

    fn brain(&mut self, tree: &str) -> String {
        match self.dice.below(6) {
            0..=2 => format!("uses behaviors: {tree}"),
            3 => format!("uses behaviors: {tree}, uses schedule: Round"),
            _ => {
                let guard = self.condition(Reader::Folk);
                format!("uses behaviors: [{{ tree: Alarm, when: {guard} }}, {{ tree: {tree} }}]")
            }
        }
    }

    /// Ends in an action, so that an entity for which nothing holds waits too.
    fn choice(&mut self, reader: Reader, depth: usize) -> String {
        let count = self.dice.between(1, depth + 1);
        let mut branches: Vec<_> = (0..count).map(|_| self.branch(reader, depth)).collect();
        branches.push(self.wait(reader));
        braced("choose", &branches)
    }

    fn branch(&mut self, reader: Reader, depth: usize) -> String {
        if depth > 0 && self.dice.one_in(4) {
            // What lies behind this gate goes out of date while nobody looks.
            self.note_reads("mode");
            return braced("if(mode == 3)", &[self.choice(reader, depth - 1)]);
        }
        let condition = self.condition(reader);
        let test = format!("if({condition})");
        let body = match depth > 0 && self.dice.one_in(3) {
            true => self.choice(reader, depth - 1),
            false => self.wait(reader),
        };
        match (self.dice.below(20), reader) {
            (16 | 17, Reader::Folk) => {
                let (search, item) = self.search(reader);
                let adopt = braced(&search, &[format!("set(foe: {item})")]);
                braced("choose", &[braced(&test, &[body]), braced("fail_always", &[adopt])])
            }
            (18, Reader::Folk) => {
                let (search, item) = self.search(reader);
                let scan = braced(
                    "then",
                    &[LOOK.to_owned(), braced(&search, &[format!("set(foe: {item})")])],
                );
                braced("then", &[braced("every(30m..2h)", &[scan]), test, body])
            }
            (19, Reader::Folk) => {
                let write = self.dice.pick(&OWN_WRITES).trim_start_matches("self.");
                braced("then", &[braced("every", &[format!("set({write})")]), test, body])
            }
            (12, _) => {
                let (search, item) = self.search(reader);
                let test = format!("if({item}.armed)");
                self.note_reads(&test);
                braced(&search, &[braced("choose", &[braced(&test, &[self.wait(reader)]), body])])
            }
            (13, _) => {
                let (search, item) = self.search(reader);
                let chase = format!("{}(at: {item})", self.dice.pick(&WAITS));
                braced(&search, &[braced(&format!("restart_on({item})"), &[chase])])
            }
            (14, _) => {
                let key = self.person(reader) + self.dice.pick(&[".foe", ".health", ".band"]);
                self.note_reads(&key);
                braced(&test, &[braced(&format!("restart_on({key})"), &[body])])
            }
            (15, _) => braced("then", &[test, "wait(20m..3h)".to_owned(), body]),
            (3, _) => braced(&format!("on({condition})"), &[body]),
            (0..=2, _) => braced(&test, &[body]),
            (4 | 5, _) => braced("then", &[self.wait(reader), test, body]),
            (6, _) => {
                let decorator = self.dice.pick(&["timeout(50m)", "cooldown(2h)", "retry(2)"]);
                braced(&test, &[braced(decorator, &[body])])
            }
            (7 | 8, Reader::Folk) => {
                // The second test must see, within the walk, what the action wrote.
                let after = format!("if({})", self.condition(reader));
                braced("then", &[test, self.setter(), after, body])
            }
            _ => braced("then", &[test, body]),
        }
    }

    fn wait(&mut self, reader: Reader) -> String {
        let action = self.dice.pick(&WAITS);
        let arguments = [
            "at: self.foe",
            "at: foe.hut, left: foe.health",
            "crew: foe.band",
            "crew: self.band, left: foe.margin",
            "dire: foe.hut.burning",
            "to: foe.position, far: distance(self, foe)",
        ];
        match reader {
            Reader::Folk | Reader::Wisp if self.dice.one_in(2) => {
                format!("{action}({})", self.dice.pick(&arguments))
            }
            _ => action.to_owned(),
        }
    }

    fn setter(&mut self) -> String {
        let arguments = [
            "foe: foe.foe",
            "foe: hut.owner, hut: foe.hut",
            "band: foe.band",
            "band: self.kin, kin: self.band",
            "kin: hut.tenants",
            "health: foe.rank",
        ];
        format!("{SETTER}({})", self.dice.pick(&arguments))
    }

    /// Two states that mostly settle, and a third that is seldom current.
    fn arc(&mut self, name: &str, reader: Reader) -> String {
        let [test, rare, back] = [(); 3].map(|()| self.condition(reader));
        let [roused, spent] = [(); 2].map(|()| self.writes(reader));
        // The first write goes to `self`, so that only the manifest attaches the arc.
        let states = [
            format!(
                "state calm {{ on enter {{ self.changes: changes + 1 }} on {test} -> roused }}"
            ),
            format!("state roused {{ {roused} on not ({test}) -> calm on {rare} -> spent }}"),
            format!("state spent {{ {spent} on not ({rare}) and ({back}) -> calm }}"),
        ];
        braced(&format!("life_arc {name}"), &states)
    }

    fn writes(&mut self, reader: Reader) -> String {
        let options = match reader {
            Reader::Folk => [&OWN_WRITES[..], &FAR_WRITES].concat(),
            Reader::Wisp => Vec::new(),
            Reader::Hut => vec![
                "self.tenants: owner.band",
                "self.owner: owner.foe",
                "owner.hut: self",
                "self.stock: 0..3",
            ],
            Reader::Side => vec![
                "self.trust: 0..3",
                "other.trust: self.trust",
                "self.tension: 2",
                "self.foe: other.foe",
            ],
        };
        let count = self.dice.below(3);
        match self.dice.deal(options, count).join(", ") {
            writes if writes.is_empty() => writes,
            writes => format!("on enter {{ {writes} }}"),
        }
    }
}
