//! What only the sources say of a world: where its parts are written, and who derives from what.

use std::collections::BTreeMap;
use std::fmt;

use bumpalo::Bump;

use crate::context::{Context, Span};
use crate::resolve::Project;
use crate::syntax::ast::{Body, Category, Node};
use crate::{Options, Sources, run_passes};

/// A line of a source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot {
    /// Its path within the project.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: u32,
}

impl fmt::Display for Spot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Each is under the name that a program has for it.
#[derive(Default)]
pub struct Atlas {
    /// For each behavior, the first word and the place of each node that is written in it, in preorder.
    pub behaviors: BTreeMap<String, Vec<(String, Spot)>>,
    /// For each schedule, its blocks and those that it inherits, by precedence.
    pub schedules: BTreeMap<String, Vec<Spot>>,
    /// For each life arc, its states.
    pub arcs: BTreeMap<String, Vec<(String, Spot)>>,
    /// For each template and species, the templates and entities that derive from it.
    pub families: BTreeMap<String, Vec<String>>,
}

impl Atlas {
    /// Reads a project that compiles.
    pub fn new(sources: &Sources, options: &Options) -> Atlas {
        let mut atlas = Atlas::default();
        if let Ok(files) = sources.decode(options) {
            let arena = Bump::new();
            run_passes(&Context::new(&files, options, &arena), |project, _| atlas.fill(project));
        }
        atlas
    }

    fn fill(&mut self, project: &Project<'_>) {
        let names = project.names;
        let spot = |span: Span| {
            let file = &project.cx.files[span.file];
            let (line, column) = file.line_and_column(span.start as usize);
            Spot { file: file.path().to_owned(), line, column }
        };
        for id in names.every() {
            let name = || names.unique_name(id, &[names[id].category]).to_string();
            match &names[id].body {
                Body::Behavior(roots) => {
                    let (mut heads, mut rest) =
                        (Vec::new(), Vec::<&Node<'_>>::from_iter(roots.iter().rev()));
                    while let Some(node) = rest.pop() {
                        heads.push((node.head.text.to_owned(), spot(node.head.span)));
                        rest.extend(node.children.iter().rev());
                    }
                    self.behaviors.insert(name(), heads);
                }
                Body::Schedule(_) => {
                    let blocks = project.schedules.get(&id).into_iter().flatten();
                    self.schedules.insert(name(), blocks.map(|it| spot(it.span)).collect());
                }
                Body::LifeArc(states) => {
                    let states = states.iter().map(|it| (it.name.to_string(), spot(it.name.span)));
                    self.arcs.insert(name(), states.collect());
                }
                _ if matches!(names[id].category, Category::Template | Category::Species) => {
                    let members =
                        project.owners.family(id).map(|it| project.owners[it].name.to_owned());
                    self.families.insert(
                        names.unique_name(id, Category::ALL).to_string(),
                        members.collect(),
                    );
                }
                _ => {}
            }
        }
    }
}
