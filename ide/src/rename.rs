//! Renaming. The renamed project is read again, so that no name changes its meaning unnoticed.

use std::fmt;
use std::path::Path;

use sbvm_base::text::Plain;
use sbvm_frontend::Severity;
use sbvm_frontend::index::{Kind, Meaning, Mention, Place, tokens};

use crate::analysis::contents_of;
use crate::{Analysis, Edit, Point, Region};

/// Why something cannot be renamed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// There is no name of the project's at the point.
    NoName,
    /// It is a module's, which is its file's.
    Module,
    /// The new name is not one word.
    NotAWord,
    /// This file has an error, and may use the name where it cannot be read.
    Unreadable(String),
    /// The new name has another meaning somewhere.
    Taken,
    /// The project would gain this error or warning.
    Breaks(String),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::NoName => f.write_str("there is nothing to rename here"),
            Refusal::Module => f.write_str("a module is named by its file; rename that"),
            Refusal::NotAWord => {
                f.write_str("a name is ASCII letters, digits and `_`, and starts with no digit")
            }
            Refusal::Unreadable(file) => {
                write!(
                    f,
                    "mend the errors in {} first: they may hide a use of this name",
                    Plain(file)
                )
            }
            Refusal::Taken => f.write_str("that name is taken, or would hide another"),
            Refusal::Breaks(message) => write!(f, "that would not work: {message}"),
        }
    }
}

impl Analysis {
    fn renamable(&self, document: &Path, point: Point) -> Result<&Mention, Refusal> {
        match self.place(document, point).and_then(|it| self.mention_at(it)) {
            Some(Mention { meaning: Meaning::Module(_), .. }) => Err(Refusal::Module),
            mention => mention.ok_or(Refusal::NoName),
        }
    }

    /// The name at a point, if it can be renamed.
    pub fn name_to_rename(&self, document: &Path, point: Point) -> Result<Region, Refusal> {
        self.renamable(document, point).map(|mention| self.region(mention.place))
    }

    /// The edits that give it the name `new` everywhere.
    pub fn rename(&self, document: &Path, point: Point, new: &str) -> Result<Vec<Edit>, Refusal> {
        let mention = self.renamable(document, point)?;
        if tokens(new).collect::<Vec<_>>() != [(Kind::Word, 0..new.len())] {
            return Err(Refusal::NotAWord);
        }
        self.refuse_unreadable_uses(self.index.text(mention.place))?;
        let places: Vec<_> = self.alike(mention).map(|it| it.place).collect();

        let renamed = self.with(&places, new);
        if let Some(message) = self.gained_in(&renamed) {
            return Err(Refusal::Breaks(message));
        }
        let alike = renamed.mention_at(places[0]).map_or(0, |it| renamed.alike(it).count());
        if alike != places.len() {
            return Err(Refusal::Taken);
        }
        Ok(places
            .into_iter()
            .map(|it| Edit { region: self.region(it), text: new.to_owned() })
            .collect())
    }

    fn refuse_unreadable_uses(&self, name: &str) -> Result<(), Refusal> {
        let errors =
            self.index.problems.iter().filter(|it| it.diagnostic.severity() == Severity::Error);
        let mut files: Vec<_> = errors.map(|it| it.place.file).collect();
        files.dedup();
        let is_unreadable = |&file: &usize| {
            let text = self.index.files[file].text();
            tokens(text).any(|(_, range)| {
                let end = Place { file, start: range.end, end: range.end };
                text[range].rsplit("::").next() == Some(name) && self.mention_at(end).is_none()
            })
        };
        let file = files.into_iter().find(is_unreadable);
        file.map_or(Ok(()), |file| Err(Refusal::Unreadable(self.index.files[file].path().into())))
    }

    /// The project with `new` at each of `places`, which are in order.
    fn with(&self, places: &[Place], new: &str) -> Analysis {
        let mut files = self.files.clone();
        for places in places.chunk_by(|a, b| a.file == b.file) {
            let (old, mut text, mut end) =
                (self.index.files[places[0].file].text(), String::new(), 0);
            for place in places {
                text.extend([&old[end..place.start], new]);
                end = place.end;
            }
            text.push_str(&old[end..]);
            files.insert(self.path(places[0].file).to_owned(), contents_of(&text));
        }
        Analysis::new(self.root.clone(), files, None)
    }

    /// The message of a diagnostic that `other` has, on a line where this project has none like it.
    fn gained_in(&self, other: &Analysis) -> Option<String> {
        let key = |it: &sbvm_frontend::index::Problem| {
            (it.place.file, it.diagnostic.line(), it.diagnostic.severity())
        };
        let is_known = |new| self.index.problems.iter().any(|old| key(old) == key(new));
        let gained = other.index.problems.iter().find(|&it| !is_known(it))?;
        Some(gained.diagnostic.message().to_owned())
    }
}
