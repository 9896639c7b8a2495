//! What other languages write to change a variable: `=`, `+=`, `++` and their like.

use super::ast::ExprKind;
use super::lexer::Kind;
use super::parser::Parser;
use crate::context::Span;

impl<'a> Parser<'a> {
    /// The assignment operator that lies so far ahead, and how many tokens it has.
    fn assignment(&self, ahead: usize) -> Option<(&'a str, usize)> {
        let pair = self.cx.text(self.peek(ahead).span.to(self.peek(ahead + 1).span));
        match self.text(ahead) {
            "=" => Some(("=", 1)),
            _ => ["+=", "-=", "*=", "/=", "++", "--"].contains(&pair).then_some((pair, 2)),
        }
    }

    /// Refuses an assignment to `target` in an `on enter`, and spells the write that it stands for.
    pub(super) fn refuse_assignment(&mut self, target: Span) -> Option<()> {
        // `coins: += 1` is such a slip too.
        let colon = usize::from(self.at(Kind::Colon));
        let found = self.assignment(colon).filter(|&(it, _)| colon == 0 || it.ends_with('='));
        let Some((operator, tokens)) = found else { return Some(()) };
        self.eat(Kind::Colon);
        let (start, field) = (self.span(), self.cx.text(target));
        (0..tokens).for_each(|_| _ = self.take());
        let error =
            self.cx.error(self.span_from(start), format_args!("`{operator}` is not an operator"));
        let sign = &operator[..1];
        let value = match operator {
            "++" | "--" => format!("{field} {sign} 1"),
            _ => {
                let operand = self.expression()?;
                let text = self.cx.text(operand.span);
                match operand.kind {
                    _ if sign == "=" => text.to_owned(),
                    ExprKind::Arithmetic(..) if !operand.parenthesized => {
                        format!("{field} {sign} ({text})")
                    }
                    _ => format!("{field} {sign} {text}"),
                }
            }
        };
        error.write(self.span_from(target), format_args!("{field}: {value}"));
        None
    }

    /// Refuses an assignment to what has just been taken for an action.
    pub(super) fn refuse_assignment_in_tree(&self, field: &str) -> Option<()> {
        let Some((operator, _)) = self.assignment(0) else { return Some(()) };
        (self.cx.error(self.span(), format_args!("`{operator}` is not an operator")))
            .help(format_args!("a tree writes a field with `set({field}: {field} + 1)`"));
        None
    }
}
