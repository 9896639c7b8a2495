//! The forms that sbvm adds to Storybook. They take no dice in a case that is without them.

use std::collections::BTreeMap;

use super::functions::FUNCTIONS;
use super::memory::INSTANT_DECLARATIONS;
use super::places::{Owner, Scope};
use super::trees::Budget;
use super::values::{Ranges, duration_text};
use super::vocabulary::{BASE_TEMPLATE, FOLK, ITEMS, OTHER_VIEW, OWN_VIEW, SHARED, Sort};
use super::{Dialect, Generator, Manifest, braced};
use crate::generate::vocabulary::TEMPLATES;
use crate::{Spawn, Step};

const EVENTS: [&str; 3] = ["Hit", "Call", "Omen"];
/// An action that sends the first of them to whom its arguments refer.
const SENDER: &str = "Talk";
/// A kind of relationship.
const KINSHIP: &str = "Kinship";
/// A behavior with parameters.
const ERRAND: &str = "Errand";
/// An arc whose state is read, and how many it has.
const SAGA: (&str, usize) = ("Saga", 3);

impl Generator<'_, '_> {
    /// Whether to use an extension here, one time in `count`.
    pub(super) fn extends(&mut self, count: usize) -> bool {
        self.dialect == Dialect::Extended && self.dice.one_in(count)
    }

    pub(super) fn extended_declarations(&mut self, manifest: &mut Manifest) -> String {
        if self.dialect == Dialect::Storybook {
            return String::new();
        }
        let mut text: String = EVENTS.iter().map(|event| format!("event {event}\n")).collect();
        text.extend([FUNCTIONS, INSTANT_DECLARATIONS]);
        let (pause, rounds) = (self.span(), self.dice.between(0, 3));
        text += &format!("const Pause: {pause}\nconst Rounds: {rounds}\n");
        let parameters = format!("who: entity({BASE_TEMPLATE}), times: int, keen: bool");
        let (test, action) = ("who.health < times or keen", self.action());
        let errand =
            format!("if({test}) {{ repeat(times) {{ then {{ Aim(folk0: who), {action} }} }} }}");
        text += &braced(&format!("behavior {ERRAND}({parameters})"), &[errand]);

        let sides = ["elder", "peer"].map(|role| {
            let [own, other] = [OWN_VIEW, &OTHER_VIEW[..1]].map(|it| self.fields(it).join(", "));
            format!("{BASE_TEMPLATE} as {role} self {{ {own} }} other {{ {other} }}")
        });
        let body = [sides.to_vec(), self.fields(SHARED)].concat();
        let arc = format!("{KINSHIP}Arc");
        text += &braced(&format!("relationship {KINSHIP}"), &body);
        text += &self.side_arc(&arc, Scope::side(Owner::KindOfSide));
        manifest.attachments.push((arc, KINSHIP.to_owned()));
        text += &self.arc_of(SAGA, &[("self", FOLK)]);
        manifest
            .attachments
            .push((SAGA.0.to_owned(), self.dice.pick(&[BASE_TEMPLATE, TEMPLATES[0]]).to_owned()));
        text
    }

    pub(super) fn extended_node(&mut self, depth: usize, budget: &mut Budget) -> String {
        let has_room = depth > 0 && budget.nodes > 0;
        match self.dice.below(22) {
            12 => return self.send(),
            13 => return format!("wait(until: {})", self.condition()),
            14 | 15 if has_room => return self.each(depth, budget),
            16.. if has_room => return self.group(depth, budget),
            8 => return self.instant(),
            9 => return self.set(),
            10 => return braced("fail_always", &[self.set()]),
            11 => return self.every(depth.min(2)),
            _ => {}
        }
        let head = match self.dice.below(if depth == 0 || budget.nodes == 0 { 3 } else { 27 }) {
            0 | 1 => return format!("wait({})", self.length()),
            2 => return format!("include {}", self.errand()),
            25 | 26 => format!(
                "cooldown({}, after: {})",
                self.length(),
                self.dice.pick(&["success", "failure"])
            ),
            3..=5 => return self.pick(depth, budget),
            6..=8 => return self.find(depth, budget),
            9 | 10 => format!("chance({})", self.share()),
            11..=13 => format!("restart_on({})", self.key()),
            14 | 15 => "restart_if_interrupted".to_owned(),
            16 => format!("{}({})", self.dice.pick(&["repeat", "retry"]), self.place(Sort::Int)),
            17 => format!("repeat({})", self.count()),
            18 | 19 => format!("{}({})", self.dice.pick(&["timeout", "cooldown"]), self.length()),
            20 => format!("restart_on({})", self.dice.pick(&EVENTS)),
            21 | 22 => format!("on({})", self.dice.pick(&EVENTS)),
            _ => {
                let (event, junction) = (self.dice.pick(&EVENTS), self.dice.pick(&["and", "or"]));
                format!("on({event} {junction} ({}))", self.condition())
            }
        };
        braced(&head, &[self.node(depth - 1, budget)])
    }

    /// The behavior with parameters, and arguments for it.
    pub(super) fn errand(&mut self) -> String {
        let who = self.dotted_place(Sort::Folk);
        let (times, keen) = (self.count(), self.condition());
        format!("{ERRAND}(keen: ({keen}), who: {who}, times: {times})")
    }

