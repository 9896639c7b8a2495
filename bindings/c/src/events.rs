//! What a tick tells the game.

use sbvm::{Entity, Event, Ticket};

use crate::handles::{SbvmAction, SbvmChannel, SbvmEntity, SbvmKey, SbvmTicket};
use crate::keys::{SBVM_NO_KEY, key_bits};
use crate::memory::{Arena, SbvmText};
use crate::status::{Result, unmapped};
use crate::value::{SbvmValue, named};

/// What happened. Pass over kinds that you do not know.
#[repr(u32)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SbvmEventKind {
    /// An action started, and waits for sbvm_complete().
    Started = 0,
    /// A running action was cut off. Its entity may have been despawned.
    Halted = 1,
    /// A life arc entered a state.
    Entered = 2,
}

/// Something that happened in a tick. The members that its kind does not use are zero.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmEvent {
    pub kind: SbvmEventKind,
    pub entity: SbvmEntity,
    /// Started and halted.
    pub action: SbvmAction,
    /// Started and halted.
    pub ticket: SbvmTicket,
    /// Started: named values, in declared or else source order.
    pub arguments: *const SbvmValue,
    pub argument_count: usize,
    /// Entered.
    pub arc: SbvmText,
    /// Entered.
    pub state: SbvmText,
    /// Entered, if the arc is on a relationship; `entity` is then a participant.
    pub relationship: SbvmEntity,
    /// Started and halted: the entity's key. Else SBVM_NO_KEY.
    pub key: SbvmKey,
    /// Started and halted.
    pub channel: SbvmChannel,
}

impl SbvmEvent {
    pub fn new(arena: &Arena, event: Event) -> Result<SbvmEvent> {
        let bare = |kind, entity: Entity| SbvmEvent {
            kind,
            entity: entity.to_bits(),
            action: 0,
            ticket: 0,
            arguments: std::ptr::null(),
            argument_count: 0,
            arc: SbvmText::NULL,
            state: SbvmText::NULL,
            relationship: 0,
            key: SBVM_NO_KEY,
            channel: 0,
        };
        Ok(match event {
            Event::Started(started) => {
                let arguments = named(arena, started.arguments.iter().map(|it| (&it.0, &it.1)))?;
                SbvmEvent {
                    action: started.action.to_bits(),
                    key: key_bits(started.key),
                    channel: started.channel.0,
                    ticket: started.ticket.to_bits(),
                    arguments: arena.array(&arguments),
                    argument_count: arguments.len(),
                    ..bare(SbvmEventKind::Started, started.entity)
                }
            }
            Event::Halted(halted) => SbvmEvent {
                action: halted.action.to_bits(),
                key: key_bits(halted.key),
                channel: halted.channel.0,
                ticket: halted.ticket.map_or(0, Ticket::to_bits),
                ..bare(SbvmEventKind::Halted, halted.entity)
            },
            Event::Entered { entity, arc, state, relationship, .. } => SbvmEvent {
                arc: arena.text(&arc),
                state: arena.text(&state),
                relationship: relationship.map_or(0, Entity::to_bits),
                ..bare(SbvmEventKind::Entered, entity)
            },
            other => return Err(unmapped(other)),
        })
    }
}
