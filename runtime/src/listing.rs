//! What a program says about itself.

use sbvm_base::hash::name_key;
use sbvm_base::hidden;
use sbvm_base::text::Plain;
use sbvm_bytecode::{self as bytecode, Kind, Origin, Tables};

use crate::error::Result;
use crate::sorting::sort_by_text;
use crate::store::wrong_type;
use crate::{Action, Error, EventId, Field, FieldType, Program, ValueType};

/// An action or a check that a program uses or declares.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActionInfo<'a> {
    /// Its handle.
    pub action: Action,
    /// Its name, as written.
    pub name: &'a str,
    /// Whether it only tests something.
    pub is_check: bool,
    /// Whether it is declared `instant`, and so must end as it starts.
    pub is_instant: bool,
    /// Whether an `action` declares it. Each use then gives just `arguments`, in that order.
    pub is_declared: bool,
    /// Its declared arguments, or else every one that it is given anywhere.
    pub arguments: Vec<(&'a str, ValueType)>,
}

/// Where a field comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldOrigin {
    /// The source declares it.
    Declared,
    /// The world uses it without declaring it: the host is to set it.
    Input,
    /// It is computed from others, and cannot be written.
    Derived,
}

/// A field of a declared entity or a template.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldInfo<'a> {
    /// Whose it is.
    pub owner: &'a str,
    /// Its name.
    pub name: &'a str,
    /// Its type.
    pub value_type: ValueType,
    /// Where it comes from.
    pub origin: FieldOrigin,
    /// The names that it can hold, if it is an enum's.
    pub variants: Vec<&'a str>,
    /// The template or species in its `entity(Template)`, if it is typed so; see [`Program::family`].
    pub family: Option<&'a str>,
    /// Whether any of the owner's conditions reads it.
    pub is_tested: bool,
    /// Whether any of the owner's life arcs or `set` nodes writes it, or, for an input, anyone else's may.
    pub is_set_by_arc: bool,
}

