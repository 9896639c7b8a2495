//! What could stand at the cursor: whatever the passes looked for there.

use std::collections::BTreeMap;

use sbvm_base::hidden;
use sbvm_sbir::Type;

use super::fields::Holder;
use super::{Item, Meaning, Mention, Offer, Place, Sort};
use crate::context::Span;
use crate::notes::{Hint, Notebook};
use crate::resolve::{DeclId, Lookup, Project, spellable, split_path};
use crate::syntax::NODE_WORDS;
use crate::syntax::ast::{Body, Category, Expr, ExprKind, Import, Module, Name, Node, NodeKind};
use crate::syntax::lexer::{Kind, tokens};
use crate::types::Ty;
use crate::typing::{AXES, Access, built_in_names};

const CLOCK: [&str; 5] = ["hour", "minute", "day", "month", "season"];
/// Words that could go on with the last line's expression, which is seldom what a new line is for.
const JOINTS: [&str; 4] = ["and", "or", "is", "with"];

pub(super) fn collect<'a>(
    project: &mut Project<'a>,
    modules: &[Module<'a>],
    (mentions, items): (&[Mention], &[Item]),
) -> Vec<Offer> {
    let cx = project.cx;
    let Some((notebook, cursor)) = cx.notebook.as_ref().and_then(|it| Some((it, it.cursor?)))
    else {
        return Vec::new();
    };
    let text = cx.files[cursor.file].text();
    let Some((Kind::Word | Kind::Path, range)) =
        tokens(text).find(|it| it.1.end > cursor.start as usize)
    else {
        return Vec::new();
    };
    let word = Name { text: &text[range.clone()], span: Span::new(cursor.file, range) };
    let mut hints = notebook.hints.take();
    hints.dedup();
    let mut offers = Offers { project, notebook, word, mentions, items, all: BTreeMap::new() };
    let import =
        modules[cursor.file.index()].imports.iter().find_map(|it| offers.imported_from(it));
    match (import, split_path(word.text).0) {
        _ if !notebook.is_at(word.span) => {}
        (Some(path), _) => offers.within(path, Category::ALL),
        (None, "") => offers.unqualified(&hints),
        (None, path) => offers.qualified(path, &hints),
    }
    let mut all: Vec<_> = offers.all.into_values().filter(|it| it.word != word.last()).collect();
    all.sort();
    all
}

struct Offers<'p, 'a> {
    project: &'p mut Project<'a>,
    notebook: &'p Notebook,
    /// The token at the cursor.
    word: Name<'a>,
    mentions: &'p [Mention],
    items: &'p [Item],
    all: BTreeMap<(String, bool), Offer>,
}

