//! One project as it stands: its mistakes, its outline, and where its names lead.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use sbvm_frontend::index::{Index, Item, Meaning, Mention, Place, Sort};
use sbvm_frontend::{Severity, Sources};

use crate::position::{Lines, Point, Region};
use crate::roots::is_config;

/// A file's bytes. They are the same allocation for as long as it does not change.
pub(crate) type Contents = Rc<[u8]>;

/// Decoding drops the byte-order mark, and then never takes the text for anything but UTF-8.
pub(crate) fn contents_of(text: &str) -> Contents {
    format!("\u{feff}{text}").into_bytes().into()
}

/// New text for a region, with `\n` between its lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    /// What is replaced.
    pub region: Region,
    /// With what.
    pub text: String,
}

/// An error or a warning, as `check` gives it.
#[derive(Clone, Debug)]
pub struct Finding {
    /// What it is about.
    pub region: Region,
    /// Which of the two it is.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// The edit that does.
    pub fix: Option<Edit>,
}

/// A declaration, or something that it holds.
#[derive(Clone, Debug)]
pub struct Symbol {
    /// What it is.
    pub sort: Sort,
    /// Its name.
    pub name: String,
    /// Where that is.
    pub region: Region,
    /// All of it.
    pub extent: Region,
    /// What it holds.
    pub children: Vec<Symbol>,
}

/// Answers questions about one project.
pub struct Analysis {
    pub(crate) root: PathBuf,
    pub(crate) files: BTreeMap<PathBuf, Contents>,
    pub(crate) index: Index,
    /// For each of the index's files.
    documents: Vec<(PathBuf, OnceCell<Lines>)>,
}

impl Analysis {
    pub(crate) fn new(
        root: PathBuf,
        files: BTreeMap<PathBuf, Contents>,
        cursor: Option<(&Path, usize)>,
    ) -> Self {
        let within = |path: &Path| match path.strip_prefix(&root) {
            Ok(rest) if *path != root => {
                rest.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
            }
            _ => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        };
        let (mut sources, mut paths) = (Sources::default(), BTreeMap::new());
        for (path, bytes) in &files {
            match is_config(path) {
                true => sources.set_config(&within(path), bytes),
                false => sources.add(&within(path), bytes),
            }
            paths.insert(within(path), path);
        }
        let cursor = cursor.map(|(path, offset)| (within(path), offset));
        let index = Index::new(&sources, cursor.as_ref().map(|(path, offset)| (&**path, *offset)));
        let documents =
            index.files.iter().map(|it| (paths[it.path()].clone(), OnceCell::new())).collect();
        Analysis { root, files, index, documents }
    }

    pub(crate) fn is_of(&self, files: &BTreeMap<PathBuf, Contents>) -> bool {
        self.files.len() == files.len()
            && self.files.iter().zip(files).all(|(a, b)| a.0 == b.0 && Rc::ptr_eq(a.1, b.1))
    }

    pub(crate) fn path(&self, file: usize) -> &Path {
        &self.documents[file].0
    }

    fn lines(&self, file: usize) -> &Lines {
        self.documents[file].1.get_or_init(|| Lines::new(self.index.files[file].text()))
    }

    pub(crate) fn region(&self, Place { file, start, end }: Place) -> Region {
        let lines = self.lines(file);
        Region { path: self.path(file).to_owned(), range: lines.point(start)..lines.point(end) }
    }

    fn file(&self, document: &Path) -> Option<usize> {
        self.documents.iter().position(|(path, _)| path == document)
    }

    /// The empty place at a point.
    pub(crate) fn place(&self, document: &Path, point: Point) -> Option<Place> {
        let file = self.file(document)?;
        let offset = self.lines(file).offset(self.index.files[file].text(), point);
        Some(Place { file, start: offset, end: offset })
    }

    /// The name that a place lies in, or just after.
    pub(crate) fn mention_at(&self, place: Place) -> Option<&Mention> {
        let all = &self.index.mentions;
        let before =
            all.partition_point(|it| (it.place.file, it.place.start) <= (place.file, place.start));
        all[..before].last().filter(|it| it.place.file == place.file && place.start <= it.place.end)
    }

    /// All names that mean what `mention` does, itself included.
    pub(crate) fn alike(&self, mention: &Mention) -> impl Iterator<Item = &Mention> {
        let name = self.index.text(mention.place);
        let all = self.index.mentions.iter();
        all.filter(move |it| it.meaning == mention.meaning && self.index.text(it.place) == name)
    }

    /// Where what `mention` means is declared.
    pub(crate) fn homes(&self, mention: &Mention) -> Vec<Place> {
        match (&mention.meaning, mention.field.as_ref().and_then(|it| it.declared_at)) {
            (&Meaning::Declared(place), _) | (_, Some(place)) => vec![place],
            (&Meaning::Module(file), _) => vec![Place { file, start: 0, end: 0 }],
            _ => self.alike(mention).filter(|it| it.is_definition).map(|it| it.place).collect(),
        }
    }

    /// Its errors and warnings, in source order.
    pub fn findings(&self) -> Vec<Finding> {
        let findings = self.index.problems.iter().map(|problem| {
            let (place, diagnostic) = (problem.place, &problem.diagnostic);
            let fix = problem.fix.as_ref().map(|fix| Edit {
                region: self.region(Place { start: fix.range.start, end: fix.range.end, ..place }),
                text: fix.text.clone(),
            });
            Finding {
                region: self.region(place),
                severity: diagnostic.severity(),
                message: diagnostic.message().to_owned(),
                help: diagnostic.help().map(str::to_owned),
                fix,
            }
        });
        findings.collect()
    }

    /// Where the name at a point is declared.
    pub fn definitions(&self, document: &Path, point: Point) -> Vec<Region> {
        let mention = self.place(document, point).and_then(|it| self.mention_at(it));
        mention.iter().flat_map(|it| self.homes(it)).map(|place| self.region(place)).collect()
    }

    /// Where it is used.
    pub fn references(&self, document: &Path, point: Point, with_definitions: bool) -> Vec<Region> {
        let mention = self.place(document, point).and_then(|it| self.mention_at(it));
        let all = mention.iter().flat_map(|it| self.alike(it));
        all.filter(|it| with_definitions || !it.is_definition)
            .map(|it| self.region(it.place))
            .collect()
    }

    /// The declarations of a document.
    pub fn outline(&self, document: &Path) -> Vec<Symbol> {
        let file = self.file(document);
        let items = self.index.items.iter().filter(|item| Some(item.name.file) == file);
        items.map(|item| self.symbol(item, &item.children)).collect()
    }

    /// The declarations whose names have the letters of `query` in order, without their children.
    pub fn search(&self, query: &str) -> Vec<Symbol> {
        let matches = |item: &&Item| {
            let mut letters = self.index.text(item.name).chars();
            query.chars().all(|wanted| letters.any(|it| it.eq_ignore_ascii_case(&wanted)))
        };
        self.index.items.iter().filter(matches).map(|item| self.symbol(item, &[])).collect()
    }

    fn symbol(&self, item: &Item, children: &[Item]) -> Symbol {
        Symbol {
            sort: item.sort,
            name: self.index.text(item.name).to_owned(),
            region: self.region(item.name),
            extent: self.region(item.extent),
            children: children.iter().map(|child| self.symbol(child, &child.children)).collect(),
        }
    }
}
