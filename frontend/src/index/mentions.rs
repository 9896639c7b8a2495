//! What each name means: as the passes have noted, or else as its place in the syntax says.

use rustc_hash::FxHashMap;

use super::{FieldFacts, Meaning, Mention, Place};
use crate::Parsed;
use crate::context::Span;
use crate::notes::Note;
use crate::resolve::{BuiltIn, DeclId, OwnerId, Project, split_path};
use crate::syntax::ast::{
    Block, Body, Category, Edit, Expr, ExprKind, Field, Import, Name, Node, NodeKind, State,
};

pub(super) fn collect<'a>(
    project: &mut Project<'a>,
    (modules, config): Parsed<'_, 'a>,
) -> Vec<Mention> {
    let (names, notebook) = (project.names, project.cx.notebook.as_ref());
    let mut reader = Reader { project, mentions: FxHashMap::default(), locals: Vec::new() };
    for (span, length, note) in notebook.map(|it| it.notes.take()).unwrap_or_default() {
        reader.noted(span, length, note);
    }
    modules.iter().flat_map(|module| module.imports).for_each(|import| reader.import(import));
    names.every().for_each(|id| reader.declaration(id));
    config.checks.iter().for_each(|&check| reader.add(check, Meaning::Action));
    let mut mentions: Vec<_> = reader.mentions.into_values().collect();
    mentions.sort_unstable_by_key(|mention| mention.place);
    mentions
}

struct Reader<'p, 'a> {
    project: &'p mut Project<'a>,
    mentions: FxHashMap<Place, Mention>,
    /// The parameters and variables that are known, the innermost last.
    locals: Vec<Name<'a>>,
}

