//! Says which declared characters have no timeline, and why.

use std::collections::BTreeMap;

use sbvm::{Role, World};
use sbvm_scenario::Names;

use crate::cast::Cast;
use crate::census::is_relationship;
use crate::words::listed;

const MOST_NAMES: usize = 40;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    NotChosen,
    NoRoom,
    Idle,
    Despawned,
}

pub fn notes(world: &World, names: &Names, cast: &Cast) -> Vec<String> {
    let (program, followed) = (world.program(), cast.in_report());
    let mut absent = BTreeMap::<_, Vec<_>>::new();
    for (name, role) in program.declarations().filter(|&(_, role)| !is_relationship(role)) {
        let acts = program.acts(name).unwrap_or(false);
        let reason = match names.get(name) {
            _ if role == Role::Template || !(acts || role == Role::Character) => continue,
            Some(entity) if followed.contains(&entity) => continue,
            entity if entity.is_none_or(|it| !world.is_alive(it)) => Reason::Despawned,
            _ if !acts => Reason::Idle,
            _ if cast.is_chosen => Reason::NotChosen,
            _ => Reason::NoRoom,
        };
        absent.entry(reason).or_default().push(name);
    }
    let note = |(reason, names)| {
        let why = match reason {
            Reason::NotChosen => "since --entity names others",
            Reason::NoRoom => "for lack of room, unless --entity names them",
            Reason::Idle => "for lack of a behavior, a schedule or a life arc",
            Reason::Despawned => "since they were despawned before this run",
        };
        format!("Not followed, {why}: {}.", listed(names, MOST_NAMES))
    };
    absent.into_iter().map(note).collect()
}
