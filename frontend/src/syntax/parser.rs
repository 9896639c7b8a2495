//! The parser's cursor, and its recovery from errors.
//!
//! A rule returns `None` once it has reported an error. The nearest enclosing list then skips to
//! its next item, so that one run finds many errors.

use std::cell::Cell;

use sbvm_base::Limit;

use super::ast::{Category, Name};
use super::lexer::{Flaw, Kind, Token, listed, tokenize};
use crate::context::{Context, Reported, Span};
use crate::notes::Hint;
use crate::sources::FileId;

/// Keywords that Storybook gained after the version that sbvm reads.
const LATER_KEYWORDS: &[&str] =
    &["concept", "concept_comparison", "definition", "requires", "sub_concept"];

#[derive(Clone, Copy)]
pub(super) enum Bracket {
    Brace,
    Square,
    Paren,
}

impl Bracket {
    fn tokens(self) -> [(Kind, &'static str); 2] {
        match self {
            Bracket::Brace => [(Kind::OpenBrace, "`{`"), (Kind::CloseBrace, "`}`")],
            Bracket::Square => [(Kind::OpenBracket, "`[`"), (Kind::CloseBracket, "`]`")],
            Bracket::Paren => [(Kind::OpenParen, "`(`"), (Kind::CloseParen, "`)`")],
        }
    }
}

/// A way in which rules nest, whose depth is counted apart.
#[derive(Clone, Copy)]
pub(super) enum Nesting {
    Tree,
    Expression,
    Parentheses,
    Value,
}

pub(super) struct Parser<'a> {
    pub cx: &'a Context<'a>,
    tokens: Vec<Token>,
    at: usize,
    depths: [u64; 4],
    /// Between `[` and `]`, where `0,5` is two numbers.
    pub in_list: bool,
    /// What has been left out after errors.
    pub skipped: Vec<Span>,
    /// The token at which an error was last reported, which explains all that is left open there.
    stuck_at: Cell<Option<usize>>,
}

impl<'a> Parser<'a> {
    pub fn new(cx: &'a Context<'a>, file: FileId) -> Self {
        Parser {
            cx,
            tokens: tokenize(file, cx.files[file].text()),
            at: 0,
            depths: [0; 4],
            in_list: false,
            skipped: Vec::new(),
            stuck_at: Cell::new(None),
        }
    }

    pub fn peek(&self, ahead: usize) -> Token {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn text(&self, ahead: usize) -> &'a str {
        self.cx.text(self.peek(ahead).span)
    }

    pub fn span(&self) -> Span {
        self.peek(0).span
    }

