//! The methods of a script that carry actions out, and calling them with arguments by name.

use godot::classes::Script;
use godot::prelude::*;
use rustc_hash::FxHashMap;
use sbvm::{Action, Program, Value};

use super::Stage;
use crate::error::{Result, misuse};
use crate::values::{Points, to_variant};

/// The parameter that gets the action itself.
const ITSELF: &str = "action";

#[derive(Default)]
pub struct Methods(FxHashMap<Action, Method>);

pub struct Method {
    name: StringName,
    parameters: Vec<Parameter>,
}

struct Parameter {
    name: String,
    ty: VariantType,
    default: Option<Variant>,
}

/// `GoTo` and `go_to` are the same word.
fn plain(name: &str) -> String {
    name.replace('_', "").to_lowercase()
}

fn member(dictionary: &Variant, name: &str) -> Variant {
    dictionary.to::<AnyDictionary>().get(&name.to_variant()).unwrap_or_default()
}

impl Methods {
    /// Only a script's own count, so that an action `Free` or `Hide` does not reach the engine's method.
    pub fn of(script: &Gd<Script>, prefix: &str, program: &Program) -> Methods {
        let actions = FxHashMap::from_iter(program.actions().map(|it| (plain(it.name), it.action)));
        let mut methods = FxHashMap::default();
        for method in
            script.clone().get_script_method_list().iter_shared().map(|it| it.to_variant())
        {
            let name = member(&method, "name").to_string();
            // `_ready` is no action `Ready`.
            let word = name.strip_prefix(prefix).filter(|it| !it.starts_with('_'));
            if let Some(&action) = word.and_then(|it| actions.get(&plain(it))) {
                // A script's methods come before those that they override.
                methods.entry(action).or_insert_with(|| Method::described(&name, &method));
            }
        }
        Methods(methods)
    }

    pub fn get(&self, action: Action) -> Option<&Method> {
        self.0.get(&action)
    }
}

impl Method {
    fn described(name: &str, method: &Variant) -> Method {
        let [parameters, defaults] =
            ["args", "default_args"].map(|it| member(method, it).to::<AnyArray>());
        let required = parameters.len().saturating_sub(defaults.len());
        let parameter = |(position, it): (usize, Variant)| Parameter {
            // GDScript marks an unused parameter so.
            name: member(&it, "name").to_string().trim_start_matches('_').into(),
            ty: VariantType::from_ord(member(&it, "type").to()),
            default: position.checked_sub(required).and_then(|it| defaults.get(it)),
        };
        Method {
            name: name.into(),
            parameters: parameters.iter_shared().enumerate().map(parameter).collect(),
        }
    }

    pub fn call(
        &self,
        stage: &Stage,
        actor: InstanceId,
        arguments: &[(impl AsRef<str>, Value)],
        action: &Variant,
    ) -> Result<Variant> {
        let Ok(mut actor) = Gd::<Object>::try_from_instance_id(actor) else {
            return Ok(false.to_variant());
        };
        let give = |parameter: &Parameter| match (
            arguments.iter().find(|it| it.0.as_ref() == parameter.name),
            &parameter.default,
        ) {
            (Some((_, value)), _) => Ok(parameter.convert(stage, value)),
            _ if parameter.name == ITSELF => Ok(action.clone()),
            (_, Some(default)) => Ok(default.clone()),
            _ => {
                let known = Vec::from_iter(arguments.iter().map(|it| it.0.as_ref())).join(", ");
                misuse(format!(
                    "`{}` has a parameter `{}`, but the story gives it ({known})",
                    self.name, parameter.name
                ))
            }
        };
        let given = self.parameters.iter().map(give).collect::<Result<Vec<_>>>()?;
        actor.try_call(&self.name, &given).or_else(|error| {
            misuse(format!("`{}` does not take what the story gives it: {error}", self.name))
        })
    }
}

impl Parameter {
    fn convert(&self, stage: &Stage, value: &Value) -> Variant {
        match (self.ty, value) {
            (VariantType::OBJECT, &Value::Entity(entity)) => {
                entity.and_then(|it| stage.actor_of(it)).to_variant()
            }
            (VariantType::VECTOR2, _) => to_variant(value, Points::Vector2),
            (VariantType::VECTOR3, _) => to_variant(value, Points::Vector3),
            _ => to_variant(value, stage.points),
        }
    }
}
