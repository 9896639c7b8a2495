//! Writes the `cast` workload: one-of-a-kind characters with differing fields, and a distinct tree
//! for every ten of them.

use sbvm_base::hash;

/// The characters of the workload at its usual size.
pub const CHARACTERS: usize = 5000;
const CHARACTERS_PER_TREE: usize = 10;

const INTS: [&str; 4] = ["health", "coins", "stock", "favour"];
const FLOATS: [&str; 4] = ["hunger", "fatigue", "nerve", "cheer"];
const FLAGS: [&str; 4] = ["armed", "alerted", "indoors", "in_debt"];
const ACTIONS: [&str; 24] = [
    "Walk", "Run", "Hide", "Talk", "Trade", "Cook", "Eat", "Drink", "Rest", "Sleep", "Mend",
    "Sweep", "Carry", "Fetch", "Watch", "Shout", "Pray", "Read", "Write", "Sing", "Dig", "Chop",
    "Fish", "Wave",
];
/// Fields that no tree reads, of which each character has a few.
const QUIRKS: usize = 200;

struct Writer {
    drawn: u64,
}

/// The source of a cast of this many characters.
pub fn source(characters: usize) -> String {
    let (mut writer, trees) = (Writer { drawn: 0 }, characters.div_ceil(CHARACTERS_PER_TREE));
    let behaviors: String = (0..trees).map(|tree| writer.behavior(tree)).collect();
    behaviors + &(0..characters).map(|at| writer.character(at, at % trees)).collect::<String>()
}

impl Writer {
    fn between(&mut self, low: usize, high: usize) -> usize {
        self.drawn += 1;
        hash::int_between(hash::mix(self.drawn), low as i64, high as i64) as usize
    }

    fn pick(&mut self, names: &[&'static str]) -> &'static str {
        names[self.between(0, names.len() - 1)]
    }

    fn several(&mut self, low: usize, high: usize, write: fn(&mut Self) -> String) -> Vec<String> {
        (0..self.between(low, high)).map(|_| write(self)).collect()
    }

    fn test(&mut self) -> String {
        match self.between(0, 4) {
            0 => self.pick(&FLAGS).to_owned(),
            1 => format!("{} < {}", self.pick(&INTS), self.between(10, 60)),
            2 => format!("{} > 0.{}", self.pick(&FLOATS), self.between(40, 90)),
            3 => format!("{} + {} > {}", self.pick(&INTS), self.pick(&INTS), self.between(80, 150)),
            _ => format!(
                "{} * {} < 0.{}",
                self.pick(&FLOATS),
                self.pick(&FLOATS),
                self.between(10, 30)
            ),
        }
    }

    fn step(&mut self) -> String {
        let action = self.pick(&ACTIONS);
        match self.between(0, 11) {
            0 => format!("timeout({}m) {{ {action} }}", self.between(20, 90)),
            1 => format!("repeat({}) {{ {action} }}", self.between(2, 4)),
            2 => format!("retry(2) {{ {action} }}"),
            3 => format!(
                "choose {{ cooldown({}h) {{ {action} }} {} }}",
                self.between(1, 4),
                self.pick(&ACTIONS)
            ),
            4 | 5 => {
                format!("choose {{ if({}) {{ {action} }} {} }}", self.test(), self.pick(&ACTIONS))
            }
            _ => action.to_owned(),
        }
    }

    fn branch(&mut self) -> String {
        let (tests, steps) = (self.several(1, 2, Self::test), self.several(1, 4, Self::step));
        format!("        then {{ if({}) {} }}\n", tests.join(" and "), steps.join(", "))
    }

    fn behavior(&mut self, tree: usize) -> String {
        let (branches, idle) =
            (self.several(3, 7, Self::branch).concat(), self.several(2, 4, Self::step).join(", "));
        format!(
            "behavior Ways{tree} {{\n    choose {{\n{branches}        then {{ {idle} }}\n    }}\n}}\n"
        )
    }

    fn character(&mut self, at: usize, tree: usize) -> String {
        let mut fields = Vec::new();
        fields.extend(INTS.map(|name| format!("{name}: {}", self.between(0, 100))));
        fields.extend(FLOATS.map(|name| format!("{name}: 0.{:02}", self.between(0, 99))));
        fields.extend(FLAGS.map(|name| format!("{name}: {}", self.between(0, 2) == 0)));
        let mut quirks = self.several(1, 6, |this| format!("quirk{}", this.between(1, QUIRKS)));
        quirks.sort();
        quirks.dedup();
        fields.extend(quirks.iter().map(|name| format!("{name}: {}", self.between(0, 9))));
        format!(
            "character Person{at} {{\n    {}\n    uses behaviors: [{{ tree: Ways{tree} }}]\n}}\n",
            fields.join(", ")
        )
    }
}
