//! What C cannot test. The rest is in `tests/api.c`, which `.ci/bindings` runs.

use std::path::Path;

fn folder() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn assert_current(path: &str, generated: &str) {
    if std::env::var_os("SBVM_BLESS").is_some() {
        std::fs::write(folder().join(path), generated).unwrap();
    }
    let is_current =
        std::fs::read_to_string(folder().join(path)).unwrap().lines().eq(generated.lines());
    assert!(is_current, "{path} is out of date: run this test with SBVM_BLESS=1");
}

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file(folder().join("cbindgen.toml")).unwrap();
    let builder =
        cbindgen::Builder::new().with_config(config).with_src(folder().join("src/lib.rs"));
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    assert_current("include/sbvm.h", str::from_utf8(&generated).unwrap());
}

#[test]
fn the_csharp_declarations_are_current() {
    let mut sources: Vec<_> =
        folder().join("src").read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    sources.sort();
    let (output, mut builder) = (tempfile::tempdir().unwrap(), csbindgen::Builder::new());
    for source in sources {
        // csbindgen would pass a bool as a struct, keep the `r#`, and lose one of two pointers.
        let text = (std::fs::read_to_string(&source).unwrap())
            .replace("struct SbvmBool(u8)", "type SbvmBool = u8")
            .replace("r#type", "ty")
            .replace("<*const SbvmEntity>", "<*const u64>");
        let copy = output.path().join(source.file_name().unwrap());
        std::fs::write(&copy, text).unwrap();
        builder = builder.input_extern_file(copy);
    }
    // No more than C# 7 is asked of Unity and Mono. iOS links libraries into the program.
    builder
        .always_included_types([
            "SbvmElement",
            "SbvmEngine",
            "SbvmOption",
            "SbvmProgress",
            "SbvmType",
        ])
        .csharp_namespace("Sbvm.Interop")
        .csharp_class_name("Native")
        .csharp_dll_name("sbvm")
        .csharp_dll_name_if("UNITY_IOS && !UNITY_EDITOR", "__Internal")
        .csharp_use_function_pointer(false)
        .csharp_use_nint_types(false)
        .generate_csharp_file(output.path().join("Native.cs"))
        .unwrap();
    let generated = std::fs::read_to_string(output.path().join("Native.cs")).unwrap();
    assert_current("../csharp/Runtime/Native.g.cs", &generated);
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
