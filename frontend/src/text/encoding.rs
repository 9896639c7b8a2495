//! Bytes to text.

/// Why bytes are not text.
pub(super) struct Failure {
    pub cause: String,
    /// The text, with a replacement character for whatever could not be decoded.
    pub lossy_text: String,
    /// The first bad place in `lossy_text`.
    pub at: usize,
}

impl Failure {
    fn new(cause: impl Into<String>, valid_start: &str, lossy_text: &str) -> Self {
        let at = unify_line_endings(valid_start).len();
        Failure { cause: cause.into(), lossy_text: unify_line_endings(lossy_text), at }
    }
}

/// How a file spells its characters.
#[derive(Clone, Copy)]
pub enum Encoding {
    /// UTF-8.
    Utf8,
    /// UTF-16, with the low byte first.
    LittleEndian,
    /// UTF-16, with the high byte first.
    BigEndian,
}

impl Encoding {
    /// That of a file, and the length of its byte-order mark.
    pub fn of(bytes: &[u8]) -> (Encoding, usize) {
        match bytes {
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
            [0xff, 0xfe, ..] => (Encoding::LittleEndian, 2),
            [0xfe, 0xff, ..] => (Encoding::BigEndian, 2),
            // Without a mark, UTF-16 shows in its first character, which the syntax makes ASCII.
            [1..=0x7f, 0, ..] => (Encoding::LittleEndian, 0),
            [0, 1..=0x7f, ..] => (Encoding::BigEndian, 0),
            _ => (Encoding::Utf8, 0),
        }
    }
}

pub(super) fn decode(bytes: &[u8]) -> Result<String, Failure> {
    if matches!(bytes, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
        return Err(Failure::new("the file is UTF-32, not UTF-8 or UTF-16", "", ""));
    }
    match Encoding::of(bytes) {
        (Encoding::Utf8, mark) => utf8(&bytes[mark..]),
        (Encoding::LittleEndian, mark) => utf16(&bytes[mark..], u16::from_le_bytes),
        (Encoding::BigEndian, mark) => utf16(&bytes[mark..], u16::from_be_bytes),
    }
}

fn utf8(bytes: &[u8]) -> Result<String, Failure> {
    let Some(chunk) = bytes.utf8_chunks().next() else { return Ok(String::new()) };
    let Some(byte) = chunk.invalid().first() else { return Ok(unify_line_endings(chunk.valid())) };
    let cause = match bytes.contains(&0) {
        true => "the file is not text".to_owned(),
        false => format!("the file is not UTF-8: byte 0x{byte:02X} suggests a legacy code page"),
    };
    Err(Failure::new(cause, chunk.valid(), &String::from_utf8_lossy(bytes)))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Failure> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    match String::from_utf16(&units) {
        Ok(text) if odd_byte.is_empty() => Ok(unify_line_endings(&text)),
        _ => {
            let valid: String =
                char::decode_utf16(units.iter().copied()).map_while(Result::ok).collect();
            let cause = "the file starts as UTF-16, but is damaged or cut short here";
            Err(Failure::new(cause, &valid, &String::from_utf16_lossy(&units)))
        }
    }
}

fn unify_line_endings(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
