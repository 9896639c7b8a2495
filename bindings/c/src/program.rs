//! Loading and compiling programs.

use std::mem::MaybeUninit;

use sbvm::{Limit, Limits, Program};

use crate::handles::{PROGRAMS, SbvmProgram, with_program};
use crate::memory::{SbvmText, array, give_array, give_text, required};
use crate::status::{Result, SbvmStatus, guard};

/// Replaces the default of one limit, for a program and its worlds.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmLimit {
    /// Such as "entities" or "world-bytes".
    pub name: SbvmText,
    pub most: u64,
}

/// An `.sb` file, or the `sbvm.toml`.
#[repr(C)]
pub struct SbvmSource {
    /// Its path within the project, with `/` between folders.
    pub path: SbvmText,
    pub bytes: *const u8,
    pub size: usize,
}

/// The limits for strangers' files, to pass where a program is made. Under them, compiling,
/// loading, restoring and each tick take at most about a second and 256 MB.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_limits_untrusted(
    limits: Option<&mut MaybeUninit<*const SbvmLimit>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    guard(|| {
        give_array((limits, "limits"), count, |arena| {
            let entry = |&it: &Limit| SbvmLimit {
                name: arena.text(it.name()),
                most: Limits::untrusted().get(it),
            };
            Ok(Limit::ALL.iter().map(entry).collect())
        })
    })
}

fn limits_of(given: &[SbvmLimit]) -> Result<Limits> {
    given.iter().try_fold(Limits::default(), |limits, given| {
        let name = given.name.read("name")?;
        let Some(&limit) = Limit::ALL.iter().find(|limit| limit.name() == name) else {
            let known = Limit::ALL.iter().map(|limit| limit.name()).collect::<Vec<_>>().join(", ");
            let message = format!("there is no limit {name:?}; there are {known}");
            return Err(SbvmStatus::UnknownName.because(message));
        };
        Ok(limits.with(limit, given.most))
    })
}

enum Project<'a> {
    Files(Vec<(&'a str, &'a [u8])>),
    Path(&'a str),
}

impl Project<'_> {
    /// The program, and its warnings as text.
    #[cfg(feature = "compile")]
    fn compile(self, limits: Limits) -> Result<(Program, String)> {
        let mut sources = sbvm::Sources::new();
        match self {
            Project::Files(files) => files.iter().for_each(|it| _ = sources.add(it.0, it.1)),
            Project::Path(path) => sources = sbvm::Sources::read_with(path, &limits)?,
        }
        let compiled = sbvm::Compiler::new().limits(limits).compile(&sources);
        let compiled = compiled.map_err(|error| SbvmStatus::of(error.kind()).because(error))?;
        Ok((compiled.output, compiled.warnings.iter().map(|it| format!("{it}\n\n")).collect()))
    }

    #[cfg(not(feature = "compile"))]
    fn compile(self, _: Limits) -> Result<(Program, String)> {
        let what = match self {
            Project::Files(files) => format!("{} sources", files.len()),
            Project::Path(path) => format!("{path:?}"),
        };
        let message = format!("this build has no compiler for {what}; load an `.sbc` image");
        Err(SbvmStatus::Unsupported.because(message))
    }

    fn deliver(
        self,
        limits: &[SbvmLimit],
        program: Option<&mut MaybeUninit<SbvmProgram>>,
        warnings: Option<&mut MaybeUninit<SbvmText>>,
    ) -> Result {
        let program = required(program, "program")?;
        let (compiled, text) = self.compile(limits_of(limits)?)?;
        program.write(PROGRAMS.add(compiled));
        if let Some(warnings) = warnings {
            warnings.write(give_text(Some(&*text).filter(|text| !text.is_empty())));
        }
        Ok(())
    }
}

/// Copies and verifies an `.sbc` image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_program_load(
    image: *const u8,
    size: usize,
    limits: *const SbvmLimit,
    limit_count: usize,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends both arrays for the call.
        let (image, limits) =
            unsafe { (array(image, size, "image")?, array(limits, limit_count, "limits")?) };
        let (program, limits) = (required(program, "program")?, limits_of(limits)?);
        let fits = limits.check(Limit::FileBytes, size as u64);
        fits.map_err(|why| SbvmStatus::Limit.because(why))?;
        program.write(PROGRAMS.add(Program::load_with(image.to_vec(), &limits)?));
        Ok(())
    })
}

/// Compiles sources in memory. `warnings` may be null; it is given null if there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_program_compile(
    sources: *const SbvmSource,
    count: usize,
    limits: *const SbvmLimit,
    limit_count: usize,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
    warnings: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends both arrays for the call.
        let (sources, limits) =
            unsafe { (array(sources, count, "sources")?, array(limits, limit_count, "limits")?) };
        let files = sources.iter().map(|source| {
            // SAFETY: C lends each source's bytes for the call.
            Ok((source.path.read("path")?, unsafe { array(source.bytes, source.size, "bytes")? }))
        });
        Project::Files(files.collect::<Result<_>>()?).deliver(limits, program, warnings)
    })
}

/// Compiles a project's folder, or one file. `warnings` is as for sbvm_program_compile().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_program_compile_path(
    path: SbvmText,
    limits: *const SbvmLimit,
    limit_count: usize,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
    warnings: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends the array for the call.
        let limits = unsafe { array(limits, limit_count, "limits")? };
        Project::Path(path.read("path")?).deliver(limits, program, warnings)
    })
}

/// The program's `.sbc` image.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_image(
    program: SbvmProgram,
    image: Option<&mut MaybeUninit<*const u8>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_program(program, |it| give_array((image, "image"), count, |_| Ok(it.as_bytes().to_vec())))
}

/// Frees a program's handle; its worlds go on. 0 is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_free(program: SbvmProgram) -> SbvmStatus {
    guard(|| PROGRAMS.remove(program))
}
