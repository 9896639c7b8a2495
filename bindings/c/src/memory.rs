//! Memory that crosses the boundary: what C lends for a call, and results that C frees.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::Mutex;

use bumpalo::Bump;

use crate::handles::lock;
use crate::status::{Failure, Result, SbvmStatus, guard};

/// UTF-8 that ends in NUL.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct SbvmText(*const c_char);

impl SbvmText {
    pub const NULL: SbvmText = SbvmText(std::ptr::null());

    pub fn optional(&self, name: &str) -> Result<Option<&str>> {
        if self.0.is_null() {
            return Ok(None);
        }
        // SAFETY: it is not null. Only text from C is read, and that is valid for the call.
        let text = unsafe { CStr::from_ptr(self.0) }.to_str();
        text.map(Some).map_err(|_| invalid(name, "is not UTF-8"))
    }

    pub fn read(&self, name: &str) -> Result<&str> {
        required(self.optional(name)?, name)
    }
}

/// A bool from C. Other languages pass any byte but 0 for true, which Rust's `bool` cannot hold.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct SbvmBool(u8);

impl SbvmBool {
    pub fn get(self) -> bool {
        self.0 != 0
    }
}

pub fn bools(bytes: &[SbvmBool]) -> Vec<bool> {
    bytes.iter().map(|it| it.get()).collect()
}

pub fn invalid(name: &str, problem: &str) -> Failure {
    SbvmStatus::InvalidArgument.because(format_args!("`{name}` {problem}"))
}

pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| invalid(name, "is null"))
}

fn check_array<T>(items: *const T, count: usize, name: &str) -> Result {
    if items.is_null() {
        Err(invalid(name, "is null"))
    } else if !items.is_aligned() {
        Err(invalid(name, "is not aligned"))
    } else if count > isize::MAX as usize / size_of::<T>() {
        Err(invalid(name, "cannot have that many items"))
    } else {
        Ok(())
    }
}

/// # Safety
/// Unless it is null, `items` points to `count` items that nothing writes during `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_array(items, count, name)?;
    // SAFETY: `check_array` has passed it, and the caller vouches for the rest.
    Ok(unsafe { std::slice::from_raw_parts(items, count) })
}

/// Room for results in an array of C's. It holds no reference, so it may overlap an input.
pub struct Room<T> {
    items: *mut T,
    count: usize,
}

impl<T> Room<T> {
    /// # Safety
    /// Unless it is null, `items` has room for `count` items, to which no reference is in use once
    /// [`Room::fill`] is called.
    pub unsafe fn new(items: *mut T, count: usize, name: &str) -> Result<Self> {
        if count > 0 {
            check_array(items, count, name)?;
        }
        Ok(Room { items, count })
    }

    pub fn fill(self, values: impl IntoIterator<Item = T>) {
        for (at, value) in values.into_iter().take(self.count).enumerate() {
            // SAFETY: `new` has checked the array, and `at` is below its count.
            unsafe { self.items.add(at).write(value) };
        }
    }
}

/// Holds one result and all that it points to.
#[derive(Default)]
pub struct Arena(Bump);

impl Arena {
    pub fn text(&self, text: &str) -> SbvmText {
        let bytes = self.0.alloc_slice_fill_copy(text.len() + 1, 0_u8);
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        SbvmText(bytes.as_ptr().cast())
    }

    pub fn array<T: Copy>(&self, items: &[T]) -> *const T {
        if items.is_empty() { std::ptr::null() } else { self.0.alloc_slice_copy(items).as_ptr() }
    }

    pub fn fill<T>(&self, items: impl ExactSizeIterator<Item = T>) -> &mut [T] {
        self.0.alloc_slice_fill_iter(items)
    }

    pub fn try_fill<T>(&self, items: impl ExactSizeIterator<Item = Result<T>>) -> Result<*const T> {
        let items = self.0.alloc_slice_try_fill_iter(items)?;
        Ok(if items.is_empty() { std::ptr::null() } else { items.as_ptr() })
    }

    /// A copy of the items at some positions of an array, or null for null.
    ///
    /// # Safety
    /// Unless it is null, `items` has an item at each of `positions`.
    pub unsafe fn select<T: Copy>(&self, items: *const T, positions: &[usize]) -> *const T {
        // SAFETY: the caller vouches for each position.
        let item = |&at| unsafe { items.add(at).read() };
        if items.is_null() { items } else { self.fill(positions.iter().map(item)).as_ptr() }
    }

    pub fn optional_text(&self, text: Option<&str>) -> SbvmText {
        text.map_or(SbvmText::NULL, |text| self.text(text))
    }

    pub fn clear(&mut self) {
        self.0.reset();
    }

    /// Keeps the arena until `root`, which is in it, is passed to [`sbvm_free`].
    fn give<T>(self, root: *const T) -> *const T {
        if !root.is_null() {
            lock(&GIVEN).insert(root.addr(), self);
        }
        root
    }
}

static GIVEN: Mutex<BTreeMap<usize, Arena>> = Mutex::new(BTreeMap::new());

/// Returns the array that `make` makes. That runs only once the outputs are known to be there.
pub fn give_array<T: Copy>(
    (items, name): (Option<&mut MaybeUninit<*const T>>, &str),
    count: Option<&mut MaybeUninit<usize>>,
    make: impl FnOnce(&Arena) -> Result<Vec<T>>,
) -> Result {
    let (items, count) = (required(items, name)?, required(count, "count")?);
    let arena = Arena::default();
    let made = make(&arena)?;
    let root = arena.array(&made);
    items.write(arena.give(root));
    count.write(made.len());
    Ok(())
}

/// Gives C the item that `make` makes, or null.
pub fn give_one<T: Copy>(make: impl FnOnce(&Arena) -> Result<Option<T>>) -> Result<*const T> {
    let arena = Arena::default();
    let root = arena.array(make(&arena)?.as_slice());
    Ok(arena.give(root))
}

/// Gives C a copy of the text, or null.
pub fn give_text(text: Option<&str>) -> SbvmText {
    let arena = Arena::default();
    let root = arena.optional_text(text);
    SbvmText(arena.give(root.0))
}

/// Frees a result, with all that it points to. Null is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_free(result: *const c_void) -> SbvmStatus {
    guard(|| match result.is_null() || lock(&GIVEN).remove(&result.addr()).is_some() {
        true => Ok(()),
        false => Err(invalid("result", "is not a result of sbvm's, or has been freed")),
    })
}
