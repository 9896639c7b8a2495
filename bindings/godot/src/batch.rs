//! One action of many entities.

use godot::prelude::*;
use rustc_hash::FxHashSet;
use sbvm::{Action, Channel, Entity, Key, Ticket, Value};

use crate::columns::{key_number, pack};
use crate::values::{Points, dictionary, id_of};

/// Entities without nodes that started one action, were halted in it, or ask one check.
///
/// All its arrays are in the same order. See [method SbvmWorld.on_action].
#[derive(GodotClass)]
#[class(no_init, base = RefCounted)]
pub struct SbvmBatch {
    /// The action's name.
    #[var(no_set)]
    name: StringName,
    /// Who they are.
    #[var(no_set)]
    entities: PackedInt64Array,
    /// Their keys, or -1.
    #[var(no_set)]
    keys: PackedInt32Array,
    /// What [method SbvmWorld.complete] takes. Those of an instant action or a check are 0.
    #[var(no_set)]
    tickets: PackedInt64Array,
    /// Tells apart the actions that run side by side, under a `together` or a `race`.
    #[var(no_set)]
    channel: u8,
    /// For each argument's name, an array of its values. That is packed if their type allows.
    #[var(no_set)]
    arguments: VarDictionary,
}

#[godot_api]
impl SbvmBatch {
    /// How many entities it has.
    #[func]
    fn size(&self) -> i64 {
        self.entities.len() as i64
    }
}

/// A batch while a tick gathers it.
pub struct Gathering {
    pub action: Action,
    pub channel: Channel,
    members: Vec<(Entity, Option<Key>, Option<Ticket>)>,
    arguments: Vec<(String, Vec<Value>)>,
}

impl Gathering {
    pub fn new(action: Action, channel: Channel, arguments: &[&str]) -> Gathering {
        Gathering {
            action,
            channel,
            members: Vec::new(),
            arguments: arguments.iter().map(|&it| (it.into(), Vec::new())).collect(),
        }
    }

    /// The position of the one for these, which is added if need be. Uses of an undeclared action may differ in their arguments.
    pub fn among(
        all: &mut Vec<Gathering>,
        action: Action,
        channel: Channel,
        arguments: &[&str],
    ) -> usize {
        let suits = |it: &Gathering| {
            (it.action, it.channel) == (action, channel)
                && it.arguments.iter().map(|it| &it.0).eq(arguments)
        };
        all.iter().position(suits).unwrap_or_else(|| {
            all.push(Gathering::new(action, channel, arguments));
            all.len() - 1
        })
    }

    pub fn add<'a>(
        &mut self,
        member: (Entity, Option<Key>, Option<Ticket>),
        arguments: impl Iterator<Item = (&'a str, Value)>,
    ) {
        self.members.push(member);
        self.arguments.iter_mut().zip(arguments).for_each(|(all, (_, value))| all.1.push(value));
    }

    pub fn leave_out(&mut self, tickets: &FxHashSet<Ticket>) {
        let stays =
            |member: &(_, _, Option<Ticket>)| member.2.is_none_or(|it| !tickets.contains(&it));
        for (_, values) in &mut self.arguments {
            let mut members = self.members.iter();
            values.retain(|_| members.next().is_some_and(stays));
        }
        self.members.retain(stays);
    }

    pub fn finish(self, name: StringName, points: Points) -> Option<Gd<SbvmBatch>> {
        let all = || self.members.iter();
        (!self.members.is_empty()).then(|| {
            Gd::from_object(SbvmBatch {
                name,
                entities: all().map(|it| id_of(it.0)).collect(),
                keys: all().map(|it| key_number(it.1)).collect(),
                tickets: all().map(|it| it.2.map_or(0, |it| it.to_bits().cast_signed())).collect(),
                channel: self.channel.0,
                arguments: dictionary(
                    self.arguments.iter().map(|(name, values)| (&**name, pack(values, points))),
                ),
            })
        })
    }
}
