//! Whom a story or a report follows.

use crate::census::is_relationship;
use sbvm::{Entity, World};
use sbvm_base::text::Plain;
use sbvm_scenario::Names;

use crate::failure::{Failure, Result};

/// More than this many threads of a story cannot be kept apart.
const MOST: usize = 8;
/// A report has room for more.
const MOST_IN_REPORT: usize = 64;
/// Without declared characters, this many of a crowd stand for it.
const EXAMPLES: usize = 3;

pub struct Cast {
    pub members: Vec<Entity>,
    /// Those whom only a report follows.
    others: Vec<Entity>,
    /// Whether the user named them.
    pub is_chosen: bool,
}

impl Cast {
    pub fn new(world: &World, names: &Names, wanted: &[String]) -> Result<Cast> {
        let mut members = Vec::new();
        for name in wanted {
            let entity = names.find(world, name).map_err(Failure::new)?;
            if !world.is_alive(entity) {
                return Err(despawned(names, entity));
            }
            if !members.contains(&entity) {
                members.push(entity);
            }
        }
        let is_chosen = !members.is_empty();
        let mut others = Vec::new();
        if !is_chosen {
            members = pick(world, names);
            others = members.split_off(members.len().min(MOST));
        }
        Ok(Cast { members, others, is_chosen })
    }

    pub fn in_report(&self) -> Vec<Entity> {
        [&*self.members, &self.others].concat()
    }
}

pub fn despawned(names: &Names, entity: Entity) -> Failure {
    Failure::new(format!("`{}` has been despawned by then", Plain(&names.of(entity).to_string())))
}

/// Everyone, if they are few; else the declared entities; else the first of some templates.
fn pick(world: &World, names: &Names) -> Vec<Entity> {
    let program = world.program();
    let is_related = |entity| world.relationships(entity).is_ok_and(|mut all| all.next().is_some());
    let (mut declared, mut partners, mut crowds) = (Vec::new(), Vec::new(), Vec::new());
    for (name, _) in program.declarations().filter(|&(_, role)| !is_relationship(role)) {
        let original = names.get(name);
        if program.acts(name).unwrap_or(false) {
            declared.extend(original);
            crowds.push(&names.members(name)[original.is_some().into()..]);
        } else {
            // A relationship's life arc can still happen to them.
            partners.extend(original.filter(|&entity| is_related(entity)));
        }
    }
    let extras: Vec<_> = match declared.len() + crowds.iter().map(|it| it.len()).sum::<usize>() {
        ..=MOST => crowds.concat(),
        _ if declared.is_empty() => {
            crowds.iter().filter_map(|crowd| crowd.first().copied()).take(EXAMPLES).collect()
        }
        _ => Vec::new(),
    };
    declared
        .into_iter()
        .chain(extras)
        .chain(partners)
        .filter(|&it| world.is_alive(it))
        .take(MOST_IN_REPORT)
        .collect()
}
