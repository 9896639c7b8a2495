//! States of life arcs.

use super::ast::{ExprKind, State, Transition, Write};
use super::lexer::Kind;
use super::parser::{Bracket, Parser};

impl<'a> Parser<'a> {
    pub(super) fn state(&mut self) -> Option<State<'a>> {
        let start = self.span();
        if !self.eat_keyword("state") {
            return self.fail_among("`state`", ["state"]);
        }
        let name = self.word("the state's name")?;
        let (mut writes, mut exits, mut transitions, mut prose) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        self.items_with_prose(&mut prose, |parser| {
            if parser.eat_extension("after") {
                return parser.transition(true).map(|transition| transitions.push(transition));
            }
            if !parser.eat_keyword("on") {
                let what = "`on enter { ... }` or `on condition -> state`";
                return parser.fail_among(what, ["after"]);
            }
            for (keyword, block) in [("enter", &mut writes), ("exit", &mut exits)] {
                if parser.at_keyword(keyword) && parser.peek(1).kind == Kind::OpenBrace {
                    let span = parser.take().span;
                    if keyword == "exit" {
                        parser.cx.extension(span, "`on exit`");
                    }
                    return parser.items(Bracket::Brace, |parser| {
                        parser.write().map(|write| block.push(write))
                    });
                }
            }
            parser.transition(false).map(|transition| transitions.push(transition))
        })?;
        Some(State {
            extent: self.span_from(start),
            name,
            writes: self.slice(writes),
            exits: self.slice(exits),
            transitions: self.slice(transitions),
            prose: self.slice(prose),
        })
    }

    fn transition(&mut self, is_timed: bool) -> Option<Transition<'a>> {
        let when = self.expression()?;
        self.finish_with(Kind::Arrow, "`->` and the next state")?;
        Some(Transition { is_timed, when, target: self.last_word("the next state")? })
    }

    fn write(&mut self) -> Option<Write<'a>> {
        let what = "a write such as `self.mood: calm`";
        let first = self.path(what)?;
        let first = self.build(first.span, ExprKind::Name(first))?;
        let target = self.members(first)?;
        let (receiver, field) = match target.kind {
            ExprKind::Member(receiver, field) => (Some(receiver), field),
            ExprKind::Name(field) if !field.is_qualified() => (None, field),
            _ => return self.fail("`.` and a field's name"),
        };
        self.refuse_assignment(target.span)?;
        let value = self.expression_after(Kind::Colon, "`:` and the field's new value")?;
        Some(Write { receiver, field, value })
    }
}
