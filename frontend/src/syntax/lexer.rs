//! Tokens.

use logos::{FilterResult, Lexer, Logos};

use crate::context::Span;
use crate::sources::FileId;
use crate::text::CURLY_QUOTES;

/// Names are hashed once per owner that uses them, so their length needs a bound.
const LONGEST_NAME: usize = 1024;

/// Every word that has a meaning of its own somewhere. None is reserved by the lexer.
#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "action", "after", "alive", "and", "append", "as", "behavior", "behaviors", "block", "by", "chance", "character",
    "choose", "const", "cooldown", "critical", "dates", "day", "each", "else", "end", "entity", "enter", "enum", "event",
    "every", "exists", "exit",
    "extends", "fail_always", "failure", "false", "find", "fn", "forall", "from", "high", "if", "in", "include",
    "includes", "instant", "institution", "invert", "is", "life_arc", "location", "low", "modifies", "month", "normal",
    "not", "on", "or", "other", "override", "pick", "priority", "race", "recurs", "relationship", "remove", "repeat",
    "restart_if_interrupted", "restart_on", "retry", "schedule", "schedules", "season", "self", "send", "set", "species",
    "start", "state", "strict", "succeed_always", "success",
    "template", "then", "timeout", "to", "together", "tree", "true", "try", "until", "use", "uses", "wait",
    "weight", "when", "with",
];

/// Checks that a word which the parser takes as a keyword is listed.
pub(super) fn listed(keyword: &str) -> bool {
    debug_assert!(KEYWORDS.contains(&keyword), "`{keyword}` is not among the keywords");
    true
}

/// What a token is.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(error = Flaw)]
#[logos(skip r"[ \t\n\x0c\u{a0}\u{feff}]+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[cfg_attr(feature = "index", expect(missing_docs, reason = "their patterns say it"))]
pub enum Kind {
    #[regex("[A-Za-z_][A-Za-z0-9_]*", short_name)]
    Word,
    #[regex("[A-Za-z_][A-Za-z0-9_]*(::[A-Za-z_][A-Za-z0-9_]*)+", short_name)]
    Path,
    /// Anything that starts with a digit: also times, durations and mistakes.
    #[regex("[0-9]+([.:][0-9]+)*([eE][+-][0-9]+)?[A-Za-z0-9_]*")]
    Number,
    #[token("\"", string)]
    String,
    #[regex("---[A-Za-z_][A-Za-z0-9_]*", prose)]
    Prose,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("::")]
    DoubleColon,
    #[token(".")]
    Dot,
    #[token("..")]
    DoubleDot,
    #[token("->")]
    Arrow,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("=")]
    Assign,
    #[token("==")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessOrEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterOrEqual,
    /// No rule of the grammar accepts it, so the parser reports it on meeting it.
    #[token("/*", block_comment)]
    #[token("---", |_| Flaw::UntaggedProse)]
    Flawed(Flaw),
    End,
}

/// Why text is no token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "index", expect(missing_docs, reason = "`explain` says it"))]
pub enum Flaw {
    #[default]
    Character,
    LongName,
    OpenString,
    OpenComment,
    OpenProse,
    UntaggedProse,
}

impl Flaw {
    /// A message and a help for a token with this flaw.
    pub(super) fn explain(self, text: &str) -> (String, Option<&'static str>) {
        let (message, help) = match self {
            Flaw::Character => return explain_character(text.chars().next().unwrap_or_default()),
            Flaw::LongName => {
                return (format!("this name is longer than {LONGEST_NAME} characters"), None);
            }
            Flaw::OpenString if text.contains(CURLY_QUOTES) => (
                "this string is not closed",
                "a curly quote does not close it; write a straight one: \"",
            ),
            Flaw::OpenString => (
                "this string is not closed",
                "end it with `\"` on the same line, or use a prose block",
            ),
            Flaw::OpenComment => ("this comment is not closed", "end it with `*/`"),
            Flaw::OpenProse => {
                ("this prose block is not closed", "end it with `---` on a line of its own")
            }
            Flaw::UntaggedProse => {
                ("this prose block has no tag", "put a word right after the dashes: `---notes`")
            }
        };
        (message.to_owned(), Some(help))
    }
}

