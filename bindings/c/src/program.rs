//! Loading programs.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::{Arc, OnceLock};

use sbvm::{Limit, Limits, Program};

use crate::callbacks::User;
use crate::handles::{PROGRAMS, SbvmProgram, calling_back, with_program};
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

pub fn limits_of(given: &[SbvmLimit]) -> Result<Limits> {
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

/// Learns that nothing reads an image any more. It may be called on any thread, and must not use
/// any world.
pub type SbvmRelease = Option<unsafe extern "C" fn(user: *mut c_void)>;

/// An image of C's, which is given back once it has been taken.
struct Lent {
    bytes: &'static [u8],
    taken: Arc<OnceLock<(SbvmRelease, User)>>,
}

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        self.bytes
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        give_back(std::mem::take(&mut self.taken));
    }
}

/// The last of the loader and the program to let go calls back.
fn give_back(taken: Arc<OnceLock<(SbvmRelease, User)>>) {
    if let Some((Some(release), user)) = Arc::into_inner(taken).and_then(OnceLock::into_inner) {
        // SAFETY: the one pointer is C's own.
        calling_back(|| unsafe { release(user.pointer()) });
    }
}

/// Verifies an `.sbc` image and uses it in place, at any alignment. The bytes are kept, and must
/// not change until the program and all of its worlds are freed. `release`, which may be null, is
/// called then; at once for an image of an earlier release, which is copied; and never on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_program_load_in_place(
    image: *const u8,
    size: usize,
    limits: *const SbvmLimit,
    limit_count: usize,
    release: SbvmRelease,
    user: *mut c_void,
    program: Option<&mut MaybeUninit<SbvmProgram>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends the limits for the call, and the image until `Lent` is dropped.
        let (bytes, limits) =
            unsafe { (array(image, size, "image")?, array(limits, limit_count, "limits")?) };
        let (program, taken) = (required(program, "program")?, Arc::default());
        let loaded =
            Program::load_with(Lent { bytes, taken: Arc::clone(&taken) }, &limits_of(limits)?)?;
        taken.get_or_init(|| (release, User::new(user)));
        program.write(PROGRAMS.add(loaded));
        give_back(taken);
        Ok(())
    })
}

/// The bytecode as text, for people to read.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_disassembly(
    program: SbvmProgram,
    text: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_program(program, |program| {
        required(text, "text")?.write(give_text(Some(&program.disassembly().to_string())));
        Ok(())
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
