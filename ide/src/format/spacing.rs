//! Whether a space parts two tokens on one line.

use sbvm_frontend::index::Kind::{self, *};

use super::pieces::Piece;

/// Words after which a value begins.
const OPERATORS: [&str; 5] = ["and", "or", "not", "is", "in"];
/// Likewise in a life arc.
const TRANSITIONS: [&str; 2] = ["on", "after"];

/// The tokens so far.
#[derive(Default)]
pub(super) struct Spacing<'t> {
    last: Option<(Kind, &'t str)>,
    /// Whether the last one is a sign, or the `*` of an import.
    is_sign: bool,
    /// Whether the last one is a word after a `.`, and so no operator.
    is_member: bool,
    /// Whether the last one is the `if`, the `then` or the `else` of an expression.
    is_branch: bool,
    /// How many such `if`s have not had their `then`, and how many not their `else`.
    open_ifs: [usize; 2],
    is_in_arc: bool,
    is_in_import: bool,
    parentheses: usize,
}

impl<'t> Spacing<'t> {
    /// Whether the next token must begin a value, so that its line goes on with the last.
    pub fn awaits_value(&self) -> bool {
        self.last.is_some_and(|(kind, text)| match kind {
            Word if self.is_member => false,
            Word => {
                self.is_branch
                    || OPERATORS.contains(&text)
                    || (self.is_in_arc && TRANSITIONS.contains(&text))
            }
            Colon | DoubleDot | Dot => true,
            Star => !self.is_sign,
            kind => is_operator(kind),
        })
    }

    /// Whether `piece` joins a value to the one before it.
    pub fn is_infix(&self, piece: &Piece<'_>) -> bool {
        match piece.kind {
            Some(Word) => {
                matches!(piece.text, "and" | "or" | "is") || self.awaited(piece.text).is_some()
            }
            Some(Minus) => !self.starts_value(),
            kind => kind.is_some_and(|kind| is_operator(kind) || matches!(kind, Dot | Star)),
        }
    }

    /// Which part of an open `if` a word begins.
    fn awaited(&self, word: &str) -> Option<usize> {
        ["then", "else"]
            .iter()
            .position(|&it| it == word)
            .filter(|&at| self.open_ifs[at] > 0 && !self.awaits_value())
    }

    /// Whether a word is a part of an `if` in an expression. Where a node can stand, `if` is one.
    fn take_branch(&mut self, word: &str) -> bool {
        if let Some(at) = self.awaited(word) {
            self.open_ifs[at] -= 1;
            return true;
        }
        let is_operand = self.awaits_value() || self.parentheses > 0;
        let opens = word == "if" && is_operand && !matches!(self.last, Some((Dot, _)));
        self.open_ifs = self.open_ifs.map(|count| count + usize::from(opens));
        opens
    }

    fn starts_value(&self) -> bool {
        self.awaits_value()
            || matches!(self.last, Some((Comma | OpenBracket | OpenParen | OpenBrace, _)))
    }

    /// Takes the next token, and says whether a space comes before it.
    pub fn take(&mut self, piece: &Piece<'t>, kind: Kind) -> bool {
        let last = self.last.map_or(End, |(kind, _)| kind);
        let is_spaced = match (last, kind) {
            // Three would begin a prose block.
            (Minus, Minus) => true,
            (Minus, _) if self.is_sign => false,
            (_, Comma | Semicolon | Colon | Dot | DoubleColon | CloseParen | CloseBracket) => false,
            (Dot | DoubleColon | OpenParen | OpenBracket, _) => false,
            (String, DoubleDot) | (DoubleDot, String) => true,
            (DoubleDot, _) | (_, DoubleDot) => false,
            (Word | Path, OpenParen) => self.awaits_value(),
            (_, CloseBrace) | (OpenBrace, _) => !self.is_in_import,
            _ => true,
        };
        let is_branch = kind == Word && self.take_branch(piece.text);
        match kind {
            OpenParen => self.parentheses += 1,
            CloseParen => self.parentheses = self.parentheses.saturating_sub(1),
            _ => {}
        }
        if piece.is_head {
            self.open_ifs = [0; 2];
            (self.is_in_arc, self.is_in_import) = (piece.text == "life_arc", piece.text == "use");
        }
        self.is_sign =
            (kind == Minus && self.starts_value()) || (kind == Star && last == DoubleColon);
        self.is_branch = is_branch;
        (self.is_member, self.last) = (last == Dot, Some((kind, piece.text)));
        is_spaced
    }
}

fn is_operator(kind: Kind) -> bool {
    matches!(
        kind,
        Plus | Minus
            | Slash
            | Percent
            | Assign
            | Arrow
            | Equal
            | NotEqual
            | Less
            | LessOrEqual
            | Greater
            | GreaterOrEqual
    )
}
