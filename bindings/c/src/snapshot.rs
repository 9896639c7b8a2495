//! Saving, restoring and reloading.

use std::mem::MaybeUninit;

use sbvm::{Change, ChangeKind};

use crate::handles::{PROGRAMS, SbvmProgram, SbvmWorld, with_world};
use crate::memory::{Arena, SbvmText, array, give_array};
use crate::status::{Result, SbvmStatus, unmapped};

/// What could not be carried over. Later versions may add kinds.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum SbvmChangeKind {
    /// The declaration is gone, and its entities were despawned.
    EntitiesDropped = 0,
    /// The field is gone, or is now derived.
    FieldDropped = 1,
    /// The field cannot hold its saved value, and has its first one.
    FieldReset = 2,
    /// The life arc is gone.
    ArcDropped = 3,
    /// The arc's state is gone, so it starts over.
    ArcReset = 4,
    /// The behavior is no longer used there. Its running action was halted.
    TreeDropped = 5,
    /// The behavior has another shape. Its running action was halted, and it starts over.
    TreeRestarted = 6,
    /// Only from sbvm_world_ignored_edits().
    FirstValueIgnored = 7,
    /// An `after` of the arc's current state was edited or removed, or is new and counts from now.
    TimerChanged = 8,
}

/// Something that a restore or a reload reset or dropped.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmChange {
    pub kind: SbvmChangeKind,
    /// The template or the declared entity.
    pub owner: SbvmText,
    /// The field, the arc or the behavior; empty for dropped entities.
    pub name: SbvmText,
    pub entity_count: usize,
    /// All this in one line for people.
    pub message: SbvmText,
}

fn report(arena: &Arena, changes: &[Change]) -> Result<Vec<SbvmChange>> {
    let convert = |change: &Change| {
        Ok(SbvmChange {
            kind: match change.kind {
                ChangeKind::EntitiesDropped => SbvmChangeKind::EntitiesDropped,
                ChangeKind::FieldDropped => SbvmChangeKind::FieldDropped,
                ChangeKind::FieldReset => SbvmChangeKind::FieldReset,
                ChangeKind::ArcDropped => SbvmChangeKind::ArcDropped,
                ChangeKind::ArcReset => SbvmChangeKind::ArcReset,
                ChangeKind::TreeDropped => SbvmChangeKind::TreeDropped,
                ChangeKind::TreeRestarted => SbvmChangeKind::TreeRestarted,
                ChangeKind::FirstValueIgnored => SbvmChangeKind::FirstValueIgnored,
                ChangeKind::TimerChanged => SbvmChangeKind::TimerChanged,
                other => return Err(unmapped(other)),
            },
            owner: arena.text(&change.owner),
            name: arena.text(&change.name),
            entity_count: change.entities,
            message: arena.text(&change.to_string()),
        })
    };
    changes.iter().map(convert).collect()
}

/// A snapshot of all state: fields, trees, timers, random state, handles and tickets.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_save(
    world: SbvmWorld,
    snapshot: Option<&mut MaybeUninit<*const u8>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| give_array((snapshot, "snapshot"), count, |_| Ok(world.save()?)))
}

/// Replaces all state with a snapshot's, which may be of an earlier version of the program, and
/// lists what did not carry over. Forget handles and tickets that are newer than the snapshot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_world_restore(
    world: SbvmWorld,
    snapshot: *const u8,
    size: usize,
    changes: Option<&mut MaybeUninit<*const SbvmChange>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let snapshot = unsafe { array(snapshot, size, "snapshot")? };
        give_array((changes, "changes"), count, |arena| report(arena, &world.restore(snapshot)?))
    })
}

/// Goes on with another version of the program, and lists what did not carry over.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_reload(
    world: SbvmWorld,
    program: SbvmProgram,
    changes: Option<&mut MaybeUninit<*const SbvmChange>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let program = PROGRAMS.get(program)?;
        give_array((changes, "changes"), count, |arena| report(arena, &world.reload(&program)?))
    })
}

/// Lists the fields whose first value was edited, as of the last restore or reload. Entities that
/// were there already keep their values.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_ignored_edits(
    world: SbvmWorld,
    changes: Option<&mut MaybeUninit<*const SbvmChange>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((changes, "changes"), count, |arena| report(arena, world.ignored_edits()))
    })
}

/// Copies bytes of the game's own, which snapshots carry along: its tickets, say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_world_set_user_data(
    world: SbvmWorld,
    data: *const u8,
    size: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let data = unsafe { array(data, size, "data") };
    with_world(world, |world| data.map(|data| world.set_user_data(data.to_vec())))
}

/// The bytes that sbvm_world_set_user_data() set here, or in the world that was restored.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_user_data(
    world: SbvmWorld,
    data: Option<&mut MaybeUninit<*const u8>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| give_array((data, "data"), count, |_| Ok(world.user_data().to_vec())))
}
