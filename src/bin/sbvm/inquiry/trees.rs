//! What keeps a walk from a node of its tree.

use std::ops::Range;

use sbvm::{NodeReport, NodeStatus, SlotReport};

use super::{Nearness, Obstacle, Scene, evidence};
use crate::words;

/// A walked tree.
#[derive(Clone, Copy)]
struct Tree<'t> {
    scene: Scene<'t>,
    slot: &'t SlotReport<'t>,
}

pub(super) fn to_node(scene: Scene<'_>, slot: &SlotReport<'_>, goal: usize) -> Option<Obstacle> {
    let tree = Tree { scene, slot };
    let path = tree.path_to(goal);
    let last = *path.iter().rfind(|&&at| tree.is_reached(at))?;
    let obstacle = |at, cause, evidence| Some(Obstacle::new(Nearness::Within(at), cause, evidence));
    if slot.nodes[last].is_remembered {
        let (cause, evidence) = tree.outcome(last);
        // A finished step is where the way ends, and not near to another start.
        return obstacle(
            if slot.nodes[last].status == NodeStatus::Failure { last } else { 0 },
            cause,
            evidence,
        );
    }
    if last == goal {
        return None;
    }
    let Some(sibling) = tree.children(last).filter(|&at| tree.is_reached(at)).last() else {
        let (cause, evidence) = tree.outcome(last);
        return obstacle(last, cause, evidence);
    };
    let (title, status) = (&slot.nodes[sibling].title, slot.nodes[sibling].status);
    match (tree.word(last), status) {
        ("pick", _) => obstacle(last, "`pick` drew another child".into(), tree.place(last)),
        ("choose" | "try", _) => {
            let (since, evidence) = grounds(scene, slot, sibling);
            let title = if slot.nodes[sibling].condition.is_some()
                || tree.children(sibling).next().is_some()
            {
                tree.branch_title(sibling)
            } else {
                format!("`{title}`")
            };
            obstacle(sibling, format!("the higher branch {title} came first{since}"), evidence)
        }
        (_, NodeStatus::Running) => {
            let step = tree.last_reached(sibling);
            let cause = format!("it had come only as far as `{}`", slot.nodes[step].title);
            Some(Obstacle {
                is_step: true,
                ..Obstacle::new(Nearness::Within(step), cause, tree.place(step))
            })
        }
        _ => {
            let culprit = tree.culprit(sibling);
            let (cause, evidence) = tree.outcome(culprit);
            obstacle(culprit, cause, evidence)
        }
    }
}

/// Why a branch was taken: words that follow its name, and their evidence.
pub(super) fn grounds(scene: Scene<'_>, slot: &SlotReport<'_>, branch: usize) -> (String, String) {
    let tree = Tree { scene, slot };
    match tree
        .conditions_for(tree.last_reached(branch))
        .find(|&at| at >= branch)
        .and_then(|at| slot.nodes[at].condition.as_ref())
    {
        Some(condition) => (format!(", since `{}`", condition.text), evidence(condition)),
        None => (String::new(), tree.place(branch)),
    }
}

/// What let a walk come to a node: its link's `when`, its block, and the conditions on its way.
pub fn reasons(scene: Scene<'_>, slot: &SlotReport<'_>, node: usize) -> Vec<String> {
    let tree = Tree { scene, slot };
    let conditions = slot
        .guard
        .iter()
        .chain(tree.conditions_for(node).filter_map(|at| slot.nodes[at].condition.as_ref()));
    let block = slot.position.and_then(|it| scene.outline.trees[it].block).map(|block| {
        let place = scene
            .places
            .block(scene.outline, block)
            .map(|it| format!("  [{it}]"))
            .unwrap_or_default();
        format!("{} was current{place}", super::block_title(scene, block))
    });
    block
        .into_iter()
        .chain(conditions.map(|it| format!("`{}` held  {}", it.text, evidence(it))))
        .collect()
}

