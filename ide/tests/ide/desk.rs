//! A workspace in a folder of its own.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use sbvm_ide::{Analysis, Edit, Point, Region, Workspace};

pub const WORLD: &str = "\
enum Mood { calm, cross }
event Hit
const Reach: 2.0
action Peck(at: entity(Hen), hard: bool)
template Coop { dry: true }
template Hen {
    eggs: 0
    mood: calm
    coop: entity(Coop)
    flock: [entity(Hen)]
    laying: eggs > 0
    ---past
    Hatched.
    ---
}
behavior Visit(whom: entity(Hen)) { Peck(at: whom, hard: false) }
";

pub struct Desk {
    folder: tempfile::TempDir,
    pub workspace: Workspace,
    /// The document that was last typed in.
    pub document: PathBuf,
    pub cursor: Point,
}

fn list(folder: &Path) -> Vec<PathBuf> {
    let paths = walkdir::WalkDir::new(folder).into_iter().map(|entry| entry.unwrap().into_path());
    paths
        .filter(|it| it.extension().is_some_and(|it| it == "sb") || *it == folder.join("sbvm.toml"))
        .collect()
}

impl Desk {
    pub fn with(files: &[(&str, &str)]) -> Desk {
        let (folder, mut workspace) = (tempfile::tempdir().unwrap(), Workspace::new(list));
        for (name, text) in files {
            std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        workspace.set_folder(folder.path().to_owned(), true);
        Desk { folder, workspace, document: PathBuf::new(), cursor: Point::default() }
    }

    /// [`WORLD`], beside an open file with this text.
    pub fn typing(text: &str) -> Desk {
        let mut desk = Desk::with(&[("farm/birds.sb", WORLD), ("sbvm.toml", "")]);
        desk.type_in("new.sb", &format!("use farm::birds::*;\n{text}"));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The cursor is at any `§`.
    pub fn type_in(&mut self, name: &str, text: &str) {
        let lines: Vec<_> = text.split('§').next().unwrap().split('\n').collect();
        self.cursor =
            Point { line: lines.len() as u32 - 1, column: lines[lines.len() - 1].len() as u32 };
        self.document = self.path(name);
        self.workspace.edit(&self.document, None, &text.replace('§', ""));
    }

    pub fn analysis(&mut self) -> Rc<Analysis> {
        self.workspace.analysis(&self.document)
    }

    pub fn messages(&mut self) -> Vec<String> {
        self.analysis().findings().into_iter().map(|it| it.message).collect()
    }

    /// `file:line:column`, from 1.
    pub fn shown(&self, regions: impl IntoIterator<Item = Region>) -> Vec<String> {
        let show = |Region { path, range }| {
            let name = path.file_name().unwrap().display();
            format!("{name}:{}:{}", range.start.line + 1, range.start.column + 1)
        };
        regions.into_iter().map(show).collect()
    }

    pub fn apply(&mut self, edits: Vec<Edit>) {
        let mut opened = vec![self.document.clone()];
        for Edit { region: Region { path, range }, text } in edits.into_iter().rev() {
            if !opened.contains(&path) {
                self.workspace.edit(&path, None, &std::fs::read_to_string(&path).unwrap());
                opened.push(path.clone());
            }
            self.workspace.edit(&path, Some(range), &text);
        }
    }
}
