//! Relationships: one owner for the shared fields, and one for each participant's side.

use sbvm_base::side::{OTHER_PREFIX, PARTICIPANT, PARTNER, SHARED};
use sbvm_sbir::Role;

use super::Project;
use super::names::{DeclId, Names};
use super::owners::{Field, FieldSource, Owner, OwnerId, Owners, Side};
use crate::IndexMap;
use crate::context::Context;
use crate::syntax::ast::{Body, Category, ExprKind, Literal, Participant};

const PARTICIPANTS: &[Category] = &[Category::Character, Category::Institution, Category::Location];

/// Adds a side for each participant that exists, as an heir of the relationship.
pub(super) fn add_sides<'a>(
    cx: &'a Context<'a>,
    names: &Names<'a>,
    owners: &mut Owners<'a>,
    id: DeclId,
) {
    let Body::Relationship(relationship) = &names[id].body else { return };
    let (name, shared) = (names[id].name, owners.of(id));
    if relationship.participants.len() < 2 {
        cx.error(name.span, format_args!("relationship `{name}` needs at least two participants"))
            .help("name each on a line of its own, such as `Wren as friend`");
    }
    let mut sides = IndexMap::default();
    for participant in relationship.participants {
        let name = participant.name;
        let Some(entity) = names.require(name, PARTICIPANTS, "character, institution or location")
        else {
            continue;
        };
        let entity = owners.of(entity);
        if let Some(&first) = sides.get(&entity) {
            let first: &Owner = &owners[first];
            cx.duplicate("participant", name.text, name.span, first.span);
            continue;
        }
        let behind = |prefix| &*cx.arena.alloc_str(&format!("{prefix}.{}", owners[entity].name));
        let role =
            Role::Side { relationship: shared.kind(), participant: entity.kind(), role: None };
        let mut side = Owner::new(
            behind(owners[shared].name),
            behind(owners[shared].path),
            name.span,
            Some(role),
        );
        side.lineage.insert(id);
        sides.insert(entity, owners.add(side));
    }
    for (&participant, &side) in &sides {
        let partner = sides.values().copied().find(|&other| other != side).unwrap_or(side);
        owners[side].side = Some(Side { shared, partner, participant });
    }
    owners[shared].heirs = sides.into_values().collect();
}

impl<'a> Project<'a> {
    pub(super) fn fill_relationships(&mut self) -> Option<()> {
        let names = self.names;
        for id in names.all(&[Category::Relationship]) {
            let Body::Relationship(relationship) = &names[id].body else { continue };
            let shared = self.owners.of(id);
            self.add_fields(shared, relationship.fields, "");
            self.add_prose(shared, names[id].prose);
            let mut sides = self.owners[shared].heirs.clone().into_iter().peekable();
            for participant in relationship.participants {
                if let Some(side) =
                    sides.next_if(|&side| self.owners[side].span == participant.name.span)
                {
                    self.fill_side(side, participant)?;
                }
            }
        }
        Some(())
    }

    fn fill_side(&mut self, id: OwnerId, participant: &Participant<'a>) -> Option<()> {
        self.add_fields(id, participant.own, "");
        self.add_fields(id, participant.other, OTHER_PREFIX);
        self.add_prose(id, participant.prose);
        let side = self.owners[id].side?;
        for (name, target) in
            [(SHARED, side.shared), (PARTNER, side.partner), (PARTICIPANT, side.participant)]
        {
            let reference = self.reference(target);
            let field = Field {
                span: participant.name.span,
                ty: reference.ty,
                source: FieldSource::Value(reference.value),
            };
            self.owners[id].fields.insert(name, field);
        }
        if let Some(Role::Side { role, .. }) = &mut self.owners[id].role {
            *role = role_of(participant).map(|role| self.tables.string(role));
        }
        Some(())
    }
}

fn role_of<'a>(participant: &Participant<'a>) -> Option<&'a str> {
    let from_field =
        || match participant.own.iter().find(|field| field.name.text == "role")?.value.kind {
            ExprKind::Name(name) => Some(name.text),
            ExprKind::Literal(Literal::Text(text)) => Some(text),
            _ => None,
        };
    participant.role.map(|role| role.text).or_else(from_field)
}
