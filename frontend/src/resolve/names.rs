//! Declarations, modules, and what a name means in a file.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Index;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::{Context, Span};
use crate::notes::{Hint, Note};
use crate::sources::FileId;
use crate::syntax::ast::{Category, Declaration, Module, Name};
use crate::{IndexMap, IndexSet};

/// What a value can refer to.
pub(crate) const ENTITIES: &[Category] = RECEIVERS.split_at(4).0;

/// What a name can stand for in a value.
pub(crate) const VALUES: &[Category] = {
    use Category::*;
    &[Character, Institution, Location, Relationship, Const]
};

/// What has fields, and so may stand before a `.`.
pub(crate) const RECEIVERS: &[Category] = {
    use Category::*;
    &[Character, Institution, Location, Relationship, Template, Species]
};

/// A declaration's place in source order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct DeclId(u32);

/// Where a declaration can be found.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Scope<'a> {
    Project,
    Module(&'a str),
    /// The modules directly in a folder.
    Folder(&'a str),
}

#[derive(Clone, Copy)]
pub(crate) enum Lookup {
    Found(DeclId),
    Missing,
    /// The cause is reported.
    Failed,
}

pub(super) struct FileScope<'a> {
    /// The empty stretch where an import can be added.
    pub first_item: Span,
    pub module: &'a str,
    /// `None` stands for an import that failed.
    pub imported: FxHashMap<&'a str, Option<DeclId>>,
    pub wildcards: IndexSet<Scope<'a>>,
}

pub(crate) struct Names<'a> {
    pub(super) cx: &'a Context<'a>,
    declarations: Vec<&'a Declaration<'a>>,
    paths: Vec<&'a str>,
    spellings: FxHashSet<&'a str>,
    members: FxHashMap<(Scope<'a>, &'a str, Category), Vec<DeclId>>,
    pub scopes: IndexMap<&'a str, Scope<'a>>,
    /// Modules by the ends of their paths; `None` where several end alike.
    endings: FxHashMap<&'a str, Option<Scope<'a>>>,
    pub(super) files: Vec<FileScope<'a>>,
    /// The modules that each imports from, or has been advised to, by their places in `scopes`.
    pub(super) sources: RefCell<FxHashMap<usize, IndexSet<usize>>>,
}

impl<'a> Names<'a> {
    pub fn index(cx: &'a Context<'a>, modules: &[Module<'a>]) -> Self {
        let mut names = Names {
            cx,
            declarations: Vec::new(),
            paths: Vec::new(),
            spellings: FxHashSet::default(),
            members: FxHashMap::default(),
            scopes: IndexMap::default(),
            endings: FxHashMap::default(),
            files: Vec::new(),
            sources: RefCell::default(),
        };
        for module in modules {
            let path = names.add_module(module);
            module.declarations.iter().for_each(|declaration| names.declare(path, declaration));
        }
        names.import(modules);
        names
    }

    fn add_module(&mut self, &Module { file, first_item, .. }: &Module<'a>) -> &'a str {
        let module = &*self.cx.arena.alloc_str(&module_path(self.cx.files[file].path()));
        let (imported, wildcards) = Default::default();
        self.files.push(FileScope { first_item, module, imported, wildcards });
        self.scopes.insert(module, Scope::Module(module));
        self.scopes.entry(split_path(module).0).or_insert(Scope::Folder(split_path(module).0));
        if let Cow::Owned(alias) = spellable(module) {
            self.scopes.entry(self.cx.arena.alloc_str(&alias)).or_insert(Scope::Module(module));
        }
        for (at, separator) in module.match_indices("::") {
            let ending = self.endings.entry(&module[at + separator.len()..]);
            ending.and_modify(|scope| *scope = None).or_insert(Some(Scope::Module(module)));
        }
        module
    }

    fn declare(&mut self, module: &'a str, declaration: &'a Declaration<'a>) {
        let Declaration { name, category, .. } = *declaration;
        // The host knows actions and events by their bare names.
        let namesake = |category| self.members_of(Scope::Project, name.text, category).next();
        let in_module = || self.members_of(Scope::Module(module), name.text, Category::ALL).next();
        let first = match category {
            Category::Action => namesake(&[Category::Action]),
            Category::Event => namesake(&[Category::Event]).or_else(in_module),
            _ => in_module(),
        };
        if let Some(first) = first {
            let what = if self[first].category == category { category.keyword() } else { "name" };
            return self.cx.duplicate(what, name.text, name.span, self[first].name.span);
        }
        let id = DeclId(self.declarations.len() as u32);
        self.declarations.push(declaration);
        self.paths.push(self.cx.arena.alloc_str(&format!("{module}::{name}")));
        self.spellings.insert(name.text);
        for scope in [Scope::Project, Scope::Module(module), Scope::Folder(split_path(module).0)] {
            self.members.entry((scope, name.text, category)).or_default().push(id);
        }
    }

    /// The declarations of these categories, in source order.
    pub fn all(&self, categories: &[Category]) -> impl Iterator<Item = DeclId> {
        self.every().filter(move |&id| categories.contains(&self[id].category))
    }

    pub fn every(&self) -> impl Iterator<Item = DeclId> + use<> {
        (0..self.declarations.len() as u32).map(DeclId)
    }

    /// The file of the module that `path` names in `file`.
    #[cfg(feature = "index")]
    pub fn module_file(&self, file: FileId, path: &str) -> Option<usize> {
        let Scope::Module(module) = self.scope(file, path)? else { return None };
        // Files are sorted by path, which is nearly the order of their modules.
        let likely = self.files.binary_search_by_key(&module, |it| it.module).ok();
        likely.or_else(|| self.files.iter().position(|it| it.module == module))
    }

    pub fn spellings(&self, categories: &[Category]) -> impl Iterator<Item = &'a str> {
        self.all(categories).map(|id| self[id].name.text)
    }

    /// Whether any module declares `name` as one of `categories`.
    pub fn exists(&self, name: &str, categories: &[Category]) -> bool {
        self.members_of(Scope::Project, name, categories).next().is_some()
    }

    /// The declaration of an action, which needs no import.
    pub fn action(&self, name: &str) -> Option<DeclId> {
        self.members_of(Scope::Project, name, &[Category::Action]).next()
    }

    pub fn members_of<'s>(
        &'s self,
        scope: Scope<'s>,
        name: &'s str,
        categories: &'s [Category],
    ) -> impl Iterator<Item = DeclId> {
        let members: &FxHashMap<(Scope<'s>, &'s str, Category), _> = &self.members;
        categories
            .iter()
            .filter_map(move |&category| members.get(&(scope, name, category)))
            .flatten()
            .copied()
    }

