//! Compiling sources and SBIR.

use std::mem::MaybeUninit;
use std::sync::Arc;

use sbvm::{Limits, Program};

use crate::handles::{COMPILERS, PROGRAMS, SbvmCompiler, SbvmProgram, lock};
use crate::memory::{Arena, SbvmBool, SbvmText, array, give_array, give_text, invalid, required};
use crate::program::{SbvmLimit, limits_of};
use crate::status::{Result, SbvmStatus, guard};

/// An `.sb` file, or the `sbvm.toml`.
#[repr(C)]
pub struct SbvmSource {
    /// Its path within the project, with `/` between folders.
    pub path: SbvmText,
    pub bytes: *const u8,
    pub size: usize,
}

/// A switch of a compiler's.
#[repr(u32)]
pub enum SbvmOption {
    /// Makes errors of undeclared inputs and actions, missing imports and the like. Off at first.
    Strict = 0,
    /// Warns of each form that is not Storybook 0.2. Off at first.
    Portable = 1,
    /// Runs the bytecode passes. Results are the same either way. On at first.
    Optimize = 2,
}

/// An error or a warning about the sources.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmDiagnostic {
    pub message: SbvmText,
    /// Null if it has none.
    pub help: SbvmText,
    pub file: SbvmText,
    /// All of it for people, with its source line.
    pub text: SbvmText,
    /// From 1, as is the column.
    pub line: u32,
    pub column: u32,
    pub is_error: bool,
}

#[cfg_attr(not(feature = "compile"), expect(dead_code, reason = "nothing reads it there"))]
enum Input<'a> {
    Files(Vec<(&'a str, &'a [u8])>),
    Path(&'a str),
    Sbir(&'a [u8]),
}

impl Input<'_> {
    /// # Safety
    /// `sources` and the bytes of each are as [`array`] requires.
    unsafe fn files(sources: *const SbvmSource, count: usize) -> Result<Self> {
        // SAFETY: the caller vouches for it.
        let files = unsafe { array(sources, count, "sources")? }.iter().map(|source| {
            // SAFETY: likewise.
            Ok((source.path.read("path")?, unsafe { array(source.bytes, source.size, "bytes")? }))
        });
        files.collect::<Result<_>>().map(Input::Files)
    }
}

/// What an [`SbvmCompiler`] stands for.
#[derive(Default)]
#[cfg_attr(not(feature = "compile"), expect(dead_code, reason = "nothing reads them there"))]
pub struct Settings {
    limits: Limits,
    is_strict: bool,
    is_portable: bool,
    skips_passes: bool,
    checks: Vec<String>,
    attached: Vec<[String; 2]>,
    linked: Vec<[String; 2]>,
    #[cfg(feature = "compile")]
    diagnostics: Vec<sbvm::Diagnostic>,
}

#[cfg(feature = "compile")]
impl Settings {
    fn compiler(&self) -> sbvm::Compiler {
        let it = sbvm::Compiler::new().limits(self.limits.clone()).optimize(!self.skips_passes);
        let it = it.strict(self.is_strict).portable(self.is_portable);
        let it = self.checks.iter().fold(it, |it, action| it.check(action));
        let it = self.attached.iter().fold(it, |it, [arc, owner]| it.attach(arc, owner));
        self.linked.iter().fold(it, |it, [owner, linked]| it.link(owner, linked))
    }

    /// Compiles sources in one of two ways, and keeps the diagnostics.
    fn make<T>(
        &mut self,
        input: Input<'_>,
        make: fn(
            &sbvm::Compiler,
            &sbvm::Sources,
        ) -> std::result::Result<sbvm::Compiled<T>, sbvm::CompileError>,
        from_sbir: fn(&sbvm::Compiler, &[u8]) -> Result<T>,
    ) -> Result<T> {
        self.diagnostics.clear();
        let mut sources = sbvm::Sources::new();
        match input {
            Input::Files(files) => files.iter().for_each(|it| _ = sources.add(it.0, it.1)),
            Input::Path(path) => sources = sbvm::Sources::read_with(path, &self.limits)?,
            Input::Sbir(bytes) => return from_sbir(&self.compiler(), bytes),
        }
        let compiled = make(&self.compiler(), &sources).map_err(|error| {
            self.diagnostics = error.diagnostics().to_vec();
            SbvmStatus::of(error.kind()).because(error)
        })?;
        self.diagnostics = compiled.warnings;
        Ok(compiled.output)
    }

    fn program(&mut self, input: Input<'_>) -> Result<Program> {
        self.make(input, sbvm::Compiler::compile, |it, bytes| Ok(it.compile_sbir(bytes)?))
    }

    fn sbir(&mut self, input: Input<'_>) -> Result<Vec<u8>> {
        self.make(input, sbvm::Compiler::compile_to_sbir, |_, bytes| Ok(bytes.to_vec()))
    }

    fn warnings(&self) -> String {
        self.diagnostics.iter().map(|it| format!("{it}\n\n")).collect()
    }

    fn diagnostics(&self, arena: &Arena) -> Vec<SbvmDiagnostic> {
        let convert = |it: &sbvm::Diagnostic| SbvmDiagnostic {
            message: arena.text(it.message()),
            help: arena.optional_text(it.help()),
            file: arena.text(it.file()),
            text: arena.text(&it.to_string()),
            line: it.line(),
            column: it.column(),
            is_error: it.severity() == sbvm::Severity::Error,
        };
        self.diagnostics.iter().map(convert).collect()
    }
}

#[cfg(not(feature = "compile"))]
impl Settings {
    const REFUSAL: &str = "this build has no compiler; load an `.sbc` image";

    fn program(&mut self, _: Input<'_>) -> Result<Program> {
        Err(SbvmStatus::Unsupported.because(Self::REFUSAL))
    }