impl<'a> Reader<'_, 'a> {
    /// The last word within `span`, which may be a path or in quotes.
    fn last_word(&self, span: Span) -> Place {
        let text = self.project.cx.text(span).trim_end_matches(['"', '\'']);
        let before = text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let start = span.start as usize;
        Place { start: start + before.len(), end: start + text.len(), ..Place::of(span) }
    }

    fn put(
        &mut self,
        place: Place,
        meaning: Meaning,
        is_definition: bool,
        field: Option<FieldFacts>,
    ) {
        if place.start < place.end {
            self.mentions.insert(place, Mention { place, meaning, is_definition, field });
        }
    }

    /// Gives a name a meaning, unless it has one.
    fn add(&mut self, name: Name<'a>, meaning: Meaning) {
        let place = self.last_word(name.span);
        if !self.mentions.contains_key(&place) {
            self.put(place, meaning, false, None);
        }
    }

    fn define(&mut self, name: Name<'a>, meaning: Meaning) {
        self.put(Place::of(name.span), meaning, true, None);
    }

    fn noted(&mut self, mut span: Span, length: usize, note: Note) {
        let (cx, names) = (self.project.cx, self.project.names);
        if let Note::Declaration(id) = note {
            // It may be about the enum in `Enum::variant`.
            if split_path(cx.text(span)).0.len() == length && names[id].category == Category::Enum {
                let is_whole = cx.text(span).rsplit("::").next() == Some(names[id].name.text);
                span.end = if is_whole { span.end } else { span.start + length as u32 };
            }
            let meaning = Meaning::Declared(Place::of(names[id].name.span));
            return self.add(Name { text: "", span }, meaning);
        }
        let (place, name) = (Place::of(span), cx.text(span));
        // An event is stored under another name.
        if name.len() != length || self.mentions.get(&place).is_some_and(|it| it.field.is_some()) {
            return;
        }
        let holders = match note {
            Note::Field(owner, route) => vec![self.project.holder_by(owner, route)],
            Note::Member(ty) => self.project.holders_behind(ty),
            Note::Declaration(_) => Vec::new(),
        };
        let facts = holders.into_iter().find_map(|holder| self.project.facts(holder, name));
        self.put(place, Meaning::Field, false, facts);
    }

    fn import(&mut self, import: &Import<'a>) {
        let (path, items) = import.parts();
        let (names, outer) = (self.project.names, split_path(path.text).0);
        let before = Name {
            text: outer,
            span: Span { end: path.span.start + outer.len() as u32, ..path.span },
        };
        for name in [path, before] {
            if let Some(file) = names.module_file(path.span.file, name.text) {
                self.add(name, Meaning::Module(file));
            }
        }
        for &item in items.iter().chain([&path]).filter(|it| names.action(it.last()).is_some()) {
            self.add(item, Meaning::Action);
        }
    }

    fn declaration(&mut self, id: DeclId) {
        let declaration = &self.project.names[id];
        let (name, is_action) = (declaration.name, declaration.category == Category::Action);
        self.define(
            name,
            if is_action { Meaning::Action } else { Meaning::Declared(Place::of(name.span)) },
        );
        for &Field { name: parameter, value } in declaration.parameters {
            self.expr(value);
            match is_action {
                true => self.define(parameter, Meaning::Argument(name.to_string())),
                false => self.bind(parameter),
            }
        }
        match &declaration.body {
            Body::Record(record) => {
                self.fields(record.fields, Some(self.project.owners.of(id)));
                record.links.iter().filter_map(|link| link.when).for_each(|when| self.expr(when));
            }
            Body::Relationship(relationship) => {
                self.fields(relationship.fields, Some(self.project.owners.of(id)));
                let sides = relationship.participants.iter();
                sides.flat_map(|it| [it.own, it.other]).for_each(|it| self.fields(it, None));
            }
            Body::Enum(variants) => {
                variants.iter().for_each(|&it| self.define(it, Meaning::Variant))
            }
            Body::Behavior(roots) => self.nodes(roots),
            Body::Schedule(schedule) => {
                let recurring = schedule.recurrences.iter().flat_map(|it| it.blocks);
                recurring.chain(schedule.blocks).for_each(|block| self.block(block));
            }
            Body::LifeArc(states) => self.states(states),
            Body::Const(value) | Body::Fn(value) => self.expr(value),
            Body::Action { .. } | Body::Event => {}
        }
        self.locals.clear();
    }

    fn bind(&mut self, local: Name<'a>) {
        self.define(local, Meaning::Declared(Place::of(local.span)));
        self.locals.push(local);
    }

    fn fields(&mut self, fields: &[Field<'a>], owner: Option<OwnerId>) {
        for Field { name, value } in fields {
            let facts = owner.and_then(|owner| self.project.facts((owner, ""), name.text));
            self.put(Place::of(name.span), Meaning::Field, true, facts);
            self.expr(value);
        }
    }

    fn block(&mut self, block: &Block<'a>) {
        if let Some(name) = block.action {
            self.add(name, Meaning::Action);
            match self.project.included(name) {
                None => {
                    self.arguments(block.arguments, |_| Some(Meaning::Argument(name.to_string())))
                }
                behavior => self.given_to(behavior, block.arguments),
            }
        }
        self.fields(block.fields, None);
    }

    fn states(&mut self, states: &[State<'a>]) {
        let places: FxHashMap<_, _> =
            states.iter().rev().map(|it| (it.name.text, Place::of(it.name.span))).collect();
        for state in states {
            self.define(state.name, Meaning::Declared(Place::of(state.name.span)));
            for write in state.writes.iter().chain(state.exits) {
                self.add(write.field, Meaning::Field);
                write.receiver.into_iter().chain([write.value]).for_each(|it| self.expr(it));
            }
            for transition in state.transitions {
                self.expr(transition.when);
                if let Some(&place) = places.get(transition.target.text) {
                    self.add(transition.target, Meaning::Declared(place));
                }
            }
        }
    }

    fn nodes(&mut self, siblings: &[Node<'a>]) {
        for node in siblings {
            let known = self.locals.len();
            match node.kind {
                NodeKind::Action(arguments) if let Some(built_in) = self.project.built_in(node) => {
                    self.arguments(arguments, |_| {
                        matches!(built_in, BuiltIn::Set(_)).then_some(Meaning::Field)
                    })
                }
                NodeKind::Action(arguments) => {
                    self.add(node.head, Meaning::Action);
                    self.arguments(arguments, |_| Some(Meaning::Argument(node.head.to_string())));
                }
                NodeKind::Include(name, arguments) => {
                    self.given_to(self.project.included(name), arguments)
                }
                kind => kind.argument().into_iter().for_each(|it| self.expr(it)),
            }
            self.locals.extend(node.item());
            node.key().into_iter().for_each(|key| self.expr(key));
            self.nodes(node.children);
            self.locals.truncate(known);
        }
    }

    /// The arguments of a behavior or a function.
    fn given_to(&mut self, callee: Option<DeclId>, arguments: &[Field<'a>]) {
        let parameters = callee.map_or(&[][..], |id| self.project.names[id].parameters);
        self.arguments(arguments, |name| {
            let parameter = parameters.iter().find(|it| it.name.text == name)?;
            Some(Meaning::Declared(Place::of(parameter.name.span)))
        });
    }

    fn arguments(&mut self, arguments: &[Field<'a>], meaning: impl Fn(&str) -> Option<Meaning>) {
        for argument in arguments {
            self.expr(argument.value);
            if let Some(meaning) =
                meaning(argument.name.text).filter(|_| argument.position().is_none())
            {
                self.add(argument.name, meaning);
            }
        }
    }

    fn expr(&mut self, expr: &Expr<'a>) {
        match expr.kind {
            ExprKind::Name(name) => match self.locals.iter().rfind(|it| it.text == name.text) {
                Some(local) => {
                    let meaning = Meaning::Declared(Place::of(local.span));
                    self.put(Place::of(name.span), meaning, false, None);
                }
                None if self.project.enums.type_of_variant(name.last()).is_some() => {
                    self.add(name, Meaning::Variant);
                }
                None => {}
            },
            ExprKind::Member(base, name) => {
                self.expr(base);
                self.add(name, Meaning::Field);
            }
            ExprKind::Quantified { variable, list, body, .. } => {
                self.expr(list);
                self.bind(variable);
                self.expr(body);
                self.locals.pop();
            }
            ExprKind::Call(_, arguments) => {
                self.given_to(self.project.called(expr).map(|it| it.0), arguments)
            }
            ExprKind::List(items) => items.iter().for_each(|item| self.expr(item)),
            ExprKind::Object(members) => self.fields(members, None),
            ExprKind::Override(_, edits) => {
                for edit in edits {
                    let (name, value) = match *edit {
                        Edit::Set(field) | Edit::Append(field) => (field.name, Some(field.value)),
                        Edit::Remove(name) => (name, None),
                    };
                    self.add(name, Meaning::Field);
                    value.into_iter().for_each(|value| self.expr(value));
                }
            }
            kind => kind.for_each_operand(|operand| self.expr(operand)),
        }
    }
}
