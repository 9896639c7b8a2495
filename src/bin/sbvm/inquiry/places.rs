//! Where the parts of an outline are written. Without the sources, that is not known.

use sbvm::{Outline, TreeOutline};
use sbvm_frontend::index::{Atlas, Spot};

#[derive(Default)]
pub struct Places(pub Atlas);

/// A node as the writer knows it: the same for all that link or include its behavior.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site<'a> {
    pub behavior: &'a str,
    /// Its position among that behavior's own nodes.
    pub position: usize,
    pub spot: Option<&'a Spot>,
}

/// A behavior whose nodes are being gone through.
struct Open<'a> {
    depth: usize,
    last: Site<'a>,
    heads: &'a [(String, Spot)],
}

impl Places {
    /// None if the world was not read from its sources.
    pub fn written(&self) -> Option<sbvm_scenario::Written<'_>> {
        let Atlas { behaviors, families, .. } = &self.0;
        let heads = behaviors.iter().flat_map(|(name, heads)| {
            heads.iter().map(move |it| (&*it.0, (&**name, it.1.to_string())))
        });
        (!behaviors.is_empty() || !families.is_empty())
            .then(|| sbvm_scenario::Written { families, homes: heads.collect() })
    }

    pub fn block<'a>(&'a self, outline: &Outline<'_>, at: usize) -> Option<&'a Spot> {
        let schedule = outline.blocks[at].schedule;
        self.0
            .schedules
            .get(schedule)?
            .get(outline.blocks[..at].iter().filter(|it| it.schedule == schedule).count())
    }

    pub fn state(&self, arc: &str, state: &str) -> Option<&Spot> {
        self.0.arcs.get(arc)?.iter().find(|it| it.0 == state).map(|it| &it.1)
    }

    pub fn node(&self, outline: &Outline<'_>, tree: usize, at: usize) -> Option<Spot> {
        let tree = &outline.trees[tree];
        self.sites(tree).nth(at)?.spot.or_else(|| self.block(outline, tree.block?)).cloned()
    }

    /// That of each of a tree's nodes.
    pub fn sites<'a>(&'a self, tree: &'a TreeOutline<'_>) -> impl Iterator<Item = Site<'a>> {
        let open = |behavior: &'a str, depth| Open {
            depth,
            last: Site { behavior, position: 0, spot: None },
            heads: self.0.behaviors.get(behavior).map_or(&[], |it| it),
        };
        // A block that gives a behavior its parameters begins with an `include` that nobody wrote.
        let is_call = tree.nodes[0].title.strip_prefix("include ") == Some(tree.name);
        let mut stack = vec![if is_call {
            Open { heads: &[], ..open(&tree.nodes[0].title, 0) }
        } else {
            open(tree.name, 0)
        }];
        tree.nodes.iter().map(move |node| {
            while stack.pop_if(|it| it.depth > node.depth).is_some() {}
            let Open { last, heads, .. } =
                stack.last_mut().expect("the first has the root's depth");
            last.position += 1;
            // Several nodes in one pair of braces get a `then` that nobody wrote.
            let is_written = |head: &str| node.is_action || node.title != "then" || head == "then";
            if let Some(((_, spot), rest)) = heads.split_first().filter(|it| is_written(&it.0.0)) {
                (last.spot, *heads) = (Some(spot), rest);
            }
            let site = *last;
            stack
                .extend(node.title.strip_prefix("include ").map(|name| open(name, node.depth + 1)));
            site
        })
    }
}
