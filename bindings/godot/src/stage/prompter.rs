//! The host of a tick. It gathers what scripts are to hear afterwards, and asks them only for checks.

use std::rc::Rc;

use godot::prelude::*;
use rustc_hash::FxHashSet;
use sbvm::{
    Action, Actor, Batch, Channel, Checks, Entered, Entity, Halted, Host, Status, Ticket, Value,
};

use super::Stage;
use super::cast::Part;
use super::methods::Methods;
use crate::batch::Gathering;
use crate::error::{Error, Result, logged, misuse};
use crate::values::id_of;

/// An action that a node is to carry out.
pub struct Start {
    pub npc: InstanceId,
    pub actor: Option<InstanceId>,
    pub methods: Rc<Methods>,
    pub action: Action,
    pub name: StringName,
    pub channel: Channel,
    /// An instant action has none.
    pub ticket: Option<Ticket>,
    pub arguments: Vec<(Box<str>, Value)>,
}

pub enum Cue {
    Start(Start),
    Halt(Ticket),
    Entered { npc: InstanceId, arc: StringName, state: StringName },
}

#[derive(Default)]
pub struct News {
    /// For nodes, in order.
    pub cues: Vec<Cue>,
    pub entries: Vec<(StringName, StringName, PackedInt64Array)>,
    pub halts: Vec<Gathering>,
    pub starts: Vec<Gathering>,
    /// Of what was halted in the tick of its start, which nobody hears of.
    pub withdrawn: FxHashSet<Ticket>,
}

pub struct Prompter<'a> {
    pub stage: &'a Stage,
    pub news: News,
    pub tells_entries: bool,
}

impl Prompter<'_> {
    fn warn_once(&self, action: Action, result: &str) {
        if self.stage.unhandled.borrow_mut().insert(action) {
            godot_warn!(
                "sbvm: no method, signal or handler takes `{}`, so it {result}",
                self.stage.name(action)
            );
        }
    }

    fn start(&mut self, part: &Part, action: Action, actor: &mut Actor<'_, '_>, is_instant: bool) {
        let Part { casting, methods, .. } = part;
        self.news.cues.push(Cue::Start(Start {
            npc: casting.npc,
            actor: casting.actor,
            methods: methods.clone(),
            action,
            name: self.stage.name(action),
            channel: actor.channel(),
            arguments: actor.arguments().map(|(name, value)| (name.into(), value)).collect(),
            ticket: (!is_instant).then(|| actor.defer()),
        }));
    }

    /// Asks the handler about those at these positions.
    fn ask_handler(&self, handler: &Callable, checks: &mut Checks<'_>, askers: &[usize]) -> Result {
        let (names, keys) =
            (Vec::from_iter(checks.arguments(0).map(|it| it.0)), Vec::from_iter(checks.keys()));
        let mut batch = Gathering::new(checks.action(), Channel(0), &names);
        askers.iter().for_each(|&at| {
            batch.add((checks.entities()[at], keys[at], None), checks.arguments(at))
        });
        let batch = batch.finish(self.stage.name(checks.action()), self.stage.points);
        let given = handler.call(&[batch.to_variant()]);
        let answers = given
            .try_to_relaxed::<PackedByteArray>()
            .map_err(|_| Error::wrong_type("an array of answers", &given))?;
        if answers.len() != askers.len() {
            return misuse(format!(
                "{} asked, and there are {} answers",
                askers.len(),
                answers.len()
            ));
        }
        askers
            .iter()
            .zip(answers.as_slice())
            .for_each(|(&at, &answer)| checks.answer(at, answer != 0));
        Ok(())
    }

    fn method_of(&self, entity: Entity) -> Option<(InstanceId, Rc<Methods>)> {
        let cast = self.stage.cast.borrow();
        cast.part_of(entity).and_then(|part| Some((part.casting.actor?, part.methods.clone())))
    }
}

fn takes(part: &Part, action: Action) -> bool {
    let is_heard = || {
        Gd::<Object>::try_from_instance_id(part.casting.npc)
            .is_ok_and(|it| it.has_connections("action_started"))
    };
    part.methods.get(action).is_some() || is_heard()
}

impl Host for Prompter<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, is_instant, cast) =
            (batch.action(), batch.is_instant(), self.stage.cast.borrow());
        let gathering = self.stage.handlers.borrow().contains_key(&action).then(|| {
            let names = Vec::from_iter(batch.actor(0).arguments().map(|it| it.0));
            Gathering::among(&mut self.news.starts, action, batch.channel(), &names)
        });
        if gathering.is_none() && cast.parts.is_empty() {
            return self.warn_once(action, "succeeds at once");
        }
        batch.each(|actor| {
            match (cast.part_of(actor.entity()).filter(|it| takes(it, action)), gathering) {
                (Some(part), _) => self.start(part, action, actor, is_instant),
                (None, Some(at)) => {
                    let member =
                        (actor.entity(), actor.key(), (!is_instant).then(|| actor.defer()));
                    self.news.starts[at].add(member, actor.arguments());
                }
                (None, None) => self.warn_once(action, "succeeds at once"),
            }
            // One that was deferred stays pending.
            Status::Success
        });
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        let (action, mut others) = (checks.action(), Vec::new());
        for (at, &entity) in checks.entities().iter().enumerate() {
            let player = self.method_of(entity);
            match player.as_ref().and_then(|(actor, methods)| Some((*actor, methods.get(action)?)))
            {
                Some((actor, method)) => {
                    let holds = logged(|| {
                        let answer = method.call(
                            self.stage,
                            actor,
                            &Vec::from_iter(checks.arguments(at)),
                            &Variant::nil(),
                        )?;
                        answer.try_to().map_err(|_| {
                            Error::wrong_type("a bool, with no `await`", &answer)
                                .about(checks.name())
                        })
                    });
                    checks.answer(at, holds);
                }
                None => others.push(at),
            }
        }
        let handler = self.stage.handlers.borrow().get(&action).cloned();
        match handler {
            _ if others.is_empty() => {}
            Some(handler) => logged(|| {
                self.ask_handler(&handler, checks, &others).map_err(|it| it.about(checks.name()))
            }),
            None => self.warn_once(action, "is false"),
        }
    }

    fn halt(&mut self, Halted { entity, key, action, channel, ticket, is_new, .. }: Halted) {
        match ticket {
            Some(ticket) if is_new => _ = self.news.withdrawn.insert(ticket),
            Some(ticket) if self.stage.running.borrow().contains_key(&ticket) => {
                self.news.cues.push(Cue::Halt(ticket))
            }
            _ if self.stage.handlers.borrow().contains_key(&action) => {
                let at = Gathering::among(&mut self.news.halts, action, channel, &[]);
                self.news.halts[at].add((entity, key, ticket), std::iter::empty());
            }
            _ => {}
        }
    }

    fn enter(&mut self, Entered { arc, state, entities, .. }: Entered<'_>) {
        let cast = self.stage.cast.borrow();
        for part in entities.iter().filter_map(|&it| cast.part_of(it)) {
            self.news.cues.push(Cue::Entered {
                npc: part.casting.npc,
                arc: arc.into(),
                state: state.into(),
            });
        }
        if self.tells_entries {
            self.news.entries.push((
                arc.into(),
                state.into(),
                entities.iter().map(|&it| id_of(it)).collect(),
            ));
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }
}
