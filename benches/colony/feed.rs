//! Every write from the game to sbvm.

use sbvm::{Entity, EventId, Field, Group, Value, World};

use crate::game::{BuildingKind, Game, Job, Newborn, Percepts, Shock};
use crate::{Calls, Result};

/// The tick period of colonists who are far from the camera.
const FAR_PERIOD: u32 = 8;

pub struct Feed {
    town: Entity,
    /// The colonists in the game's order, for [`Calls::Bulk`].
    group: Option<Group>,
    hunger: Field<f64>,
    energy: Field<f64>,
    health: Field<i64>,
    coins: Field<i64>,
    target: Field<Option<Entity>>,
    target_dist: Field<f64>,
    pub neighbours: Field<Vec<Entity>>,
    best_friend: Field<Option<Entity>>,
    on_fire: Field<bool>,
    open: Field<bool>,
    food: Field<i64>,
    stock: Field<i64>,
    alarm: Field<bool>,
    weather: Field<String>,
    chats: Field<i64>,
    hit: EventId,
    noise: EventId,
}

impl Feed {
    pub fn new(world: &World, calls: Calls) -> Result<Feed> {
        let program = world.program();
        Ok(Feed {
            town: world.find("Town")?,
            group: (calls == Calls::Bulk).then(Group::new),
            hunger: program.field("hunger")?,
            energy: program.field("energy")?,
            health: program.field("health")?,
            coins: program.field("coins")?,
            target: program.field("target")?,
            target_dist: program.field("target_dist")?,
            neighbours: program.field("neighbours")?,
            best_friend: program.field("best_friend")?,
            on_fire: program.field("on_fire")?,
            open: program.field("open")?,
            food: program.field("food")?,
            stock: program.field("stock")?,
            alarm: program.field("alarm")?,
            weather: program.field("weather")?,
            chats: program.field("chats")?,
            hit: program.event("Hit")?,
            noise: program.event("Noise")?,
        })
    }

    pub fn spawn_building(&self, world: &mut World, kind: BuildingKind) -> Result<Entity> {
        Ok(world.spawn(kind.template())?)
    }

    pub fn spawn_colonist(
        &mut self,
        world: &mut World,
        job: Job,
        home: Entity,
        employer: Entity,
    ) -> Result<Newborn> {
        let places =
            [("home", Value::Entity(Some(home))), ("employer", Value::Entity(Some(employer)))];
        let entity = world.spawn_with(job.template(), &places)?;
        if let Some(group) = &mut self.group {
            group.push(entity)?;
        }
        Ok(Newborn {
            entity,
            job,
            hunger: world.get(entity, self.hunger)?,
            energy: world.get(entity, self.energy)?,
            coins: world.get(entity, self.coins)?,
        })
    }

    pub fn despawn_colonist(&mut self, world: &mut World, entity: Entity) -> Result {
        // A friendship would outlive one of its two friends.
        let friendships: Vec<_> = world.relationships(entity)?.collect();
        for friendship in friendships {
            world.remove_relationship(friendship);
        }
        world.despawn(entity);
        if let Some(group) = &mut self.group {
            group.swap_remove(group.position(entity).ok_or("a colonist is not in the group")?);
        }
        Ok(())
    }

    pub fn friendship(&self, world: &mut World, one: Entity, other: Entity) -> Result {
        world.add_relationship("Friendship", &[(one, ""), (other, "")])?;
        Ok(())
    }

    pub fn best_friend(&self, world: &mut World, entity: Entity, friend: Entity) -> Result {
        Ok(world.set(entity, self.best_friend, &Some(friend))?)
    }

    /// Two floats for everyone, in the game's own order.
    pub fn needs(&mut self, world: &mut World, game: &Game) -> Result {
        let colonists = &game.colonists;
        for (field, values) in [(self.hunger, &colonists.hunger), (self.energy, &colonists.energy)]
        {
            match &self.group {
                Some(group) => world.set_group(group, field, values)?,
                None => world.set_many(&colonists.entity, field, values)?,
            }
        }
        Ok(())
    }

    /// Whom those who looked around would fight.
    pub fn targets(&mut self, world: &mut World, percepts: &Percepts) -> Result {
        world.set_many(&percepts.lookers, self.target, &percepts.targets)?;
        world.set_many(&percepts.lookers, self.target_dist, &percepts.distances)?;
        Ok(())
    }

    pub fn periods(&self, world: &mut World, percepts: &Percepts) -> Result {
        for &(entity, is_far) in &percepts.crossings {
            world.set_tick_period(entity, if is_far { FAR_PERIOD } else { 1 })?;
        }
        Ok(())
    }

    /// Takes the game's news, and writes it one value at a time.
    pub fn news(&self, world: &mut World, game: &mut Game) -> Result {
        self.changed_colonists(world, game)?;
        self.changed_buildings(world, game)?;
        self.shocks(world, game)?;
        self.chats(world, game)?;
        if let Some(forecast) = game.new_forecast() {
            world.set(self.town, self.weather, &forecast.weather.to_owned())?;
            world.set(self.town, self.alarm, &forecast.alarm)?;
        }
        game.news.clear();
        Ok(())
    }

    fn changed_colonists(&self, world: &mut World, game: &Game) -> Result {
        for &entity in &game.news.colonists {
            let Some(colonist) = game.colonist(entity) else { continue };
            world.set(entity, self.health, &game.colonists.health[colonist])?;
            world.set(entity, self.coins, &game.colonists.coins[colonist])?;
        }
        Ok(())
    }

    fn changed_buildings(&self, world: &mut World, game: &Game) -> Result {
        for building in game.news.buildings.iter().map(|&index| &game.buildings[index]) {
            world.set(building.entity, self.on_fire, &building.is_on_fire)?;
            match building.kind {
                BuildingKind::House => world.set(building.entity, self.food, &building.goods)?,
                BuildingKind::Workplace => {
                    world.set(building.entity, self.stock, &building.goods)?;
                    world.set(building.entity, self.open, &building.is_open)?;
                }
            }
        }
        Ok(())
    }

    fn shocks(&self, world: &mut World, game: &Game) -> Result {
        for &(entity, shock) in &game.news.shocks {
            if world.is_alive(entity) {
                world.send(entity, if shock == Shock::Hit { self.hit } else { self.noise })?;
            }
        }
        Ok(())
    }

    fn chats(&self, world: &mut World, game: &Game) -> Result {
        for &(one, other) in &game.news.chats {
            if !world.is_alive(one) || !world.is_alive(other) {
                continue;
            }
            for friendship in world.relationships_between(one, other)? {
                let chats = world.get(friendship, self.chats)?;
                world.set(friendship, self.chats, &(chats + 1))?;
            }
        }
        Ok(())
    }
}
