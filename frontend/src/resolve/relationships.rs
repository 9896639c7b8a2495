//! Relationships: one owner for the shared fields, and one for each participant's side.

use sbvm_base::side::{COUNTERPART, OTHER_PREFIX, PARTICIPANT, PARTNER, SHARED};
use sbvm_sbir::Role;

use super::Project;
use super::names::{DeclId, Lookup, Names};
use super::owners::{Field, FieldSource, Owner, OwnerId, Owners, Side};
use crate::IndexMap;
use crate::context::Context;
use crate::syntax::ast::{Body, Category, ExprKind, Literal, Name, Participant};
use crate::types::Detail;

const PARTICIPANTS: &[Category] = &[Category::Character, Category::Institution, Category::Location];

/// The declaration that a participant names. An entity comes before a template of the same name.
fn declaration_of(names: &Names<'_>, name: Name<'_>) -> Option<DeclId> {
    match names.lookup(name, PARTICIPANTS) {
        Lookup::Missing if let Lookup::Found(id) = names.lookup(name, &[Category::Template]) => {
            Some(id)
        }
        _ => names.require(name, PARTICIPANTS, "character, institution or location"),
    }
}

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
    let declared = |it: &'a Participant<'a>| Some((it, declaration_of(names, it.name)?));
    let participants: Vec<_> = relationship.participants.iter().filter_map(declared).collect();
    let is_template = |id: DeclId| names[id].category == Category::Template;
    let is_kind = participants.iter().any(|&(_, id)| is_template(id));
    if is_kind {
        cx.extension(name.span, "a relationship among templates");
        owners[shared].role = Some(Role::RelationshipTemplate);
    }
    let mut sides: IndexMap<&str, (OwnerId, OwnerId)> = IndexMap::default();
    for (participant, declaration) in participants {
        let (name, entity) = (participant.name, owners.of(declaration));
        // A template may take part more than once, in different roles.
        let role = participant.role.filter(|_| is_template(declaration));
        let title = role.map_or(owners[entity].name, |role| role.text);
        if let Some(&(first, _)) = sides.get(title) {
            cx.duplicate("participant", title, name.span, owners[first].span);
            continue;
        }
        let behind = |prefix| &*cx.arena.alloc_str(&format!("{prefix}.{title}"));
        let (relationship, role) = (shared.kind(), None);
        let role = match is_kind {
            true => Role::SideTemplate { relationship, role },
            false => Role::Side { relationship, participant: entity.kind(), role },
        };
        let mut side = Owner::new(
            behind(owners[shared].name),
            behind(owners[shared].path),
            name.span,
            Some(role),
        );
        side.lineage.insert(id);
        sides.insert(title, (owners.add(side), entity));
    }
    for &(side, participant) in sides.values() {
        let others = sides.values().copied().find(|&(other, _)| other != side);
        let (partner, counterpart) = others.unwrap_or((side, participant));
        owners[side].side =
            Some(Side { shared, partner, participant, counterpart, is_template: is_kind });
    }
    owners[shared].heirs = sides.into_values().map(|(side, _)| side).collect();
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
        let references =
            [(SHARED, side.shared), (PARTNER, side.partner), (PARTICIPANT, side.participant)];
        let counterpart = side.is_template.then_some((COUNTERPART, side.counterpart));
        for (name, target) in references.into_iter().chain(counterpart) {
            let (ty, source) = match side.is_template {
                false => {
                    let reference = self.reference(target);
                    (reference.ty, FieldSource::Value(reference.value))
                }
                true if name == PARTICIPANT => (
                    self.types.detailed(Detail::Family(self.owners[target].lineage[0])),
                    FieldSource::Zero,
                ),
                true => (self.types.detailed(Detail::Targets(vec![target])), FieldSource::Zero),
            };
            self.owners[id].fields.insert(name, Field { span: participant.name.span, ty, source });
        }
        if let Some(Role::Side { role, .. } | Role::SideTemplate { role, .. }) =
            &mut self.owners[id].role
        {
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
