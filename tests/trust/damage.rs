//! What each reader says of a file that is damaged, or is not its own.

use sbvm::{Compiler, Error, ErrorKind, Program, World};

use crate::craft::{fixture, harbour};

const FILES: [(&str, &str); 3] = [
    ("harbour.sbir", "an SBIR file"),
    ("harbour.sbc", "a bytecode image"),
    ("api.snapshot", "a snapshot"),
];

/// Calls `test` with each format's name, a sound file, and what its reader says of any bytes.
fn for_each_format(test: impl Fn(&str, Vec<u8>, &mut dyn FnMut(&[u8]) -> String)) {
    let mut world = World::new(&harbour()).unwrap();
    let untouched = world.save().unwrap();
    for (file, format) in FILES {
        let mut read = |bytes: &[u8]| {
            let error: Error = match file {
                "harbour.sbir" => Compiler::new().compile_sbir(bytes).unwrap_err(),
                "harbour.sbc" => Program::load(bytes.to_vec()).unwrap_err(),
                _ => world.restore(bytes).unwrap_err(),
            };
            assert_eq!(error.kind(), ErrorKind::InvalidFile, "{error}");
            error.to_string()
        };
        test(format, std::fs::read(fixture(file)).unwrap(), &mut read);
    }
    assert!(world.save().unwrap() == untouched, "a refused snapshot changed the world");
}

#[test]
fn a_file_cut_at_any_byte_is_truncated() {
    for_each_format(|_, file, read| {
        assert_eq!(read(&[]), "the file is empty");
        for len in 1..file.len() {
            let whole = if len < 24 { 24 } else { file.len() };
            assert_eq!(
                read(&file[..len]),
                format!("the file is truncated: it has {len} of {whole} bytes")
            );
        }
    });
}

#[test]
fn every_flipped_bit_is_noticed() {
    for_each_format(|_, mut file, read| {
        for bit in 0..8 * file.len() {
            file[bit / 8] ^= 1 << (bit % 8);
            let message = read(&file);
            let is_version = (8..12).contains(&(bit / 8)) && message.contains("use a newer sbvm");
            assert!(message.contains("damaged") || is_version, "bit {bit}: {message}");
            file[bit / 8] ^= 1 << (bit % 8);
        }
    });
}

#[test]
fn added_bytes_are_damage() {
    for_each_format(|_, file, read| {
        assert!(read(&[&file[..], b"\n"].concat()).starts_with("the file is damaged"));
    });
}

#[test]
fn another_format_is_named() {
    for_each_format(|format, _, read| {
        for (file, other) in FILES.into_iter().filter(|&(_, other)| other != format) {
            let bytes = std::fs::read(fixture(file)).unwrap();
            assert_eq!(read(&bytes), format!("the file is {other}, not {format}"));
        }
        assert!(read(b"character Wren { }").contains(&format!("not {format} written by sbvm")));
        assert!(read(b"SBIR\0\0\0\x02").contains("compile from the `.sb` sources"));
    });
}

#[test]
fn a_newer_version_asks_for_a_newer_sbvm() {
    for_each_format(|format, mut file, read| {
        file[8] = 200;
        let message = read(&file);
        assert!(message.starts_with(&format!("the file is {format} of version 200")), "{message}");
        assert!(message.ends_with("use a newer sbvm"), "{message}");
    });
}
