//! The guards' fields as a hand-written game would keep them: columns, as narrow as is exact.

use std::ops::Range;

use crate::vm::Vm;
use crate::work::Writes;

#[derive(Clone)]
pub struct Guards {
    pub health: Vec<u8>,
    pub potions: Vec<u8>,
    pub allies: Vec<u8>,
    pub enemy_distance: Vec<f64>,
    pub hunger: Vec<f64>,
}

impl Guards {
    pub fn of(vm: &Vm) -> Guards {
        let narrow =
            |name| vm.column::<i64>(name).into_iter().map(|it| u8::try_from(it).unwrap()).collect();
        let (enemy_distance, hunger) = (vm.column("enemy_distance"), vm.column("hunger"));
        Guards {
            health: narrow("health"),
            potions: narrow("potions"),
            allies: narrow("allies"),
            enemy_distance,
            hunger,
        }
    }

    pub fn count(&self) -> usize {
        self.health.len()
    }

    pub fn write(&mut self, writes: &Writes) {
        for (&npc, &value) in writes.npcs.iter().zip(&writes.values) {
            self.enemy_distance[npc as usize] = value;
        }
    }

    /// The tree's conditions, flattened by hand: the actions that a guard is to carry out in turn.
    #[inline(always)]
    pub fn plan(&self, npc: usize) -> Range<u8> {
        if self.health[npc] < 20 {
            if self.potions[npc] > 0 { 0..1 } else { 1..2 }
        } else if self.enemy_distance[npc] < 30.0 && self.allies[npc] > 0 {
            if self.enemy_distance[npc] < 5.0 { 2..3 } else { 3..4 }
        } else if self.hunger[npc] > 0.8 {
            4..6
        } else {
            6..10
        }
    }
}
