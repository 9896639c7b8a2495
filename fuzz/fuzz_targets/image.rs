//! Loads an image, and runs what verifies on both engines.

#![no_main]

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use sbvm::Program;
use sbvm_base::envelope::Format;
use sbvm_fuzz::{Origin, exercise, limits, mutate_image, resealed};

fuzz_target!(|file: &[u8]| {
    _ = Format::Image.open(file, &limits()).map_err(|error| error.to_string());
    if let Ok(program) = Program::load_with(resealed(Format::Image, file), &limits()) {
        exercise(&program, Origin::MadeUp);
    }
});

fuzz_mutator!(|buffer: &mut [u8], len: usize, most: usize, seed: u32| {
    mutate_image(buffer, len, most, seed)
});
