//! Plays a generated world and game on the reference walker and on the real engines.
//!
//! The first byte picks a broad case, neighbours or a drill.

#![no_main]

#[path = "../../tests/differential/subject.rs"]
mod subject;

use libfuzzer_sys::arbitrary::Unstructured;
use libfuzzer_sys::fuzz_target;
use sbvm::Engine::{Interpreter, Jit};
use sbvm_oracle::Case;
use subject::{Mode, compare};

fuzz_target!(|bytes: &[u8]| {
    let case = match *bytes {
        [seed @ 128..=255, ref rest @ ..] => {
            Case::drill_from_unstructured(seed.into(), &mut Unstructured::new(rest))
        }
        [seed @ 64..=127, ref rest @ ..] => {
            Case::neighbours_from_unstructured(seed.into(), &mut Unstructured::new(rest))
        }
        _ => Case::from_unstructured(&mut Unstructured::new(bytes)),
    };
    let calm = Mode { engine: Interpreter, threads: 1, is_disturbed: false };
    let runs = [
        (false, calm),
        (true, calm),
        (true, Mode { engine: Jit, ..calm }),
        (true, Mode { is_disturbed: true, ..calm }),
    ];
    if let Err(difference) = compare(&case, &runs) {
        panic!("{}\n{}\n{difference}", case.source, case.manifest);
    }
});
