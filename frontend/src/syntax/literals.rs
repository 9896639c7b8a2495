//! Numbers, times, durations, strings and prose.

use super::ast::{Literal, Name, Prose};
use super::lexer::Kind;
use super::parser::Parser;
use crate::context::Span;
use crate::text::{TimeError, is_meridiem, parse_duration, parse_time};

impl<'a> Parser<'a> {
    /// Whether a number comes next, with or without a minus sign.
    pub(super) fn at_number(&self) -> bool {
        self.peek(usize::from(self.at(Kind::Minus))).kind == Kind::Number
    }

    /// An int, a float, a time or a duration.
    pub(super) fn number(&mut self) -> Option<Literal<'a>> {
        let start = self.span();
        if self.text(0).contains(':') || self.at_hour_with_meridiem() {
            return self.time(parse_time);
        }
        let sign = if self.eat(Kind::Minus) { "-" } else { "" };
        let digits = self.expect(Kind::Number, "a number")?;
        self.refuse_decimal_comma(digits)?;
        let literal = read_number(&format!("{sign}{digits}"));
        if matches!(literal, Ok(Literal::Duration(_))) && digits.text.contains('.') {
            self.cx.extension(digits.span, "a duration with a fraction");
        }
        literal.map_err(|cause| self.cx.error(self.span_from(start), cause)).ok()
    }

    fn at_hour_with_meridiem(&self) -> bool {
        is_meridiem(self.text(1)) && !self.peek(1).starts_line && self.peek(2).kind != Kind::Colon
    }

    fn refuse_decimal_comma(&self, whole: Name<'a>) -> Option<()> {
        let decimals = self.peek(1);
        let is_joined = self.at(Kind::Comma) && decimals.span.start == whole.span.end + 1;
        if self.in_list || !is_joined || decimals.kind != Kind::Number || self.text(1).contains(':')
        {
            return Some(());
        }
        (self.cx.error(whole.span.to(decimals.span), "a number cannot hold a comma")).help(
            format_args!(
                "decimals follow a point, as in `{whole}.{}`, and thousands are not separated",
                self.text(1)
            ),
        );
        None
    }

    pub(super) fn time(
        &mut self,
        parse: fn(&str) -> Result<i64, TimeError>,
    ) -> Option<Literal<'a>> {
        let has_meridiem = self.at_hour_with_meridiem();
        let digits = self.expect(Kind::Number, "a time such as `08:30`")?;
        let (span, time) = match has_meridiem {
            true => (digits.span.to(self.take().span), Err(TimeError::Meridiem)),
            false => (digits.span, parse(digits.text)),
        };
        let time = time.map_err(|cause| {
            let help = after_midnight(digits.text).filter(|_| cause == TimeError::Hour);
            self.cx.error(span, format_args!("invalid time: {cause}")).maybe_help(help)
        });
        time.ok().map(Literal::Time)
    }

    /// The text that a string token stands for.
    pub(super) fn unescape(&self, string: Name<'a>) -> Option<&'a str> {
        let inner = &string.text[1..string.text.len() - 1];
        if !inner.contains('\\') {
            return Some(inner);
        }
        let mut text = String::new();
        let mut chars = inner.chars();
        while let Some(c) = chars.next() {
            text.push(match (c == '\\').then(|| chars.next()).flatten() {
                None => c,
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some(escaped @ ('\\' | '"')) => escaped,
                Some(unknown) => {
                    (self.cx.error(string.span, format_args!("unknown escape `\\{unknown}`")))
                        .help(
                            r#"the escapes are `\n`, `\r`, `\t`, `\"`, and `\\` for a backslash"#,
                        );
                    return None;
                }
            });
        }
        Some(self.cx.arena.alloc_str(&text))
    }

    pub(super) fn prose(&mut self) -> Prose<'a> {
        const DASHES: usize = "---".len();
        let block = self.take();
        let inner = &block.text[DASHES..block.text.len() - DASHES];
        let text = inner.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let tag = &inner[..inner.len() - text.len()];
        let span = Span { end: block.span.start + (DASHES + tag.len()) as u32, ..block.span };
        Prose { tag: Name { text: tag, span }, text: self.cx.arena.alloc_str(&dedent(text)) }
    }
}

/// The help for a time such as `26:00`.
fn after_midnight(time: &str) -> Option<String> {
    let (hours, rest) = time.split_once(':')?;
    Some(format!(
        "the clock starts over at midnight; write `{:02}:{rest}`",
        hours.parse::<u8>().ok()? % 24
    ))
}

fn read_number(text: &str) -> Result<Literal<'static>, String> {
    let digits = text.trim_start_matches('-');
    if digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return text
            .parse()
            .map(Literal::Int)
            .map_err(|_| "this integer does not fit in 64 bits".into());
    }
    match text.parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(Literal::Float(float)),
        Ok(_) => Err("this float is too large".into()),
        Err(_) if is_meridiem(digits.trim_start_matches(|c: char| c.is_ascii_digit())) => {
            Err(format!("invalid time: {}", TimeError::Meridiem))
        }
        Err(_) if digits.contains(':') => Err("a time cannot be negative".into()),
        Err(_)
            if !digits.ends_with(char::is_alphabetic) && !digits.contains(['d', 'h', 'm', 's']) =>
        {
            Err("invalid number: write digits with at most one point, such as `1500` or `0.25`"
                .into())
        }
        Err(_) if digits != text => Err("a duration cannot be negative".into()),
        Err(_) => parse_duration(text)
            .map(Literal::Duration)
            .map_err(|cause| format!("invalid duration: {cause}")),
    }
}

/// `text` without blank lines at its ends, and without the indentation that its lines share.
fn dedent(text: &str) -> String {
    let (beside_tag, below) = text.split_once('\n').unwrap_or((text, ""));
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let lines = || below.lines().map(str::trim_end);
    let shared = lines().filter(|line| !line.is_empty()).map(indent).min().unwrap_or(0);
    let mut all = vec![beside_tag.trim()];
    all.extend(lines().map(|line| line.get(shared..).unwrap_or_default()));
    all.join("\n").trim_matches('\n').to_owned()
}
