//! TOML, with messages for the mistakes that people make in it.

use sbvm_base::text::nearest;
use serde::de::DeserializeOwned;

use super::{CURLY_QUOTES, Diagnostic, SourceFile, parse_duration, parse_time};

impl SourceFile {
    /// Reads the file as TOML.
    pub fn parse_toml<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        toml::from_str(self.text()).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let (line, _) = self.line_and_column(self.text().floor_char_boundary(span.start));
            let line = &self.text()[self.line_range(line)];
            let (message, help) = match error.message().strip_prefix("unknown field ") {
                Some(names) => unknown_key(names),
                None => {
                    let message = error.message().trim().replace('\n', "; ");
                    (without_jargon(&message), likely_fix(line, &message))
                }
            };
            self.error(span, message, help)
        })
    }
}

/// Rewords serde's "`key`, expected one of `a`, `b`".
fn unknown_key(names: &str) -> (String, Option<String>) {
    let (key, expected) = names.rsplit_once(", expected ").unwrap_or((names, ""));
    let known = expected.split('`').skip(1).step_by(2);
    let help = nearest(key.trim_matches('`'), known)
        .map(|near| format!("did you mean `{near}`?"))
        .or_else(|| (!expected.is_empty()).then(|| format!("expected {expected}")));
    (format!("unknown key {key}"), help)
}

/// Serde names types as Rust does.
fn without_jargon(message: &str) -> String {
    let mismatch =
        message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "));
    let Some((found, expected)) = mismatch.and_then(|it| it.rsplit_once(", expected ")) else {
        return message
            .replace("missing field", "missing key")
            .replace("unknown variant", "unknown value");
    };
    let expected = match expected {
        "u32" | "u64" => "a whole number from 0 up",
        "i64" => "a whole number",
        "f64" => "a number",
        "a sequence" => "a list",
        _ if expected == "a map" || expected.starts_with("struct ") => "a table, `{ key = value }`",
        _ => expected,
    };
    match found {
        // TOML's own times reach serde as maps, too.
        "map" => format!("expected {expected}"),
        "sequence" => format!("expected {expected}, not a list"),
        _ => format!(
            "expected {expected}, not the {}",
            found.replacen("floating point", "number", 1)
        ),
    }
}

fn likely_fix(line: &str, message: &str) -> Option<String> {
    let outside_strings: String = line.split('"').step_by(2).collect();
    let code = outside_strings.split('#').next().unwrap_or_default();
    if code.contains(CURLY_QUOTES) {
        return Some("these are curly quotes; write straight ones: \"".to_owned());
    }
    if let Some(space) = code.chars().find(|c| c.is_whitespace() && !c.is_ascii()) {
        return Some(format!(
            "this line has the space U+{:04X}; type a plain one",
            u32::from(space)
        ));
    }
    if code.starts_with("```") {
        return Some(
            "this is Markdown's fence around the text; remove both of its lines".to_owned(),
        );
    }
    if code.trim_start().starts_with('[') && message.ends_with("expected a sequence") {
        return Some(format!("each entry of a list has double brackets: `[{}]`", code.trim()));
    }
    code.split('=').skip(1).find_map(|value| {
        let value = value.split('}').next().unwrap_or_default().trim();
        let (first, rest) = value.split_once(',').unwrap_or((value, ""));
        let decimals = &rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())];
        if first.parse::<i64>().is_ok() && !decimals.is_empty() {
            let point = format!("decimals follow a point, not a comma: `{first}.{decimals}`");
            return Some(match decimals.len() == 3 && first != "0" {
                true => format!("thousands take no comma: `{first}{decimals}`; and {point}"),
                false => point,
            });
        }
        match parse_time(first).or_else(|error| parse_duration(first).or(Err(error))) {
            Ok(_) => Some(format!("put times and durations in quotes: `\"{first}\"`")),
            Err(error) if first.contains(':') => Some(format!("{error}, in quotes")),
            Err(_) => None,
        }
    })
}
