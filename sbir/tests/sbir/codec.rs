//! The binary form.

use sbvm_base::envelope::{EnvelopeError, Format, HEADER_BYTES};
use sbvm_base::{Limit, Limits};
use sbvm_sbir::*;

use crate::sample;

/// Decodes a payload under an intact header.
fn decode_payload(payload: &[u8]) -> Result<World, Error> {
    decode(&Format::Sbir.seal(payload), &Limits::default())
}

fn sample_payload() -> Vec<u8> {
    encode(&sample::world()).split_off(HEADER_BYTES)
}

#[test]
fn a_world_survives_the_round_trip() {
    assert_eq!(decode_payload(&sample_payload()), Ok(sample::world()));
}

#[test]
fn the_documented_example_is_exact() {
    let field = sample::field(StrId(1), Type::Int, Source::Value(ValueId(0)));
    let world = World {
        strings: vec!["Bo".to_owned(), "age".to_owned()],
        values: vec![Value::IntRange(-1, 70)],
        kinds: vec![sample::kind(0, Role::Character, vec![field])],
        ..World::default()
    };
    let payload =
        b"\x02\x02Bo\x03age\0\x01\x0a\x01\x8c\x01\0\0\0\0\0\x01\0\0\x01\x01\x01\x01\0\0\0\0\0";
    assert_eq!(encode(&world)[HEADER_BYTES..], [&payload[..], &[0; 4]].concat());
}

#[test]
fn the_header_is_checked() {
    assert_eq!(decode(b"", &Limits::default()), Err(Error::Envelope(EnvelopeError::Empty)));
    let refusal = decode(&encode(&World::default()), &Limits::default().with(Limit::FileBytes, 9));
    assert!(matches!(refusal, Err(Error::Limit(it)) if it.limit() == Limit::FileBytes));
}

#[test]
fn trailing_and_missing_bytes_are_refused() {
    let payload = sample_payload();
    assert_eq!(decode_payload(&[&payload[..], &[0, 0]].concat()), Err(Error::TrailingBytes(2)));
    for length in 0..payload.len() {
        assert_eq!(decode_payload(&payload[..length]), Err(Error::Unfinished));
    }
}

#[test]
fn a_claimed_count_reserves_no_memory() {
    let huge = b"\xff\xff\xff\xff\xff\xff\xff\x7f";
    for empty_tables in 0..10 {
        let payload = [&vec![0; empty_tables][..], huge].concat();
        assert_eq!(decode_payload(&payload), Err(Error::Unfinished));
    }
}

#[test]
fn unknown_tags_and_broken_text_are_malformed() {
    assert_eq!(decode_payload(b"\0\0\x01\x63"), Err(Error::Malformed));
    assert_eq!(decode_payload(b"\x01\x01\xff"), Err(Error::Malformed));
}

#[test]
fn decoding_validates() {
    let world = World { exprs: vec![Expr::Not(ExprId(0))], ..World::default() };
    assert_eq!(
        decode(&encode(&world), &Limits::default()).unwrap_err().to_string(),
        "the SBIR is invalid: entry 0 of `exprs` refers to entry 0 of `exprs`, which does not \
         exist or does not precede it"
    );
}

#[test]
fn a_changed_byte_is_refused_or_gives_another_valid_world() {
    let original = sample_payload();
    for position in 0..original.len() {
        for byte in (0..=u8::MAX).filter(|&byte| byte != original[position]) {
            let mut payload = original.clone();
            payload[position] = byte;
            if let Ok(world) = decode_payload(&payload) {
                assert_ne!(world, sample::world());
                assert_eq!(decode(&encode(&world), &Limits::default()), Ok(world));
            }
        }
    }
}
