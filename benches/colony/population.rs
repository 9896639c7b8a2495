//! Founding, births, friendships and deaths, which change the game and the world together.

use sbvm::{Entity, World};

use crate::Result;
use crate::feed::Feed;
use crate::game::{BuildingKind, Game, Job};

const RESIDENTS_PER_LOT: usize = 5;

/// Builds a town, and fills it with colonists.
pub fn found(world: &mut World, feed: &mut Feed, npcs: usize) -> Result<Game> {
    let lots = (npcs / RESIDENTS_PER_LOT).max(1);
    let mut game = Game::new(lots);
    for lot in 0..lots {
        for kind in [BuildingKind::House, BuildingKind::Workplace] {
            game.build(feed.spawn_building(world, kind)?, kind, lot);
        }
    }
    for nth in 0..npcs {
        bear(world, feed, &mut game, nth / RESIDENTS_PER_LOT % lots)?;
    }
    for colonist in 0..npcs {
        befriend(world, feed, &mut game, colonist)?;
    }
    Ok(game)
}

/// Buries the dead, with a birth in the same house for each, and returns how many they were.
pub fn replace_dead(world: &mut World, feed: &mut Feed, game: &mut Game) -> Result<u64> {
    let mut deaths = 0;
    for entity in std::mem::take(&mut game.dead) {
        // One may die twice in a tick.
        let Some(colonist) = game.colonist(entity) else { continue };
        let lot = game.bury(colonist);
        feed.despawn_colonist(world, entity)?;
        let child = bear(world, feed, game, lot)?;
        befriend(world, feed, game, child)?;
        deaths += 1;
    }
    Ok(deaths)
}

/// Returns the new colonist's index.
fn bear(world: &mut World, feed: &mut Feed, game: &mut Game, lot: usize) -> Result<usize> {
    let job = Job::draw(&mut game.dice);
    let (house, workplace) = game.lot(lot);
    let newborn = feed.spawn_colonist(world, job, house.entity, workplace.entity)?;
    Ok(game.settle(newborn, lot))
}

/// Makes a friend at home and one next door. With those who do likewise, that is about four.
fn befriend(world: &mut World, feed: &Feed, game: &mut Game, colonist: usize) -> Result {
    let (entity, lot) = (game.colonists.entity[colonist], game.colonists.lot[colonist] as usize);
    let mut best_friend: Option<Entity> = None;
    for lot in [lot, lot + 1] {
        let Some(friend) = game.draw_resident(lot) else { continue };
        if friend == entity || best_friend == Some(friend) {
            continue;
        }
        feed.friendship(world, entity, friend)?;
        if best_friend.is_none() {
            feed.best_friend(world, entity, friend)?;
            best_friend = Some(friend);
        }
    }
    Ok(())
}
