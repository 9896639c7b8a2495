//! `use`

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{DeclId, Lookup, Names, Scope, spellable, split_path};
use crate::context::Span;
use crate::graph::{dependencies_first, show_cycle};
use crate::notes::Note;
use crate::syntax::ast::{Category, Import, Module, Name};

/// The modules that each module imports from, and where.
type Dependencies<'a> = FxHashMap<&'a str, Vec<(&'a str, Span)>>;

impl<'a> Names<'a> {
    pub(super) fn import(&mut self, modules: &[Module<'a>]) {
        let mut dependencies = Dependencies::default();
        for module in modules {
            let importer = self.files[module.file.index()].module;
            let mut sources: Vec<_> =
                module.imports.iter().flat_map(|import| self.add_import(import)).collect();
            sources.retain(|&(source, _)| source != importer);
            sources.iter().for_each(|&(source, _)| self.add_source(importer, source));
            dependencies.entry(importer).or_default().extend(sources);
        }
        dependencies_first(
            self.files.iter().map(|file| file.module),
            |module| dependencies.remove(module).unwrap_or_default(),
            |cycle, span| {
                let cycle = show_cycle(cycle, |module| module);
                (self.cx.lenient(span, format_args!("modules import each other: {cycle}")))
                    .help("write whole paths in place of this import, or move what they share into a module of its own");
            },
        );
    }

    pub(super) fn warn_of_missing_import(&self, name: Name<'a>, id: DeclId) {
        let message = format!("`{name}` is declared in another module, and not imported");
        let warning = self.cx.lenient(name.span, message);
        let (file, path) = (&self.files[name.span.file.index()], self.spelled_path(id));
        let (home, spelled_home) = (split_path(self.path(id)).0, split_path(&path).0);
        if self.scope(name.span.file, spelled_home) != Some(Scope::Module(home)) {
            warning.help("a module beside this one has the same path and hides it; rename one");
        } else if warning.is_shown() && self.imports_lead(home, file.module) {
            let warning = warning.help(format_args!(
                "with an import, modules would import each other; write the path at each use: `{path}`"
            ));
            // No path can follow the dot of `self.Event`.
            if !self.cx.follows_dot(name.span) {
                warning.fix(name.span, format_args!("{spelled_home}::{}", self.cx.text(name.span)));
            }
        } else {
            // Two pieces of advice must not make a cycle between them.
            self.add_source(file.module, home);
            warning
                .help(format_args!("add `use {path};`"))
                .fix(file.first_item, format_args!("use {path};\n"));
        }
    }

    fn position(&self, module: &str) -> usize {
        self.scopes.get_index_of(module).expect("each module is a scope")
    }

    fn add_source(&self, importer: &str, source: &str) {
        self.sources
            .borrow_mut()
            .entry(self.position(importer))
            .or_default()
            .insert(self.position(source));
    }

    fn imports_lead(&self, from: &str, to: &str) -> bool {
        let from = self.position(from);
        let (sources, mut seen) = (self.sources.borrow(), FxHashSet::from_iter([from]));
        let mut pending = vec![from];
        while let Some(module) = pending.pop() {
            pending
                .extend(sources.get(&module).into_iter().flatten().filter(|&&it| seen.insert(it)));
        }
        seen.contains(&self.position(to))
    }

    /// Returns the modules that `import` takes from.
    fn add_import(&mut self, import: &Import<'a>) -> Vec<(&'a str, Span)> {
        match *import {
            Import::Single(path) => {
                let (module, word) = split_path(path.text);
                let declares = |scope| self.members_of(scope, word, Category::ALL).next().is_some();
                // A module needs no import: the end of its path already names it.
                let is_module = self.scope(path.span.file, path.text).is_some();
                if is_module && !self.scope(path.span.file, module).is_some_and(declares) {
                    return Vec::new();
                }
                let module = Name { text: if module.is_empty() { word } else { module }, ..path };
                self.import_items(module, &[Name { text: word, ..path }])
            }
            Import::Group(module, items) => self.import_items(module, items),
            Import::Wildcard(module) => {
                let scope = self.require_scope(module);
                self.files[module.span.file.index()].wildcards.extend(scope);
                if let Some(Scope::Module(source)) = scope {
                    vec![(source, module.span)]
                } else {
                    Vec::new()
                }
            }
        }
    }

    fn import_items(&mut self, module: Name<'a>, items: &[Name<'a>]) -> Vec<(&'a str, Span)> {
        let scope = self.require_scope(module);
        let mut sources = Vec::new();
        for &item in items {
            let declares = |it| {
                scope.is_some_and(|scope| self.members_of(scope, item.text, it).next().is_some())
            };
            if declares(&[Category::Action]) && !declares(Category::ALL) {
                continue;
            }
            let found = scope.and_then(|scope| self.require_member(module, scope, item));
            sources.extend(
                found.map(|id| (self.files[self[id].name.span.file.index()].module, item.span)),
            );
            let earlier = self.files[item.span.file.index()].imported.insert(item.text, found);
            if let (Some(Some(earlier)), Some(found)) = (earlier, found)
                && earlier != found
            {
                (self.cx.error(
                    item.span,
                    format_args!("`{item}` is already imported as `{}`", self.path(earlier)),
                ))
                .help("import one, and write the whole path of the other");
            }
        }
        sources
    }

    fn require_scope(&self, module: Name<'a>) -> Option<Scope<'a>> {
        let scope = self.scope(module.span.file, module.text);
        if scope.is_none() {
            (self.cx.error(module.span, format_args!("module `{module}` is not found")))
                .help(format_args!("it would be the file `{}.sb`", module.text.replace("::", "/")))
                .suggest(
                    module.text,
                    self.scopes.keys().copied().filter(|it| spellable(it) == *it),
                );
        }
        scope
    }

    fn require_member(&self, module: Name<'a>, scope: Scope<'a>, item: Name<'a>) -> Option<DeclId> {
        match self.only(item, self.members_of(scope, item.text, Category::ALL)) {
            Lookup::Found(id) => {
                self.cx.note(item, Note::Declaration(id));
                return Some(id);
            }
            Lookup::Failed => return None,
            Lookup::Missing => {}
        }
        let error =
            self.cx.error(item.span, format_args!("module `{module}` does not declare `{item}`"));
        match self.members_of(Scope::Project, item.text, Category::ALL).next() {
            Some(elsewhere) if self.cx.text(item.span) != item.text => {
                error.meant(self.cx.text(item.span), self.spelled_path(elsewhere))
            }
            Some(elsewhere) => {
                error.help(format_args!("did you mean `{}`?", self.spelled_path(elsewhere)))
            }
            None => error.suggest(item.text, self.spellings(Category::ALL)),
        };
        None
    }
}