    pub fn path(&self, id: DeclId) -> &'a str {
        self.paths[id.0 as usize]
    }

    /// A declaration's path, as a source can write it.
    pub fn spelled_path(&self, id: DeclId) -> Cow<'a, str> {
        spellable(self.path(id))
    }

    /// Its name if `file` declares it, and else its path.
    pub fn spelling_in(&self, file: FileId, id: DeclId) -> Cow<'a, str> {
        let name = self[id].name;
        if name.span.file == file { name.text.into() } else { self.spelled_path(id) }
    }

    /// A behavior that `name` may have been meant for, the nearest first. It reports nothing.
    pub fn behavior_called(&self, name: Name<'a>) -> Option<DeclId> {
        let module = self.files.get(name.span.file.index())?.module;
        let scopes = match split_path(name.text) {
            ("", _) => [Some(Scope::Module(module)), Some(Scope::Project)],
            (qualifier, _) => [self.scope(name.span.file, qualifier), None],
        };
        scopes
            .into_iter()
            .flatten()
            .find_map(|it| self.members_of(it, name.last(), &[Category::Behavior]).next())
    }

    /// The declared name, or the path if another of `rivals` has that name.
    pub fn unique_name(&self, id: DeclId, rivals: &[Category]) -> &'a str {
        let name = self[id].name.text;
        let is_shared = self.members_of(Scope::Project, name, rivals).any(|rival| rival != id);
        if is_shared { self.path(id) } else { name }
    }

    /// The module or folder that `path` names: beside `file`, from the root, or by its end.
    pub fn scope(&self, file: FileId, path: &str) -> Option<Scope<'a>> {
        let folder = self.files.get(file.index()).map_or("", |file| split_path(file.module).0);
        let beside = self.scopes.get(format!("{folder}::{path}").as_str());
        beside.or_else(|| self.scopes.get(path)).copied().or_else(|| *self.endings.get(path)?)
    }

    /// The declaration among `categories` that `name` means where it is written.
    pub fn lookup(&self, name: Name<'a>, categories: &[Category]) -> Lookup {
        let lookup = self.search(name, categories);
        categories.iter().for_each(|&it| self.cx.hint(name.span, Hint::Declaration(it)));
        if let Lookup::Found(id) = lookup {
            self.cx.note(name, Note::Declaration(id));
        }
        lookup
    }

    fn search(&self, name: Name<'a>, categories: &[Category]) -> Lookup {
        let (qualifier, word) = split_path(name.text);
        let within = |scope| self.members_of(scope, word, categories);
        let file = self.files.get(name.span.file.index());
        let imported = file.and_then(|file| file.imported.get(name.text));
        if !self.spellings.contains(word) {
            return if imported.is_some() { Lookup::Failed } else { Lookup::Missing };
        }
        if !qualifier.is_empty() {
            return self
                .only(name, self.scope(name.span.file, qualifier).into_iter().flat_map(within));
        }
        // `sbvm.toml` has no module, and sees every name.
        let Some(file) = file else { return self.only(name, within(Scope::Project)) };
        match (within(Scope::Module(file.module)).next(), imported) {
            (Some(id), _) => return Lookup::Found(id),
            (_, Some(&Some(id))) if categories.contains(&self[id].category) => {
                return Lookup::Found(id);
            }
            (_, Some(None)) => return Lookup::Failed,
            _ if self.cx.spend(file.wildcards.len(), name.span).is_none() => return Lookup::Failed,
            _ => {}
        }
        match self.only(name, file.wildcards.iter().copied().flat_map(within)) {
            Lookup::Missing => self.unimported(name, within(Scope::Project)),
            lookup => lookup,
        }
    }

    fn unimported(&self, name: Name<'a>, candidates: impl Iterator<Item = DeclId>) -> Lookup {
        let lookup = self.only(name, candidates);
        // `Edda.Quest` reads as a field does, and needs no import either.
        let is_state =
            |id| self[id].category == Category::LifeArc && self.cx.follows_dot(name.span);
        if let Lookup::Found(id) = lookup
            && !is_state(id)
            && self.cx.is_new(format_args!("use {} {name}", name.span.file.0))
        {
            self.warn_of_missing_import(name, id);
        }
        lookup
    }

    pub(super) fn only(
        &self,
        name: Name<'a>,
        mut candidates: impl Iterator<Item = DeclId>,
    ) -> Lookup {
        let Some(first) = candidates.next() else { return Lookup::Missing };
        let Some(second) = candidates.find(|&id| id != first) else { return Lookup::Found(first) };
        (self.cx.error(name.span, format_args!("`{name}` is ambiguous"))).help(format_args!(
            "write or import the whole path: `{}` or `{}`",
            self.spelled_path(first),
            self.spelled_path(second)
        ));
        Lookup::Failed
    }

    /// Like [`Self::lookup`], but a missing `what` is an error.
    pub fn require(&self, name: Name<'a>, categories: &[Category], what: &str) -> Option<DeclId> {
        match self.lookup(name, categories) {
            Lookup::Found(id) => return Some(id),
            Lookup::Failed => return None,
            Lookup::Missing => {}
        }
        let word = split_path(name.text).1;
        let error = self.cx.error(name.span, format_args!("{what} `{name}` is not defined"));
        let namesake = |categories| self.members_of(Scope::Project, word, categories).next();
        match (namesake(categories), namesake(Category::ALL)) {
            (Some(id), _) => error.meant(name.text, self.spelled_path(id)),
            (_, Some(id)) => {
                let place = self.cx.place(self[id].name.span);
                error.help(format_args!(
                    "`{word}` is the {} at {place}",
                    self[id].category.keyword()
                ))
            }
            _ => error
                .help("declare it, or correct the name")
                .suggest(word, self.spellings(categories)),
        };
        None
    }
}