impl<'a> Offers<'_, 'a> {
    fn offer(&mut self, sort: Sort, (word, is_key): (&str, bool), detail: impl ToString) {
        let offer = || Offer { sort, word: word.to_owned(), is_key, detail: detail.to_string() };
        self.all.entry((word.to_owned(), is_key)).or_insert_with(offer);
    }

    fn words<'w>(&mut self, sort: Sort, words: impl IntoIterator<Item = &'w str>) {
        words.into_iter().for_each(|word| self.offer(sort, (word, false), ""));
    }

    fn text(&self, place: Place) -> &'a str {
        &self.project.cx.files.files[place.file].text()[place.range()]
    }

    /// The path that comes before the cursor in an import, if it is in this one.
    fn imported_from(&self, import: &Import<'a>) -> Option<&'a str> {
        let (path, items) = import.parts();
        if self.notebook.is_at(path.span) {
            return Some(split_path(path.text).0);
        }
        items.iter().any(|it| self.notebook.is_at(it.span)).then_some(path.text)
    }

    /// The modules and the declarations that may follow `path::`.
    fn within(&mut self, path: &str, categories: &[Category]) {
        let names = self.project.names;
        let prefix = if path.is_empty() { String::new() } else { format!("{path}::") };
        for module in names.scopes.keys().filter(|it| !it.is_empty() && spellable(it) == **it) {
            let next = module.strip_prefix(&prefix).and_then(|rest| rest.split("::").next());
            self.words(Sort::Module, next);
        }
        let Some(scope) = names.scope(self.word.span.file, path).filter(|_| !path.is_empty())
        else {
            return;
        };
        for id in names.all(categories) {
            if names.members_of(scope, names[id].name.text, categories).any(|it| it == id) {
                self.declaration(id);
            }
        }
    }

    fn qualified(&mut self, path: &'a str, hints: &[Hint]) {
        let sought = |hint: &Hint| if let Hint::Declaration(it) = *hint { Some(it) } else { None };
        self.within(path, &hints.iter().filter_map(sought).collect::<Vec<_>>());
        if let Some((id, _)) = self.project.enums.qualified_variant(self.word) {
            self.words(Sort::Variant, self.project.enums.variants_of(id).collect::<Vec<_>>());
        }
    }

    fn declaration(&mut self, id: DeclId) {
        let names = self.project.names;
        let detail = format_args!("{} {}", names[id].category.keyword(), names.path(id));
        self.offer(Sort::of(names[id].category), (names[id].name.text, false), detail);
    }

    fn unqualified(&mut self, hints: &[Hint]) {
        // Where only some names fit, nothing else is offered.
        let mut closed = Vec::new();
        for hint in hints {
            match *hint {
                Hint::OneOf(words) => closed.extend(words),
                Hint::Value(ty)
                    if let Ty::Known(Type::Enum(id), _) = self.project.types.resolve(ty) =>
                {
                    closed.extend(self.project.enums.variants_of(id));
                }
                _ => {}
            }
        }
        if !closed.is_empty() {
            return self.words(Sort::Variant, closed);
        }
        let names = self.project.names;
        let around = names.every().find(|&id| self.notebook.is_at(names[id].extent));
        around.into_iter().for_each(|id| self.by_place(id, hints));
        let mut seen = Vec::new();
        for &hint in hints {
            // Owners that differ in little give thousands of like hints.
            if seen.len() < 256 && !seen.contains(&hint) {
                seen.push(hint);
                self.by_hint(hint, around);
            }
        }
    }

    fn by_hint(&mut self, hint: Hint, around: Option<DeclId>) {
        let (cx, names) = (self.project.cx, self.project.names);
        let before = cx.files[self.word.span.file].text()[..self.word.span.start as usize]
            .trim_end_matches([' ', '\t']);
        match hint {
            Hint::Keyword(word) if JOINTS.contains(&word) && before.ends_with('\n') => {}
            Hint::Keyword(word) => self.words(Sort::Keyword, [word]),
            Hint::Key(word) => self.offer(Sort::Keyword, (word, true), ""),
            Hint::OneOf(_) => {}
            Hint::Declaration(_) if before.ends_with('.') => {}
            Hint::Declaration(category) => {
                names.all(&[category]).for_each(|id| self.declaration(id))
            }
            Hint::NewField => {
                let record = around.filter(|&id| matches!(names[id].body, Body::Record(_)));
                self.fields(
                    Vec::from_iter(record.map(|id| (self.project.owners.of(id), ""))),
                    true,
                );
            }
            Hint::Argument(callee) if cx.text(callee) == "set" && names.action("set").is_none() => {
                self.fields(self.project.everyone(), true)
            }
            Hint::Argument(callee)
                if cx.text(callee) == "send" && names.action("send").is_none() =>
            {
                names.all(&[Category::Event]).for_each(|id| self.declaration(id));
                self.offer(Sort::Argument, ("to", true), "a reference, or a list of them");
            }
            Hint::Argument(callee) => self.arguments(Name { text: cx.text(callee), span: callee }),
            Hint::Field(owner, access) => {
                self.fields(self.project.holders_for(owner, access), false);
                if access == Access::Bare {
                    self.words(Sort::Variable, CLOCK);
                    self.words(Sort::Function, built_in_names());
                    for category in [Category::Fn, Category::LifeArc] {
                        names.all(&[category]).for_each(|id| self.declaration(id));
                    }
                    self.words(Sort::Keyword, ["self", "true", "false", "alive"]);
                    self.words(Sort::Keyword, self.project.owners[owner].side.map(|_| "other"));
                }
            }
            Hint::Member(Ty::Known(Type::Point, _)) => {
                AXES.into_iter().for_each(|axis| self.offer(Sort::Field, (axis, false), "float"))
            }
            Hint::Member(ty) => {
                let (members, holders) =
                    (self.project.types.members(ty).to_vec(), self.project.holders_behind(ty));
                let is_unknown = members.is_empty() && holders.is_empty();
                self.fields(if is_unknown { self.project.everyone() } else { holders }, false);
                for (name, ty) in members {
                    let ty = self.project.describe(ty);
                    self.offer(Sort::Field, (name, false), ty);
                }
            }
            Hint::Value(ty) => match self.project.types.resolve(ty) {
                Ty::Known(Type::Entity | Type::Record, _) => self.words(Sort::Keyword, ["nobody"]),
                Ty::Known(Type::Bool, _) => self.words(Sort::Keyword, ["true", "false"]),
                Ty::Known(Type::Symbol, _) | Ty::Var(_) => {
                    self.words(
                        Sort::Variant,
                        self.project.enums.all_variants().collect::<Vec<_>>(),
                    );
                }
                _ => {}
            },
        }
    }

    fn fields(&mut self, holders: Vec<Holder>, are_keys: bool) {
        for (owner, prefix) in holders {
            let owner = &self.project.owners[owner];
            let inputs = owner.inputs.iter().map(|(&name, it)| (name, it.ty));
            let all = owner.fields.iter().map(|(&name, it)| (name, it.ty)).chain(inputs);
            let all = all.filter_map(|(name, ty)| Some((name.strip_prefix(prefix)?, ty)));
            let is_written =
                |name: &str| hidden::written(name) == name && !name.contains(['@', '.']);
            for (name, ty) in all.filter(|it| is_written(it.0)).collect::<Vec<_>>() {
                let ty = self.project.describe(ty);
                self.offer(Sort::Field, (name, are_keys), ty);
            }
        }
    }

    fn arguments(&mut self, callee: Name<'a>) {
        let names = self.project.names;
        let is_included = |it: &Mention| {
            it.place.end == callee.span.end as usize
                && it.place.file == callee.span.file.index()
                && it.meaning != Meaning::Action
        };
        let declared = match names.lookup(callee, &[Category::Behavior]) {
            Lookup::Found(id) if self.mentions.iter().any(is_included) => Some(id),
            _ => names.action(callee.text),
        };
        for parameter in declared.map_or(&[][..], |id| names[id].parameters) {
            self.offer(
                Sort::Argument,
                (parameter.name.text, true),
                self.project.cx.text(parameter.value.span),
            );
        }
        let meaning = Meaning::Argument(callee.to_string());
        for used in self.mentions.iter().filter(|it| declared.is_none() && it.meaning == meaning) {
            self.offer(Sort::Argument, (self.text(used.place), true), "");
        }
    }

    /// What only the syntax around the cursor says.
    fn by_place(&mut self, id: DeclId, hints: &[Hint]) {
        let declaration = &self.project.names[id];
        let mut locals: Vec<_> = declaration.parameters.iter().map(|it| it.name.text).collect();
        let mut exprs = Vec::new();
        match &declaration.body {
            Body::Behavior(roots) => {
                self.in_nodes(roots, &mut locals);
            }
            Body::LifeArc(states) => {
                for transition in states.iter().flat_map(|state| state.transitions) {
                    exprs.push(transition.when);
                    if self.notebook.is_at(transition.target.span) {
                        self.words(Sort::State, states.iter().map(|state| state.name.text));
                    }
                }
                exprs.extend(
                    states
                        .iter()
                        .flat_map(|state| state.writes.iter().chain(state.exits))
                        .map(|it| it.value),
                );
            }
            Body::Fn(body) => exprs.push(body),
            Body::Record(record) => {
                exprs.extend(record.fields.iter().map(|field| field.value));
                exprs.extend(record.links.iter().filter_map(|link| link.when));
            }
            _ => {}
        }
        exprs.into_iter().for_each(|expr| _ = self.in_expr(expr, &mut locals));
        if hints.iter().any(|hint| matches!(hint, Hint::Field(_, Access::Bare))) {
            self.words(Sort::Variable, locals);
        }
    }

    /// Whether the cursor is among these. If so, `locals` gains the names that are known there.
    fn in_nodes(&mut self, siblings: &[Node<'a>], locals: &mut Vec<&'a str>) -> bool {
        siblings.iter().any(|node| {
            if self.notebook.is_at(node.head.span) {
                self.node_heads();
                return true;
            }
            let arguments = match node.kind {
                NodeKind::Action(arguments) | NodeKind::Include(_, arguments) => arguments,
                _ => &[],
            };
            let mut exprs = arguments.iter().map(|it| it.value).chain(node.kind.argument());
            if exprs.any(|expr| self.in_expr(expr, locals)) {
                return true;
            }
            let is_below = node.key().is_some_and(|key| self.in_expr(key, locals))
                || self.in_nodes(node.children, locals);
            locals.extend(node.item().filter(|_| is_below).map(|item| item.text));
            is_below
        })
    }

    /// Likewise.
    fn in_expr(&self, expr: &Expr<'a>, locals: &mut Vec<&'a str>) -> bool {
        let is_within = self.notebook.is_at(expr.span);
        if is_within {
            if let ExprKind::Quantified { variable, body, .. } = expr.kind {
                locals.extend(self.notebook.is_at(body.span).then_some(variable.text));
            }
            expr.kind.for_each_operand(|operand| _ = self.in_expr(operand, locals));
        }
        is_within
    }

    fn node_heads(&mut self) {
        for item in self.items.iter().filter(|item| item.sort == Sort::Action) {
            self.offer(Sort::Action, (self.text(item.name), false), self.text(item.extent));
        }
        for used in self.mentions.iter().filter(|it| it.meaning == Meaning::Action) {
            self.words(Sort::Action, [self.text(used.place)]);
        }
        self.words(Sort::Keyword, NODE_WORDS.into_iter().chain(["include"]));
    }
}
