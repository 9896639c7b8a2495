//! Error codes, their messages, and the guard that keeps panics from crossing into C.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use sbvm::ErrorKind;

/// How a call went. Later versions may add codes.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SbvmStatus {
    /// It worked.
    Ok = 0,
    /// A pointer is null, text is not UTF-8, or a number is not one of its enum.
    InvalidArgument = 1,
    /// The handle has been freed, or never was one.
    StaleHandle = 2,
    /// The entity has been despawned, or never was one.
    StaleEntity = 3,
    /// The program or the entity has nothing of this name.
    UnknownName = 4,
    /// The field has another type.
    WrongType = 5,
    /// The value cannot be stored or used: a NaN, a name outside its enum, a wrong count.
    InvalidValue = 6,
    /// The field is derived.
    ReadOnly = 7,
    /// A file could not be read.
    Io = 8,
    /// An image or a snapshot is damaged, of another format, or too new.
    InvalidFile = 9,
    /// The sources have errors. The message shows each with its line.
    InvalidSource = 10,
    /// A limit would be exceeded. The message names it.
    Limit = 11,
    /// The calendar is not sound, or lacks a name that a schedule uses.
    Calendar = 12,
    /// This build or this machine has no compiler, no JIT or no threads.
    Unsupported = 13,
    /// A tick was cut short, and the world has not been restored since.
    Interrupted = 14,
    /// A world was used from within a callback.
    Reentered = 15,
    /// A fault in sbvm. If the call was on a world, that can only be freed.
    Internal = 16,
}

#[derive(Debug)]
pub struct Failure(SbvmStatus, String);

pub type Result<T = ()> = std::result::Result<T, Failure>;

impl SbvmStatus {
    pub fn because(self, message: impl Display) -> Failure {
        Failure(self, message.to_string())
    }

    pub fn of(kind: ErrorKind) -> SbvmStatus {
        match kind {
            ErrorKind::Io => SbvmStatus::Io,
            ErrorKind::InvalidFile => SbvmStatus::InvalidFile,
            ErrorKind::InvalidSource => SbvmStatus::InvalidSource,
            ErrorKind::Limit(_) => SbvmStatus::Limit,
            ErrorKind::UnknownName => SbvmStatus::UnknownName,
            ErrorKind::StaleEntity => SbvmStatus::StaleEntity,
            ErrorKind::WrongType => SbvmStatus::WrongType,
            ErrorKind::InvalidValue => SbvmStatus::InvalidValue,
            ErrorKind::ReadOnly => SbvmStatus::ReadOnly,
            ErrorKind::Calendar => SbvmStatus::Calendar,
            ErrorKind::JitUnavailable => SbvmStatus::Unsupported,
            ErrorKind::Interrupted => SbvmStatus::Interrupted,
            _ => SbvmStatus::Internal,
        }
    }
}

impl From<sbvm::Error> for Failure {
    fn from(error: sbvm::Error) -> Self {
        SbvmStatus::of(error.kind()).because(error)
    }
}

/// For a variant that the Rust API has gained and this library has not.
pub fn unmapped(variant: impl std::fmt::Debug) -> Failure {
    SbvmStatus::Internal.because(format_args!("{variant:?} has no counterpart in C"))
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function.
pub fn guard(body: impl FnOnce() -> Result) -> SbvmStatus {
    // A panic poisons the lock of the world that it hit, so nothing broken is seen again.
    let result = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(SbvmStatus::Internal.because(format_args!("sbvm panicked: {text}")))
    });
    let Err(Failure(status, message)) = result else { return SbvmStatus::Ok };
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is ending has no place for a message, and still gets the code.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    status
}

/// The message of this thread's last failed call, valid until its next one. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The library's version, such as "1.2.3". It is never freed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
