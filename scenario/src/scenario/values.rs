//! TOML values as values of a field's type.

use sbvm_base::text::{Plain, nearest};
use sbvm_frontend::{parse_duration, parse_time};
use sbvm_report::Naming;
use sbvm_runtime::{FieldInfo, FieldOrigin, Millis, Value, ValueType, World};
use toml::Value as Toml;

use super::Names;

const POINT_EXAMPLE: &str = "write `{ \"$point\" = [1.0, 2.0, 0.0] }`";

const TAGS: [(&str, ValueType); 5] = [
    ("$point", ValueType::Point),
    ("$symbol", ValueType::Symbol),
    ("$string", ValueType::Text),
    ("$time", ValueType::Time),
    ("$duration", ValueType::Duration),
];

/// What is wrong, and how to fix it.
pub type Problem = (String, Option<String>);

pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, known).map(|near| format!("did you mean `{}`?", Plain(near)))
}

pub fn writable(field: &FieldInfo<'_>) -> Result<(), Problem> {
    match field.origin {
        FieldOrigin::Derived => Err((
            format!("`{}` is derived, and cannot be written", Plain(field.name)),
            Some("write the fields that it is computed from".into()),
        )),
        _ => Ok(()),
    }
}

pub struct Converter<'a> {
    pub world: &'a World,
    pub names: &'a Names,
}

impl Converter<'_> {
    pub fn for_field(&self, field: &FieldInfo<'_>, toml: &Toml) -> Result<Value, Problem> {
        writable(field)?;
        let value = self.typed(field.value_type, toml).ok_or_else(|| mismatch(field, toml))??;
        match &value {
            Value::Symbol(name)
                if !field.variants.is_empty() && !field.variants.contains(&&**name) =>
            {
                let variants = || format!("it takes {}", Plain(&field.variants.join(", ")));
                let help =
                    did_you_mean(name, field.variants.iter().copied()).unwrap_or_else(variants);
                Err((
                    format!(
                        "`{}` is not a variant that `{}` can hold",
                        Plain(name),
                        Plain(field.name)
                    ),
                    Some(help),
                ))
            }
            Value::List(items) => {
                items.iter().try_for_each(|item| self.may_refer(field, item)).map(|()| value)
            }
            _ => self.may_refer(field, &value).map(|()| value),
        }
    }

    /// Refuses what a field's `entity(Template)` rules out.
    pub fn may_refer(&self, field: &FieldInfo<'_>, value: &Value) -> Result<(), Problem> {
        let Some(family) = field.family else { return Ok(()) };
        let is_among = |owner| self.world.program().family(family).any(|it| it == owner);
        match *value {
            Value::Entity(None) => Ok(()),
            Value::Entity(Some(entity)) if is_among(self.names.owner(entity)) => Ok(()),
            _ => {
                let (field, family, given) =
                    (Plain(field.name), Plain(family), self.names.spell(value));
                let message = format!("`{field}` refers only to what derives from `{family}`");
                Err((format!("{message}, and {given} does not"), None))
            }
        }
    }

    /// `toml` as a `ty`, or nothing if it has another type.
    fn typed(&self, ty: ValueType, toml: &Toml) -> Option<Result<Value, Problem>> {
        let plain = |message: String| (message, None);
        Some(match (ty, toml) {
            (ValueType::Text, Toml::String(text)) => Ok(Value::Text(text.clone())),
            (ValueType::Symbol, Toml::String(name)) => Ok(Value::Symbol(name.clone())),
            (ValueType::Time, Toml::String(text)) => time(text),
            (ValueType::Time, Toml::Datetime(moment)) => time(&moment.to_string()),
            (ValueType::Duration, Toml::String(text)) => parse_duration(text)
                .map(|it| Value::Duration(Millis(it)))
                .map_err(|it| plain(it.to_string())),
            (ValueType::Entity | ValueType::Record, Toml::String(name)) if name.is_empty() => {
                Ok(Value::Entity(None))
            }
            (ValueType::Entity | ValueType::Record, Toml::String(name)) => {
                self.names.find(self.world, name).map(Value::from).map_err(plain)
            }
            (ValueType::Point, Toml::Table(table)) if table.len() == 1 => {
                point(table.get("$point")?)
            }
            (ValueType::Bool, Toml::Boolean(_))
            | (ValueType::Int, Toml::Integer(_))
            | (ValueType::Float, Toml::Float(_))
            | (ValueType::List, Toml::Array(_))
            | (ValueType::Object | ValueType::Record, Toml::Table(_)) => self.untyped(toml),
            _ => return None,
        })
    }

    /// An item or a member, which has no declared type. A string is an entity if it names one, and
    /// a table such as `{ "$symbol" = "calm" }` says what else it is.
    fn untyped(&self, toml: &Toml) -> Result<Value, Problem> {
        match toml {
            &Toml::Boolean(truth) => Ok(truth.into()),
            &Toml::Integer(number) => Ok(number.into()),
            &Toml::Float(number) if number.is_finite() => Ok(number.into()),
            Toml::Float(_) => Err(("a NaN or an infinity cannot be stored".into(), None)),
            Toml::Datetime(moment) => time(&moment.to_string()),
            Toml::String(text) => {
                Ok(self.names.get(text).map_or_else(|| text.clone().into(), Value::from))
            }
            Toml::Array(items) => items
                .iter()
                .map(|item| self.untyped(item))
                .collect::<Result<_, _>>()
                .map(Value::List),
            Toml::Table(table)
                if let Some((tag, value)) = table.iter().find(|(key, _)| key.starts_with('$')) =>
            {
                self.tagged(tag, value, table.len() == 1)
            }
            Toml::Table(members) => {
                let members =
                    members.iter().map(|(name, member)| Ok((name.clone(), self.untyped(member)?)));
                members.collect::<Result<_, _>>().map(Value::Object)
            }
        }
    }

    fn tagged(&self, tag: &str, toml: &Toml, is_alone: bool) -> Result<Value, Problem> {
        let Some(&(_, ty)) = TAGS.iter().find(|&&(known, _)| known == tag) else {
            let help = format!("the tags are {}", TAGS.map(|(tag, _)| tag).join(", "));
            return Err((format!("there is no tag `{}`", Plain(tag)), Some(help)));
        };
        if ty == ValueType::Point {
            return point(toml).and_then(|point| match is_alone {
                true => Ok(point),
                false => {
                    Err((format!("`{tag}` stands alone in its table"), Some(POINT_EXAMPLE.into())))
                }
            });
        }
        self.typed(ty, toml).filter(|_| is_alone).unwrap_or_else(|| {
            let help = format!("write `{{ \"{tag}\" = \"...\" }}`");
            Err((format!("`{tag}` takes a string, and stands alone in its table"), Some(help)))
        })
    }
}