    /// From `start` to the end of the last token taken.
    pub fn span_from(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].span)
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.peek(0).kind == kind
    }

    /// Whether the last token taken is of this kind.
    pub fn follows(&self, kind: Kind) -> bool {
        self.tokens[self.at - 1].kind == kind
    }

    /// Whether `name:` comes next, where no name is a keyword.
    pub fn at_field(&self) -> bool {
        self.at(Kind::Word) && self.peek(1).kind == Kind::Colon
    }

    /// Whether a word or a path comes next that starts no field.
    pub fn at_name(&self) -> bool {
        (self.at(Kind::Word) || self.at(Kind::Path)) && !self.at_field()
    }

    pub fn at_keyword(&self, keyword: &'static str) -> bool {
        self.cx.hint(self.span(), Hint::Keyword(keyword));
        self.at(Kind::Word) && self.text(0) == keyword && !self.at_field() && listed(keyword)
    }

    pub fn at_later_keyword(&self) -> bool {
        !self.at_field() && LATER_KEYWORDS.contains(&self.text(0))
    }

    /// Takes the next token, as a name.
    pub fn take(&mut self) -> Name<'a> {
        let name = Name { text: self.text(0), span: self.span() };
        self.at += usize::from(!self.at(Kind::End));
        name
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        self.at(kind).then(|| self.take()).is_some()
    }

    pub fn eat_keyword(&mut self, keyword: &'static str) -> bool {
        self.at_keyword(keyword).then(|| self.take()).is_some()
    }

    /// Takes a keyword that Storybook 0.2 lacks.
    pub fn eat_extension(&mut self, keyword: &'static str) -> bool {
        let span = self.span();
        self.eat_keyword(keyword)
            .then(|| self.cx.extension(span, format_args!("`{keyword}`")))
            .is_some()
    }

    /// Whether a `(` comes next, on the same line.
    pub fn at_call(&self) -> bool {
        self.at(Kind::OpenParen) && !self.peek(0).starts_line
    }

    /// Whether a `(` comes next, with no space before it.
    pub fn at_operands(&self) -> bool {
        self.at(Kind::OpenParen) && self.span().start == self.gap().start
    }

    /// Takes `key:`.
    pub fn eat_key(&mut self, key: &'static str) -> bool {
        self.cx.hint(self.span(), Hint::Key(key));
        (self.at_field() && self.text(0) == key && listed(key)).then(|| self.at += 2).is_some()
    }

    pub fn expect(&mut self, kind: Kind, what: &str) -> Option<Name<'a>> {
        if self.at(kind) { Some(self.take()) } else { self.fail(what) }
    }

    /// Whether the writer may simply not have got any further on this line.
    pub fn is_unfinished(&self) -> bool {
        let Token { kind, starts_line, .. } = self.peek(0);
        let closes = matches!(kind, Kind::CloseBrace | Kind::CloseBracket | Kind::CloseParen);
        (starts_line || closes) && !matches!(kind, Kind::Flawed(_) | Kind::Assign)
    }

    /// Like [`Self::expect`], but what came before is kept if the rest is yet to be typed.
    pub fn finish_with(&mut self, kind: Kind, what: &str) -> Option<()> {
        (self.expect(kind, what).is_some() || self.is_unfinished()).then_some(())
    }

    /// A word, or an empty name if that is yet to be typed.
    pub fn last_word(&mut self, what: &str) -> Option<Name<'a>> {
        let blank = Name { text: "", span: self.gap() };
        // A word that starts a line is the next item's, once this one has gone wrong.
        if self.is_stuck() {
            return Some(blank);
        }
        self.word(what).or_else(|| self.is_unfinished().then_some(blank))
    }

    /// The empty stretch after the last token taken.
    pub fn gap(&self) -> Span {
        let last = self.tokens[self.at.saturating_sub(1)].span;
        Span { start: last.end, ..last }
    }

    pub fn is_stuck(&self) -> bool {
        self.stuck_at.get() == Some(self.at)
    }

    pub fn word(&mut self, what: &str) -> Option<Name<'a>> {
        self.expect(Kind::Word, what)
    }

    pub fn path(&mut self, what: &str) -> Option<Name<'a>> {
        if self.at(Kind::Path) { Some(self.take()) } else { self.word(what) }
    }

    pub fn slice<T>(&self, items: Vec<T>) -> &'a [T] {
        self.cx.arena.alloc_slice_fill_iter(items)
    }

    /// Reports that `what` should come next.
    pub fn fail<T>(&self, what: &str) -> Option<T> {
        self.expected(what);
        None
    }

    /// Reports that `what`, which starts with one of `keywords`, should come next.
    pub fn fail_among<T>(
        &self,
        what: &str,
        keywords: impl IntoIterator<Item = &'static str>,
    ) -> Option<T> {
        self.expected(what).suggest(self.text(0), keywords);
        None
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Reported<'a> {
        const LONGEST_QUOTED: usize = 40;
        let (span, text) = (self.span(), self.text(0));
        self.stuck_at.set(Some(self.at));
        let found = match self.peek(0).kind {
            Kind::Flawed(flaw) => {
                let (message, help) = flaw.explain(text);
                self.cx.error(span, message).maybe_help(help);
                return Reported::DROPPED;
            }
            Kind::Assign => {
                let (message, help) = Flaw::Character.explain(text);
                self.cx.error(span, message).maybe_help(help);
                return Reported::DROPPED;
            }
            _ if self.at_later_keyword() => {
                return self.unsupported(&format!("`{text}`"));
            }
            Kind::End => "the end of the file".to_owned(),
            Kind::Prose => "a prose block".to_owned(),
            Kind::String => "a string".to_owned(),
            _ => format!("`{}`", &text[..text.floor_char_boundary(LONGEST_QUOTED)]),
        };
        self.cx.error(span, format_args!("expected {what}, found {found}"))
    }

    pub fn unsupported(&self, what: &str) -> Reported<'a> {
        self.cx.error(
            self.span(),
            format_args!("{what} is not part of Storybook 0.2, the version that sbvm supports"),
        )
    }

    /// Runs `rule` one level deeper.
    pub fn nested<T>(
        &mut self,
        nesting: Nesting,
        rule: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.allow_depth(nesting, self.depths[nesting as usize] + 1, self.span())?;
        self.depths[nesting as usize] += 1;
        let parsed = rule(self);
        self.depths[nesting as usize] -= 1;
        parsed
    }

    pub fn allow_depth(&self, nesting: Nesting, depth: u64, span: Span) -> Option<()> {
        let (limit, what) = match nesting {
            Nesting::Tree => (Limit::TreeDepth, "the tree nests too deeply"),
            Nesting::Expression | Nesting::Parentheses => {
                (Limit::ExpressionDepth, "the expression nests too deeply")
            }
            Nesting::Value => (Limit::ValueDepth, "the value nests too deeply"),
        };
        self.cx.within(limit, depth, span, what)
    }

    /// Parses brackets around items, with or without commas between them.
    pub fn items(
        &mut self,
        bracket: Bracket,
        mut item: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        let [(open, opener), (close, _)] = bracket.tokens();
        let opened = self.expect(open, opener)?.span;
        loop {
            while self.eat(Kind::Comma) {}
            if self.eat(close) {
                return Some(());
            }
            if self.at(Kind::CloseBrace) || self.at_top_level() {
                self.unclosed(bracket, opened);
                return Some(());
            }
            let start = self.at;
            self.in_list = matches!(bracket, Bracket::Square);
            if item(self).is_none() {
                self.skip_item(start, close);
                self.stuck_at.set(Some(self.at));
            } else if self.at == start {
                self.skip_item(start, close);
            }
        }
    }

    /// Like [`Self::items`], for items of one type.
    pub fn list<T>(
        &mut self,
        bracket: Bracket,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<&'a [T]> {
        let mut all = Vec::new();
        self.items(bracket, |parser| item(parser).map(|item| all.push(item)))?;
        Some(self.slice(all))
    }

    #[cold]
    fn unclosed(&self, bracket: Bracket, opened: Span) {
        let [(_, opener), (_, closer)] = bracket.tokens();
        if self.stuck_at.replace(Some(self.at)) == Some(self.at) {
            return;
        }
        (self.cx.error(opened, format_args!("this {opener} is not closed")))
            .help(format_args!("add {closer} before {}", self.cx.place(self.span())));
    }

    /// Skips the item that began at token `start`: to the next line outside of its brackets.
    fn skip_item(&mut self, start: usize, close: Kind) {
        let failed_at = self.at.max(start + 1);
        let (mut braces, mut squares) = (0_usize, 0_usize);
        self.at = start;
        loop {
            let token = self.peek(0);
            let ends_list = token.kind == Kind::CloseBrace || (token.kind == close && squares == 0);
            let ends_item = braces == 0 && (ends_list || (token.starts_line && squares == 0));
            if self.at(Kind::End) || (self.at >= failed_at && (ends_item || self.at_top_level())) {
                return self.skipped.push(self.tokens[start].span.to(self.gap()));
            }
            match token.kind {
                Kind::OpenBrace => braces += 1,
                Kind::CloseBrace => braces = braces.saturating_sub(1),
                Kind::OpenBracket => squares += 1,
                Kind::CloseBracket => squares = squares.saturating_sub(1),
                _ => {}
            }
            self.at += 1;
        }
    }

    /// Skips a declaration that failed, or as much of one as is left.
    pub fn skip_declaration(&mut self, start: Span) {
        if self.span() == start {
            self.take();
        }
        while !self.at_top_level() && !self.at_word_after_declaration() {
            self.take();
        }
        self.skipped.push(start.to(self.gap()));
    }

    /// Also holds before a misspelt keyword, which deserves a message of its own.
    fn at_word_after_declaration(&self) -> bool {
        self.at(Kind::Word) && self.at_margin() && self.follows(Kind::CloseBrace)
    }

    fn at_margin(&self) -> bool {
        let span = self.span();
        self.cx.files[span.file].text()[..span.start as usize].ends_with('\n')
    }

    /// Whether the file ends here, or a declaration surely starts.
    pub fn at_top_level(&self) -> bool {
        let declares = || {
            let has_header = matches!(self.peek(2).kind, Kind::OpenBrace | Kind::Colon)
                || matches!(self.text(2), "from" | "strict" | "extends" | "includes" | "uses");
            let is_keyword =
                Category::ALL.iter().any(|it| !it.is_extension() && it.keyword() == self.text(0));
            is_keyword && self.peek(1).kind == Kind::Word && !self.peek(1).starts_line && has_header
        };
        self.at(Kind::End) || (self.peek(0).starts_line && self.at_margin() && declares())
    }
}
