//! Where a run stops.

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use sbvm::{Entity, Program};
use sbvm_base::text::{Plain, nearest};
use sbvm_scenario::{Event, Names, Naming, What};

use crate::failure::{Failure, Result};

pub struct Breakpoint {
    /// An action, a state with or without its arc, a label or a behavior.
    what: String,
    who: Option<(Entity, String)>,
    /// Those whose last action was under the label. It stops only on the way in.
    inside: HashSet<Entity>,
}

/// All that a program can be stopped at.
pub fn stops(program: &Program) -> BTreeSet<String> {
    let mut all = BTreeSet::from_iter(
        program.actions().filter(|it| !it.is_check).map(|it| it.name.to_owned()),
    );
    for outline in program.declarations().filter_map(|it| program.outline(it.0).ok()) {
        for tree in &outline.trees {
            let named = tree
                .nodes
                .iter()
                .filter_map(|it| it.title.split_once(' '))
                .filter(|it| !it.0.contains('('));
            all.extend(named.map(|it| it.1).chain([tree.name]).map(str::to_owned));
        }
        for arc in &outline.arcs {
            all.extend(
                arc.states
                    .iter()
                    .flat_map(|it| [it.name.to_owned(), format!("{}.{}", arc.name, it.name)]),
            );
        }
    }
    all
}

impl Breakpoint {
    pub fn new(program: &Program, what: &str, who: Option<(Entity, String)>) -> Result<Breakpoint> {
        let known = stops(program);
        if !known.contains(what) {
            let help = nearest(what, known.iter().map(String::as_str))
                .map(|it| format!("; did you mean `{}`?", Plain(it)));
            return Err(Failure::new(format!(
                "there is no action, state or label `{}`{}",
                Plain(what),
                help.unwrap_or_default()
            )));
        }
        Ok(Breakpoint { what: what.into(), who, inside: HashSet::new() })
    }

    pub fn entity(&self) -> Option<Entity> {
        self.who.as_ref().map(|it| it.0)
    }

    /// For after a leap in time.
    pub fn forget(&mut self) {
        self.inside.clear();
    }

    /// Takes in an event, and says what has happened if that is to stop the run.
    pub fn hear(&mut self, Event { entity, what, .. }: &Event, names: &Names) -> Option<String> {
        let deed = match what {
            _ if self.entity().is_some_and(|it| it != *entity) => None,
            What::Started { action, .. } if names.action(*action) == self.what => {
                Some(format!("starts {}", self.what))
            }
            What::Started { path, .. } if path.contains(&self.what) => {
                self.inside.insert(*entity).then(|| format!("comes to {}", self.what))
            }
            What::Started { .. } => {
                self.inside.remove(entity);
                None
            }
            What::Entered { arc, state, .. }
                if *state == self.what || self.what.rsplit_once('.') == Some((arc, state)) =>
            {
                Some(format!("enters {arc}.{state}"))
            }
            _ => None,
        };
        deed.map(|deed| format!("{} {deed}", names.of(*entity)))
    }
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Plain(&self.what))?;
        self.who.iter().try_for_each(|(_, name)| write!(f, " for {}", Plain(name)))
    }
}
