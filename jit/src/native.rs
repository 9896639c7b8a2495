//! The border with generated code: all of the JIT's `unsafe`.
//!
//! Generated code checks no bounds. It rests on two things: the verifier has proved each plane,
//! input and global that a unit names to lie below the unit's counts, and every call here checks
//! the frame against those counts.

use std::any::Any;
use std::cell::Cell;
use std::mem::{ManuallyDrop, MaybeUninit, transmute};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};

use cranelift_jit::JITModule;
use cranelift_module::FuncId;
use sbvm_bytecode::{Id, Type, Verified};
use sbvm_interp::{CROWD, Frame, Inputs, LANES, Mask, SOLO, Service, Services, Walked, stride};

use crate::abi::{Callbacks, ControlFn, SensorEnv, SensorFn};
use crate::module::{Functions, Sensor, Width};

/// From this many lanes, vector code over all of them beats scalar code over each.
const DENSE: usize = LANES / 4;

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
    inputs: usize,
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
    let sensor =
        |it: Sensor<FuncId>| Sensor { sparse: address(it.sparse), dense: it.dense.map(address) };
    let resolve = |(unit, ids): (_, Functions<FuncId>)| {
        (
            unit,
            Functions {
                control: address(ids.control),
                sensors: ids.sensors.into_iter().map(sensor).collect(),
            },
        )
    };
    let resolved: Vec<_> = units.map(resolve).collect();
    let memory = Arc::new(Mutex::new(memory));
    let code = |((unit, width), functions): ((Verified<'_>, Width), _)| Code {
        functions,
        words: width.words(),
        planes: unit.unit().planes.get() as usize,
        inputs: unit.unit().inputs.len(),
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

    /// Runs the unit's control code on at least one lane. A panic in `services` goes on from here.
    #[inline]
    pub fn walk<const W: usize>(
        &self,
        frame: Frame<'_, W>,
        lanes: Mask<W>,
        services: &mut dyn Services<W>,
    ) -> Walked<W> {
        let planes = self.planes(frame.planes);
        let mut walked = Walked { failed: lanes, succeeded: Mask::EMPTY, held: Mask::EMPTY };
        let mut caller = Caller { services, panic: None };
        // SAFETY: `link` took the address from a function that was built with this signature for
        // `self.words`, and `Self::planes` checked that width and the number of planes. The planes
        // are cells, so they may be written through a shared borrow.
        unsafe {
            let control = transmute::<usize, ControlFn<W>>(self.functions.control);
            control(
                planes,
                frame.pending.as_ptr().cast(),
                &raw mut walked,
                (&raw mut caller).cast(),
            );
        }
        caller.panic.map_or(walked, |panic| resume_unwind(panic))
    }

    /// Runs the unit's sensor at `index` for `lanes`, and returns those in which a condition changed.
    #[inline]
    pub fn sense<const W: usize>(
        &self,
        index: usize,
        (inputs, globals): (Inputs<'_>, &[u64]),
        lanes: Mask<W>,
        planes: &[Cell<Mask<W>>],
    ) -> Mask<W> {
        let columns = inputs.cells.len() / stride(W);
        let is_bound = inputs.columns.len() == self.inputs
            && inputs.columns.iter().all(|it| it.index() < columns);
        assert!(is_bound && globals.len() == self.globals, "the inputs are not this unit's");
        let mut changed = Mask::EMPTY;
        let mut listed = [MaybeUninit::<u16>::uninit(); LANES];
        let mut env = SensorEnv {
            cells: inputs.cells.as_ptr(),
            columns: inputs.columns.as_ptr(),
            globals: globals.as_ptr(),
            planes: self.planes(planes),
            lanes: lanes.0.as_ptr().cast(),
            count: 0,
            changed: changed.0.as_mut_ptr(),
            fuel: *inputs.fuel,
            store: inputs.store,
        };
        let function = match self.functions.sensors[index] {
            _ if lanes.is_empty() => return Mask::EMPTY,
            Sensor { sparse, .. } if W == SOLO => sparse,
            Sensor { dense: Some(dense), .. } if lanes.count() >= DENSE => dense,
            Sensor { sparse, .. } => {
                for (slot, lane) in listed.iter_mut().zip(lanes.lanes()) {
                    slot.write(lane as u16);
                    env.count += 1;
                }
                env.lanes = listed.as_ptr().cast();
                sparse
            }
        };
        // SAFETY: `link` took the address from a function that was built with this signature for
        // `self.words`. The assertions above checked every column, the globals and the planes.
        // `lanes` is a whole mask for vector code; for scalar code it lists at least one lane,
        // each below the stride.
        unsafe { transmute::<usize, SensorFn>(function)(&raw mut env) };
        *inputs.fuel = env.fuel;
        changed
    }
}

struct Caller<'a, const W: usize> {
    services: &'a mut dyn Services<W>,
    /// Generated code has no unwind tables, so a panic waits here while the code runs out.
    panic: Option<Box<dyn Any + Send>>,
}

pub(crate) fn callbacks(width: Width) -> Callbacks {
    Callbacks {
        serve: match width {
            Width::Solo => serve::<SOLO> as *const () as usize,
            Width::Crowd => serve::<CROWD> as *const () as usize,
        },
        member: member as *const () as usize,
        length: length as *const () as usize,
        item: item as *const () as usize,
    }
}

// Generated code passes on the pointers that it was given, and a stack slot of its own, so these
// can take references.

extern "C" fn serve<const W: usize>(
    caller: &mut Caller<'_, W>,
    service: usize,
    index: usize,
    lanes: &mut Mask<W>,
) -> u64 {
    if caller.panic.is_none() {
        let serve = || caller.services.serve(Service::ALL[service], index as u32, lanes);
        caller.panic = catch_unwind(AssertUnwindSafe(serve)).err();
    }
    0
}

extern "C" fn member(env: &SensorEnv<'_>, base: u64, member: usize) -> u64 {
    env.store.member(base, Id::new(member))
}

extern "C" fn length(env: &SensorEnv<'_>, list: u64) -> usize {
    env.store.length(list)
}

extern "C" fn item(env: &SensorEnv<'_>, list: u64, index: usize, ty: u8) -> u64 {
    Type::from_code(ty).map_or(0, |ty| env.store.item(list, index, ty))
}
