//! Learns what happens in a game's tick, by standing between the world and its host.

use sbvm_runtime::{
    Action, Batch, Channel, Checks, Entered, Entity, Halted, Host, NodeStatus, Outcome, Program,
    Status, World,
};

use crate::{Event, Log, Naming, Result, What};

pub(super) struct Listener<'a, H> {
    pub host: &'a mut H,
    pub log: &'a mut Log,
}

impl<H: Host> Listener<'_, H> {
    #[inline(never)]
    fn act_watched(&mut self, batch: &mut Batch<'_>) {
        let (entities, action, channel) = (batch.entities(), batch.action(), batch.channel());
        let followed =
            Vec::from_iter((0..entities.len()).filter(|&at| self.log.follows(entities[at])));
        if !batch.is_poll() {
            followed.iter().for_each(|&at| self.log.note(Event::start(batch, at)));
        }
        self.host.act(batch);
        for at in followed {
            let outcome = match batch.status(at) {
                Status::Success => Outcome::Success,
                Status::Running | Status::Pending if !batch.is_instant() => continue,
                _ => Outcome::Failure,
            };
            self.log.note(Event {
                entity: entities[at],
                channel,
                what: What::Finished(action, outcome),
            });
        }
    }
}

impl<H: Host> Host for Listener<'_, H> {
    #[inline]
    fn act(&mut self, batch: &mut Batch<'_>) {
        if !batch.is_poll() {
            self.log.count(batch);
        }
        if batch.may_be_watched() { self.act_watched(batch) } else { self.host.act(batch) }
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        self.host.check(checks);
    }

    #[inline]
    fn halt(&mut self, halted: Halted) {
        self.log.end(halted.entity, halted.channel, What::Halted(halted.action));
        self.host.halt(halted);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        self.log.enter(entered);
        self.host.enter(entered);
    }

    fn mixes_templates(&self) -> bool {
        self.host.mixes_templates()
    }

    fn fits(&self, program: &Program) -> Result {
        self.host.fits(program)
    }
}

/// What an entity ran when its last tick had ended. No host hears of completions, so they are worked out from that.
pub(super) struct Underway([Option<Action>; Channel::COUNT]);

impl Underway {
    pub fn of(world: &World, entity: Entity) -> Underway {
        let mut all = [None; Channel::COUNT];
        world
            .running_actions(entity)
            .into_iter()
            .flatten()
            .for_each(|it| all[it.channel.index()] = Some(it.action));
        Underway(all)
    }

    /// Moves on by a tick, and puts the completions that came before it in front of its `events`.
    pub fn with_completions(
        &mut self,
        (world, names): (&World, &impl Naming),
        entity: Entity,
        mut events: Vec<Event>,
    ) -> Vec<Event> {
        let before = std::mem::replace(self, Underway::of(world, entity));
        for (channel, action) in (0..Channel::COUNT as u8)
            .map(Channel)
            .zip(before.0)
            .filter_map(|it| Some((it.0, it.1?)))
        {
            let own = events.iter().filter(|it| it.channel == channel);
            let is_completed = own
                .filter_map(|event| match event.what {
                    What::Started { action: it, .. } => (it == action).then_some(true),
                    What::Finished(it, _) | What::Halted(it) => (it == action).then_some(false),
                    _ => None,
                })
                .next();
            if is_completed.unwrap_or(self.0[channel.index()] != Some(action)) {
                let what = What::Completed(action, outcome(world, entity, names.action(action)));
                events.insert(0, Event { entity, channel, what });
            }
        }
        events
    }
}

/// The first walk after a completion remembers its outcome.
fn outcome(world: &World, entity: Entity, action: &str) -> Outcome {
    let slots = world.explain(entity).map(|it| it.slots).unwrap_or_default();
    let mut nodes = slots.iter().flat_map(|slot| &slot.nodes);
    let last = nodes.rfind(|it| it.is_remembered && it.title == action);
    if last.is_some_and(|it| it.status == NodeStatus::Failure) {
        Outcome::Failure
    } else {
        Outcome::Success
    }
}
