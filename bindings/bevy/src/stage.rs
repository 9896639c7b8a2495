//! The host that stands for the app during a tick, and the messages that it leaves.

use std::sync::Arc;

use bevy_ecs::prelude::*;
use sbvm::{Action, Batch, Checks, Entered, Halted, Host, Status};

use crate::npcs::Links;
use crate::{NpcActions, Npcs};

/// An NPC's action was cut off, and its component or its place in a list removed.
#[derive(Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ActionHalted {
    /// The NPC's ECS entity.
    pub entity: Entity,
    /// The action.
    pub action: Action,
}

/// An NPC, with an ECS entity or without, entered a state of a life arc.
#[derive(Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateEntered {
    /// The NPC; for an arc on a relationship, a participant.
    pub npc: sbvm::Entity,
    /// Its ECS entity.
    pub entity: Option<Entity>,
    /// The arc's name.
    pub arc: Arc<str>,
    /// The state's name.
    pub state: Arc<str>,
    /// The relationship, for an arc on one.
    pub relationship: Option<sbvm::Entity>,
}

/// What a tick leaves to be done.
#[derive(Default)]
pub(crate) struct News {
    /// Each with its NPC's body.
    pub halted: Vec<(Halted, Entity)>,
    pub entered: Vec<StateEntered>,
    /// Each with the name of the action that could not start, if it is of one.
    pub failures: Vec<(Option<String>, sbvm::Error)>,
}

/// Runs the NPCs' own tick.
pub(crate) fn play(npcs: &mut Npcs, world: &World, actions: &NpcActions) -> News {
    let stage =
        |thread| Stage { world, links: &npcs.links, actions, thread, news: News::default() };
    let mut stages: Vec<_> = (0..npcs.threads).map(stage).collect();
    let mut all = News::default();
    all.failures
        .extend(npcs.world.tick_parallel(npcs.step, &mut stages).err().map(|it| (None, it)));
    for Stage { news, .. } in stages {
        all.halted.extend(news.halted);
        all.entered.extend(news.entered);
        all.failures.extend(news.failures);
    }
    all.halted.sort_by_key(|(halted, _)| halted.entity);
    all.entered.sort_by_key(|it| (it.npc, it.relationship));
    all
}

struct Stage<'a> {
    world: &'a World,
    links: &'a Links,
    actions: &'a NpcActions,
    thread: usize,
    news: News,
}

impl Host for Stage<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, mut failure) = (batch.action(), None);
        if let Some(act) = self.actions.instants.get(&action) {
            batch.each(|actor| {
                let body =
                    self.links.get(&actor.entity()).and_then(|&it| self.world.get_entity(it).ok());
                let acted = body
                    .map(|body| act(body, actor).map_err(|error| _ = failure.get_or_insert(error)));
                if acted == Some(Ok(())) { Status::Success } else { Status::Failure }
            });
        } else if let Some(starts) = self.actions.actions.get(&action) {
            match batch.is_instant() {
                // It would be over before any system saw it. The tick reports the slip.
                true => batch.set_all(Status::Running),
                false => failure = starts.queue(self.thread, batch, self.links),
            }
        }
        self.news.failures.extend(failure.map(|failure| (Some(batch.name().to_owned()), failure)));
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        let Some(holds) = self.actions.checks.get(&checks.action()) else { return };
        for (index, npc) in checks.entities().iter().enumerate() {
            let body = self.links.get(npc).and_then(|&entity| self.world.get_entity(entity).ok());
            let answer = body.is_some_and(|body| holds(body, checks, index));
            checks.answer(index, answer);
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }

    fn fits(&self, program: &sbvm::Program) -> Result<(), sbvm::Error> {
        self.actions.roll.with(&mut ()).fits(program)
    }

    fn halt(&mut self, halted: Halted) {
        self.news.halted.extend(self.links.get(&halted.entity).map(|&body| (halted, body)));
    }

    fn enter(&mut self, entered: Entered<'_>) {
        let (arc, state) = (Arc::<str>::from(entered.arc), Arc::<str>::from(entered.state));
        self.news.entered.extend(entered.entities.iter().map(|&npc| StateEntered {
            npc,
            entity: self.links.get(&npc).copied(),
            arc: arc.clone(),
            state: state.clone(),
            relationship: entered.relationship,
        }));
    }
}
