//! The kinds behind relationships that a game makes up while it runs.

use sbvm_base::side;
use sbvm_sbir::{Field, Kind, Role, Source, StrId, Type, World};

use crate::{Error, Result};

/// Appends two templates: a relationship with a `bond`, and its side. Both have an object `data`
/// for whatever else the game wants to keep.
pub(crate) fn add_plain_relationship(world: &mut World) -> Result {
    add(world, side::PLAIN_RELATIONSHIP, &[("bond", Type::Float), ("data", Type::Object)])?;
    add(world, side::PLAIN_SIDE, &[("data", Type::Object)])
}

fn add(world: &mut World, name: &str, fields: &[(&str, Type)]) -> Result {
    let id = intern(world, name);
    if world.kinds.iter().any(|kind| kind.name == id) {
        return Err(Error::Reserved(name.to_owned()));
    }
    let field = |&(name, ty)| Field { name: intern(world, name), ty, source: Source::Zero };
    let fields = fields.iter().map(field).collect();
    let (brain, arcs) = (Vec::new(), Vec::new());
    world.kinds.push(Kind { name: id, path: id, role: Role::Template, fields, brain, arcs });
    Ok(())
}

fn intern(world: &mut World, text: &str) -> StrId {
    let known = world.strings.iter().position(|string| string == text);
    StrId(known.unwrap_or_else(|| {
        world.strings.push(text.to_owned());
        world.strings.len() - 1
    }) as u32)
}
