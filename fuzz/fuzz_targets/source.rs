//! Compiles a project, prints its diagnostics, and runs it.
//!
//! The input is a source file; then, after a NUL each, an `sbvm.toml` and a second module.

#![no_main]

use libfuzzer_sys::fuzz_target;
use sbvm::{Compiler, ErrorKind, Sources};
use sbvm_fuzz::{Origin, exercise, limits};

fuzz_target!(|project: &[u8]| {
    let mut sources = Sources::new();
    // UTF-16 is full of NULs.
    let files = if matches!(project, [0xfe | 0xff, ..]) { 1 } else { 3 };
    let paths = ["world.sb", "sbvm.toml", "coast/places.sb"];
    for (path, contents) in paths.into_iter().zip(project.splitn(files, |&byte| byte == 0)) {
        sources.add(path, contents);
    }
    match Compiler::new().limits(limits()).compile(&sources) {
        Ok(compiled) => {
            compiled.warnings.iter().for_each(|warning| _ = warning.to_string());
            exercise(&compiled.output, Origin::Compiler);
        }
        Err(error) => {
            let message = error.to_string();
            assert!(error.kind() != ErrorKind::InvalidFile, "the compiler's own file: {message}");
        }
    }
});
