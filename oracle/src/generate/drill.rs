//! Narrow cases that drill what the broad ones seldom reach: long sequences that are interrupted
//! and resumed, and whole blocks whose conditions differ from lane to lane.

use arbitrary::Unstructured;

use super::dice::Dice;
use super::{Case, braced, bytes_from_seed, pace};
use crate::{Completion, Outcome, Plan, Reply, Script, Spawn, Step, Tick, Value};

const INTS: [&str; 3] = ["red", "green", "blue"];
const FLOATS: [&str; 2] = ["salt", "sand"];
const ACTIONS: [&str; 5] = ["March", "Turn", "Kneel", "Salute", "Stand"];
const COMPARISONS: [&str; 6] = ["<", "<=", "==", "!=", ">", ">="];
const OFFICERS: u64 = 4;

impl Case {
    /// A drill, with a crowd for every third seed.
    pub fn drill(seed: u64) -> Case {
        Case::drill_from_unstructured(seed, &mut Unstructured::new(&bytes_from_seed(seed)))
    }

    /// Likewise, with its choices taken from any bytes.
    pub fn drill_from_unstructured(seed: u64, bytes: &mut Unstructured) -> Case {
        let mut drill = Drill(Dice::new(bytes));
        let recruits = if seed.is_multiple_of(3) { drill.0.between(130, 560) } else { 2 };
        drill.case(seed, recruits as u32, 1)
    }

    /// A drill with a crowd, of which all but a few are paused.
    pub fn sparse_drill(seed: u64) -> Case {
        let bytes = bytes_from_seed(seed);
        let mut bytes = Unstructured::new(&bytes);
        let mut drill = Drill(Dice::new(&mut bytes));
        let (recruits, spacing) = drill.0.pick(&[(70, 6), (130, 8), (600, 40)]);
        drill.case(seed, recruits, spacing)
    }
}

struct Drill<'a, 'b>(Dice<'a, 'b>);

impl Drill<'_, '_> {
    /// One in every `spacing` of the recruits is awake.
    fn case(&mut self, seed: u64, recruits: u32, spacing: u64) -> Case {
        let (source, script) = (self.source(), self.script(seed, recruits, spacing));
        Case { source, manifest: String::new(), script }
    }

    fn source(&mut self) -> String {
        let mut fields = [
            INTS.map(|it| format!("{it}: 0..3")).join(", "),
            FLOATS.map(|it| format!("{it}: 0.0..1.0")).join(", "),
        ]
        .to_vec();
        fields.push(format!(
            "uses behaviors: [{{ tree: Alarm, when: {} }}, {{ tree: Routine }}]",
            self.test()
        ));
        let states = [("ready", "tired"), ("tired", "ready")].map(|(state, next)| {
            format!(
                "state {state} {{ on enter {{ Recruit.{}: 1 }} on {} -> {next} }}",
                self.0.pick(&INTS),
                self.test()
            )
        });
        let mut source = braced("template Recruit", &fields) + &braced("life_arc Wind", &states);
        source += &braced("behavior Alarm", &[self.node(1)]);
        source += &braced("behavior Routine", &[self.sequence(3)]);
        source.extend((0..OFFICERS).map(|at| format!("character Officer{at} from Recruit {{}}\n")));
        source
    }

    fn test(&mut self) -> String {
        let dice = &mut self.0;
        let (comparison, operator) = (dice.pick(&COMPARISONS), dice.pick(&["+", "-", "*", "/"]));
        let [int, other_int] = [(); 2].map(|()| dice.pick(&INTS));
        let [float, other_float] = [(); 2].map(|()| dice.pick(&FLOATS));
        match dice.below(8) {
            0 => format!("{int} {operator} {other_int} {comparison} 1"),
            1 => format!("{float} {operator} {other_float} {comparison} 0.5"),
            2 => format!("({int} > 0) == ({float} {comparison} 0.5)"),
            3 => format!("not ({int} == 0 and {float} < 0.5) or {other_int} == 3"),
            _ => format!("{int} != {}", dice.below(4)),
        }
    }

    fn sequence(&mut self, depth: usize) -> String {
        let mut children = vec![format!("if({})", self.test())];
        children.extend((0..self.0.between(2, 4)).map(|_| self.node(depth - 1)));
        // Something keeps the tree running when the sequence drops out, or all would be forgotten.
        braced("choose", &[braced("then", &children), self.node(0)])
    }

    fn node(&mut self, depth: usize) -> String {
        let decorators = [
            "invert",
            "succeed_always",
            "repeat(2)",
            "repeat(0..2)",
            "retry(2)",
            "timeout(3s)",
            "cooldown(4s)",
        ];
        match self.0.below(if depth == 0 { 1 } else { 6 }) {
            0 | 1 => self.0.pick(&ACTIONS).to_owned(),
            2 => braced(self.0.pick(&decorators), &[self.node(depth - 1)]),
            3 => braced(&format!("on({})", self.test()), &[self.node(depth - 1)]),
            _ => self.sequence(depth),
        }
    }

    fn assignment(&mut self) -> (String, Value) {
        match self.0.one_in(3) {
            true => {
                (self.0.pick(&FLOATS).to_owned(), Value::Float(self.0.pick(&[0.0, 0.25, 0.5, 1.0])))
            }
            false => (self.0.pick(&INTS).to_owned(), Value::Int(self.0.int(0, 3))),
        }
    }

    fn reply(&mut self) -> Reply {
        let completion = Completion { delay: self.0.between(1, 4), success: !self.0.one_in(6) };
        let outcome = self.0.pick(&[
            Outcome::Success,
            Outcome::Pending(completion),
            Outcome::Pending(completion),
        ]);
        Reply { outcome, writes: self.0.one_in(4).then(|| self.assignment()).into_iter().collect() }
    }

    fn script(&mut self, seed: u64, recruits: u32, spacing: u64) -> Script {
        let mut plan = |name: &str| {
            (
                name.to_owned(),
                Plan { starts: (0..4).map(|_| self.reply()).collect(), polls: Vec::new() },
            )
        };
        let actions = ACTIONS.map(&mut plan).into();
        let mut steps = vec![Step::Spawn {
            template: "Recruit".into(),
            count: recruits,
            overrides: Vec::new(),
        }];
        let resting = (0..u64::from(recruits)).filter(|it| it % spacing != 0);
        let entities: Vec<_> = resting.map(|it| Spawn(OFFICERS + 1 + it)).collect();
        steps.extend((spacing > 1).then_some(Step::SetPaused { entities, paused: true }));
        let mut tick = |_| {
            let (field, value) = self.assignment();
            steps.push(match self.0.one_in(4) {
                true => Step::SetAll { template: "Recruit".into(), field, value },
                false => Step::Set {
                    entity: Spawn(self.0.int(1, OFFICERS as i64 + 2) as u64),
                    field,
                    value,
                },
            });
            if spacing == 1 && self.0.one_in(12) {
                steps.push(pace::change(&mut self.0, OFFICERS + u64::from(recruits)));
            }
            Tick { steps: std::mem::take(&mut steps), millis: 1000 }
        };
        let ticks =
            (0..if u64::from(recruits) > 20 * spacing { 24 } else { 120 }).map(&mut tick).collect();
        Script { seed, actions, ticks, ..Script::default() }
    }
}
