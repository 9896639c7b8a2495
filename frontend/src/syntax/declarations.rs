//! A file's imports and declarations.

use super::ast::{Body, Category, Declaration, Import, Module, Prose};
use super::lexer::Kind;
use super::parser::{Bracket, Parser};
use crate::context::{Context, Span};
use crate::sources::FileId;

/// Parses a file, leaving out whatever cannot be made sense of.
pub(crate) fn parse<'a>(cx: &'a Context<'a>, file: FileId) -> Module<'a> {
    let mut parser = Parser::new(cx, file);
    let (mut imports, mut declarations) = (Vec::new(), Vec::new());
    // A comment above a declaration belongs to it.
    let first = if parser.at_keyword("use") { parser.span().start as usize } else { 0 };
    while !parser.at(Kind::End) {
        let (start, mistakes) = (parser.span(), cx.mistakes());
        let parsed = match parser.eat_keyword("use") {
            true => parser.import().map(|import| imports.push(import)),
            false => parser.declaration().map(|declaration| declarations.push(declaration)),
        };
        if parsed.is_none() {
            parser.skip_declaration(start);
        }
        if cx.mistakes() > mistakes {
            cx.give_up_on(start.to(parser.gap()));
        }
    }
    let (first_item, skipped) =
        (Span::new(file, first..first), cx.arena.alloc_slice_copy(&parser.skipped));
    Module {
        file,
        first_item,
        skipped,
        imports: parser.slice(imports),
        declarations: parser.slice(declarations),
    }
}

impl<'a> Parser<'a> {
    fn import(&mut self) -> Option<Import<'a>> {
        let path = self.path("a path such as `folder::file::Name`")?;
        let import = if !self.eat(Kind::DoubleColon) {
            Import::Single(path)
        } else if self.eat(Kind::Star) {
            Import::Wildcard(path)
        } else if self.at(Kind::OpenBrace) {
            Import::Group(
                path,
                self.list(Bracket::Brace, |parser| parser.word("a name to import"))?,
            )
        } else {
            return self.fail("a name, `{` or `*` right after `::`");
        };
        if !self.eat(Kind::Semicolon) && !self.peek(0).starts_line {
            return self.fail("`;`");
        }
        Some(import)
    }

    fn declaration(&mut self) -> Option<Declaration<'a>> {
        let all = Category::ALL.iter().copied().chain([Category::Action]);
        let Some(category) = all.clone().find(|it| self.at_keyword(it.keyword())) else {
            let keywords = all.map(Category::keyword);
            return self.fail_among(
                "a declaration such as `character` or `behavior`",
                keywords.chain(["use"]),
            );
        };
        let keyword = self.take();
        if category.is_extension() {
            self.cx.extension(keyword.span, format_args!("`{keyword}`"));
        }
        let name = self.word("a name that starts with a letter or `_`")?;
        let (mut prose, mut parameters) = (Vec::new(), &[][..]);
        if matches!(category, Category::Action | Category::Behavior | Category::Fn)
            && self.at(Kind::OpenParen)
        {
            if category == Category::Behavior {
                self.cx.extension(self.span(), "a behavior's list of parameters");
            }
            parameters = self.list(Bracket::Paren, |parser| match parser.at_field() {
                true => parser.field(),
                false => parser.fail("a name and a type, such as `pace: float`"),
            })?;
        }
        let body = match category {
            Category::Enum => Body::Enum(
                self.list_with_prose(&mut prose, |parser| parser.word("a variant's name"))?,
            ),
            Category::Behavior => Body::Behavior(self.list_with_prose(&mut prose, Self::node)?),
            Category::LifeArc => Body::LifeArc(self.list_with_prose(&mut prose, Self::state)?),
            Category::Const => {
                self.expect(Kind::Colon, "`:` and the constant's value")?;
                self.in_list = false;
                Body::Const(self.expression()?)
            }
            Category::Fn => {
                self.expect(Kind::Assign, "`=` and an expression")?;
                self.in_list = false;
                Body::Fn(self.expression()?)
            }
            Category::Action => Body::Action { is_instant: self.eat_extension("instant") },
            Category::Event => Body::Event,
            Category::Schedule => Body::Schedule(self.schedule(&mut prose)?),
            Category::Relationship => Body::Relationship(self.relationship(&mut prose)?),
            _ => Body::Record(self.record(category, &mut prose)?),
        };
        let extent = self.span_from(keyword.span);
        Some(Declaration { extent, category, name, parameters, prose: self.slice(prose), body })
    }

    /// Parses braces around items and prose blocks.
    pub(super) fn items_with_prose(
        &mut self,
        prose: &mut Vec<Prose<'a>>,
        mut item: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.items(Bracket::Brace, |parser| {
            if !parser.at(Kind::Prose) {
                return item(parser);
            }
            prose.push(parser.prose());
            Some(())
        })
    }

    /// Like [`Self::items_with_prose`], for items of one type.
    pub(super) fn list_with_prose<T>(
        &mut self,
        prose: &mut Vec<Prose<'a>>,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<&'a [T]> {
        let mut all = Vec::new();
        self.items_with_prose(prose, |parser| item(parser).map(|item| all.push(item)))?;
        Some(self.slice(all))
    }
}
