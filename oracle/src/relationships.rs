//! What a despawn takes with it.

use sbvm_sbir::{KindId, Role, World};

use crate::Spawn;

/// A side that has lost its participant or its relationship, or a relationship without sides.
pub(crate) fn orphan(world: &World, is_alive: impl Fn(Spawn) -> bool) -> Option<Spawn> {
    let kinds = (0..).map(KindId).zip(&world.kinds).filter(|(_, kind)| kind.role != Role::Template);
    let alive: Vec<_> = (1..).map(Spawn).zip(kinds).filter(|&(it, _)| is_alive(it)).collect();
    let lives = |wanted| alive.iter().any(|&(_, (id, _))| id == wanted);
    let has_side = |id| {
        let of_it = |role| matches!(role, Role::Side { relationship, .. } if relationship == id);
        alive.iter().any(|(_, (_, kind))| of_it(kind.role))
    };
    let is_orphan = |id, role| match role {
        Role::Side { relationship, participant, .. } => !lives(relationship) || !lives(participant),
        Role::Relationship => !has_side(id),
        _ => false,
    };
    alive.iter().find(|(_, (id, kind))| is_orphan(*id, kind.role)).map(|&(entity, _)| entity)
}