    fn sbir(&mut self, _: Input<'_>) -> Result<Vec<u8>> {
        Err(SbvmStatus::Unsupported.because(Self::REFUSAL))
    }

    fn warnings(&self) -> String {
        String::new()
    }

    fn diagnostics(&self, _: &Arena) -> Vec<SbvmDiagnostic> {
        Vec::new()
    }
}

impl Settings {
    /// # Safety
    /// `limits` is as [`array`] requires.
    unsafe fn new(limits: *const SbvmLimit, count: usize) -> Result<Self> {
        // SAFETY: the caller vouches for it.
        let limits = limits_of(unsafe { array(limits, count, "limits")? })?;
        Ok(Settings { limits, ..Settings::default() })
    }

    fn deliver(
        &mut self,
        input: Input<'_>,
        program: Option<&mut MaybeUninit<SbvmProgram>>,
        warnings: Option<&mut MaybeUninit<SbvmText>>,
    ) -> Result {
        required(program, "program")?.write(PROGRAMS.add(self.program(input)?));
        if let Some(warnings) = warnings {
            warnings.write(give_text(Some(&*self.warnings()).filter(|text| !text.is_empty())));
        }
        Ok(())
    }
}

fn with_settings(compiler: SbvmCompiler, body: impl FnOnce(&mut Settings) -> Result) -> SbvmStatus {
    guard(|| body(&mut lock(&*COMPILERS.get(compiler)?)))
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
    // SAFETY: C lends both arrays, and each source's bytes, for the call.
    guard(|| unsafe {
        Settings::new(limits, limit_count)?.deliver(
            Input::files(sources, count)?,
            program,
            warnings,
        )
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
        let mut settings = unsafe { Settings::new(limits, limit_count)? };
        settings.deliver(Input::Path(path.read("path")?), program, warnings)
    })
}

/// Makes a compiler, for more settings than sbvm_program_compile() takes, and for each diagnostic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_compiler_new(
    limits: *const SbvmLimit,
    limit_count: usize,
    compiler: Option<&mut MaybeUninit<SbvmCompiler>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends the array for the call.
        let settings = unsafe { Settings::new(limits, limit_count)? };
        required(compiler, "compiler")?.write(COMPILERS.add(Arc::new(settings.into())));
        Ok(())
    })
}

/// Frees a compiler; its programs go on. 0 is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_free(compiler: SbvmCompiler) -> SbvmStatus {
    guard(|| COMPILERS.remove(compiler))
}

/// Turns an SbvmOption on or off.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_set(
    compiler: SbvmCompiler,
    option: u32,
    on: SbvmBool,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        match option {
            _ if option == SbvmOption::Strict as u32 => settings.is_strict = on.get(),
            _ if option == SbvmOption::Portable as u32 => settings.is_portable = on.get(),
            _ if option == SbvmOption::Optimize as u32 => settings.skips_passes = !on.get(),
            _ => return Err(invalid("option", "is no SbvmOption")),
        }
        Ok(())
    })
}

/// Marks an action as a check, as `checks` in sbvm.toml does.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_check(compiler: SbvmCompiler, action: SbvmText) -> SbvmStatus {
    with_settings(compiler, |it| action.read("action").map(|name| it.checks.push(name.into())))
}

/// Runs a life arc on an entity, a template, a species or a relationship, as `[attach]` does.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_attach(
    compiler: SbvmCompiler,
    arc: SbvmText,
    owner: SbvmText,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        settings.attached.push([arc.read("arc")?.into(), owner.read("owner")?.into()]);
        Ok(())
    })
}

/// Gives an entity or a template a behavior or a schedule, as `[link]` does.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_link(
    compiler: SbvmCompiler,
    owner: SbvmText,
    linked: SbvmText,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        settings.linked.push([owner.read("owner")?.into(), linked.read("linked")?.into()]);
        Ok(())
    })
}

/// Compiles sources in memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_compiler_compile(
    compiler: SbvmCompiler,
    sources: *const SbvmSource,
    count: usize,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
) -> SbvmStatus {
    // SAFETY: C lends the array, and each source's bytes, for the call.
    let input = unsafe { Input::files(sources, count) };
    with_settings(compiler, |it| it.deliver(input?, program, None))
}

/// Compiles a project's folder, or one file.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_compile_path(
    compiler: SbvmCompiler,
    path: SbvmText,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
) -> SbvmStatus {
    with_settings(compiler, |it| it.deliver(Input::Path(path.read("path")?), program, None))
}

/// Compiles the bytes of an `.sbir` file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_compiler_compile_sbir(
    compiler: SbvmCompiler,
    sbir: *const u8,
    size: usize,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        // SAFETY: C lends the array for the call.
        settings.deliver(Input::Sbir(unsafe { array(sbir, size, "sbir")? }), program, None)
    })
}

/// Compiles sources in memory to the bytes of an `.sbir` file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_compiler_write_sbir(
    compiler: SbvmCompiler,
    sources: *const SbvmSource,
    source_count: usize,
    sbir: Option<&mut MaybeUninit<*const u8>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        // SAFETY: C lends the array, and each source's bytes, for the call.
        let input = unsafe { Input::files(sources, source_count)? };
        give_array((sbir, "sbir"), count, |_| settings.sbir(input))
    })
}

/// Lists the errors and warnings of a compiler's last compilation, whether or not that failed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_compiler_diagnostics(
    compiler: SbvmCompiler,
    diagnostics: Option<&mut MaybeUninit<*const SbvmDiagnostic>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_settings(compiler, |settings| {
        give_array((diagnostics, "diagnostics"), count, |arena| Ok(settings.diagnostics(arena)))
    })
}