    pub(super) fn send(&mut self) -> String {
        let event = self.dice.pick(&EVENTS);
        match self.dice.below(3) {
            0 => format!("send({event})"),
            1 => format!("send({event}, to: {})", self.item_or_place(Sort::Folk)),
            _ => format!("send({event}, to: {})", self.place(Sort::List(ITEMS[1]))),
        }
    }

    fn pick(&mut self, depth: usize, budget: &mut Budget) -> String {
        let children = self.several(1, 4, |this, _| {
            let child = this.node(depth - 1, budget);
            let weight = match this.dice.below(4) {
                0 => return child,
                1 => this.dice.between(1, 3).to_string(),
                2 => this.place(Sort::Int),
                _ => this.place(Sort::Float),
            };
            braced(&format!("weight({weight})"), &[child])
        });
        braced("pick", &children)
    }

    fn find(&mut self, depth: usize, budget: &mut Budget) -> String {
        self.search(|this, item| this.with_item(item, depth, budget))
    }

    /// The child of a node that gives it an item.
    pub(super) fn with_item(
        &mut self,
        (variable, item): (&str, Sort),
        depth: usize,
        budget: &mut Budget,
    ) -> String {
        let mut body = self.node(depth - 1, budget);
        if self.dice.one_in(2) {
            let sort: String =
                format!("{item:?}").chars().filter(char::is_ascii_alphabetic).collect();
            body =
                braced("then", &[format!("{SENDER}({}0: {variable})", sort.to_lowercase()), body]);
        }
        if self.dice.one_in(2) {
            body = braced(&format!("restart_on({variable})"), &[body]);
        }
        body
    }

    /// A `find`, whose child is told the item's name and sort.
    pub(super) fn search(
        &mut self,
        child: impl FnOnce(&mut Self, (&str, Sort)) -> String,
    ) -> String {
        let item = self.dice.pick(&[ITEMS[0], ITEMS[1], ITEMS[1], ITEMS[2], &Sort::Point]);
        let (list, variable) = (self.place(Sort::List(item)), self.variable());
        self.scope.items.push((variable.clone(), *item));
        let test = self.boolean(1);
        let key = match self.dice.below(6) {
            0..=2 => String::new(),
            3 => format!(", by: {}", self.distance(0)),
            4 => format!(", by: {}", self.item_or_place(Sort::Int)),
            _ => format!(", by: {}", self.calculation(Sort::Float, 1)),
        };
        let child = child(self, (&variable, *item));
        self.scope.items.pop();
        braced(&format!("find({variable} in {list}: {test}{key})"), &[child])
    }

    fn span(&mut self) -> String {
        duration_text(self.timing.timer(&mut self.dice))
    }

    /// A duration, for a timer.
    pub(super) fn length(&mut self) -> String {
        match self.dice.below(8) {
            0..=2 => self.span(),
            3 | 4 => {
                let [low, width] = [(); 2].map(|()| self.timing.timer(&mut self.dice));
                format!("{}..{}", duration_text(low), duration_text(low + width))
            }
            5 => "Pause".to_owned(),
            6 => self.place(Sort::Duration),
            _ => format!("({} - {})", self.place(Sort::Duration), self.span()),
        }
    }

    fn count(&mut self) -> String {
        match self.dice.below(3) {
            0 => "Rounds".to_owned(),
            1 => self.dotted_place(Sort::Int),
            _ => self.calculation(Sort::Int, 0),
        }
    }

    fn share(&mut self) -> String {
        match self.dice.one_in(2) {
            true => self.place(Sort::Float),
            false => self.dice.pick(&["0.5", "0.25", "0.9"]).to_owned(),
        }
    }

    fn key(&mut self) -> String {
        match self.dice.below(4) {
            0 => self.calculation(Sort::Float, 0),
            1 => self.junction(1),
            _ => {
                let (_, sort) = self.dice.pick(FOLK);
                self.place(sort)
            }
        }
    }

    pub(super) fn extended_test(&mut self) -> String {
        let reference = self.item_place(Sort::Folk).unwrap_or_else(|| self.place(Sort::Folk));
        match self.dice.below(8) {
            6 => format!("({} is stage{})", SAGA.0, self.dice.below(SAGA.1)),
            7 => format!("({reference}.{} != stage{})", SAGA.0, self.dice.below(SAGA.1)),
            0..=2 if self.scope.hears_events => self.dice.pick(&EVENTS).to_owned(),
            3 => format!("({reference} {} nobody)", self.dice.pick(&["==", "!="])),
            _ => format!("alive({reference})"),
        }
    }

    /// An argument that is drawn, and no number.
    pub(super) fn drawn_duration(&mut self) -> String {
        let low = self.constant(Sort::Duration, Ranges::Forbidden);
        format!("{low}..2d")
    }

    pub(super) fn extended_step(&mut self) -> Step {
        if self.dice.one_in(5) {
            return Step::Relate {
                name: KINSHIP.into(),
                participants: vec![self.actor(), self.actor()],
            };
        }
        let entities = match self.dice.one_in(3) {
            true => (1..=self.everyone()).step_by(self.dice.between(1, 3)).map(Spawn).collect(),
            false => self.several(1, 3, |this, _| this.actor()),
        };
        Step::Send { event: self.dice.pick(&EVENTS).to_owned(), entities }
    }

    pub(super) fn senders(&self) -> BTreeMap<String, String> {
        let senders = [(SENDER.to_owned(), EVENTS[0].to_owned())];
        senders.into_iter().filter(|_| self.dialect == Dialect::Extended).collect()
    }
}
