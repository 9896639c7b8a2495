//! Blocks, recurrences and their constraints.

use super::ast::{Block, Constraint, Field, Name, Prose, Recurrence, Scalar, Schedule, Time};
use super::lexer::Kind;
use super::parser::{Bracket, Parser};
use super::trees::Commas;
use crate::text::{TimeError, parse_end_time, parse_time};

impl<'a> Parser<'a> {
    pub(super) fn schedule(&mut self, prose: &mut Vec<Prose<'a>>) -> Option<Schedule<'a>> {
        let has_base = self.eat_keyword("extends") || self.eat_extension("modifies");
        let base = if has_base { Some(self.path("a schedule")?) } else { None };
        let (mut blocks, mut recurrences) = (Vec::new(), Vec::new());
        self.items_with_prose(prose, |parser| match parser.eat_keyword("recurs") {
            true => parser.recurrence().map(|recurrence| recurrences.push(recurrence)),
            false => parser.block().map(|block| blocks.push(block)),
        })?;
        Some(Schedule { base, blocks: self.slice(blocks), recurrences: self.slice(recurrences) })
    }

    fn recurrence(&mut self) -> Option<Recurrence<'a>> {
        let name = self.word("the recurrence's name")?;
        if !self.eat_keyword("on") {
            return self.fail("a constraint such as `on day friday`");
        }
        Some(Recurrence {
            name,
            constraint: self.constraint()?,
            blocks: self.list(Bracket::Brace, Self::block)?,
        })
    }

    fn block(&mut self) -> Option<Block<'a>> {
        let span = self.span();
        let (mut start, mut end, mut action) = (None, None, None);
        let is_override = !self.at_time_range() && self.eat_extension("override");
        if is_override {
            if !self.at(Kind::Word) {
                return self.fail("the name of the block to replace");
            }
        } else if self.at_time_range() {
            self.time_range(&mut start, &mut end)?;
            self.expect(Kind::Colon, "`:` and the block's name")?;
        } else if !self.eat_keyword("block") {
            return self.fail_among("`block` or `recurs`", ["block", "recurs", "override"]);
        }
        let name = self.label();
        let (mut constraints, mut fields) = (Vec::new(), Vec::new());
        self.items(Bracket::Brace, |parser| {
            if parser.at_time_range() {
                parser.time_range(&mut start, &mut end)
            } else if parser.eat_key("start") {
                parser.start_time(&mut start)
            } else if parser.eat_key("end") {
                parser.end_time(&mut end)
            } else if parser.eat_key("action") {
                parser.once(&mut action, "`action`", Self::block_action)
            } else if parser.eat_keyword("on") {
                parser.constraint().map(|constraint| constraints.push(constraint))
            } else {
                parser.field().map(|field| fields.push(field))
            }
        })?;
        Some(Block {
            span,
            name,
            is_override,
            start,
            end,
            action: action.map(|it| it.0),
            arguments: action.map_or(&[], |it| it.1),
            constraints: self.slice(constraints),
            fields: self.slice(fields),
        })
    }

    fn block_action(&mut self) -> Option<(Name<'a>, &'a [Field<'a>])> {
        let name = self.path("a behavior")?;
        if self.at(Kind::OpenParen) {
            self.cx.extension(self.span(), "an `action:` with arguments");
        }
        Some((name, self.arguments(name, Commas::MayBeDecimal)?))
    }

    fn weekdays(&mut self) -> Option<Constraint<'a>> {
        let first = self.word("a weekday")?;
        if !self.at(Kind::DoubleDot) {
            return Some(Constraint::Weekday(first));
        }
        let dots = self.take().span;
        self.cx.extension(dots, "a range of weekdays");
        Some(Constraint::Weekdays(first, self.word("the last weekday")?))
    }

    fn at_time_range(&self) -> bool {
        self.at(Kind::Number)
            || (self.at_name() && matches!(self.peek(1).kind, Kind::Minus | Kind::Arrow))
    }

    fn time_or_const(&mut self, parse: fn(&str) -> Result<i64, TimeError>) -> Option<Time<'a>> {
        // A name before a colon is a constant too, as in `Dawn -> Dusk: work { }`, unless it starts a line.
        let is_name = matches!(self.peek(0).kind, Kind::Word | Kind::Path)
            && !(self.at_field() && self.peek(0).starts_line);
        let start = self.span();
        let value =
            if is_name { Scalar::Const(self.take()) } else { Scalar::Literal(self.time(parse)?) };
        Some(Time { value, span: self.span_from(start) })
    }

    fn time_range(
        &mut self,
        start: &mut Option<Time<'a>>,
        end: &mut Option<Time<'a>>,
    ) -> Option<()> {
        self.start_time(start)?;
        if !self.eat(Kind::Arrow) {
            self.expect(Kind::Minus, "`-` and the time at which the block ends")?;
        }
        self.end_time(end)
    }

    fn start_time(&mut self, start: &mut Option<Time<'a>>) -> Option<()> {
        self.once(start, "the block's start", |parser| parser.time_or_const(parse_time))
    }

    fn end_time(&mut self, end: &mut Option<Time<'a>>) -> Option<()> {
        self.once(end, "the block's end", |parser| parser.time_or_const(parse_end_time))
    }

    fn constraint(&mut self) -> Option<Constraint<'a>> {
        if self.eat_keyword("season") {
            self.word("a season").map(Constraint::Season)
        } else if self.eat_keyword("day") {
            self.weekdays()
        } else if self.eat_keyword("month") {
            self.word("a month").map(Constraint::Month)
        } else if self.eat_keyword("dates") {
            let first = self.date()?;
            // After a dash or a space, a second date was meant as the last.
            let is_range = [0, 1]
                .iter()
                .any(|&it| self.peek(it).kind == Kind::String && !self.peek(it).starts_line);
            if !self.at(Kind::DoubleDot) && !is_range {
                self.cx.extension(first.span, "a single date");
                return Some(Constraint::Date(first));
            }
            self.expect(Kind::DoubleDot, "`..` and the last date")?;
            Some(Constraint::Dates(first, self.date()?))
        } else if self.at_lone_word() {
            self.cx.extension(self.span(), "a weekday without `day`");
            self.weekdays()
        } else {
            self.fail_among(
                "`season`, `day`, `month` or `dates`",
                ["season", "day", "month", "dates"],
            )
        }
    }

    /// Whether a word comes next that is not a misspelt keyword, which its value would follow.
    fn at_lone_word(&self) -> bool {
        let next = self.peek(1);
        let has_value = next.kind == Kind::String
            || (next.kind == Kind::Word
                && self.peek(2).kind != Kind::Colon
                && self.text(1) != "on");
        self.at(Kind::Word) && !self.at_field() && (next.starts_line || !has_value)
    }

    fn date(&mut self) -> Option<Name<'a>> {
        let string = self.expect(Kind::String, "a date in quotes, such as \"May 4\"")?;
        Some(Name { text: self.unescape(string)?, ..string })
    }
}
