//! An image is used where it lies.

use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use filebuffer::FileBuffer;
use sbvm::{Engine, Program, Status, World};

use crate::confine::{HEAP, confined};
use crate::craft::*;

fn first_actions(program: &Program) -> Vec<String> {
    let mut world = World::builder(program).engine(Engine::Jit).build().unwrap();
    tick(&mut world, Status::Success).unwrap()
}

#[test]
fn loading_allocates_no_more_for_more_code() {
    confined(|| {
        let [small, large] = [10, 10_000].map(|branches| {
            let source =
                tree(&format!("choose {{ {} }}", numbered(branches, "if(n > #) { Row#(by: n) }")));
            let image = sbvm::compile_str(&source).unwrap().as_bytes().to_vec();
            let region = stats_alloc::Region::new(HEAP);
            Program::load(image).unwrap();
            let stats = region.change();
            (stats.allocations + stats.reallocations, stats.bytes_allocated)
        });
        assert_eq!(small, large);
    });
}

#[test]
fn a_map_is_used_in_place_and_outlives_a_new_file_at_its_path() {
    let folder = tempfile::tempdir().unwrap();
    let (source, image) = (folder.path().join("world.sb"), folder.path().join("world.sbc"));
    let compile_to_file = |action| {
        std::fs::write(&source, tree(action)).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_sbvm"));
        assert!(
            command.arg("compile").arg(&source).arg("-o").arg(&image).status().unwrap().success()
        );
    };
    compile_to_file("Row");
    let map = FileBuffer::open(&image).unwrap();
    let address = map.as_ptr();
    let program = Program::load(map).unwrap();
    assert_eq!(program.as_bytes().as_ptr(), address);

    // Windows does not let a mapped file be replaced at all.
    if cfg!(unix) {
        compile_to_file("Sail");
        assert_eq!(first_actions(&Program::open(&image).unwrap()), ["Sail"]);
    }
    assert_eq!(first_actions(&program), ["Row"]);
}

#[test]
fn an_opened_file_may_be_overwritten() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, sbvm::compile_str(&tree("Row")).unwrap().as_bytes()).unwrap();
    let program = Program::open(&file).unwrap();
    std::fs::write(&file, "gone").unwrap();
    assert_eq!(first_actions(&program), ["Row"]);
}

#[test]
fn storage_is_asked_for_its_bytes_once_and_may_be_unaligned() {
    static ASKED: AtomicUsize = AtomicUsize::new(0);
    struct Shifted(Vec<u8>);
    impl AsRef<[u8]> for Shifted {
        fn as_ref(&self) -> &[u8] {
            ASKED.fetch_add(1, Relaxed);
            &self.0[1..]
        }
    }
    let image = [&[0], sbvm::compile_str(&tree("Row")).unwrap().as_bytes()].concat();
    let program = Program::load(Shifted(image)).unwrap();
    assert_eq!(first_actions(&program), ["Row"]);
    assert!(program.as_bytes().starts_with(b"\x89sbvm-bc"));
    assert_eq!(ASKED.load(Relaxed), 1);
}
