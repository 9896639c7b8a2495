//! An edit changes only what it touches: every timer, stamp and state that it leaves alone is as it was,
//! and all else is reported.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use sbvm::{ChangeKind, Engine, Entity, Handlers, Status, World};
use sbvm_base::hash::combine;

/// Gives a number below the one that it is given.
type Dice<'a> = &'a mut dyn FnMut(usize) -> usize;

/// Many have one shape, and differ only in their `id`.
#[derive(Clone)]
struct Branch {
    id: usize,
    form: usize,
    /// A constant, a weight and an argument.
    numbers: [usize; 3],
}

#[derive(Clone)]
struct Transition {
    id: usize,
    form: usize,
    target: usize,
    threshold: usize,
}

#[derive(Clone, Default)]
struct Model {
    branches: Vec<Branch>,
    /// Each with its id.
    states: Vec<(usize, Vec<Transition>)>,
    last_id: usize,
}

/// What some edits have touched.
#[derive(Default)]
struct Touched {
    shape: bool,
    branches: BTreeSet<usize>,
}

impl Model {
    fn source(&self) -> String {
        let branch = |&Branch { id, form, numbers: [least, weight, line] }: &Branch| {
            let act = format!("Act(id: {id}, line: {line})");
            let body = match form {
                0 | 1 => format!("cooldown(1h) {{ {act} }}"),
                2 => format!("then {{ wait(20s), {act} }}"),
                3 => format!("timeout(30s) {{ restart_on(mood) {{ repeat(9) {{ {act} }} }} }}"),
                _ => {
                    format!("pick {{ weight({weight}) {{ {act} }} cooldown(9s..20s) {{ {act} }} }}")
                }
            };
            format!("then b{id} {{ if(mood > {least}), {body} }}\n")
        };
        let transition = |&Transition { id, form, target, threshold }: &Transition| match form {
            0 => format!("on mood == {threshold} -> s{target}\n"),
            1 => format!("after {id}s..99s -> s{target}\n"),
            _ => format!("after {id}s -> s{target}\n"),
        };
        let state = |(id, all): &(usize, Vec<_>)| {
            format!(
                "state s{id} {{ on enter {{ N.age: age + 1 }}\n{} }}\n",
                String::from_iter(all.iter().map(transition))
            )
        };
        let (branches, states) = (
            String::from_iter(self.branches.iter().map(branch)),
            String::from_iter(self.states.iter().map(state)),
        );
        format!(
            "template N {{ mood: 0..20, age: 0, uses behaviors: Day }}\n\
             behavior Day {{ choose {{\n{branches} Idle }} }}\nlife_arc Life {{\n{states}}}"
        )
    }

    fn edit(&mut self, what: usize, dice: Dice<'_>, touched: &mut Touched) {
        self.last_id += 1;
        let (id, branches, states) = (self.last_id, self.branches.len(), self.states.len());
        let (branch, state) = (dice(branches.max(1)), dice(states.max(1)));
        let transitions = self.states.get(state).map_or(0, |it| it.1.len());
        let transition = dice(transitions.max(1));
        touched.shape |= matches!(what, 0 | 3 | 4);
        match what {
            0 => self.branches.insert(
                dice(branches + 1),
                Branch { id, form: dice(5), numbers: [dice(20), 1, 0] },
            ),
            1 => self.states.insert(dice(states + 1), (id, Vec::new())),
            2 => {
                let new = Transition {
                    id,
                    form: dice(4),
                    target: self.states[dice(states)].0,
                    threshold: dice(20),
                };
                self.states[state].1.insert(dice(transitions + 1), new);
            }
            3 if branches > 1 => _ = touched.branches.insert(self.branches.remove(branch).id),
            4 => self.branches.swap(branch, dice(branches)),
            5 | 6 => {
                self.branches[branch].numbers[dice(3)] = 1 + dice(20);
                touched.branches.insert(self.branches[branch].id);
            }
            7 if states > 1 => {
                let gone = self.states.remove(state).0;
                self.states.iter_mut().for_each(|(_, all)| all.retain(|it| it.target != gone));
            }
            8 => self.states.swap(state, dice(states)),
            9 if transitions > 0 => _ = self.states[state].1.remove(transition),
            10 if transitions > 0 => self.states[state].1.swap(transition, dice(transitions)),
            11 if transitions > 0 => self.states[state].1[transition].threshold = dice(20),
            _ => {}
        }
    }
}

/// The time and the rounds that a decorator has left.
type Left = (Option<Duration>, Option<u32>);

/// All that an entity's trees and arcs hold.
#[derive(Debug, PartialEq)]
struct Standing {
    /// By the label of their branch.
    stamps: BTreeMap<String, Option<Duration>>,
    timers_and_counts: BTreeMap<String, Vec<Left>>,
    action: Option<(String, Option<sbvm::Ticket>)>,
    state: Option<String>,
    /// By their text.
    afters: BTreeMap<String, Duration>,
}

