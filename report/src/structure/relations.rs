//! Who is related to whom.

use std::collections::{BTreeSet, HashMap};

use sbvm_runtime::{Entity, Role, World};
use serde_json::Value as Json;

use super::diagram::{Diagram, Flow};
use crate::frame::Subject;
use crate::{Naming, Result};

/// Of all relationships' participants.
const MOST_EDGES: usize = 160;

/// The declared relationships and those of the subjects, each a box between its participants.
pub(super) fn of(world: &World, names: &impl Naming, subjects: &[Subject]) -> Result<Option<Json>> {
    let declared = world.program().declarations().filter(|it| it.1 == Role::Relationship);
    let own = subjects
        .iter()
        .flat_map(|it| world.relationships(it.entity).into_iter().flatten().take(MOST_EDGES));
    let all = BTreeSet::from_iter(declared.filter_map(|it| world.find(it.0).ok()).chain(own));
    let (mut diagram, mut people) = (Diagram::new(Flow::Across), HashMap::<Entity, usize>::new());
    let (bond, mut room, mut shown) = (world.program().field::<f64>("bond").ok(), MOST_EDGES, 0);
    for &relationship in &all {
        let participants = world.participants(relationship)?;
        let Some(left) = room.checked_sub(participants.len()) else { continue };
        (room, shown) = (left, shown + 1);
        let mut title = world.relationship_name(relationship)?.to_owned();
        title.extend(
            bond.and_then(|it| world.get(relationship, it).ok())
                .map(|it| format!(", bond {it:.2}")),
        );
        let between = diagram.node(&title, None, false);
        for (at, it) in participants.iter().enumerate() {
            let person = *people
                .entry(it.entity)
                .or_insert_with(|| diagram.node(&names.name(it.entity), None, true));
            if at == 0 {
                diagram.edge(person, between, &it.role)
            } else {
                diagram.edge(between, person, &it.role)
            }
        }
    }
    let caption =
        if shown < all.len() { format!("{shown} of {}", all.len()) } else { String::new() };
    Ok((shown > 0).then(|| diagram.into_json("Relationships", &caption)))
}
