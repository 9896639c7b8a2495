//! Declarations that hold fields: their headers, links and participants.

use sbvm_sbir::Priority;

use super::ast::{Category, Field, Link, Name, Participant, Prose, Record, Relationship};
use super::lexer::Kind;
use super::parser::{Bracket, Parser};
use crate::notes::Hint;

const PRIORITIES: [(&str, Priority); 4] = [
    ("low", Priority::Low),
    ("normal", Priority::Normal),
    ("high", Priority::High),
    ("critical", Priority::Critical),
];

/// What may stand in a record's header as well as in its body.
#[derive(Default)]
struct Clauses<'a> {
    parents: Vec<Name<'a>>,
    links: Vec<Link<'a>>,
    schedules: Vec<Name<'a>>,
}

impl<'a> Parser<'a> {
    pub(super) fn field(&mut self) -> Option<Field<'a>> {
        if self.at_later_keyword() {
            return self.fail("a field");
        }
        self.cx.hint(self.span(), Hint::NewField);
        let name = self.word("a field such as `age: 30`")?;
        self.expect(Kind::Colon, "`:` after the field's name")?;
        Some(Field { name, value: self.expression()? })
    }

    pub(super) fn record(
        &mut self,
        category: Category,
        prose: &mut Vec<Prose<'a>>,
    ) -> Option<Record<'a>> {
        let species = match category {
            Category::Character if self.eat(Kind::Colon) => Some(self.path("a species")?),
            Category::Template if self.at(Kind::Colon) => {
                let colon = self.take();
                self.cx.extension(colon.span, "a template's species");
                Some(self.path("a species")?)
            }
            _ => None,
        };
        let (mut clauses, mut fields, mut strict) = (Clauses::default(), Vec::new(), false);
        while !self.at(Kind::OpenBrace) {
            match category {
                Category::Template if self.eat_keyword("strict") => strict = true,
                Category::Character if self.eat_keyword("from") => {
                    clauses.parents.extend(self.names("a template")?)
                }
                _ if self.at_clause() => self.clause(category, &mut clauses)?,
                _ => {
                    self.fail_among::<()>("`{`", ["from", "strict", "includes", "uses"]);
                    if !self.at_top_level() {
                        return None;
                    }
                    break;
                }
            }
        }
        // A header whose body is yet to be typed is kept.
        self.items_with_prose(prose, |parser| match parser.at_clause() {
            true => parser.clause(category, &mut clauses),
            false => parser.field().map(|field| fields.push(field)),
        });
        Some(Record {
            species,
            parents: self.slice(clauses.parents),
            strict,
            fields: self.slice(fields),
            links: self.slice(clauses.links),
            schedules: self.slice(clauses.schedules),
        })
    }

    fn at_clause(&self) -> bool {
        ["uses", "include", "includes"].iter().any(|keyword| self.at_keyword(keyword))
    }

    fn clause(&mut self, category: Category, clauses: &mut Clauses<'a>) -> Option<()> {
        let keyword = self.take();
        if keyword.text != "uses" {
            if !matches!(category, Category::Template | Category::Species) {
                (self.cx.error(keyword.span, "only templates and species include others")).help(
                    "a character inherits in its header: `character Name: Species from Template`",
                );
            }
            clauses.parents.extend(self.names("a name to include")?);
            return Some(());
        }
        if matches!(category, Category::Location | Category::Species) {
            (self.cx.error(
                keyword.span,
                format_args!("a {} cannot use behaviors or schedules", category.keyword()),
            ))
            .help("only characters, institutions and templates can");
        }
        if self.eat_key("behaviors") || self.eat_key("behavior") {
            match self.at(Kind::OpenBracket) {
                true => self.items(Bracket::Square, |parser| {
                    parser.link().map(|link| clauses.links.push(link))
                })?,
                false => clauses
                    .links
                    .extend(self.names("`[` or a behavior")?.into_iter().map(plain_link)),
            }
        } else if self.eat_key("schedule") || self.eat_key("schedules") {
            match self.at(Kind::OpenBracket) {
                true => clauses
                    .schedules
                    .extend(self.list(Bracket::Square, |parser| parser.path("a schedule"))?),
                false => clauses.schedules.extend(self.names("a schedule")?),
            }
        } else {
            return self.fail_among(
                "`behaviors:`, `schedule:` or `schedules:`",
                ["behaviors", "schedule"],
            );
        }
        Some(())
    }

    /// `A, B, C`, up to a comma that starts another item.
    fn names(&mut self, what: &str) -> Option<Vec<Name<'a>>> {
        let mut names = vec![self.path(what)?];
        while self.eat(Kind::Comma) && self.at_name() && !self.at_clause() {
            names.push(self.take());
        }
        Some(names)
    }

    fn link(&mut self) -> Option<Link<'a>> {
        if !self.at(Kind::OpenBrace) {
            return self.path("a link such as `{ tree: Name }`").map(plain_link);
        }
        let start = self.span();
        let (mut tree, mut when, mut priority, mut broken) = (None, None, None, false);
        self.items(Bracket::Brace, |parser| {
            let parsed = if parser.eat_key("tree") {
                parser.once(&mut tree, "`tree`", |parser| parser.path("a behavior"))
            } else if parser.eat_key("when") {
                parser.once(&mut when, "`when`", Self::expression)
            } else if parser.eat_key("priority") {
                parser.once(&mut priority, "`priority`", Self::priority)
            } else {
                parser.fail_among("`tree:`, `when:` or `priority:`", ["tree", "when", "priority"])
            };
            broken |= parsed.is_none();
            parsed
        })?;
        if tree.is_none() && !broken {
            self.cx
                .error(self.span_from(start), "this link names no behavior")
                .help("add `tree: Name`");
        }
        Some(Link { tree: tree?, when, priority: priority.unwrap_or(Priority::Normal) })
    }

    /// Fills `slot` by `rule`, unless it is full.
    pub(super) fn once<T>(
        &mut self,
        slot: &mut Option<T>,
        what: &str,
        rule: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<()> {
        let start = self.span();
        if slot.replace(rule(self)?).is_some() {
            self.cx
                .error(self.span_from(start), format_args!("{what} is given twice"))
                .help("remove one");
            return None;
        }
        Some(())
    }

    fn priority(&mut self) -> Option<Priority> {
        match PRIORITIES.iter().find(|(name, _)| self.eat_keyword(name)) {
            Some(&(_, priority)) => Some(priority),
            None => self.fail_among(
                "`low`, `normal`, `high` or `critical`",
                PRIORITIES.map(|(name, _)| name),
            ),
        }
    }

    pub(super) fn relationship(&mut self, prose: &mut Vec<Prose<'a>>) -> Option<Relationship<'a>> {
        let (mut participants, mut fields) = (Vec::new(), Vec::new());
        self.items_with_prose(prose, |parser| match parser.at_field() {
            true => parser.field().map(|field| fields.push(field)),
            false => parser.participant().map(|participant| participants.push(participant)),
        })?;
        Some(Relationship { participants: self.slice(participants), fields: self.slice(fields) })
    }

    fn participant(&mut self) -> Option<Participant<'a>> {
        let name = self.path("a participant or a field")?;
        let role = if self.eat_keyword("as") { Some(self.word("a role")?) } else { None };
        let (mut own, mut other, mut prose) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let fields = if self.at(Kind::OpenBrace) || self.eat_keyword("self") {
                &mut own
            } else if self.eat_keyword("other") {
                &mut other
            } else {
                break;
            };
            fields.extend(self.list_with_prose(&mut prose, Self::field)?);
        }
        Some(Participant {
            name,
            role,
            own: self.slice(own),
            other: self.slice(other),
            prose: self.slice(prose),
        })
    }
}

fn plain_link(tree: Name<'_>) -> Link<'_> {
    Link { tree, when: None, priority: Priority::Normal }
}