fn standing(world: &World, entity: Entity) -> Standing {
    let (explanation, mut branch) = (world.explain(entity).unwrap(), "");
    let (mut stamps, mut timers_and_counts) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    for node in &explanation.slots[0].nodes {
        branch = node.title.strip_prefix("then b").unwrap_or(branch);
        if node.title.starts_with("cooldown") {
            stamps.insert(branch.to_owned(), node.time_left);
        } else if node.time_left.is_some_and(|it| !it.is_zero()) || node.rounds_left.is_some() {
            timers_and_counts
                .entry(branch.to_owned())
                .or_default()
                .push((node.time_left, node.rounds_left));
        }
    }
    let afters = explanation.arcs[0].transitions.iter();
    Standing {
        stamps,
        timers_and_counts,
        action: world.running_action(entity).unwrap().map(|it| (it.path.join(" "), it.ticket)),
        state: explanation.arcs[0].state.map(str::to_owned),
        afters: afters.filter_map(|(_, it)| Some((it.text.to_owned(), it.time_left?))).collect(),
    }
}

/// Edits a running world again and again. Returns how many running stamps and `after` it has compared.
pub fn edit_and_compare(dice: Dice<'_>, engine: Engine) -> usize {
    let mut model = Model::default();
    for what in [1, 0, 1, 0, 0, 2, 2, 2, 2] {
        model.edit(what, dice, &mut Touched::default());
    }
    let build = |model: &Model| {
        let program = sbvm::compile_str(&model.source()).unwrap();
        World::builder(&program).engine(engine).build().unwrap()
    };
    let (mut world, mut compared) = (build(&model), 0);
    let crowd = world.spawn_many("N", [9, 520][dice(2)], &[]).unwrap();
    let sample = Vec::from_iter(crowd.iter().copied().step_by(crowd.len() / 9));
    let handlers = Handlers::<u64>::new().on("Act", |&mut tick, actor| {
        [Status::Success, Status::Running, Status::Pending]
            [(combine(tick, actor.entity().number()) % 3) as usize]
    });
    for _ in 0..4 {
        for _ in 0..=dice(6) {
            let mood = world.program().field("mood").unwrap();
            world.set(sample[dice(sample.len())], mood, &(dice(20) as i64)).unwrap();
            let mut tick = world.ticks();
            world.tick(Duration::from_secs(1), &mut handlers.with(&mut tick)).unwrap();
        }
        let (before, mut touched) = (model.clone(), Touched::default());
        for _ in 0..=dice(2) {
            model.edit(dice(12), dice, &mut touched);
        }
        let (were, mut edited) =
            (Vec::from_iter(sample.iter().map(|&it| standing(&world, it))), build(&model));
        let changes = match dice(2) {
            0 => world.reload(edited.program()),
            _ => edited.restore(&world.save().unwrap()).inspect(|_| world = edited),
        };
        let changes = BTreeSet::from_iter(changes.unwrap().iter().map(|it| it.kind));
        for (was, &entity) in were.iter().zip(&sample) {
            let is = standing(&world, entity);
            if let Err(fault) = compare((was, &is), (&model, &touched), &changes) {
                panic!(
                    "{}\n{}\n{fault}, with {changes:?}:\n{was:?}\n{is:?}",
                    before.source(),
                    model.source()
                );
            }
            compared += was.afters.len() + was.stamps.values().flatten().count();
        }
    }
    compared
}

fn compare(
    (was, is): (&Standing, &Standing),
    (model, touched): (&Model, &Touched),
    changes: &BTreeSet<ChangeKind>,
) -> Result<(), &'static str> {
    let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
    let is_alone = |branch: &&String| !touched.branches.contains(&branch.parse().unwrap());
    let stamps = was.stamps.keys().filter(|it| is_alone(it) || !touched.shape);
    require(
        stamps.clone().all(|it| was.stamps.get(it) == is.stamps.get(it)),
        "a stamp has changed",
    )?;
    if changes.contains(&ChangeKind::TreeRestarted) {
        require(touched.shape && is.action.is_none(), "the tree has restarted")?;
    } else {
        let timers = was.timers_and_counts.keys().filter(|it| is_alone(it) || !touched.shape);
        require(
            timers.clone().all(|it| was.timers_and_counts.get(it) == is.timers_and_counts.get(it)),
            "a timer has changed",
        )?;
        let is_removed = |path: &String| {
            !model.branches.iter().any(|it| path.ends_with(&format!(" b{}", it.id)))
        };
        require(
            was.action == is.action || was.action.as_ref().is_some_and(|it| is_removed(&it.0)),
            "the action has changed",
        )?;
    }

    if !model.states.iter().any(|(id, _)| was.state == Some(format!("s{id}"))) {
        return require(
            is.state.is_none() && changes.contains(&ChangeKind::ArcReset),
            "a state is gone",
        );
    }
    require(was.state == is.state, "the state has changed")?;
    let is_reported = changes.contains(&ChangeKind::TimerChanged);
    require(
        was.afters
            .iter()
            .all(|(text, left)| is.afters.get(text).map_or(is_reported, |it| it == left)),
        "an `after` has changed",
    )?;
    // A new one is longer than any that tells when the state was entered.
    let new = is.afters.iter().filter(|(text, _)| !was.afters.contains_key(*text));
    require(new.clone().all(|(_, left)| !left.is_zero()), "a new `after` holds at once")
}
