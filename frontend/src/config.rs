//! `sbvm.toml`, and the same settings given through [`Options`].

use std::collections::BTreeMap;
use std::iter;
use std::ops::Range;

use serde::Deserialize;
use toml::Spanned;

use crate::context::{Context, Span};
use crate::sources::FileId;
use crate::syntax::ast::Name;
use crate::{Options, SourceFile};

/// What the language has no syntax for, in the order that it was written.
#[derive(Default)]
pub(crate) struct Config<'a> {
    pub checks: Vec<Name<'a>>,
    /// A life arc and an owner.
    pub attach: Vec<(Name<'a>, Name<'a>)>,
    /// An owner, and a behavior or schedule.
    pub link: Vec<(Name<'a>, Name<'a>)>,
}

type Table = BTreeMap<Spanned<String>, Vec<Spanned<String>>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Document {
    checks: Vec<Spanned<String>>,
    attach: Table,
    link: Table,
}

impl<'a> Config<'a> {
    pub fn read(cx: &Context<'a>) -> Self {
        let mut config = Config::default();
        if let Some(file) = cx.files.config() {
            match cx.files[file].parse_toml() {
                Ok(document) => config = Config::from_document(cx, file, &document),
                Err(error) => {
                    cx.refuse_file(file, error);
                    cx.lose(cx.files[file].text());
                }
            }
        }
        config.add_options(cx);
        config
    }

    fn from_document(cx: &Context<'a>, file: FileId, document: &Document) -> Self {
        let name = |text: &Spanned<String>| Name {
            text: cx.arena.alloc_str(text.get_ref()),
            span: Span::new(file, text.span()),
        };
        let pairs = |table: &Table| {
            let mut pairs: Vec<_> = (table.iter())
                .flat_map(|(key, values)| iter::repeat(name(key)).zip(values.iter().map(name)))
                .collect();
            pairs.sort_by_key(|(_, value)| value.span);
            pairs
        };
        Config {
            checks: document.checks.iter().map(name).collect(),
            attach: pairs(&document.attach),
            link: pairs(&document.link),
        }
    }

    fn add_options(&mut self, cx: &Context<'a>) {
        let file = cx.files.options();
        let text = cx.files[file].text();
        let name =
            |at: &Range<usize>| Name { text: &text[at.clone()], span: Span::new(file, at.clone()) };
        let (_, [checks, attach, link]) = write_options(cx.options);
        self.checks.extend(checks.iter().map(name));
        self.attach.extend(attach.chunks(2).map(|pair| (name(&pair[0]), name(&pair[1]))));
        self.link.extend(link.chunks(2).map(|pair| (name(&pair[0]), name(&pair[1]))));
    }
}

/// The options as text, so that a mistake in them has a line to show.
pub(crate) fn options_as_file(options: &Options) -> SourceFile {
    SourceFile::new("<options>", write_options(options).0)
}

/// One line per setting, and where the names of checks, attachments and links lie.
fn write_options(options: &Options) -> (String, [Vec<Range<usize>>; 3]) {
    let mut text = String::new();
    let mut line = |setting: &str, names: &[&String]| {
        text.push_str(setting);
        let mut write = |name: &&String| {
            text.push(' ');
            text.push_str(name);
            text.len() - name.len()..text.len()
        };
        let places: Vec<_> = names.iter().map(&mut write).collect();
        text.push('\n');
        places
    };
    let places = [
        options.checks.iter().flat_map(|check| line("check", &[check])).collect(),
        options.attach.iter().flat_map(|(arc, owner)| line("attach", &[arc, owner])).collect(),
        options.link.iter().flat_map(|(owner, gain)| line("link", &[owner, gain])).collect(),
    ];
    (text, places)
}
