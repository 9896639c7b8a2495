//! Decodes SBIR, then compiles and runs what is valid.

#![no_main]

use libfuzzer_sys::fuzz_target;
use sbvm::{Compiler, ErrorKind};
use sbvm_base::envelope::Format;
use sbvm_fuzz::{Origin, exercise, limits, resealed};

fuzz_target!(|file: &[u8]| {
    let file = resealed(Format::Sbir, file);
    if sbvm_sbir::decode(&file, &limits()).map_err(|error| error.to_string()).is_err() {
        return;
    }
    match Compiler::new()
        .limits(limits())
        .optimize(!file.len().is_multiple_of(4))
        .compile_sbir(&file)
    {
        Ok(program) => exercise(&program, Origin::Compiler),
        Err(error) => {
            assert!(error.kind() != ErrorKind::InvalidFile, "the compiler's own image: {error}")
        }
    }
});
