//! What generated code and its caller agree on.

use sbvm_interp::{Face, Packed, Page, Place, Sorted, Spot, Stopped, Store, Stretch};

/// A [`sbvm_interp::Frame`].
#[repr(C)]
pub(crate) struct RawFrame {
    pub planes: *mut u64,
    pub watchers: *mut u64,
    pub reached: *mut u64,
    pub pending: *const u64,
}

/// Runs a sensor or a formula.
pub(crate) type KernelFn = unsafe extern "C" fn(env: *mut KernelEnv<'_>);

/// The argument of a [`KernelFn`].
#[repr(C)]
pub(crate) struct KernelEnv<'a> {
    /// Where the columns of each packing start, and the cells of each.
    pub columns: [*const u64; 3],
    pub stride: usize,
    pub places: *const Place,
    pub globals: *const u64,
    /// A mask.
    pub lanes: *const u64,
    /// For a sensor, the unit's planes; for a formula, room for a cell for each lane.
    pub out: *mut u64,
    /// A mask that gains the lanes in which a plane changed.
    pub changed: *mut u64,
    pub fuel: i64,
    pub pages: *const Page,
    pub page_count: usize,
    pub packed: *const Packed,
    pub faces: *const Face,
    pub stretches: *const Stretch,
    /// The position of the last of those.
    pub last_stretch: usize,
    pub spots: *const Spot,
    pub pool: *const u64,
    pub pool_len: usize,
    pub store: &'a dyn Store,
}

/// Takes lanes along a unit's routes.
pub(crate) type TravelFn = unsafe extern "C" fn(env: *mut TravelEnv<'_>);

/// The argument of a [`TravelFn`].
#[repr(C)]
pub(crate) struct TravelEnv<'a> {
    /// As for a sensor, but its `lanes` are a list of [`Stopped`], each of which is taken modulo `stride`.
    pub kernel: KernelEnv<'a>,
    /// The length of that list, which is at least 1.
    pub count: usize,
    pub frame: RawFrame,
    /// Where the next lane that stops is listed: in the place of one that has been taken.
    pub stopped: *mut Stopped,
    /// A bit for each sensor that has run, by its position modulo 64.
    pub sensed: u64,
}

/// Takes all of [`Sorted::lanes`] to their first stop.
pub(crate) type SortFn = unsafe extern "C" fn(frame: *const RawFrame, sorted: *mut Sorted);

/// The addresses of the functions that generated code calls.
#[derive(Clone, Copy)]
pub(crate) struct Callbacks {
    /// `(env, base, member) -> cell`
    pub member: usize,
    /// `(env, list) -> length`
    pub length: usize,
    /// `(env, list, index, type) -> cell`.
    pub item: usize,
    pub found: usize,
}
