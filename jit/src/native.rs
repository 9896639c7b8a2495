//! The border with generated code: all of the JIT's `unsafe`.
//!
//! Generated code checks the bounds of what a cell leads to, and no others. For those it rests on
//! two things: the verifier has proved each plane, sensor, input and global that a unit names to
//! lie below the unit's counts, and every call here checks the frame against those counts.

use std::cell::Cell;
use std::mem::{ManuallyDrop, transmute};
use std::sync::{Arc, Mutex};

use cranelift_jit::JITModule;
use cranelift_module::FuncId;
use sbvm_bytecode::{Formula, Id, Type, Verified};
use sbvm_interp::{
    Cells, Frame, Inputs, Mask, Published, Routes, Sorted, Stopped, is_dense, mask_words,
};

use crate::abi::{Callbacks, KernelEnv, KernelFn, RawFrame, SortFn, TravelEnv, TravelFn};
use crate::module::{Functions, Kernel, Routed, Width};

/// A module whose memory is freed when it is dropped, which Cranelift's own is not.
pub(crate) struct Memory(ManuallyDrop<JITModule>);

impl Memory {
    pub fn new(module: JITModule) -> Self {
        Memory(ManuallyDrop::new(module))
    }

    pub fn module(&mut self) -> &mut JITModule {
        &mut self.0
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the module is not used again. Its functions are reached only through a `Code`,
        // which owns a share of this `Memory` and is borrowed for the whole of each call.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() }
    }
}

/// The machine code of one unit, for one width of block.
pub struct Code {
    functions: Functions<usize>,
    words: usize,
    planes: usize,
    /// The address and the count of its inputs.
    inputs: (usize, usize),
    globals: usize,
    /// The mutex is never locked: it lets threads share a module that is only `Send`.
    _memory: Arc<Mutex<Memory>>,
}