fn explain_character(c: char) -> (String, Option<&'static str>) {
    let help = match c {
        _ if CURLY_QUOTES.contains(&c) => {
            let message = format!("`{c}` is a curly quote");
            return (message, Some("write straight quotes around a string: \""));
        }
        _ if c.is_alphanumeric() => Some("names are made of ASCII letters, digits and `_`"),
        '–' | '—' | '−' => Some("this is a typographic dash; write a plain `-`"),
        '…' => Some("a range has two plain dots: `1..5`"),
        '\'' => Some("strings take double quotes"),
        '=' => Some("compare with `==` or `is`; give a field its value with `:`"),
        '&' => Some("write `and`"),
        '|' => Some("write `or`"),
        '!' => Some("write `not`"),
        '#' => Some("comments start with `//`"),
        _ => None,
    };
    (format!("unexpected character `{c}` (U+{:04X})", u32::from(c)), help)
}

#[derive(Clone, Copy)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
}

/// The tokens of `text`, ending with [`Kind::End`].
pub(super) fn tokenize(file: FileId, text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut end = 0;
    for (kind, range) in Kind::lexer(text).spanned() {
        let starts_line = end == 0 || text[end..range.start].contains('\n');
        end = range.end;
        tokens.push(Token {
            kind: kind.unwrap_or_else(Kind::Flawed),
            span: Span::new(file, range),
            starts_line,
        });
    }
    tokens.push(Token { kind: Kind::End, span: Span::new(file, end..end), starts_line: true });
    tokens
}

/// The tokens of `text`. What lies between them is white space and comments.
#[cfg(feature = "index")]
pub fn tokens(text: &str) -> impl Iterator<Item = (Kind, std::ops::Range<usize>)> {
    Kind::lexer(text).spanned().map(|(kind, range)| (kind.unwrap_or_else(Kind::Flawed), range))
}

/// `source` with one space in place of each stretch of white space and comments.
pub(crate) fn fold_white_space(source: &str) -> String {
    let mut folded = String::new();
    let mut end = 0;
    for (_, range) in Kind::lexer(source).spanned() {
        if range.start > end {
            folded.push(' ');
        }
        end = range.end;
        folded.push_str(&source[range]);
    }
    folded
}

fn short_name(lexer: &mut Lexer<Kind>) -> Result<(), Flaw> {
    if lexer.slice().len() <= LONGEST_NAME { Ok(()) } else { Err(Flaw::LongName) }
}

fn string(lexer: &mut Lexer<Kind>) -> Result<(), Flaw> {
    let rest = lexer.remainder();
    let mut escaped = false;
    let end = rest.bytes().position(|byte| {
        let ends = byte == b'\n' || (byte == b'"' && !escaped);
        escaped = byte == b'\\' && !escaped;
        ends
    });
    let end = end.unwrap_or(rest.len());
    let closed = rest[end..].starts_with('"');
    lexer.bump(end + usize::from(closed));
    if closed { Ok(()) } else { Err(Flaw::OpenString) }
}

fn block_comment(lexer: &mut Lexer<Kind>) -> FilterResult<Flaw, Flaw> {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + "*/".len()));
    if end.is_some() { FilterResult::Skip } else { FilterResult::Error(Flaw::OpenComment) }
}

/// Runs to the `---` that starts a line, or lies on the first line, and has no text after it.
fn prose(lexer: &mut Lexer<Kind>) -> Result<(), Flaw> {
    let rest = lexer.remainder();
    let blank = [' ', '\t', '\u{a0}'];
    let (mut on_first_line, mut seen) = (true, 0);
    let close = rest.match_indices("---").map(|(at, _)| at).find(|&at| {
        on_first_line &= !rest[seen..at].contains('\n');
        seen = at;
        let after = rest[at + "---".len()..].trim_start_matches(blank);
        (on_first_line || rest[..at].trim_end_matches(blank).ends_with('\n'))
            && (after.is_empty() || after.starts_with(['\n', '}', ',']) || after.starts_with("//"))
    });
    lexer.bump(close.map_or(rest.len(), |at| at + "---".len()));
    close.map(drop).ok_or(Flaw::OpenProse)
}
