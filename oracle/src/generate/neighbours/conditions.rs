//! Conditions that read through references and lists.

use super::{Author, FIELDS};

const COMPARISONS: [&str; 6] = ["<", "<=", "==", "!=", ">", ">="];

/// Each derived field or function, and the stored ones that any of its definitions depends on.
const DERIVED: [(&str, &[&str]); 6] = [
    ("distance", &["position"]),
    ("weak", &["health", "hunger"]),
    ("ruined", &["burning", "stock"]),
    ("homeless", &["hut", "burning", "stock"]),
    ("margin", &["health", "foe", "rank"]),
    ("beset", &["band", "health", "armed"]),
];

/// Whose code a condition is in.
#[derive(Clone, Copy)]
pub(super) enum Reader {
    Folk,
    /// Has only `foe` and `band` to look through.
    Wisp,
    Hut,
    /// A side of a relationship.
    Side,
}

impl Author<'_, '_> {
    pub(super) fn condition(&mut self, reader: Reader) -> String {
        let first = self.term(reader);
        let text = match self.dice.below(10) {
            0..=5 => first,
            6 | 7 => format!("{first} and {}", self.term(reader)),
            8 => format!("{first} or {}", self.term(reader)),
            _ => format!("not ({first})"),
        };
        self.note_reads(&text);
        text
    }

    pub(super) fn note_reads(&mut self, text: &str) {
        for word in text.split(|it: char| !it.is_ascii_alphabetic()) {
            let behind = DERIVED.iter().find(|it| it.0 == word).map_or(&[][..], |it| it.1);
            self.reads
                .extend(FIELDS.iter().filter(|it| it.name == word || behind.contains(&it.name)));
        }
    }

    fn term(&mut self, reader: Reader) -> String {
        let (target, comparison) = (self.person(reader), self.dice.pick(&COMPARISONS));
        match (self.dice.below(16), reader) {
            (0..=4, _) => self.test_of(&target),
            (5..=8, _) => {
                let list = self.list(reader);
                self.quantified(&list, reader, 2)
            }
            (9, _) => format!(
                "{} {} {}",
                self.list(reader),
                self.dice.pick(&["==", "!="]),
                self.list(reader)
            ),
            (10 | 11, _) => self.mixed(&target, reader),
            (12, Reader::Side) => format!("self.trust {comparison} other.trust"),
            (13, Reader::Side) => format!("other.trust + tension {comparison} 3"),
            (_, Reader::Side) => format!("other.trust {comparison} 1"),
            (12, Reader::Folk) => self.test_of("self"),
            (13 | 14, Reader::Folk) => self.hut_test("hut"),
            (12, Reader::Hut) => self.hut_test("self"),
            _ => self.hut_test("Keep"),
        }
    }

    /// The head of a `find`, and its variable.
    pub(super) fn search(&mut self, reader: Reader) -> (String, String) {
        self.variable_count += 1;
        let (item, list) = (format!("one{}", self.variable_count), self.list(reader));
        let test = match self.dice.one_in(4) {
            true => self.mixed(&item, reader),
            false => self.test_of(&item),
        };
        let key = match self.dice.below(6) {
            0..=3 => String::new(),
            4 => format!(", by: {item}.rank"),
            _ => format!(", by: distance(self, {item})"),
        };
        let head = format!("find({item} in {list}: {test}{key})");
        self.note_reads(&head);
        (head, item)
    }

    /// A path to someone else.
    pub(super) fn person(&mut self, reader: Reader) -> String {
        let paths: &[&str] = match reader {
            Reader::Folk => {
                &["foe", "foe", "foe", "foe", "foe.foe", "hut.owner", "Chief", "Chief.foe"]
            }
            Reader::Wisp => &["foe", "foe", "foe.foe", "Seer"],
            Reader::Hut => &["owner", "owner", "owner.foe"],
            Reader::Side => &["foe", "self.foe", "other.foe", "Chief"],
        };
        self.dice.pick(paths).to_owned()
    }