/// Resolves the functions of a finalized module.
pub(crate) fn link<'a>(
    memory: Memory,
    units: impl Iterator<Item = ((Verified<'a>, Width), Functions<FuncId>)>,
) -> Vec<Code> {
    let address = |id| memory.0.get_finalized_function(id) as usize;
    let kernel = |Kernel { function, is_flat }| Kernel { function: address(function), is_flat };
    let resolve = |(unit, ids): (_, Functions<FuncId>)| {
        (
            unit,
            Functions {
                routed: ids.routed.map(|Routed { sort, travel, routes }| Routed {
                    sort: sort.map(address),
                    travel: address(travel),
                    routes,
                }),
                sensors: ids.sensors.into_iter().map(|it| it.map(kernel)).collect(),
                formulas: ids.formulas.into_iter().map(|(code, it)| (code, kernel(it))).collect(),
            },
        )
    };
    let resolved: Vec<_> = units.map(resolve).collect();
    let memory = Arc::new(Mutex::new(memory));
    let code = |((unit, width), functions): ((Verified<'_>, Width), _)| Code {
        functions,
        words: width.words(),
        planes: unit.unit().planes.get() as usize,
        inputs: (unit.tables()[unit.unit().inputs].as_ptr().addr(), unit.unit().inputs.len()),
        globals: unit.tables().globals.len(),
        _memory: Arc::clone(&memory),
    };
    resolved.into_iter().map(code).collect()
}

impl Code {
    #[inline]
    fn planes<const W: usize>(&self, planes: &[Cell<Mask<W>>]) -> *mut u64 {
        assert!(W == self.words && planes.len() >= self.planes, "the frame is not this unit's");
        planes.as_ptr().cast_mut().cast()
    }

    /// Runs the unit's sensor at `index` for `lanes`, and returns those in which a plane changed; or
    /// nothing, if the interpreter would do better.
    #[inline(always)]
    pub fn sense<const W: usize>(
        &self,
        index: usize,
        inputs: &mut Inputs<'_>,
        lanes: Mask<W>,
        planes: &[Cell<Mask<W>>],
    ) -> Option<Mask<W>> {
        let kernel = self.functions.sensors[index]?;
        // SAFETY: a sensor's `out` is its unit's planes, whose number `Self::planes` checks. They
        // are cells, so they may be written through a shared borrow.
        unsafe { self.run(kernel, inputs, lanes, self.planes(planes)) }
    }

    /// Computes one of the unit's formulas as [`sbvm_interp::Evaluator::evaluate`] does, unless the
    /// interpreter would do better. Returns whether it did.
    #[inline]
    pub fn evaluate<const W: usize>(
        &self,
        formula: &Formula,
        inputs: &mut Inputs<'_>,
        lanes: Mask<W>,
        out: &mut Cells,
    ) -> bool {
        let formulas = &self.functions.formulas;
        let found =
            formulas.binary_search_by_key(&formula.code.range().start, |it| it.0.range().start);
        found.ok().filter(|&at| formulas[at].0 == formula.code).is_some_and(|at| {
            // SAFETY: a formula's `out` takes a cell for each lane, and `Cells` has one for any.
            unsafe { self.run(formulas[at].1, inputs, lanes, out.0.as_mut_ptr()) }.is_some()
        })
    }

    /// # Safety
    /// `out` must be what [`KernelEnv::out`] is for this kernel of this unit.
    #[inline(always)]
    unsafe fn run<const W: usize>(
        &self,
        kernel: Kernel<usize>,
        inputs: &mut Inputs<'_>,
        lanes: Mask<W>,
        out: *mut u64,
    ) -> Option<Mask<W>> {
        let published =
            inputs.outside.published.filter(|_| !(kernel.is_flat && is_dense(lanes)))?;
        assert!(
            (lanes - Mask::first(inputs.columns.lanes())).is_empty(),
            "the lanes are not this block's"
        );
        let mut changed = Mask::EMPTY;
        let mut env = self.env::<W>(inputs, published, lanes.0.as_ptr(), out);
        env.changed = changed.0.as_mut_ptr();
        // SAFETY: `link` took the address from a function that was built with this signature for
        // `self.words`. `Self::env` checked that width, every column and the globals, and the assertion
        // that no lane is past the columns. The code checks each page number,
        // lane, topic and roster against the lengths given here; `Directory` keeps each page's
        // face and seats in range, `Face` each topic's words, and `Positions` each stretch.
        unsafe { transmute::<usize, KernelFn>(kernel.function)(&raw mut env) };
        *inputs.fuel = env.fuel;
        Some(changed)
    }

    /// The tables of its routes, if it has any.
    #[inline]
    pub fn routes(&self) -> Option<&Routes> {
        self.functions.routed.as_ref().map(|it| &it.routes)
    }

    /// Checks a frame in which lanes may be marked in so many masks.
    #[inline(always)]
    fn frame<const W: usize>(&self, frame: Frame<'_, W>, marks: usize) -> RawFrame {
        let sensors = self.functions.sensors.len();
        let fits = frame.watchers.len() >= sensors && frame.reached.len() >= sensors + marks;
        assert!(fits, "the frame is not this unit's");
        RawFrame {
            planes: self.planes(frame.planes),
            watchers: frame.watchers.as_ptr().cast_mut().cast(),
            reached: frame.reached.as_ptr().cast_mut().cast(),
            pending: frame.pending.as_ptr().cast(),
        }
    }

    /// Begins a walk along its routes by taking all `lanes` to their first stop, if it has code for that.
    #[inline(always)]
    pub fn sort<const W: usize>(
        &self,
        frame: Frame<'_, W>,
        lanes: Mask<W>,
        sorted: &mut Sorted,
    ) -> bool {
        let Some(Routed { sort: Some(function), routes, .. }) = &self.functions.routed else {
            return false;
        };
        sorted.lanes = lanes.resize();
        let frame = self.frame(frame, routes.marks());
        // SAFETY: `link` took the address from a function that was built with this signature for
        // wide masks. `Self::frame` checked that width and the number of masks, which are cells.
        unsafe { transmute::<usize, SortFn>(*function)(&raw const frame, sorted) };
        true
    }

    /// Takes lanes along its routes, each until it is through, comes to a start or stops. Those that stop
    /// move to the front of the `lane_stops`. Returns how many they are, and a bit for each sensor that has
    /// run, by its position modulo 64.
    #[inline(always)]
    pub fn travel<const W: usize>(
        &self,
        frame: Frame<'_, W>,
        inputs: &mut Inputs<'_>,
        lane_stops: &mut [Stopped],
    ) -> (usize, u64) {
        let (Some(Routed { travel, routes, .. }), Some(published), count @ 1..) =
            (&self.functions.routed, inputs.outside.published, lane_stops.len())
        else {
            return (0, 0);
        };
        let (frame, list) = (self.frame(frame, routes.marks()), lane_stops.as_mut_ptr());
        let kernel = self.env::<W>(inputs, published, list.cast(), frame.planes);
        let mut env = TravelEnv { kernel, count, frame, stopped: list, sensed: 0 };
        // SAFETY: `link` took the address from a function that was built with this signature for
        // wide masks. `Self::env` checked that width and all that sensors read, as in `Self::run`, and
        // `Self::frame` the masks, which are cells. The code takes each lane modulo the columns', checks
        // each stop, and lists a lane only after it has taken that from the list.
        unsafe { transmute::<usize, TravelFn>(*travel)(&raw mut env) };
        *inputs.fuel = env.kernel.fuel;
        ((env.stopped.addr() - list.addr()) / size_of::<Stopped>(), env.sensed)
    }

    /// What kernels read. It checks the width, every column and the globals.
    #[inline(always)]
    fn env<'a, const W: usize>(
        &self,
        inputs: &mut Inputs<'a>,
        published: Published<'a>,
        lanes: *const u64,
        out: *mut u64,
    ) -> KernelEnv<'a> {
        let (outside, columns) = (inputs.outside, inputs.columns);
        let fits = W == self.words && W == mask_words(columns.lanes());
        let is_bound =
            inputs.bound.serves(self.inputs, columns) && published.globals.len() == self.globals;
        assert!(fits && is_bound, "the inputs are not this unit's");
        KernelEnv {
            columns: columns.starts(),
            stride: columns.lanes(),
            places: inputs.bound.places().as_ptr(),
            globals: published.globals.as_ptr(),
            lanes,
            out,
            changed: std::ptr::null_mut(),
            fuel: *inputs.fuel,
            pages: published.directory.pages().as_ptr(),
            page_count: published.directory.pages().len(),
            packed: published.directory.packed().as_ptr(),
            faces: published.directory.faces().as_ptr(),
            stretches: published.directory.positions.stretches().as_ptr(),
            last_stretch: published.directory.positions.stretches().len() - 1,
            spots: published.directory.positions.spots().as_ptr(),
            pool: outside.pool.as_ptr().cast(),
            pool_len: outside.pool.len(),
            store: outside.store,
        }
    }
}

pub(crate) fn callbacks() -> Callbacks {
    Callbacks {
        member: member as *const () as usize,
        length: length as *const () as usize,
        item: item as *const () as usize,
        found: found as *const () as usize,
    }
}

// Generated code passes on the pointer that it was given, so these can take a reference.

extern "C" fn member(env: &KernelEnv<'_>, base: u64, member: usize) -> u64 {
    env.store.member(base, Id::new(member))
}

extern "C" fn length(env: &KernelEnv<'_>, list: u64) -> usize {
    env.store.length(list)
}

extern "C" fn item(env: &KernelEnv<'_>, list: u64, index: usize, ty: u8) -> u64 {
    Type::from_code(ty).map_or(0, |ty| env.store.item(list, index, ty))
}

extern "C" fn found(env: &KernelEnv<'_>, list: u64, index: usize, ty: u8) -> u64 {
    Type::from_code(ty).map_or(0, |ty| env.store.found(list, index, ty))
}
