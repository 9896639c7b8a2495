//! All that joins the game to sbvm. A slot's number is its entity's key.

use sbvm::{
    Action, Batch, Entity, EventId, Field, Halted, Host, Key, Millis, Outcome, Program, Template,
    Variant, World,
};

use crate::Result;
use crate::game::{Act, Game, Id, Kind, News, Point, Slot, Start};

// Each is in the order of the game's enum.
const KINDS: [&str; 7] = ["Worker", "Spear", "Archer", "Healer", "Deer", "Supply", "Depot"];
const VERBS: [&str; 5] = ["none", "walk", "raid", "attack", "gather"];
const STANCES: [&str; 3] = ["aggressive", "defensive", "holding"];

impl From<Point> for sbvm::Point {
    fn from(Point { x, y }: Point) -> Self {
        [x as f32, y as f32].into()
    }
}

pub struct Feed {
    pub acts: [(Action, Act); 11],
    names: ([Template; 7], [Variant; 5], [Variant; 3], EventId),
    points: [Field<sbvm::Point>; 2],
    numbers: [Field<i64>; 4],
    variants: [Field<Variant>; 2],
    references: [Field<Option<Key>>; 3],
    lists: [Field<Vec<Entity>>; 2],
    graze: Field<Millis>,
    changed: Vec<Slot>,
    seen: (Vec<Key>, Vec<Key>, Vec<u32>),
}

impl Feed {
    pub fn new(it: &Program) -> Result<Feed> {
        let (verbs, stances) = (VERBS.map(Variant::named), STANCES.map(Variant::named));
        Ok(Feed {
            acts: Act::ALL.map(|(name, act)| (Action::named(name), act)),
            names: (KINDS.map(Template::named), verbs, stances, it.event("Hit")?),
            points: [it.field("position")?, it.field("post")?],
            numbers: [
                it.field("hp")?,
                it.field("load")?,
                it.field("diggers")?,
                it.field("order_no")?,
            ],
            variants: [it.field("order")?, it.field("stance")?],
            references: [it.field("mark")?, it.field("attacker")?, it.field("depot")?],
            lists: [it.field("seen")?, it.field("supplies")?],
            graze: it.field("graze")?,
            changed: Vec::new(),
            seen: Default::default(),
        })
    }

    pub fn write(&mut self, game: &Game, world: &mut World) -> Result {
        let Feed { names: (kinds, verbs, stances, hit), points: [position, post], graze, .. } =
            *self;
        let ([hp, load, diggers, order_no], [order, stance]) = (self.numbers, self.variants);
        let ([mark, attacker, depot], [seen, supplies]) = (self.references, self.lists);
        let key_of = |id: Id| game.is_alive(id).then_some(Key(id.slot.0));
        game.list_news(&mut self.changed);
        // Backwards, so that a depot exists before its workers.
        for &slot in
            self.changed.iter().rev().filter(|&&it| game.news[it].has(News::BORN | News::DIED))
        {
            let key = Key(slot.0);
            if world.despawn(key) {
                continue;
            }
            let entity = world.spawn(kinds[game.kind[slot] as usize])?;
            world.set_key(entity, key)?;
            match game.kind[slot] {
                Kind::Worker => world.set(key, depot, &Some(Key(slot.team().depot().0)))?,
                Kind::Deer => {
                    world.set(key, graze, &Millis(game.id(slot).graze_millis().into()))?
                }
                Kind::Supply | Kind::Depot => {}
                _ => world.set(key, post, &game.post[slot].into())?,
            }
        }
        let (lookers, items, ends) = &mut self.seen;
        for &slot in &self.changed {
            let key = Key(slot.0);
            for news in game.news[slot].each() {
                match news {
                    News::HP => world.set(key, hp, &game.hp[slot].into())?,
                    News::LOAD => world.set(key, load, &game.load[slot].into())?,
                    News::DIGGERS => world.set(key, diggers, &game.diggers[slot].into())?,
                    News::DONE => _ = world.complete(key, Outcome::Success),
                    News::HIT => {
                        world.set(key, attacker, &key_of(game.attacker[slot]))?;
                        world.send(key, hit)?;
                    }
                    News::ORDERED => {
                        world.set(key, order, &verbs[game.order[slot].verb as usize])?;
                        world.set(key, stance, &stances[game.stance[slot] as usize])?;
                        world.set(key, order_no, &game.tick.into())?;
                        world.set(key, mark, &key_of(game.order[slot].mark))?;
                        world.set(key, post, &game.post[slot].into())?;
                    }
                    News::SAW if game.kind[slot] == Kind::Depot => {
                        let all =
                            game.seen[slot].into_iter().filter_map(|id| world.entity(key_of(id)?));
                        world.set(key, supplies, &all.collect())?;
                    }
                    News::SAW => {
                        lookers.push(key);
                        items.extend(game.seen[slot].into_iter().filter_map(key_of));
                        ends.push(items.len() as u32);
                    }
                    _ => {}
                }
            }
        }
        world.set_lists(lookers, seen, items, ends)?;
        _ = (lookers.clear(), items.clear(), ends.clear());
        Ok(world.set_by_key(position, &game.position)?)
    }
}

/// Hears what starts and halts. The game carries that out in its next step.
pub struct Listener<'a>(pub &'a Game, pub &'a mut Vec<Start>, pub &'a [(Action, Act)]);

impl Host for Listener<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let Listener(game, starts, acts) = self;
        let &(_, act) =
            acts.iter().find(|it| it.0 == batch.action()).expect("the game has every action");
        let first = starts.len();
        starts.extend(batch.keys().flatten().map(|key| Start::new(Slot(key.0), act)));
        let starts = starts[first..].iter_mut();
        match act {
            Act::NextOrder => return,
            Act::Idle | Act::Roam => {}
            Act::Walk => {
                for (start, to) in starts.zip(batch.values::<sbvm::Point>("to").expect("declared"))
                {
                    start.to = Point { x: to.x as i32, y: to.y as i32 };
                }
            }
            _ => {
                for (start, whom) in
                    starts.zip(batch.values::<Option<Key>>("whom").expect("declared"))
                {
                    // Only an attacker can have died since.
                    start.whom =
                        whom.map_or_else(|| game.attacker[start.slot], |key| game.id(Slot(key.0)));
                }
            }
        }
        batch.set_all(sbvm::Status::Pending);
    }

    fn halt(&mut self, halted: Halted) {
        self.1.extend(halted.key.map(|key| Start::new(Slot(key.0), Act::Stop)));
    }

    fn mixes_templates(&self) -> bool {
        true
    }
}
