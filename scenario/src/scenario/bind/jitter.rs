//! Checks a `[[jitter]]` against a world.

use sbvm_base::Limit;
use sbvm_base::text::Plain;
use sbvm_runtime::{Entity, FieldInfo, Value, ValueType};
use toml::Spanned;

use super::Binder;
use crate::scenario::file::{self, Name};
use crate::scenario::values::{Problem, writable};
use crate::scenario::{Crowd, Jitter, Span, Spread, improvise};

/// What a tick holds for each write that a jitter draws: the entity and the value.
const JITTER_BYTES: u64 = 16;
/// What a drawn list takes before its items.
const LIST_BYTES: u64 = size_of::<Vec<Entity>>() as u64;
/// What an item of a list takes: where it is drawn, and in the world.
const ITEM_BYTES: u64 = 24;

impl Binder<'_> {
    pub(super) fn jitter(&mut self, jitter: &file::Jitter) -> Option<Jitter> {
        let (template, share) = (jitter.template.as_ref(), *jitter.share.as_ref());
        if !(0.0..=1.0).contains(&share) {
            self.notes.error(
                jitter.share.span(),
                "a share is from 0.0 to 1.0",
                Some("one in a hundred is 0.01".into()),
            );
        }
        let entities = self.converter.world.entities_of(template);
        if self.notes.take(jitter.template.span(), entities)?.next().is_none() {
            self.warn_of_no_entities(&jitter.template);
        }
        let writes = self.converter.names.members(template).len() as f64 * share.min(1.0);
        self.reserve(jitter.share.span(), writes as u64, JITTER_BYTES)?;
        let spread = match (&jitter.field, &jitter.event) {
            (Some(name), None) => {
                let field = self.field_of(template, name)?;
                self.accept(name.span(), writable(&field))?;
                match &jitter.to {
                    Some(to) => self.references(jitter, (&field, name.span()), to)?,
                    None => self.values(jitter, (&field, name.span()))?,
                }
            }
            (None, Some(event)) => self.sends(jitter, event)?,
            (Some(_), Some(event)) => {
                let message = "a jitter has a `field` or an `event`, not both";
                return self.refuse(event.span(), message, "give each its own `[[jitter]]`");
            }
            (None, None) => {
                let help = "say what it writes or sends";
                return self.refuse(
                    jitter.template.span(),
                    "a jitter needs a `field` or an `event`",
                    help,
                );
            }
        };
        Some(Jitter { crowd: Crowd::Template(template.clone()), share, spread })
    }

    /// The spread of a jitter that has an `event`.
    fn sends(&mut self, jitter: &file::Jitter, event: &Name) -> Option<Spread> {
        let file::Jitter { template, range, to, items, .. } = jitter;
        let values = [
            range.as_ref().map(Spanned::span),
            to.as_ref().map(Spanned::span),
            items.as_ref().map(Spanned::span),
        ];
        if let Some(span) = values.into_iter().flatten().next() {
            return self.refuse(span, "an event has no value", "leave this out");
        }
        let hearer = self.converter.names.members(template.as_ref()).first().copied();
        self.event(event, hearer).map(Spread::Event)
    }

    /// Counts the memory of a jitter's writes against the limit.
    fn reserve(&mut self, span: Span, writes: u64, bytes_each: u64) -> Option<()> {
        self.jittered = self.jittered.saturating_add(writes.saturating_mul(bytes_each));
        self.notes.take(span, self.program.limits().check(Limit::WorldBytes, self.jittered))
    }

    pub(super) fn refuse<T>(
        &mut self,
        span: Span,
        message: impl ToString,
        help: &str,
    ) -> Option<T> {
        self.notes.error(span, message, Some(help.into()));
        None
    }

    /// The spread of a jitter that has a `to`.
    fn references(
        &mut self,
        jitter: &file::Jitter,
        (field, span): (&FieldInfo<'_>, Span),
        to: &Name,
    ) -> Option<Spread> {
        let name = Plain(field.name);
        let items = match (field.value_type, &jitter.items) {
            (ValueType::Entity | ValueType::Record, None) => None,
            (ValueType::List, Some(items)) => Some(items),
            (ValueType::Entity | ValueType::Record, Some(items)) => {
                let message = format!("`{name}` is one reference, not a list");
                return self.refuse(items.span(), message, "leave `items` out");
            }
            (ValueType::List, None) => {
                return self.refuse(span, "a list needs `items`", "such as `items = 4`");
            }
            (ty, _) => {
                let message = format!("`{name}` has the type {ty}, so it cannot refer to anyone");
                return self.refuse(to.span(), message, "`to` is for references and lists");
            }
        };
        if let Some(range) = &jitter.range {
            return self.refuse(
                range.span(),
                "a jitter with `to` takes no `range`",
                "leave it out",
            );
        }
        let targets = self.converter.world.entities_of(to.as_ref());
        let mut targets: Vec<_> = self.notes.take(to.span(), targets)?.collect();
        // Those who are gone stay among them, so that a resumed run draws as the whole one does.
        let named = self.converter.names.members(to.as_ref());
        targets.extend(named.iter().filter(|&&it| !self.converter.world.is_alive(it)));
        targets.sort_unstable();
        match targets.first() {
            Some(&first) => {
                self.accept(to.span(), self.converter.may_refer(field, &first.into()))?
            }
            None => self.warn_of_no_entities(to),
        }
        self.reserve(to.span(), targets.len() as u64, size_of::<Entity>() as u64)?;

        // Whatever the share, everyone is written before the first tick.
        let everyone = self.converter.names.members(jitter.template.as_ref()).len() as u64;
        let program = self.program;
        self.reserve(to.span(), everyone, JITTER_BYTES)?;
        let Some(items) = items else {
            return Some(Spread::References(
                self.notes.take(span, program.field(field.name))?,
                targets,
            ));
        };
        let count = *items.as_ref();
        self.reserve(items.span(), everyone, LIST_BYTES + ITEM_BYTES * u64::from(count))?;
        Some(Spread::Lists(
            self.notes.take(span, program.field(field.name))?,
            targets,
            count as usize,
        ))
    }

    fn warn_of_no_entities(&mut self, template: &Name) {
        let message = format!("no entity is spawned from `{}` itself", Plain(template.as_ref()));
        let help = "name a template that is in `[spawn]`";
        self.notes.warning(template.span(), message, Some(help.into()));
    }

    /// The spread of a jitter that has no `to`.
    fn values(
        &mut self,
        jitter: &file::Jitter,
        (field, span): (&FieldInfo<'_>, Span),
    ) -> Option<Spread> {
        let help = "`to` names the template whose entities it refers to";
        match (field.value_type, &jitter.items) {
            (ValueType::Entity | ValueType::Record, _) => {
                return self.refuse(span, "a reference needs `to`", help);
            }
            (ValueType::List, _) => {
                return self.refuse(span, "a list needs `to` and `items`", help);
            }
            (ty, Some(items)) => {
                let message = format!("`{}` has the type {ty}, not list", Plain(field.name));
                return self.refuse(items.span(), message, "leave `items` out");
            }
            (_, None) => {}
        }
        let span = jitter.range.as_ref().map_or(span, |range| range.span());
        self.accept(span, self.spread(field, jitter.range.as_ref().map(|range| range.as_ref())))
    }

    fn spread(
        &self,
        field: &FieldInfo<'_>,
        range: Option<&toml::Value>,
    ) -> Result<Spread, Problem> {
        let unknown = |error: sbvm_runtime::Error| (error.to_string(), None);
        let bounds = match range.map(|range| range.as_array().map(Vec::as_slice)) {
            Some(Some([low, high])) => Some((
                self.converter.for_field(field, low)?,
                self.converter.for_field(field, high)?,
            )),
            Some(_) => {
                return Err((
                    "a range is two values".into(),
                    Some("such as `range = [0.0, 1.0]`".into()),
                ));
            }
            None => None,
        };
        let choices =
            |values| Ok(Spread::among(self.program.field(field.name).map_err(unknown)?, values));
        match bounds {
            Some((Value::Int(low), Value::Int(high))) if low <= high => {
                Ok(Spread::Ints(self.program.field(field.name).map_err(unknown)?, low, high))
            }
            Some((Value::Float(low), Value::Float(high))) if low <= high => {
                Ok(Spread::Floats(self.program.field(field.name).map_err(unknown)?, low, high))
            }
            Some((Value::Point(low), Value::Point(high))) if low.x <= high.x && low.y <= high.y && low.z <= high.z => {
    Ok(Spread::Points(self.program.field(field.name).map_err(unknown)?, low, high))
}
Some((Value::Int(_) | Value::Float(_) | Value::Point(_), _)) => {
                Err(("this range runs backwards".into(), Some("put the lower bound first".into())))
            }
            Some((low @ Value::Bool(_), high)) => choices(vec![low, high]),
            None if let Some(values) = improvise::choices(field) => choices(values),
            None if field.value_type == ValueType::Point => Err((
    "a point needs a `range`".into(),
    Some("two corners, such as `range = [{ \"$point\" = [0.0, 0.0] }, { \"$point\" = [9.0, 9.0] }]`".into()),
)),
None if matches!(field.value_type, ValueType::Int | ValueType::Float) => Err((
                "a number needs a `range`".into(),
                Some("such as `range = [0.0, 1.0]`".into()),
            )),
            _ => Err((
                format!("`{}` cannot be jittered so", Plain(field.name)),
                Some("numbers and points take a `range`, references and lists a `to`, and bools and enums neither".into()),
            )),
        }
    }
}
