//! Turns the game's ids into sbvm's handles, and back.

use sbvm::{Entity, Ticket};

use crate::game::{Id, Slot};

pub struct Handles {
    /// A vacant slot keeps its last entity, so that an attacker who has just died can be named.
    by_slot: Vec<Option<Entity>>,
    /// By [`Entity::number`].
    ids: Vec<Id>,
    /// Of each slot's latest action.
    pub tickets: Vec<Option<Ticket>>,
}

impl Handles {
    pub fn new(slots: usize) -> Handles {
        Handles { by_slot: vec![None; slots], ids: vec![Id::NOBODY], tickets: vec![None; slots] }
    }

    /// Must be told of every spawn, in order.
    pub fn add(&mut self, id: Id, entity: Entity) {
        self.by_slot[id.slot] = Some(entity);
        self.ids.push(id);
    }

    pub fn latest_in(&self, slot: Slot) -> Entity {
        self.by_slot[slot].expect("every slot is filled on the first tick")
    }

    pub fn entity(&self, id: Id) -> Option<Entity> {
        if id == Id::NOBODY {
            return None;
        }
        self.by_slot[id.slot].filter(|&entity| self.id(entity) == id)
    }

    pub fn id(&self, entity: Entity) -> Id {
        self.ids[entity.number() as usize]
    }
}
