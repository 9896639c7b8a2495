//! Every way in which the API writes fields. All must give the same world.

use sbvm::{Element, Entity, Field, FieldType, Group, Value, World};

/// Stores values of any Rust type.
pub trait Writer: Sized {
    fn write<T: FieldType>(self, field: Field<T>, values: &[T]);

    fn write_plain<T: FieldType + Element<T>>(self, field: Field<T>, values: &[T]) {
        self.write(field, values);
    }

    fn write_lists(self, field: Field<Vec<Entity>>, lists: &[Vec<Entity>]) {
        self.write(field, lists);
    }
}

/// A write between ticks, with one value for each of `entities`.
pub struct Bulk<'a> {
    pub world: &'a mut World,
    /// The template, if `entities` are all of its entities, in the world's order.
    pub whole: Option<&'a str>,
    /// They may be of several templates, and one may come twice.
    pub entities: &'a [Entity],
    /// Random bits that pick the call.
    pub way: u64,
}

impl Writer for Bulk<'_> {
    fn write<T: FieldType>(self, field: Field<T>, values: &[T]) {
        let Bulk { world, whole, entities, way } = self;
        let keys: Option<Vec<_>> = entities.iter().map(|&it| world.key(it)).collect();
        match (way % 4, whole) {
            (2, _) if let Some(keys) = keys => world.set_many(&keys, field, values),
            (0 | 1, Some(template)) => world.set_column(template, field, values),
            (0 | 2, _) => world.set_many(entities, field, values),
            _ => {
                entities.iter().zip(values).try_for_each(|(&it, value)| world.set(it, field, value))
            }
        }
        .unwrap();
    }

    fn write_plain<T: FieldType + Element<T>>(self, field: Field<T>, values: &[T]) {
        match Group::of(self.entities) {
            Ok(group) if (self.way / 4).is_multiple_of(3) => {
                self.world.set_group(&group, field, values).unwrap()
            }
            _ => self.write(field, values),
        }
    }

    fn write_lists(self, field: Field<Vec<Entity>>, lists: &[Vec<Entity>]) {
        if !(self.way / 4).is_multiple_of(3) {
            return self.write(field, lists);
        }
        let ends = lists.iter().scan(0, |end, list| {
            *end += list.len() as u32;
            Some(*end)
        });
        let ends: Vec<_> = ends.collect();
        self.world.set_lists(self.entities, field, &lists.concat(), &ends).unwrap();
    }
}

/// Writes `values`, as the narrowest Rust type that holds them all if `is_typed`.
pub fn write(writer: impl Writer, field: Field<Value>, values: &[Value], is_typed: bool) {
    macro_rules! write_if_all {
        ($write:ident, $pattern:pat => $typed:expr) => {
            let narrow = |value: &Value| if let $pattern = *value { $typed } else { None };
            if let Some(values) = values.iter().map(narrow).collect::<Option<Vec<_>>>() {
                return writer.$write(Field::from_bits(field.to_bits()), &values);
            }
        };
    }
    // Without a value, nothing shows the field's type.
    if is_typed && !values.is_empty() {
        write_if_all!(write_plain, Value::Float(it) => Some(it));
        write_if_all!(write_plain, Value::Int(it) => Some(it));
        write_if_all!(write_plain, Value::Point(it) => Some(it));
        write_if_all!(write_plain, Value::Bool(it) => Some(it));
        write_if_all!(write_plain, Value::Entity(it) => Some(it));
        write_if_all!(write_lists, Value::List(ref items) => entities(items));
        write_if_all!(write, Value::List(ref items) => Some(items.clone()));
    }
    writer.write(field, values);
}

fn entities(items: &[Value]) -> Option<Vec<Entity>> {
    items.iter().map(|item| if let Value::Entity(it) = *item { it } else { None }).collect()
}
