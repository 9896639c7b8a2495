//! What C cannot test. The rest is in `tests/api.c`, which `.ci/bindings` runs.

use std::path::Path;

#[test]
fn the_header_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs"));
    let (mut generated, path) = (Vec::new(), folder.join("include/sbvm.h"));
    builder.generate().unwrap().write(&mut generated);
    if std::env::var_os("SBVM_BLESS").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    let is_current = committed.lines().eq(str::from_utf8(&generated).unwrap().lines());
    assert!(is_current, "sbvm.h is out of date: run this test with SBVM_BLESS=1");
}

#[cfg(feature = "compile")]
#[test]
fn a_panic_is_an_error_and_leaves_a_world_that_can_only_be_freed() {
    use std::mem::MaybeUninit;
    use std::sync::{Arc, Mutex};

    use crate::handles::{Session, WORLDS, with_world};
    use crate::status::{SbvmStatus, sbvm_last_error};
    use crate::world::{sbvm_world_clock, sbvm_world_free};

    let world = sbvm::World::new(&sbvm::compile_str("location Inn { }").unwrap()).unwrap();
    let ticker = crate::tick::Ticker::new();
    let world = WORLDS.add(Arc::new(Mutex::new(Session { world, ticker })));
    let mut room = [MaybeUninit::uninit(); 2];
    let mut clock = || {
        let [millis, ticks] = &mut room;
        sbvm_world_clock(world, Some(millis), Some(ticks))
    };
    assert_eq!(clock(), SbvmStatus::Ok);
    assert_eq!(with_world(world, |_| panic!("tripped")), SbvmStatus::Internal);
    // SAFETY: the message is valid until this thread's next failed call.
    assert_eq!(unsafe { std::ffi::CStr::from_ptr(sbvm_last_error()) }, c"sbvm panicked: tripped");
    assert_eq!(clock(), SbvmStatus::Internal);
    assert_eq!(sbvm_world_free(world), SbvmStatus::Ok);
}
