//! What a despawn takes with it.

use sbvm_sbir::{Kind, KindId, Role, World};

use crate::Spawn;

/// The declared entities, in spawn order.
pub(crate) fn declared(world: &World) -> impl Iterator<Item = (Spawn, &Kind)> {
    (1..).map(Spawn).zip(world.kinds.iter().filter(|kind| kind.role.is_declared()))
}

/// The entity of a declared kind.
pub(crate) fn entity_of(world: &World, kind: KindId) -> Spawn {
    Spawn(world.kinds[..=kind.index()].iter().filter(|it| it.role.is_declared()).count() as u64)
}

/// The kinds of the relationship among templates that is called `name`, and of its sides.
pub(crate) fn pattern<'w>(world: &'w World, name: &str) -> Option<&'w [Kind]> {
    let is_it = |it: &Kind| it.role == Role::RelationshipTemplate && &world[it.name] == name;
    let kinds = &world.kinds[world.kinds.iter().position(is_it)?..];
    let sides = kinds[1..].iter().take_while(|it| matches!(it.role, Role::SideTemplate { .. }));
    Some(&kinds[..=sides.count()])
}

struct Tie {
    relationship: Spawn,
    side: Spawn,
    participant: Spawn,
}

/// Every side that is alive.
pub(crate) struct Ties(Vec<Tie>);

impl Ties {
    pub(crate) fn declared(world: &World) -> Self {
        let tie = |(side, kind): (Spawn, &Kind)| {
            let Role::Side { relationship, participant, .. } = kind.role else { return None };
            let [relationship, participant] =
                [relationship, participant].map(|kind| entity_of(world, kind));
            Some(Tie { relationship, side, participant })
        };
        Ties(declared(world).filter_map(tie).collect())
    }

    /// The sides have the spawn numbers after the relationship's.
    pub(crate) fn add(&mut self, relationship: Spawn, participants: &[Spawn]) {
        let sides = (relationship.0 + 1..).map(Spawn).zip(participants);
        self.0.extend(sides.map(|(side, &participant)| Tie { relationship, side, participant }));
    }

    pub(crate) fn sides_of(&self, entity: Spawn) -> impl Iterator<Item = Spawn> {
        self.0.iter().filter(move |tie| tie.participant == entity).map(|tie| tie.side)
    }

    /// Who goes with `entity`: the sides that it was part of, and the relationships that this leaves
    /// without any.
    pub(crate) fn cut(&mut self, entity: Spawn) -> Vec<Spawn> {
        let is_cut =
            |tie: &mut Tie| [tie.relationship, tie.side, tie.participant].contains(&entity);
        let cut: Vec<_> = self.0.extract_if(.., is_cut).collect();
        let is_bare = |&it: &Spawn| self.0.iter().all(|tie| tie.relationship != it);
        let relationships = cut.iter().map(|tie| tie.relationship).filter(is_bare);
        cut.iter().map(|tie| tie.side).chain(relationships).collect()
    }
}
