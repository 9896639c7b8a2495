//! A tick, and then telling scripts of it. Any of them may free a node, or the world's.

use std::rc::Rc;
use std::time::Duration;

use godot::prelude::*;
use sbvm::Outcome;

use super::Stage;
use super::prompter::{Cue, News, Prompter, Start};
use crate::action::SbvmAction;
use crate::batch::Gathering;
use crate::error::{Result, misuse};

impl Stage {
    /// `node` is the world's, which has the signals.
    pub fn tick(self: &Rc<Self>, elapsed: Duration, node: &mut Gd<Node>) -> Result {
        if self.is_ticking.replace(true) {
            return misuse("a handler cannot tick the world that called it");
        }
        let ticked = self.gather(elapsed, node.has_connections("states_entered")).and_then(
            |(news, ticked)| {
                self.deliver(news, node);
                ticked
            },
        );
        self.is_ticking.set(false);
        ticked
    }

    /// A tick that passes a limit has its news too.
    fn gather(&self, elapsed: Duration, tells_entries: bool) -> Result<(News, Result)> {
        let mut world = self.world()?;
        self.feed(&mut world);
        self.handlers.borrow_mut().retain(|_, handler| handler.is_valid());
        let mut prompter = Prompter { stage: self, news: News::default(), tells_entries };
        let ticked = world.tick(elapsed, &mut prompter);
        Ok((prompter.news, ticked.map_err(Into::into)))
    }

    fn deliver(
        self: &Rc<Self>,
        News { cues, entries, halts, starts, withdrawn }: News,
        node: &mut Gd<Node>,
    ) {
        let (epoch, id) = (self.epoch.get(), node.instance_id());
        let goes_on = || self.epoch.get() == epoch && id.lookup_validity();
        let finish = |batch: Gathering| {
            let name = self.name(batch.action);
            batch.finish(name, self.points)
        };
        self.tell_of_abandoned();
        for (arc, state, entities) in entries.into_iter().take_while(|_| goes_on()) {
            node.emit_signal("states_entered", vslice![arc, state, entities]);
        }
        for batch in halts.into_iter().take_while(|_| goes_on()).filter_map(finish) {
            node.emit_signal("actions_halted", vslice![batch]);
        }
        for cue in cues.into_iter().take_while(|_| goes_on()) {
            match cue {
                Cue::Start(start) if start.ticket.is_some_and(|it| withdrawn.contains(&it)) => {}
                Cue::Start(start) => self.start(Rc::new(start)),
                Cue::Halt(ticket) => {
                    let action = self.running.borrow_mut().remove(&ticket);
                    action.into_iter().for_each(SbvmAction::tell_of_halt);
                }
                Cue::Entered { npc, arc, state } => emit(npc, "state_entered", vslice![arc, state]),
            }
        }
        for mut batch in starts.into_iter().take_while(|_| goes_on()) {
            if !withdrawn.is_empty() {
                batch.leave_out(&withdrawn);
            }
            let handler = self.handlers.borrow().get(&batch.action).cloned();
            if let Some((handler, batch)) = handler.zip(finish(batch)) {
                handler.callv(&varray![&batch]);
            }
        }
    }

    fn start(self: &Rc<Self>, start: Rc<Start>) {
        // An earlier handler may have freed it.
        if self.entity_of(start.npc).is_none() {
            return;
        }
        let action = SbvmAction::new(self, start.clone(), self.points);
        self.running.borrow_mut().extend(start.ticket.map(|it| (it, action.clone())));
        let Some((method, actor)) = start.methods.get(start.action).zip(start.actor) else {
            return emit(start.npc, "action_started", vslice![action]);
        };
        match method.call(self, actor, &start.arguments, &action.to_variant()) {
            Ok(result) => SbvmAction::returned(action, result),
            Err(error) => {
                godot_error!("sbvm: {error}");
                SbvmAction::end(&action, Outcome::Failure);
            }
        }
    }
}

fn emit(npc: InstanceId, signal: &str, arguments: &[Variant]) {
    if let Ok(mut npc) = Gd::<Object>::try_from_instance_id(npc) {
        npc.emit_signal(signal, arguments);
    }
}
