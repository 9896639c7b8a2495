//! What to say of the word at a point.

use std::path::Path;

use sbvm_frontend::index::{FieldFacts, Item, Kind, Meaning, Mention, Place, Sort, tokens};

use crate::{Analysis, Point, Region, keywords};

/// Characters of a declaration that are quoted.
const LONGEST_QUOTE: usize = 300;

/// A description of a word.
#[derive(Clone, Debug)]
pub struct Hover {
    /// The word.
    pub region: Region,
    /// Source text, or none.
    pub code: String,
    /// Paragraphs of plain text, which may be a writer's.
    pub notes: Vec<String>,
    /// For a keyword, in Markdown.
    pub help: Option<&'static str>,
}

impl Analysis {
    /// Describes the name or the keyword at a point.
    pub fn hover(&self, document: &Path, point: Point) -> Option<Hover> {
        let place = self.place(document, point)?;
        let Some(mention) = self.mention_at(place) else { return self.keyword_at(place) };
        let name = self.index.text(mention.place);
        let home = self.homes(mention).first().copied();
        let (code, notes) =
            match (&mention.meaning, &mention.field, home.and_then(|it| self.items_at(it))) {
                (_, Some(field), _) => self.describe_field(name, field),
                (&Meaning::Module(file), ..) => {
                    (String::new(), vec![self.index.files[file].path().into()])
                }
                (.., Some((outer, item))) => self.describe_item(outer, item),
                _ => (name.to_owned(), vec![describe_undeclared(mention).to_owned()]),
            };
        Some(Hover { region: self.region(mention.place), code, notes, help: None })
    }

    fn keyword_at(&self, place: Place) -> Option<Hover> {
        let text = self.index.files[place.file].text();
        let near = tokens(text).take_while(|(_, range)| range.start <= place.start);
        let (_, word) = near.filter(|it| it.0 == Kind::Word && place.start <= it.1.end).last()?;
        let region = self.region(Place { start: word.start, end: word.end, ..place });
        let help = Some(keywords::help(&text[word])?);
        Some(Hover { region, code: String::new(), notes: Vec::new(), help })
    }

    /// The declaration around a name, and the item that has this name.
    fn items_at(&self, name: Place) -> Option<(&Item, &Item)> {
        let items = &self.index.items;
        let outer = items[..items.partition_point(|item| item.name <= name)].last()?;
        Some((outer, outer.children.iter().chain([outer]).find(|item| item.name == name)?))
    }

    /// An item as it is written, up to any body.
    fn quote(&self, item: &Item) -> String {
        let text = self.index.text(item.extent);
        let has_body = !matches!(item.sort, Sort::Field | Sort::Const | Sort::Enum);
        let body = tokens(text).find(|(kind, _)| has_body && *kind == Kind::OpenBrace);
        let head = text[..body.map_or(text.len(), |(_, range)| range.start)].trim_end();
        match head.char_indices().nth(LONGEST_QUOTE) {
            Some((end, _)) => format!("{} ...", &head[..end]),
            None => head.to_owned(),
        }
    }

    fn describe_item(&self, outer: &Item, item: &Item) -> (String, Vec<String>) {
        let origin = match outer.name == item.name {
            true => format!("In {}.", self.index.files[item.name.file].path()),
            false => format!("Of {}.", self.index.text(outer.name)),
        };
        let prose = item.prose.iter().map(|(tag, text)| format!("{tag}: {text}"));
        (self.quote(item), [origin].into_iter().chain(prose).collect())
    }

    fn describe_field(&self, name: &str, field: &FieldFacts) -> (String, Vec<String>) {
        let FieldFacts { ty, owner, declared_at, is_derived } = field;
        let origin =
            match declared_at.map(|it| (self.index.files[it.file].path(), self.items_at(it))) {
                None if owner.is_empty() => {
                    "An input: nothing declares it, so the host sets it.".into()
                }
                None => format!("An input of {owner}: nothing declares it, so the host sets it."),
                Some((file, item)) => {
                    let sort = if *is_derived { "A derived field" } else { "A field" };
                    let written = item.map(|(_, item)| format!(" as {}", self.quote(item)));
                    format!("{sort} of {owner}, declared in {file}{}", written.unwrap_or_default())
                }
            };
        (format!("{name}: {}", ty.trim_start_matches("enum ").replace('`', "")), vec![origin])
    }
}

fn describe_undeclared(mention: &Mention) -> &'static str {
    match mention.meaning {
        Meaning::Action => "An action of the host, which has no declaration.",
        Meaning::Argument(_) => "An argument of an action that has no declaration.",
        Meaning::Field => "A field of whatever it is read from.",
        _ => "An item of a list.",
    }
}