    pub(super) fn list(&mut self, reader: Reader) -> String {
        let paths: &[&str] = match reader {
            Reader::Folk => {
                &["band", "band", "band", "kin", "kin", "foe.band", "hut.tenants", "Chief.kin"]
            }
            Reader::Wisp => &["band", "band", "foe.kin"],
            Reader::Hut => &["tenants", "tenants", "owner.band"],
            Reader::Side => &["band", "kin", "other.foe.band"],
        };
        self.dice.pick(paths).to_owned()
    }

    /// A test that depends only on whom `path` leads to.
    fn test_of(&mut self, path: &str) -> String {
        let comparison = self.dice.pick(&COMPARISONS);
        match self.dice.below(15) {
            14 if path != "self" => format!("alive({path})"),
            0..=2 => format!("{path}.health < 2"),
            3 => format!("{path}.health {comparison} {}", self.dice.between(1, 2)),
            4 => format!("{path}.hunger {comparison} 0.5"),
            5 => format!("{path}.armed"),
            6 => format!("{path}.health + {path}.rank {comparison} 3"),
            7 => format!("{path}.{}", self.dice.pick(&["weak", "weak", "homeless", "beset"])),
            8 => format!("{path}.margin {comparison} 0"),
            9 | 10 => self.hut_test(&format!("{path}.hut")),
            11 => format!("{path}.foe.health < 2"),
            12 => format!("{path}.band == {path}.kin"),
            _ => format!("{path}.rank == 3"),
        }
    }

    fn hut_test(&mut self, path: &str) -> String {
        let test = self.dice.pick(&["burning", "burning", "stock > 1", "ruined", "owner.armed"]);
        format!("{path}.{test}")
    }

    /// A test that needs the values of two entities, or of one and the clock.
    fn mixed(&mut self, path: &str, reader: Reader) -> String {
        let comparison = self.dice.pick(&COMPARISONS);
        let own = match reader {
            Reader::Folk => self.dice.pick(&["health", "rank"]),
            Reader::Wisp => "glow",
            Reader::Hut => "stock",
            Reader::Side => self.dice.pick(&["health", "self.trust"]),
        };
        match self.dice.below(13) {
            8 | 9 => format!("distance(self, {path}) {comparison} 2.0"),
            10 => format!("distance({path}, {}) < float({own})", self.person(reader)),
            11 => format!("distance(point(1.0, 1.0), {path}) <= 1.0"),
            12 => format!("{path}.position.x {comparison} 1.0"),
            0..=2 => format!("{path}.health {comparison} {own}"),
            3 => format!("{path}.rank {comparison} Keep.stock"),
            4 => format!("{path}.hunger {comparison} {}.hunger", self.person(reader)),
            5 => format!("{path}.foe == {}", self.person(reader)),
            6 if !matches!(reader, Reader::Side) => format!("{path}.foe == self"),
            _ => format!("{path}.health * 6 {comparison} hour"),
        }
    }

    fn quantified(&mut self, list: &str, reader: Reader, depth: usize) -> String {
        self.variable_count += 1;
        let item = format!("one{}", self.variable_count);
        let body = match self.dice.below(8) {
            0..=2 => self.test_of(&item),
            // Seldom true, so that one item of a long list decides.
            3 | 4 => format!("{item}.health == 3 and {}", self.test_of(&item)),
            5 | 6 if depth > 1 => {
                let inner = format!("{item}.{}", self.dice.pick(&["band", "kin", "hut.tenants"]));
                self.quantified(&inner, reader, depth - 1)
            }
            _ => self.mixed(&item, reader),
        };
        match self.dice.below(7) {
            6 => format!("count({item} in {list}: {body}) > 1"),
            0..=3 => format!("(exists {item} in {list}: {body})"),
            4 => format!("(forall {item} in {list}: not ({body}))"),
            _ => format!("(forall {item} in {list}: {body})"),
        }
    }
}
