//! The open documents, the files beside them, and the projects that they make up.
//!
//! Files are looked at afresh for each question, so an editor need not watch them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

use sbvm_frontend::index::Offer;

use crate::analysis::{Analysis, Contents, Edit, contents_of};
use crate::position::{Lines, Point, Region};
use crate::roots::{CONFIG, imported_from, is_config, is_source};

/// Lists the sources and the `sbvm.toml` of a folder, as the compiler would read them.
pub type ListFiles = fn(&Path) -> Vec<PathBuf>;

/// Makes a word of what stands at the cursor, and no keyword.
const PLACEHOLDER: &str = "_cursor_";

/// What could replace the part of a word before the cursor.
#[derive(Default)]
pub struct Completion {
    /// That part.
    pub range: Range<Point>,
    /// The likeliest sorts first.
    pub offers: Vec<Offer>,
}

/// An open document.
struct Buffer {
    /// With `\n` between its lines.
    text: String,
    contents: Contents,
}

/// All that an editor has open. A document without a file has a relative path.
pub struct Workspace {
    list_files: ListFiles,
    folders: BTreeSet<PathBuf>,
    buffers: BTreeMap<PathBuf, Buffer>,
    /// Each with its time and its length when it was read.
    saved: HashMap<PathBuf, ((Option<SystemTime>, u64), Contents)>,
    /// The folders within `folders` that are known to lie in a project, once they are looked for.
    anchors: Option<BTreeSet<PathBuf>>,
    /// By root.
    analyses: HashMap<PathBuf, Rc<Analysis>>,
}

impl Workspace {
    /// One without folders or documents.
    pub fn new(list_files: ListFiles) -> Self {
        let (folders, buffers, saved, anchors, analyses) = Default::default();
        Workspace { list_files, folders, buffers, saved, anchors, analyses }
    }

    /// Adds or removes a folder that the editor has open.
    pub fn set_folder(&mut self, folder: PathBuf, is_open: bool) {
        _ = if is_open { self.folders.insert(folder) } else { self.folders.remove(&folder) };
        self.rediscover();
    }

    /// Has the projects looked for again, since files may have come, gone or gained imports.
    pub fn rediscover(&mut self) {
        self.anchors = None;
        self.saved.retain(|path, _| path.is_file());
    }

    /// Replaces a `range` of an open document; or opens it, or replaces all of it.
    pub fn edit(&mut self, path: &Path, range: Option<Range<Point>>, new: &str) {
        let mut text = new.replace("\r\n", "\n").replace('\r', "\n");
        match (self.buffers.get(path), range) {
            (Some(Buffer { text: old, .. }), Some(range)) => {
                let lines = Lines::new(old);
                let [start, end] = [range.start, range.end].map(|it| lines.offset(old, it));
                text = [&old[..start], &text, &old[end.max(start)..]].concat();
            }
            (None, _) if !self.saved.contains_key(path) => self.anchors = None,
            _ => {}
        }
        self.buffers.insert(path.to_owned(), Buffer { contents: contents_of(&text), text });
    }

    /// Goes back to the document's file.
    pub fn close(&mut self, path: &Path) {
        self.buffers.remove(path);
    }

    /// The project of a document.
    pub fn analysis(&mut self, document: &Path) -> Rc<Analysis> {
        let root = self.root_of(document);
        self.analysis_at(root)
    }

    /// The projects of the open documents.
    pub fn open_projects(&mut self) -> Vec<Rc<Analysis>> {
        let documents: Vec<_> = self.buffers.keys().cloned().collect();
        let roots: BTreeSet<_> = documents.iter().map(|it| self.root_of(it)).collect();
        self.analyses.retain(|root, _| roots.contains(root));
        roots.into_iter().map(|root| self.analysis_at(root)).collect()
    }

    /// Those, and all others in the editor's folders.
    pub fn all_projects(&mut self) -> Vec<Rc<Analysis>> {
        let mut documents: Vec<_> = self.buffers.keys().cloned().collect();
        documents.extend(self.folders.iter().flat_map(|folder| (self.list_files)(folder)));
        let roots: BTreeSet<_> = documents.iter().map(|it| self.root_of(it)).collect();
        roots.into_iter().map(|root| self.analysis_at(root)).collect()
    }

    /// Whether `document` is in this project first of all, and not in one that lies within it.
    pub fn is_home_of(&mut self, analysis: &Analysis, document: &Path) -> bool {
        self.root_of(document) == analysis.root
    }