impl Program {
    /// Its actions and checks, by name.
    pub fn actions(&self) -> impl Iterator<Item = ActionInfo<'_>> {
        let tables = self.tables();
        tables.actions.iter().enumerate().map(|(at, action)| ActionInfo {
            action: Action::of(action),
            name: tables.text(action.name),
            is_check: action.is_check(),
            is_instant: action.manner == bytecode::Manner::Instant,
            is_declared: tables.signatures.binary_search_by_key(&at, |it| it.0.index()).is_ok(),
            arguments: tables[action.parameters]
                .iter()
                .map(|it| (tables.text(it.name), ValueType::of(it.ty)))
                .collect(),
        })
    }

    /// The action or check with this name. Unlike [`Action::named`], it catches a misspelling.
    pub fn action(&self, name: &str) -> Result<Action> {
        let tables = self.tables();
        let names = tables.actions.iter().map(|action| tables.text(action.name));
        match tables.actions.binary_search_by_key(&name, |action| tables.text(action.name)) {
            Ok(_) => Ok(Action::named(name)),
            Err(_) => Err(Error::unknown("action", name, names)),
        }
    }

    /// [`Program::action`], for a handler that reads these `arguments`. It catches at the start what
    /// would otherwise fail when the action first runs.
    ///
    /// # Errors
    /// If there is no such action, or it lacks one of the arguments or gives it another type.
    pub fn action_with(&self, name: &str, arguments: &[(&str, ValueType)]) -> Result<Action> {
        let (action, tables) = (self.action(name)?, self.tables());
        let found = tables.actions.iter().filter(|&it| Action::of(it) == action);
        let given = found.flat_map(|it| &tables[it.parameters]);
        for &(wanted, ty) in arguments {
            let Some(parameter) = given.clone().find(|it| tables.is_text(it.name, wanted)) else {
                let what = format!("argument of `{}` called", Plain(name));
                return Err(Error::unknown(&what, wanted, given.map(|it| tables.text(it.name))));
            };
            if ValueType::of(parameter.ty) != ty {
                return Err(wrong_type(&format!("{name}({wanted})"), parameter.ty, ty));
            }
        }
        Ok(action)
    }

    /// The names of its events, in order.
    pub fn events(&self) -> impl Iterator<Item = &str> {
        let tables = self.tables();
        let mut names: Vec<_> = tables.events.iter().map(|event| tables.text(event.name)).collect();
        sort_by_text(&mut names, |&name| name);
        names.into_iter()
    }

    /// The event with this name. Unlike [`EventId::named`], it catches a misspelling.
    pub fn event(&self, name: &str) -> Result<EventId> {
        let (tables, event) = (self.tables(), EventId::named(name));
        let found = tables.find_event(event.to_bits()).filter(|it| tables.is_text(it.name, name));
        found.map(|_| event).ok_or_else(|| Error::unknown("event", name, self.events()))
    }

    /// The events that a template's or a declared entity's behaviors and life arcs read.
    pub fn events_of(&self, owner: &str) -> Result<Vec<&str>> {
        let (tables, kind) = (self.tables(), self.kind(owner)?);
        let read = tables[tables[kind].fields].iter().filter(|field| field.origin == Origin::Event);
        // An echo's name goes on after the suffix.
        let mut names: Vec<_> =
            read.filter_map(|it| tables.text(it.name).strip_suffix(hidden::EVENT_SUFFIX)).collect();
        sort_by_text(&mut names, |&name| name);
        Ok(names)
    }

    /// The templates and declared entities that a field with this [`FieldInfo::family`] may refer to.
    pub fn family(&self, name: &str) -> impl Iterator<Item = &str> + use<'_> {
        let tables = self.tables();
        let family = tables.families.iter().find(|family| tables.is_text(family.name, name));
        let members = family.into_iter().flat_map(|family| &tables[family.members]);
        members.map(|member| tables.text(tables[member.0].name))
    }

    /// Whether a template or a declared entity has a behavior, a scheduled action or a life arc.
    pub fn acts(&self, owner: &str) -> Result<bool> {
        Ok(!self.tables()[self.kind(owner)?].parts.is_empty())
    }

    /// The fields of a template or a declared entity, by name.
    pub fn fields(&self, owner: &str) -> Result<Vec<FieldInfo<'_>>> {
        Ok(self.fields_of(&self.tables()[self.kind(owner)?]))
    }

    /// Every field that the host is to set, for each owner.
    pub fn inputs(&self) -> impl Iterator<Item = FieldInfo<'_>> {
        let fields = self.tables().kinds.iter().flat_map(|kind| self.fields_of(kind));
        fields.filter(|field| field.origin == FieldOrigin::Input)
    }

    /// A handle to the fields called `name`.
    ///
    /// # Errors
    /// If nothing in the program has such a field, or none of them is a `T`.
    pub fn field<T: FieldType>(&self, name: &str) -> Result<Field<T>> {
        let (tables, key) = (self.tables(), name_key(name));
        let found = tables.kinds.iter().filter_map(|kind| tables.find_field(kind, key));
        let mut found = found
            .filter(|field| is_visible(tables, field) && tables.text(field.name) == name)
            .peekable();
        let Some(first) = found.peek().map(|field| field.ty) else {
            let fields = tables.kinds.iter().flat_map(|kind| &tables[kind.fields]);
            let fields = fields.filter(|field| is_visible(tables, field));
            return Err(Error::unknown("field", name, fields.map(|field| tables.text(field.name))));
        };
        found
            .any(|field| T::fits(field.ty))
            .then(|| Field::with_key(key))
            .ok_or_else(|| wrong_type(name, first, T::NAME))
    }

    /// The prose blocks of a declaration, as tags and texts. A state's owner is `Arc.state`.
    pub fn prose(&self, owner: &str) -> impl Iterator<Item = (&str, &str)> + use<'_> {
        let tables = self.tables();
        let owner = tables.find_string(owner);
        let first = tables
            .prose
            .partition_point(|it| owner.is_none_or(|owner| it.owner.index() < owner.index()));
        let owned =
            tables.prose[first..].iter().take_while(move |prose| Some(prose.owner) == owner);
        owned.map(|prose| (tables.text(prose.tag), tables.text(prose.text)))
    }

    fn fields_of(&self, kind: &Kind) -> Vec<FieldInfo<'_>> {
        let tables = self.tables();
        let writes =
            tables[kind.parts].iter().flat_map(|part| tables.writes_of(&tables[part.unit]));
        let written: rustc_hash::FxHashSet<_> = writes.map(|it| it.key).collect();
        let mut is_bound = vec![false; kind.fields.len()];
        let bindings = tables[kind.parts].iter().flat_map(|part| &tables[part.bindings]);
        bindings.filter_map(|binding| binding.field()).for_each(|field| is_bound[field] = true);
        for point in tables[kind.fields].iter().filter(|it| it.ty == bytecode::Type::X) {
            let cells = tables.find_point(kind, point.key.get());
            cells.inspect(|cells| is_bound[cells[0]] = cells.iter().any(|&at| is_bound[at]));
        }
        let info = |(field, is_bound): (&bytecode::Field, bool)| FieldInfo {
            owner: tables.text(kind.name),
            name: tables.text(field.name),
            value_type: ValueType::of(field.ty),
            origin: match field.origin {
                Origin::Input => FieldOrigin::Input,
                Origin::Derived => FieldOrigin::Derived,
                _ => FieldOrigin::Declared,
            },
            variants: field.enumeration.get().map_or(Vec::new(), |id| {
                tables[tables[id].variants].iter().map(|variant| tables.text(variant.0)).collect()
            }),
            family: field.family.get().map(|id| tables.text(tables[id].name)),
            is_tested: is_bound && self.links().is_sensed(field.name),
            is_set_by_arc: written.contains(&field.key)
                || (field.origin == Origin::Input
                    && tables.writes.iter().any(|it| it.deferred && it.key == field.key)),
        };
        let fields = tables[kind.fields].iter().zip(is_bound);
        let mut fields: Vec<_> = fields.filter(|it| is_visible(tables, it.0)).map(info).collect();
        sort_by_text(&mut fields, |field| field.name);
        fields
    }
}

/// Leaves out the compiler's own fields, and the references that tie a relationship together.
fn is_visible(tables: &Tables<'_>, field: &bytecode::Field) -> bool {
    matches!(field.origin, Origin::Declared | Origin::Input | Origin::Derived)
        && !tables.text(field.name).starts_with('@')
        && !field.ty.follows()
}
