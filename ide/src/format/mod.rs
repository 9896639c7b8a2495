//! The formatter. It changes only white space, and leaves it to the writer where lines break.

mod layout;
mod pieces;
mod spacing;

use sbvm_frontend::Diagnostic;
use sbvm_frontend::index::{Encoding, Shape};

use crate::analysis::contents_of;

/// Formats a file, and keeps its encoding, its byte-order mark and the ending of its first line.
///
/// # Errors
/// Its syntax errors, which call it `path`.
pub fn format(path: &str, bytes: &[u8]) -> Result<Vec<u8>, Vec<Diagnostic>> {
    let (encoding, mark) = Encoding::of(bytes);
    let (width, low) = match encoding {
        Encoding::Utf8 => (1, 0),
        Encoding::LittleEndian => (2, 0),
        Encoding::BigEndian => (2, 1),
    };
    let ascii = |unit: &[u8]| if width == 1 || unit[1 - low] == 0 { unit[low] } else { 0 };
    let units = bytes[mark..].chunks_exact(width).map(ascii);
    let mut ending = units.skip_while(|unit| !b"\r\n".contains(unit));
    let ending = match [ending.next(), ending.next()] {
        [Some(b'\r'), Some(b'\n')] => "\r\n",
        [Some(b'\r'), _] => "\r",
        _ => "\n",
    };
    let text = formatted(path, bytes)?.replace('\n', ending);
    let body = match encoding {
        Encoding::Utf8 => text.into_bytes(),
        Encoding::LittleEndian => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Encoding::BigEndian => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    };
    Ok([&bytes[..mark], &body].concat())
}

/// Likewise for an editor's text. The result has `\n` between its lines.
pub fn format_text(path: &str, text: &str) -> Result<String, Vec<Diagnostic>> {
    formatted(path, &contents_of(text))
}

fn formatted(path: &str, bytes: &[u8]) -> Result<String, Vec<Diagnostic>> {
    let Shape { file, errors, declarations, .. } =
        Shape::new(path, bytes).map_err(|it| vec![it])?;
    if !errors.is_empty() {
        return Err(errors);
    }
    Ok(layout::lay_out(&pieces::split(file.text(), &declarations)))
}
