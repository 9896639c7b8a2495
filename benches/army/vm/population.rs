//! Mirrors the game's births and deaths.

use sbvm::{Entity, Group, Millis, Value, World};

use super::handles::Handles;
use crate::Result;
use crate::game::{Game, Kind, News, STEP, Slot};

/// Those who move. The game's pool has holes, so a `Group` needs a dense order of its own.
#[derive(Default)]
pub struct Movers {
    pub group: Group,
    /// In the order of `group`.
    pub slots: Vec<Slot>,
}

pub fn mirror(
    game: &Game,
    world: &mut World,
    handles: &mut Handles,
    movers: &mut Movers,
) -> Result {
    // Backwards, so that a depot exists before its workers.
    for slot in game.slots().rev().filter(|&slot| game.news[slot].has(News::BORN | News::DIED)) {
        if game.news[slot].has(News::DIED) {
            let entity = handles.latest_in(slot);
            world.despawn(entity);
            if let Some(position) = movers.group.position(entity) {
                movers.group.swap_remove(position);
                movers.slots.swap_remove(position);
            }
        } else {
            let entity = spawn(game, world, handles, slot)?;
            handles.add(game.id(slot), entity);
            if is_unit(game.kind[slot]) {
                movers.group.push(entity)?;
                movers.slots.push(slot);
            }
        }
    }
    Ok(())
}

fn spawn(game: &Game, world: &mut World, handles: &Handles, slot: Slot) -> Result<Entity> {
    let (kind, position) = (game.kind[slot], game.position[slot]);
    let int = |value: i32| Value::Int(value.into());
    let mut fields = vec![("x", int(position.x)), ("y", int(position.y))];
    if is_unit(kind) {
        fields.extend([
            ("hp", int(game.hp[slot])),
            ("max_hp", int(kind.max_hp())),
            ("reach2", int(kind.reach_squared())),
            ("post_x", int(position.x)),
            ("post_y", int(position.y)),
            ("armed", kind.is_armed().into()),
        ]);
    }
    let template = match kind {
        Kind::Worker => {
            fields.push(("depot", Value::Entity(Some(handles.latest_in(slot.team().depot())))));
            "Worker"
        }
        Kind::Deer => {
            let graze = STEP * game.id(slot).graze_ticks();
            fields.push(("graze", Value::Duration(Millis(graze.as_millis() as i64))));
            "Deer"
        }
        Kind::Spear | Kind::Archer => "Soldier",
        Kind::Healer => "Healer",
        Kind::Supply => "Supply",
        Kind::Depot => "Depot",
    };
    Ok(world.spawn_with(template, &fields)?)
}

fn is_unit(kind: Kind) -> bool {
    !matches!(kind, Kind::Supply | Kind::Depot)
}
