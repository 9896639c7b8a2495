//! A refused file gets a message that says what is wrong with it.

use sbvm_base::envelope::{EnvelopeError, Format, HEADER_BYTES};
use sbvm_base::{Limit, Limits};

const PAYLOAD: &[u8] = b"123456789";

fn open(bytes: &[u8]) -> Result<&[u8], EnvelopeError> {
    Format::Image.open(bytes, &Limits::default()).map(|(_, payload)| payload)
}

fn message(bytes: &[u8]) -> String {
    open(bytes).unwrap_err().to_string()
}

#[test]
fn the_header_is_magic_version_checksum_and_length() {
    let file = Format::Image.seal(PAYLOAD);
    assert_eq!(&file[..HEADER_BYTES], b"\x89sbvm-bc\x03\0\0\0\x25\x39\xf4\xcb\x09\0\0\0\0\0\0\0");
    assert_eq!(open(&file), Ok(PAYLOAD));
}

#[test]
fn an_empty_file_is_named_so() {
    assert_eq!(message(b""), "the file is empty");
}

#[test]
fn every_prefix_is_truncated() {
    let file = Format::Image.seal(PAYLOAD);
    for length in 1..file.len() {
        let expected = if length < HEADER_BYTES { HEADER_BYTES } else { file.len() };
        let wanted = format!("the file is truncated: it has {length} of {expected} bytes");
        assert_eq!(message(&file[..length]), wanted);
    }
}

#[test]
fn every_flipped_bit_is_noticed() {
    for bit in 0..8 * (HEADER_BYTES + PAYLOAD.len()) {
        let mut file = Format::Image.seal(PAYLOAD);
        file[bit / 8] ^= 1 << (bit % 8);
        let hits_version = (8..12).contains(&(bit / 8)) && bit > 65;
        let wanted = if hits_version { "use a newer sbvm" } else { "damaged" };
        assert!(message(&file).contains(wanted), "bit {bit}: {}", message(&file));
    }
}

#[test]
fn appended_bytes_are_damage() {
    let file = [Format::Image.seal(PAYLOAD), vec![0]].concat();
    assert_eq!(open(&file), Err(EnvelopeError::Damaged));
}

#[test]
fn other_formats_are_named() {
    let snapshot = Format::Snapshot.seal(PAYLOAD);
    assert_eq!(message(&snapshot), "the file is a snapshot, not a bytecode image");
    assert!(message(b"SBIR\x02\0\0\0").ends_with("compile from the `.sb` sources instead"));
    assert!(message(b"character Ada {}").contains("not a bytecode image written by sbvm"));
}

#[test]
fn a_newer_file_names_both_versions() {
    let mut file = Format::Image.seal(PAYLOAD);
    file[8] = 7;
    assert!(message(&file).contains("of version 7, and this sbvm reads up to version 3"));
}

#[test]
fn an_oversized_file_names_the_limit() {
    let limits = Limits::default().with(Limit::FileBytes, 32);
    let error = Format::Image.open(&Format::Image.seal(PAYLOAD), &limits).unwrap_err();
    assert_eq!(error.to_string(), "the `file-bytes` limit of 32 is exceeded");
}
