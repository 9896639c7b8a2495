//! Tells sbvm the game's news.

use sbvm::{Entity, EventId, Field, Outcome, Program, Ticket, World};

use super::handles::Handles;
use super::pending::{Column, Lists};
use super::population::Movers;
use crate::game::{Game, Kind, News, Slot, Stance, Verb};
use crate::{PositionCall, Result};

pub struct Feed {
    position_call: PositionCall,
    x: Column<i64>,
    y: Column<i64>,
    /// Room for every mover's `x`, and then for every `y`.
    coordinates: Vec<i32>,
    hp: Column<i64>,
    load: Column<i64>,
    diggers: Column<i64>,
    order: Column<String>,
    order_no: Column<i64>,
    stance: Column<String>,
    mark: Column<Option<Entity>>,
    post_x: Column<i64>,
    post_y: Column<i64>,
    attacker: Column<Option<Entity>>,
    hit: EventId,
    seen: Lists,
    supplies: Field<Vec<Entity>>,
    finished: Vec<Ticket>,
}

impl Feed {
    pub fn new(program: &Program, position_call: PositionCall) -> Result<Feed> {
        Ok(Feed {
            position_call,
            x: Column::new(program, "x")?,
            y: Column::new(program, "y")?,
            coordinates: Vec::new(),
            hp: Column::new(program, "hp")?,
            load: Column::new(program, "load")?,
            diggers: Column::new(program, "diggers")?,
            order: Column::new(program, "order")?,
            order_no: Column::new(program, "order_no")?,
            stance: Column::new(program, "stance")?,
            mark: Column::new(program, "mark")?,
            post_x: Column::new(program, "post_x")?,
            post_y: Column::new(program, "post_y")?,
            attacker: Column::new(program, "attacker")?,
            hit: program.event("Hit")?,
            seen: Lists::new(program, "seen")?,
            supplies: program.field("supplies")?,
            finished: Vec::new(),
        })
    }

    /// Sorts the news into columns. Only depots' lists, which seldom change, are written at once.
    pub fn collect(&mut self, game: &Game, world: &mut World, handles: &Handles) -> Result {
        let ignored = match self.position_call {
            PositionCall::Group => News::MOVED,
            PositionCall::Many => News::NONE,
        };
        for (slot, news) in game.slots().zip(&game.news) {
            let news = news.without(ignored);
            if news == News::NONE || game.is_vacant(slot) {
                continue;
            }
            let entity = handles.latest_in(slot);
            if news.has(News::MOVED) {
                self.x.push(entity, game.position[slot].x);
                self.y.push(entity, game.position[slot].y);
            }
            if news.has(News::HP) {
                self.hp.push(entity, game.hp[slot]);
            }
            if news.has(News::HIT) {
                self.attacker.push(entity, handles.entity(game.attacker[slot]));
            }
            if news.has(News::LOAD) {
                self.load.push(entity, game.load[slot]);
            }
            if news.has(News::DIGGERS) {
                self.diggers.push(entity, game.diggers[slot]);
            }
            if news.has(News::DONE) {
                self.finished.extend(handles.tickets[slot]);
            }
            if news.has(News::ORDERED) {
                self.collect_order(game, handles, slot, entity);
            }
            if news.has(News::SAW) {
                let seen = game.seen[slot].iter().filter_map(|&id| handles.entity(id));
                match game.kind[slot] {
                    Kind::Depot => world.set(entity, self.supplies, &seen.collect())?,
                    _ => self.seen.push(entity, seen),
                }
            }
        }
        Ok(())
    }

    fn collect_order(&mut self, game: &Game, handles: &Handles, slot: Slot, entity: Entity) {
        let order = match game.order[slot].verb {
            Verb::None => "none",
            Verb::Walk => "walk",
            Verb::Raid => "raid",
            Verb::Attack => "attack",
            Verb::Gather => "gather",
        };
        let stance = match game.stance[slot] {
            Stance::Aggressive => "aggressive",
            Stance::Defensive => "defensive",
            Stance::Holding => "holding",
        };
        self.order.push(entity, order);
        self.stance.push(entity, stance);
        self.order_no.push(entity, game.tick);
        self.mark.push(entity, handles.entity(game.order[slot].mark));
        self.post_x.push(entity, game.post[slot].x);
        self.post_y.push(entity, game.post[slot].y);
    }

    pub fn write_positions(&mut self, game: &Game, world: &mut World, movers: &Movers) -> Result {
        if self.position_call == PositionCall::Many {
            self.x.flush(world)?;
            return self.y.flush(world);
        }
        self.coordinates.resize(2 * movers.slots.len(), 0);
        let (xs, ys) = self.coordinates.split_at_mut(movers.slots.len());
        for ((x, y), &slot) in xs.iter_mut().zip(&mut *ys).zip(&movers.slots) {
            let position = game.position[slot];
            (*x, *y) = (position.x, position.y);
        }
        world.set_group(&movers.group, self.x.field, xs)?;
        Ok(world.set_group(&movers.group, self.y.field, ys)?)
    }

    pub fn write_lists(&mut self, world: &mut World) -> Result {
        self.seen.flush(world)
    }

    /// Scattered writes, events and completions.
    pub fn write_rest(&mut self, world: &mut World) -> Result {
        world.send_many(&self.attacker.entities, self.hit)?;
        let Feed { hp, load, diggers, order_no, post_x, post_y, .. } = self;
        for column in [hp, load, diggers, order_no, post_x, post_y] {
            column.flush(world)?;
        }
        self.order.flush(world)?;
        self.stance.flush(world)?;
        self.mark.flush(world)?;
        self.attacker.flush(world)?;
        world.complete_many(&self.finished, Outcome::Success, |_| {});
        self.finished.clear();
        Ok(())
    }
}
