//! What the world is made of: its trees, life arcs, weeks and relationships.

mod diagram;
mod relations;
mod weeks;

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use sbvm_runtime::{ArcOutline, NodeOutline, World};
use serde_json::{Value as Json, json};

use crate::frame::{Frame, Subject};
use crate::{Naming, Result, Tally, words};
use diagram::{Diagram, Flow};

/// Of trees, and of life arcs.
const MOST_DIAGRAMS: usize = 150;
const MOST_NODES: usize = 120;
const MOST_USERS: usize = 4;

pub(crate) struct Structure {
    trees: Vec<Tree>,
    /// For each subject, the position among `trees` of each tree of its outline.
    trees_of: Vec<Vec<Option<usize>>>,
    arcs: BTreeMap<String, Arc>,
    entries: Tally,
    weeks: Json,
    relations: Option<Json>,
    is_cut_short: bool,
}

struct Tree {
    name: String,
    nodes: Vec<NodeOutline>,
    /// The templates and declarations that have it.
    users: Vec<String>,
    /// For each node, in how many ticks a subject's walk entered it; none if no subject has it.
    counts: Option<Vec<u64>>,
}

/// Each state, with the targets and the conditions of its transitions.
struct Arc(Vec<(String, Vec<(String, String)>)>);

impl Structure {
    pub fn new(
        world: &World,
        names: &impl Naming,
        subjects: &[Subject],
        start: Duration,
    ) -> Result<Structure> {
        let (program, (mut trees, mut arcs, mut known)) =
            (world.program(), <(Vec<Tree>, BTreeMap<_, _>, HashMap<_, _>)>::default());
        let (mut by_owner, mut is_cut_short) = (HashMap::new(), false);
        // The subjects come first, since there may not be room for all.
        for owner in
            subjects.iter().map(|it| &*it.owner).chain(program.declarations().map(|it| it.0))
        {
            if by_owner.contains_key(owner) {
                continue;
            }
            let outline = program.outline(owner)?;
            let mut positions = Vec::new();
            for tree in outline.trees {
                let (key, next) = ((tree.name, tree.nodes), trees.len());
                if next < MOST_DIAGRAMS && !known.contains_key(&key) {
                    trees.push(Tree {
                        name: key.0.into(),
                        nodes: key.1.clone(),
                        users: Vec::new(),
                        counts: None,
                    });
                    known.insert(key.clone(), next);
                }
                let at = known.get(&key).copied();
                is_cut_short |= at.is_none();
                if let Some(at) = at.filter(|_| !positions.contains(&at)) {
                    trees[at].users.push(owner.to_owned());
                }
                positions.push(at);
            }
            by_owner.insert(owner, positions);
            for arc in outline.arcs {
                match arcs.len() < MOST_DIAGRAMS {
                    true => _ = arcs.entry(arc.name.to_owned()).or_insert_with(|| Arc::of(arc)),
                    false => is_cut_short |= !arcs.contains_key(arc.name),
                }
            }
        }
        let trees_of = Vec::from_iter(subjects.iter().map(|it| by_owner[&*it.owner].clone()));
        trees_of
            .iter()
            .flatten()
            .flatten()
            .for_each(|&at| trees[at].counts = Some(vec![0; trees[at].nodes.len()]));
        Ok(Structure {
            trees,
            trees_of,
            arcs,
            entries: Tally::default(),
            is_cut_short,
            weeks: weeks::of(world, subjects, start)?,
            relations: relations::of(world, names, subjects)?,
        })
    }

    pub fn shade(&mut self, frame: &Frame) {
        self.entries.add(&frame.tally);
        for (sight, trees) in frame.sights.iter().zip(&self.trees_of) {
            for &(tree, node) in sight.view.iter().flat_map(|it| &it.entered_nodes) {
                let counts = trees[tree].and_then(|at| self.trees[at].counts.as_mut());
                counts.into_iter().for_each(|counts| counts[node] += 1);
            }
        }
    }

    pub fn into_json(mut self) -> Json {
        self.trees.sort_by(|one, other| one.name.cmp(&other.name));
        let arcs =
            self.arcs.iter().map(|(name, arc)| arc.draw(name, self.entries.entries.get(name)));
        json!({
            "trees": Vec::from_iter(self.trees.iter().map(Tree::draw)),
            "arcs": Vec::from_iter(arcs),
            "weeks": self.weeks,
            "relations": self.relations,
            "isCutShort": self.is_cut_short,
        })
    }
}

impl Tree {
    fn draw(&self) -> Json {
        let (mut diagram, mut above) = (Diagram::new(Flow::Across), Vec::new());
        // A large tree loses its lowest levels first.
        let fits =
            |&depth: &usize| self.nodes.iter().filter(|it| it.depth <= depth).count() <= MOST_NODES;
        let deepest = (1..MOST_NODES).take_while(fits).last().unwrap_or(1);
        let shown = Vec::from_iter(
            self.nodes.iter().enumerate().filter(|it| it.1.depth <= deepest).take(MOST_NODES),
        );
        for &(at, node) in &shown {
            let drawn =
                diagram.node(&node.title, self.counts.as_ref().map(|it| it[at]), node.is_action);
            above.truncate(node.depth);
            above.last().into_iter().for_each(|&parent| diagram.edge(parent, drawn, ""));
            above.push(drawn);
        }
        let mut caption = words::listed(&self.users, MOST_USERS);
        caption.extend(self.counts.is_none().then_some(", of whom nobody was watched"));
        caption.extend(
            (shown.len() < self.nodes.len())
                .then(|| format!("; {} of its {} nodes", shown.len(), self.nodes.len())),
        );
        diagram.into_json(&self.name, &caption)
    }
}

impl Arc {
    fn of(arc: ArcOutline<'_>) -> Arc {
        let owned = |(target, condition): (&str, String)| (target.to_owned(), condition);
        Arc(arc
            .states
            .into_iter()
            .map(|it| (it.name.to_owned(), it.transitions.into_iter().map(owned).collect()))
            .collect())
    }

    fn draw(&self, name: &str, entries: Option<&BTreeMap<String, u64>>) -> Json {
        let (mut diagram, shown) =
            (Diagram::new(Flow::Down), &self.0[..self.0.len().min(MOST_NODES)]);
        for (at, (state, _)) in shown.iter().enumerate() {
            diagram.node(
                state,
                Some(entries.and_then(|it| it.get(state)).copied().unwrap_or(0)),
                at == 0,
            );
        }
        let transitions =
            shown.iter().enumerate().flat_map(|(from, it)| it.1.iter().map(move |it| (from, it)));
        for (from, (target, condition)) in transitions.clone().take(MOST_NODES) {
            shown
                .iter()
                .position(|it| it.0 == *target)
                .into_iter()
                .for_each(|to| diagram.edge(from, to, condition));
        }
        let is_whole = shown.len() == self.0.len() && transitions.count() <= MOST_NODES;
        diagram.into_json(
            name,
            &format!(
                "starts in {}{}",
                shown[0].0,
                if is_whole { "" } else { "; only a part is drawn" }
            ),
        )
    }
}