fn point(toml: &Toml) -> Result<Value, Problem> {
    let coordinate = |it: &Toml| Some(it.as_float()? as f32).filter(|it| it.is_finite());
    let coordinates: Option<Vec<_>> =
        toml.as_array().and_then(|all| all.iter().map(coordinate).collect());
    match coordinates.as_deref() {
        Some(&[x, y]) => Ok(Value::Point([x, y].into())),
        Some(&[x, y, z]) => Ok(Value::Point([x, y, z].into())),
        _ => Err((
            "a point is two or three floats that fit 32 bits".into(),
            Some(POINT_EXAMPLE.into()),
        )),
    }
}

fn time(text: &str) -> Result<Value, Problem> {
    parse_time(text)
        .map(|millis| Value::Time(Millis(millis)))
        .map_err(|error| (error.to_string(), None))
}

fn mismatch(field: &FieldInfo<'_>, toml: &Toml) -> Problem {
    let help = match (field.value_type, toml) {
        (ValueType::Float, Toml::Integer(number)) => Some(format!("write `{number}.0`")),
        (ValueType::Int, Toml::Float(number)) => {
            Some(format!("write a whole number, such as `{}`", number.round()))
        }
        (ValueType::Bool | ValueType::Int | ValueType::Float, Toml::String(_)) => {
            Some("write it without quotes".into())
        }
        (ValueType::Point, _) => Some(POINT_EXAMPLE.into()),
        (ValueType::Time, _) => Some("write a time in quotes, such as \"06:30\"".into()),
        (ValueType::Duration, _) => Some("write a duration in quotes, such as \"90s\"".into()),
        (ValueType::Entity, _) => {
            Some("write an entity's name in quotes, or \"\" for nobody".into())
        }
        _ => None,
    };
    (
        format!(
            "`{}` has the type {}, not {}",
            Plain(field.name),
            field.value_type,
            toml.type_str()
        ),
        help,
    )
}
