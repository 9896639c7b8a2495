//! The states of life arcs, and whom each arc runs on.

use rustc_hash::FxHashMap;

use super::Project;
use super::names::{DeclId, Lookup, RECEIVERS};
use crate::IndexSet;
use crate::graph::{dependencies_first, show_cycle};
use crate::syntax::ast::{Body, Category, Name, State};

impl<'a> Project<'a> {
    pub(super) fn attach_arcs(&mut self, attach: &[(Name<'a>, Name<'a>)]) -> Option<()> {
        let names = self.names;
        let mut heads: FxHashMap<DeclId, IndexSet<DeclId>> = FxHashMap::default();
        for &(arc, head) in attach {
            let arc = names.require(arc, &[Category::LifeArc], "life arc");
            let head = names.require(head, RECEIVERS, "entity, template, species or relationship");
            if let Some(arc) = arc {
                heads.entry(arc).or_default().extend(head);
            }
        }
        for arc in names.all(&[Category::LifeArc]) {
            let name = names[arc].name;
            self.check_states(name, self.states(arc));
            let home = self.home(self.states(arc));
            self.arc_homes.extend(home.map(|home| (arc, home)));
            let mut owners = IndexSet::default();
            for head in heads.remove(&arc).into_iter().flatten().chain(home) {
                owners.extend(self.owners.family(head));
                self.cx.spend(self.owners[self.owners.of(head)].heirs.len(), name.span)?;
            }
            if owners.is_empty() {
                let message = format!("life arc `{name}` has no owner, so it never runs");
                let help = "name an owner in its first write, or under `[attach]` in sbvm.toml";
                self.cx.warning(name.span, message).help(help);
            }
            owners.into_iter().for_each(|owner| self.owners[owner].arcs.push(arc));
        }
        Some(())
    }

    pub fn states(&self, arc: DeclId) -> &'a [State<'a>] {
        if let Body::LifeArc(states) = self.names[arc].body { states } else { &[] }
    }

    fn home(&self, states: &[State<'a>]) -> Option<DeclId> {
        let first = states.iter().flat_map(|state| state.writes).next()?;
        let name = first.receiver?.as_name().filter(|name| !name.means_owner())?;
        if let Lookup::Found(id) = self.names.lookup(name, RECEIVERS) { Some(id) } else { None }
    }

    fn check_states(&self, arc: Name<'a>, states: &[State<'a>]) {
        if states.is_empty() {
            self.cx
                .error(arc.span, format_args!("life arc `{arc}` has no states"))
                .help("add one: `state idle { }`");
            return;
        }
        let mut positions = FxHashMap::default();
        for (position, State { name, .. }) in states.iter().enumerate() {
            let first = *positions.entry(name.text).or_insert(position);
            if first != position {
                self.cx.duplicate("state", name.text, name.span, states[first].name.span);
            }
        }
        for target in
            states.iter().flat_map(|state| state.transitions).map(|transition| transition.target)
        {
            if !positions.contains_key(target.text) {
                (self.cx.error(
                    target.span,
                    format_args!("state `{target}` is not defined in `{arc}`"),
                ))
                .help(format_args!("add `state {target} {{ }}`"))
                .suggest(target.text, positions.keys().copied());
            }
        }
        self.warn_of_unreachable(states, &positions);
        self.warn_of_restless(states, &positions);
        states.iter().for_each(|state| self.warn_of_late_transitions(state));
    }

    fn warn_of_unreachable(&self, states: &[State<'a>], positions: &FxHashMap<&str, usize>) {
        let successors = |at: usize| {
            let targets = states[at]
                .transitions
                .iter()
                .filter_map(|transition| positions.get(transition.target.text));
            targets.map(|&target| (target, ())).collect()
        };
        let reached: IndexSet<_> =
            dependencies_first([0], successors, |_, ()| {}).into_iter().collect();
        for State { name, .. } in
            states.iter().filter(|state| !reached.contains(&positions[state.name.text]))
        {
            (self.cx.warning(name.span, format_args!("state `{name}` is never reached"))).help(
                format_args!(
                    "the arc starts in `{}`; add a transition that leads here",
                    states[0].name
                ),
            );
        }
    }

    /// Finds loops of states whose first transition is `on true`.
    fn warn_of_restless(&self, states: &[State<'a>], positions: &FxHashMap<&str, usize>) {
        let certain_successor = |at: usize| {
            let first = states[at].transitions.first().filter(|it| it.is_certain())?;
            positions.get(first.target.text).map(|&next| (next, first.target.span))
        };
        dependencies_first(
            0..states.len(),
            |at| Vec::from_iter(certain_successor(at)),
            |cycle, span| {
                let cycle = show_cycle(cycle, |at| states[at].name.text);
                (self.cx.warning(
                    span,
                    format_args!("these transitions fire on every tick, for ever: {cycle}"),
                ))
                .help("give one of them a condition");
            },
        );
    }
}
