//! Relationships. Each is an entity with the shared fields, and so is each side of one.

use std::mem::MaybeUninit;

use sbvm::{Entity, Participant};

use crate::handles::{SbvmEntity, SbvmWorld, entity_of, reference_of, with_world};
use crate::memory::{SbvmText, array, give_array, required};
use crate::status::{Result, SbvmStatus};

/// One participant of a relationship.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmParticipant {
    pub entity: SbvmEntity,
    /// Empty if it has none. When adding, null or empty stands for the declared one.
    pub role: SbvmText,
    /// The entity with its own fields and arcs there, and its view of the others in fields such as
    /// "other.trust". Ignored when adding.
    pub side: SbvmEntity,
}

/// Lists an entity's relationships, oldest first; unless `other` is 0, only those with that one.
/// Read "bond" and the other shared fields from each as from any entity.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_relationships(
    world: SbvmWorld,
    entity: SbvmEntity,
    other: SbvmEntity,
    relationships: Option<&mut MaybeUninit<*const SbvmEntity>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((relationships, "relationships"), count, |_| {
            let entity = entity_of(entity)?;
            let shared =
                world.relationships_between(entity, reference_of(other)?.unwrap_or(entity));
            Ok(shared?.into_iter().map(Entity::to_bits).collect())
        })
    })
}

/// Lists a relationship's participants, in order.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_participants(
    world: SbvmWorld,
    relationship: SbvmEntity,
    participants: Option<&mut MaybeUninit<*const SbvmParticipant>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((participants, "participants"), count, |arena| {
            let convert = |it: &Participant| SbvmParticipant {
                entity: it.entity.to_bits(),
                role: arena.text(&it.role),
                side: it.side.to_bits(),
            };
            Ok(world.participants(entity_of(relationship)?)?.iter().map(convert).collect())
        })
    })
}

/// Relates entities; sbvm_despawn() ends the relationship. A declared relationship's name makes a
/// copy of it, with its fields and arcs. Any other makes a plain one, with "bond" and "data".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_add_relationship(
    world: SbvmWorld,
    name: SbvmText,
    participants: *const SbvmParticipant,
    count: usize,
    relationship: Option<&mut MaybeUninit<SbvmEntity>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let relationship = required(relationship, "relationship")?;
        // SAFETY: C lends the array for the call.
        let participants = unsafe { array(participants, count, "participants")? }
            .iter()
            .map(|it| Ok((entity_of(it.entity)?, it.role.optional("role")?.unwrap_or(""))))
            .collect::<Result<Vec<_>>>()?;
        relationship.write(world.add_relationship(name.read("name")?, &participants)?.to_bits());
        Ok(())
    })
}
