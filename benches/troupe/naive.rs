//! An interpreter that tests every NPC's conditions from a table on every tick.

use crate::actions::{Checksum, Event};
use crate::contest::Cast;
use crate::trees::{FIELDS, Test, Tree};
use crate::writes::{NEEDS, Writes};

pub struct Naive<'a> {
    cast: &'a Cast,
    npcs: Vec<Npc>,
    tick: u32,
}

#[derive(Clone, Default)]
struct Npc {
    fields: [f64; FIELDS],
    running: Option<Place>,
    /// The tick on which the running action ends.
    due: u32,
}

#[derive(Clone, Copy)]
struct Place {
    branch: u8,
    step: u8,
}

impl Npc {
    fn holds(&self, test: &Test) -> bool {
        match *test {
            Test::Above(field, bound) => self.fields[field.0] > bound,
            Test::ProductBelow(one, other, bound) => {
                self.fields[one.0] * self.fields[other.0] < bound
            }
        }
    }

    fn choose(&self, tree: &Tree) -> usize {
        let mut branches = tree.branches.iter();
        let chosen = branches.position(|branch| branch.tests.iter().all(|test| self.holds(test)));
        chosen.expect("the last branch has no tests")
    }
}

impl<'a> Naive<'a> {
    pub fn new(cast: &'a Cast) -> Self {
        Naive { cast, npcs: vec![Npc::default(); cast.npcs()], tick: 0 }
    }

    pub fn tick(&mut self, writes: &Writes) -> Checksum {
        for (field, writes) in (NEEDS..).zip(&writes.others) {
            for &(npc, value) in writes {
                self.npcs[npc].fields[field] = value;
            }
        }
        let Cast { ref trees, per_tree, action_ticks } = *self.cast;
        let (now, mut checksum) = (self.tick, Checksum::default());
        for (role, (tree, npcs)) in trees.iter().zip(self.npcs.chunks_mut(per_tree)).enumerate() {
            for (index, npc) in (role * per_tree..).zip(npcs) {
                for (field, values) in npc.fields.iter_mut().zip(&writes.needs) {
                    *field = values[index];
                }
                let (chosen, number) = (npc.choose(tree), index as u64 + 1);
                let running = npc.running.map(|it| (usize::from(it.branch), usize::from(it.step)));
                let step = match running {
                    Some((branch, _)) if branch == chosen && npc.due > now => continue,
                    Some((branch, step)) if branch == chosen => step + 1,
                    Some((branch, step)) if npc.due > now => {
                        checksum.add(Event::Halt, tree.branches[branch].steps[step], number);
                        0
                    }
                    _ => 0,
                };
                // After its last step it rests for a tick, as trees do.
                npc.running = tree.branches[chosen].steps.get(step).map(|&act| {
                    checksum.add(Event::Start, act, number);
                    npc.due = now + act.ticks(action_ticks);
                    Place { branch: chosen as u8, step: step as u8 }
                });
            }
        }
        self.tick += 1;
        checksum
    }
}
