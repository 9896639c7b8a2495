//! What entities and actions are called.

use sbvm_runtime::{Action, Entity, Explanation, Value};

/// Gives entities and actions their names.
pub trait Naming {
    /// An entity's name, such as `Pip` or `Fisher#3`.
    fn name(&self, entity: Entity) -> String;

    /// The template or the declaration that an entity is of.
    fn owner(&self, entity: Entity) -> &str;

    /// An action's name.
    fn action(&self, action: Action) -> &str;

    /// `value` with names in place of entities, to be shown.
    fn spell(&self, value: &Value) -> Value {
        match value {
            &Value::Entity(Some(entity)) => Value::Symbol(self.name(entity)),
            Value::List(items) => Value::List(items.iter().map(|it| self.spell(it)).collect()),
            Value::Object(members) => {
                Value::Object(members.iter().map(|(it, is)| (it.clone(), self.spell(is))).collect())
            }
            other => other.clone(),
        }
    }

    /// Likewise for every value that an explanation shows.
    fn spell_all<'a>(&self, mut explanation: Explanation<'a>) -> Explanation<'a> {
        let spell = |value: &mut Value| *value = self.spell(value);
        for slot in &mut explanation.slots {
            for node in &mut slot.nodes {
                node.found
                    .iter_mut()
                    .chain(node.parameters.iter_mut().map(|it| &mut it.1))
                    .for_each(spell);
            }
            let conditions =
                slot.nodes.iter_mut().flat_map(|node| &mut node.condition).chain(&mut slot.guard);
            conditions.flat_map(|it| &mut it.values).for_each(|(_, value)| spell(value));
        }
        for arc in &mut explanation.arcs {
            arc.others.iter_mut().for_each(|(who, _)| spell(who));
            arc.transitions
                .iter_mut()
                .flat_map(|it| &mut it.1.values)
                .for_each(|(_, value)| spell(value));
        }
        explanation
    }
}
