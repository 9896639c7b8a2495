//! bonsai-bt, in the fastest form that we found for each workload.

use bonsai_bt::Behavior::{Action, Select, Sequence};
use bonsai_bt::{ActionArgs, BT, Event, Status};

use crate::guards::Guards;
use crate::work::{ACTIONS, Contestant, Tally, Writes, weight};

#[derive(Clone, Copy)]
enum Leaf {
    If(fn(&Guards, usize) -> bool),
    Do(usize),
}

/// The whole tree. No NPC keeps any state between ticks, so all share one that stays in the cache.
pub struct Deciding {
    guards: Guards,
    tree: BT<Leaf, ()>,
}

impl Deciding {
    pub fn new(guards: Guards) -> Deciding {
        let (when, act) = (|test| Action(Leaf::If(test)), |action| Action(Leaf::Do(action)));
        let either =
            |test, first, second| Select(vec![Sequence(vec![when(test), act(first)]), act(second)]);
        let tree = Select(vec![
            Sequence(vec![
                when(|it, npc| it.health[npc] < 20),
                either(|it, npc| it.potions[npc] > 0, 0, 1),
            ]),
            Sequence(vec![
                when(|it, npc| it.enemy_distance[npc] < 30.0 && it.allies[npc] > 0),
                either(|it, npc| it.enemy_distance[npc] < 5.0, 2, 3),
            ]),
            Sequence(vec![when(|it, npc| it.hunger[npc] > 0.8), act(4), act(5)]),
            Sequence((6..10).map(act).collect()),
        ]);
        Deciding { guards, tree: BT::new(tree, ()) }
    }
}

impl Contestant for Deciding {
    fn tick(&mut self, _: u32, writes: &Writes, tally: &mut Tally) {
        self.guards.write(writes);
        let event = Event::zero_dt_args();
        for npc in 0..self.guards.count() {
            self.tree.tick(
                &event,
                &mut |leaf: ActionArgs<'_, Event, Leaf>, ()| match *leaf.action {
                    Leaf::If(test) if !test(&self.guards, npc) => (Status::Failure, leaf.dt),
                    Leaf::If(_) => (Status::Success, leaf.dt),
                    Leaf::Do(action) => {
                        tally.started[action] += weight(npc as u32 + 1);
                        (Status::Success, leaf.dt)
                    }
                },
            );
            self.tree.reset_bt();
        }
    }
}

/// A tree for each NPC. bonsai's reactive nodes forget the progress below them, so the conditions
/// are flattened by hand, and each NPC's tree is the sequence that they pick.
pub struct Waiting {
    guards: Guards,
    /// The first action of the plan, and its tree, whose blackboard holds the running action and
    /// the tick at which it ends.
    trees: Vec<Option<(u8, BT<u8, Option<(u8, u32)>>)>>,
}

impl Waiting {
    pub fn new(guards: Guards) -> Waiting {
        Waiting { trees: (0..guards.count()).map(|_| None).collect(), guards }
    }
}

impl Contestant for Waiting {
    fn tick(&mut self, tick: u32, writes: &Writes, tally: &mut Tally) {
        self.guards.write(writes);
        let event = Event::zero_dt_args();
        for (npc, slot) in self.trees.iter_mut().enumerate() {
            let (plan, weight) = (self.guards.plan(npc), weight(npc as u32 + 1));
            if let Some((action, due)) =
                slot.take_if(|(first, _)| *first != plan.start).and_then(|it| it.1.into_inner())
            {
                (if due > tick { &mut tally.halted } else { &mut tally.succeeded })
                    [usize::from(action)] += weight;
            }
            let (_, tree) = slot.get_or_insert_with(|| {
                (plan.start, BT::new(Sequence(plan.map(Action).collect()), None))
            });
            tree.tick(&event, &mut |leaf: ActionArgs<'_, Event, u8>, running| {
                let action = usize::from(*leaf.action);
                if running.take_if(|(_, due)| *due <= tick).is_some() {
                    tally.succeeded[action] += weight;
                    return (Status::Success, leaf.dt);
                }
                if running.is_none() {
                    tally.started[action] += weight;
                    *running = Some((*leaf.action, tick + ACTIONS[action].1));
                }
                (Status::Running, 0.0)
            });
            if tree.is_finished() {
                tree.reset_bt();
            }
        }
    }
}