impl<'t> Tree<'t> {
    fn node(self, at: usize) -> &'t NodeReport<'t> {
        &self.slot.nodes[at]
    }

    fn is_reached(self, at: usize) -> bool {
        self.node(at).status != NodeStatus::NotReached
    }

    /// A node's keyword; nothing for an action.
    fn word(self, at: usize) -> &'t str {
        let is_action = self
            .slot
            .position
            .is_some_and(|tree| self.scene.outline.trees[tree].nodes[at].is_action);
        if is_action {
            ""
        } else {
            self.node(at).title.split([' ', '(']).next().unwrap_or_default()
        }
    }

    fn below(self, at: usize) -> Range<usize> {
        let deeper =
            self.slot.nodes[at + 1..].iter().take_while(|it| it.depth > self.node(at).depth);
        at + 1..at + 1 + deeper.count()
    }

    fn children(self, at: usize) -> impl Iterator<Item = usize> {
        self.below(at).filter(move |&it| self.node(it).depth == self.node(at).depth + 1)
    }

    /// From the root down to the node itself.
    fn path_to(self, node: usize) -> Vec<usize> {
        let mut path = Vec::new();
        for at in 0..=node {
            path.truncate(self.node(at).depth);
            path.push(at);
        }
        path
    }

    fn last_reached(self, at: usize) -> usize {
        self.below(at).rfind(|&it| self.is_reached(it)).unwrap_or(at)
    }

    /// The conditions that held around a node, and among the steps before it.
    fn conditions_for(self, node: usize) -> impl Iterator<Item = usize> {
        let with_steps = move |at: usize| {
            [at].into_iter().chain(self.children(at).filter(move |&it| {
                it < node
                    && matches!(self.word(at), "then" | "together")
                    && self.below(it).is_empty()
            }))
        };
        let all = self.path_to(node).into_iter().flat_map(with_steps);
        all.filter(move |&at| {
            self.is_reached(at) && self.node(at).condition.as_ref().is_some_and(|it| it.holds)
        })
    }

    /// The node that a finished one owes its result to.
    fn culprit(self, mut at: usize) -> usize {
        while let Some(child) = self
            .children(at)
            .filter(|&it| self.is_reached(it))
            .last()
            .filter(|_| self.word(at) != "fail_always")
        {
            at = child;
        }
        at
    }

    fn branch_title(self, at: usize) -> String {
        let last = self.last_reached(at);
        if self.word(last).is_empty() {
            format!("with `{}`", self.node(last).title)
        } else {
            format!("`{}`", self.node(at).title)
        }
    }

    /// What became of a node that went no further.
    fn outcome(self, at: usize) -> (String, String) {
        let NodeReport { title, status, is_remembered, condition, time_left, .. } = self.node(at);
        let left = time_left
            .map(|it| format!("  ({} left)", words::duration(it)))
            .filter(|_| self.word(at) == "cooldown");
        let what = match (self.word(at), status) {
            ("chance", NodeStatus::Failure) => "lost its draw",
            (_, NodeStatus::Failure) if *is_remembered => "had failed, and that was remembered",
            _ if *is_remembered => "had finished already",
            ("find", NodeStatus::Failure) => "found nothing",
            ("each", _) => "had no item",
            ("cooldown", _) => "had not cooled down",
            ("timeout", _) => "ran out",
            (_, NodeStatus::Failure) if condition.is_some() => "was false",
            _ if condition.is_some() => "was true",
            (_, NodeStatus::Failure) => "failed",
            _ => "ended first",
        };
        let evidence =
            condition.as_ref().filter(|_| !is_remembered).map_or_else(|| self.place(at), evidence);
        (format!("`{title}` {what}"), evidence + &left.unwrap_or_default())
    }

    fn place(self, at: usize) -> String {
        let spot = self
            .slot
            .position
            .and_then(|tree| self.scene.places.node(self.scene.outline, tree, at));
        spot.map(|it| format!("[{it}]")).unwrap_or_default()
    }
}
