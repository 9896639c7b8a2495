//! A running world keeps its fields' values over a reload. Here the source is all that a visitor
//! has, so an edited first value is written to those who are there already.

use sbvm::{Change, Entity, Error, Value, World};

/// Call it after a reload. Returns a note for each edit that has to wait for a restart.
pub fn apply(world: &mut World) -> Vec<String> {
    let mut edits = world.ignored_edits().to_vec();
    edits.retain(|edit| !matches!(copy_first_values(world, edit), Ok(true)));
    let note = |Change { owner, name, .. }: Change| {
        format!("{owner}: the field `{name}` keeps its value until you press Restart")
    };
    edits.into_iter().map(note).collect()
}

/// Returns false if the values may hold references, which mean nothing in another world.
fn copy_first_values(
    world: &mut World,
    Change { owner, name, .. }: &Change,
) -> Result<bool, Error> {
    let entities: Vec<Entity> = world.entities_of(owner)?.collect();
    let (field, mut fresh) = (world.program().field::<Value>(name)?, World::new(world.program())?);
    let models = match fresh.find(owner) {
        Ok(declared) => vec![declared; entities.len()],
        Err(_) => fresh.spawn_many(owner, entities.len(), &[])?,
    };
    let values = fresh.get_many(&models, field)?;
    if values.iter().any(|it| matches!(it, Value::Entity(_) | Value::List(_) | Value::Object(_))) {
        return Ok(false);
    }
    world.set_many(&entities, field, &values).map(|()| true)
}