impl<'a> Index<DeclId> for Names<'a> {
    type Output = Declaration<'a>;

    fn index(&self, id: DeclId) -> &Declaration<'a> {
        self.declarations[id.0 as usize]
    }
}

/// `a::b::C` as `a::b` and `C`.
pub(crate) fn split_path(path: &str) -> (&str, &str) {
    path.rsplit_once("::").unwrap_or(("", path))
}

/// A path with only such words as a source can have: `01_café::Inn` as `_01_caf_e9::Inn`.
pub(crate) fn spellable(path: &str) -> Cow<'_, str> {
    let starts_badly =
        |word: &str| word.is_empty() || word.starts_with(|c: char| c.is_ascii_digit());
    if path.is_ascii() && !path.split("::").any(starts_badly) {
        return path.into();
    }
    let letter =
        |c: char| if c.is_ascii() { c.to_string() } else { format!("_{:x}", u32::from(c)) };
    let word = |word: &str| {
        let start = if starts_badly(word) { "_" } else { "" };
        start.to_owned() + &word.chars().map(letter).collect::<String>()
    };
    path.split("::").map(word).collect::<Vec<_>>().join("::").into()
}

/// `old town/inn-folk.sb` as `old_town::inn_folk`, so that `use` can spell it.
fn module_path(file: &str) -> String {
    let stem = file
        .rsplit_once('.')
        .filter(|(_, extension)| !extension.contains('/'))
        .map_or(file, |(stem, _)| stem);
    let segments =
        stem.split('/').map(|segment| segment.replace(|c: char| !c.is_alphanumeric(), "_"));
    segments.collect::<Vec<_>>().join("::")
}