    /// What could be typed at a point of an open source.
    pub fn complete(&mut self, document: &Path, point: Point) -> Completion {
        let Some(Buffer { text, .. }) = self.buffers.get(document) else {
            return Completion::default();
        };
        let lines = Lines::new(text);
        let cursor = lines.offset(text, point);
        let start =
            text[..cursor].trim_end_matches(|c: char| c.is_ascii_alphanumeric() || c == '_').len();
        let marked = contents_of(&[&text[..cursor], PLACEHOLDER, &text[cursor..]].concat());
        let root = self.root_of(document);
        let mut files = self.files_of(&root);
        files.insert(document.to_owned(), marked);
        let offers = Analysis::new(root, files, Some((document, cursor))).index.offers;
        Completion { range: lines.point(start)..lines.point(cursor), offers }
    }

    /// The edit that formats an open source, unless it has a syntax error or needs none.
    pub fn format(&self, document: &Path) -> Option<Edit> {
        let old = &self.buffers.get(document).filter(|_| !is_config(document))?.text;
        let new = crate::format_text("", old).ok().filter(|new| new != old)?;
        // Whole lines that stay at either end are left out, so that the cursor and marks do too.
        let lines = |text| str::split_inclusive(text, '\n');
        let length = |(line, _): (&str, &str)| line.len();
        let head: usize = lines(old).zip(lines(&new)).take_while(|(a, b)| a == b).map(length).sum();
        let ends = lines(&old[head..]).rev().zip(lines(&new[head..]).rev());
        let tail: usize = ends.take_while(|(a, b)| a == b).map(length).sum();
        let lines = Lines::new(old);
        let range = lines.point(head)..lines.point(old.len() - tail);
        let text = new[head..new.len() - tail].to_owned();
        Some(Edit { region: Region { path: document.to_owned(), range }, text })
    }

    fn analysis_at(&mut self, root: PathBuf) -> Rc<Analysis> {
        let files = self.files_of(&root);
        if let Some(known) = self.analyses.get(&root).filter(|it| it.is_of(&files)) {
            return Rc::clone(known);
        }
        let analysis = Rc::new(Analysis::new(root.clone(), files, None));
        self.analyses.insert(root, Rc::clone(&analysis));
        analysis
    }

    fn files_of(&mut self, root: &Path) -> BTreeMap<PathBuf, Contents> {
        let mut paths = if root.is_dir() { (self.list_files)(root) } else { vec![root.to_owned()] };
        let belongs = |path: &&PathBuf| {
            path.starts_with(root)
                && (is_source(path) || (is_config(path) && path.parent() == Some(root)))
        };
        paths.extend(self.buffers.keys().filter(belongs).cloned());
        paths.into_iter().filter_map(|path| Some((path.clone(), self.read(&path)?))).collect()
    }

    fn read(&mut self, path: &Path) -> Option<Contents> {
        if let Some(buffer) = self.buffers.get(path) {
            return Some(Rc::clone(&buffer.contents));
        }
        let file = path.metadata().ok().filter(|it| it.is_file())?;
        let stamp = (file.modified().ok(), file.len());
        if self.saved.get(path).is_none_or(|(known, _)| *known != stamp) {
            self.saved.insert(path.to_owned(), (stamp, std::fs::read(path).ok()?.into()));
        }
        Some(Rc::clone(&self.saved[path].1))
    }

    /// A folder, or the document itself if it stands alone.
    fn root_of(&mut self, document: &Path) -> PathBuf {
        let folders = || document.ancestors().skip(1);
        if document.is_relative() || !(is_source(document) || is_config(document)) {
            return document.to_owned();
        }
        let is_there = |path: PathBuf| path.is_file() || self.buffers.contains_key(&path);
        if let Some(root) = folders().find(|folder| is_there(folder.join(CONFIG))) {
            return root.to_owned();
        }
        if folders().any(|folder| self.folders.contains(folder)) {
            let anchors = self.anchors.take().unwrap_or_else(|| self.find_anchors());
            let root = folders().filter(|&folder| anchors.contains(folder)).last();
            self.anchors = Some(anchors);
            return root.or(document.parent()).unwrap_or(document).to_owned();
        }
        let bytes = self.read(document).unwrap_or_default();
        imported_from(document, &bytes, Path::new("")).unwrap_or(document).to_owned()
    }

    fn find_anchors(&mut self) -> BTreeSet<PathBuf> {
        let mut anchors = BTreeSet::new();
        for top in self.folders.clone() {
            let open = self.buffers.keys().filter(|path| path.starts_with(&top)).cloned();
            let files: Vec<_> = (self.list_files)(&top).into_iter().chain(open).collect();
            for file in files.iter().filter(|file| is_source(file)) {
                let bytes = self.read(file).unwrap_or_default();
                anchors.extend(
                    imported_from(file, &bytes, &top).or(file.parent()).map(Path::to_owned),
                );
            }
        }
        anchors
    }
}
