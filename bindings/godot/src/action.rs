//! One action of one node.

use std::rc::{Rc, Weak};

use godot::prelude::*;
use sbvm::{Outcome, Ticket};

use crate::error::logged;
use crate::npc::SbvmNpc;
use crate::stage::{Stage, Start};
use crate::values::{Points, dictionary, to_variant};

/// An action that an [SbvmNpc] has started.
///
/// A method gets it in a parameter called `action`. It runs until it is ended or halted, and costs nothing meanwhile.
#[derive(GodotClass)]
#[class(no_init, base = RefCounted)]
pub struct SbvmAction {
    /// Its name in the story, such as `GoTo`.
    #[var(no_set)]
    name: StringName,
    /// Its arguments by name.
    #[var(get, no_set)]
    arguments: PhantomVar<VarDictionary>,
    /// Tells apart the actions that run side by side, under a `together` or a `race`.
    #[var(no_set)]
    channel: u8,
    start: Rc<Start>,
    points: Points,
    stage: Weak<Stage>,
    base: Base<RefCounted>,
}

#[godot_api]
impl SbvmAction {
    /// It was cut off: by its tree, a reload or a restore, or because its NPC or its world is gone.
    #[signal]
    fn halted();

    /// False once it has ended or been halted. Test it after each `await`.
    #[func]
    fn is_running(&self) -> bool {
        logged(|| {
            Ok(self
                .pending()
                .is_some_and(|(stage, ticket)| stage.is_running(ticket, self.base().instance_id())))
        })
    }

    /// Ends it in success. It does nothing unless the action is running.
    #[func(gd_self)]
    fn succeed(this: Gd<Self>) {
        SbvmAction::end(&this, Outcome::Success);
    }

    /// Ends it in failure. It does nothing unless the action is running.
    #[func(gd_self)]
    fn fail(this: Gd<Self>) {
        SbvmAction::end(&this, Outcome::Failure);
    }

    /// Its arguments by name.
    #[func]
    fn get_arguments(&self) -> VarDictionary {
        dictionary(
            self.start.arguments.iter().map(|(name, it)| (&**name, to_variant(it, self.points))),
        )
    }

    #[func(gd_self, rename = _returned)]
    pub fn returned(this: Gd<Self>, result: Variant) {
        match result.get_type() {
            VariantType::BOOL if !result.booleanize() => SbvmAction::end(&this, Outcome::Failure),
            VariantType::OBJECT => match result.try_to::<Gd<RefCounted>>() {
                Ok(object) if object.instance_id() == this.instance_id() => {}
                Ok(mut coroutine) if coroutine.is_class("GDScriptFunctionState") => {
                    coroutine.connect("completed", &this.callable("_returned"));
                }
                _ => SbvmAction::end(&this, Outcome::Success),
            },
            _ => SbvmAction::end(&this, Outcome::Success),
        }
    }
}

impl SbvmAction {
    pub fn new(stage: &Rc<Stage>, start: Rc<Start>, points: Points) -> Gd<SbvmAction> {
        Gd::from_init_fn(|base| SbvmAction {
            name: start.name.clone(),
            arguments: PhantomVar::default(),
            channel: start.channel.0,
            start,
            points,
            stage: Rc::downgrade(stage),
            base,
        })
    }

    fn pending(&self) -> Option<(Rc<Stage>, Ticket)> {
        self.stage.upgrade().zip(self.start.ticket)
    }

    pub fn end(this: &Gd<Self>, outcome: Outcome) {
        logged(|| {
            let pending = this.bind().pending();
            pending.map_or(Ok(()), |(stage, ticket)| stage.end(ticket, this.instance_id(), outcome))
        });
    }

    pub fn tell_of_halt(mut this: Gd<Self>) {
        let npc = this.bind().start.npc;
        this.emit_signal("halted", &[]);
        if let Ok(mut npc) = Gd::<SbvmNpc>::try_from_instance_id(npc) {
            npc.emit_signal("action_halted", &[this.to_variant()]);
        }
    }
}
