//! From units to a module of finished functions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cranelift::codegen::Context;
use cranelift::prelude::*;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};
use sbvm_bytecode::{Op, Span, Verified};
use sbvm_interp::{NARROW, Routes, WIDE};

use crate::abi::Callbacks;
use crate::kernel;
use crate::native::{self, Code, Memory};
use crate::routes::{Plan, sort, travel};
use crate::size::formulas;

/// The blocks that code is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// Of up to 64 lanes.
    Narrow,
    /// Of more.
    Wide,
}

impl Width {
    /// The words of a mask.
    pub const fn words(self) -> usize {
        match self {
            Width::Narrow => NARROW,
            Width::Wide => WIDE,
        }
    }
}

/// Why there is no machine code.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Cranelift has no backend for the processor, or it is not 64-bit and little-endian.
    #[error("this processor is not supported: {0}")]
    Processor(String),
    /// The system does not give out executable memory.
    #[error("executable memory was refused: {0}")]
    Memory(String),
    /// Cranelift refused the code.
    #[error("code generation failed: {0}")]
    Codegen(String),
    /// Nobody wants the code any more.
    #[error("compiling was cancelled")]
    Cancelled,
}

impl From<ModuleError> for Error {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Allocation { .. } | ModuleError::Backend(_) => {
                Error::Memory(format!("{error:#}"))
            }
            _ => Error::Codegen(error.to_string()),
        }
    }
}

/// The functions of one unit.
pub(crate) struct Functions<F> {
    pub routed: Option<Routed<F>>,
    pub sensors: Vec<Option<Kernel<F>>>,
    /// Sorted by where their code starts.
    pub formulas: Vec<(Span<Op>, Kernel<F>)>,
}

/// The functions of its routes, and their tables.
pub(crate) struct Routed<F> {
    pub sort: Option<F>,
    pub travel: F,
    pub routes: Routes,
}

#[derive(Clone, Copy)]
pub(crate) struct Kernel<F> {
    pub function: F,
    /// Whether it reads only columns, so that vectors serve a dense mask better.
    pub is_flat: bool,
}

/// Compiles units into one mapping, which is freed with the last of their [`Code`]s. It gives up
/// before the next function once `is_cancelled`.
pub fn compile(
    units: &[(Verified<'_>, Width)],
    is_cancelled: &AtomicBool,
) -> Result<Vec<Code>, Error> {
    let module = host_module()?;
    let (context, scratch) = (module.make_context(), FunctionBuilderContext::new());
    let mut compiler = Compiler { memory: Memory::new(module), context, scratch, is_cancelled };
    let functions = units.iter().map(|&(unit, width)| compiler.unit(unit, width));
    let functions = functions.collect::<Result<Vec<_>, _>>()?;
    compiler.memory.module().finalize_definitions()?;
    Ok(native::link(compiler.memory, units.iter().copied().zip(functions)))
}

fn host_module() -> Result<JITModule, Error> {
    if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
        return Err(Error::Processor("it is not 64-bit and little-endian".into()));
    }
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in [
        // The bytecode is optimised already, and reordering it would only lengthen live ranges.
        ("opt_level", "none"),
        ("enable_verifier", verifies),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("use_colocated_libcalls", "false"),
        ("is_pic", "false"),
    ] {
        flags.set(name, value).map_err(|error| Error::Codegen(error.to_string()))?;
    }
    let isa = cranelift_native::builder().map_err(|why| Error::Processor(why.into()))?;
    let isa =
        isa.finish(settings::Flags::new(flags)).map_err(|why| Error::Processor(why.to_string()))?;
    Ok(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
}

struct Compiler<'c> {
    is_cancelled: &'c AtomicBool,
    memory: Memory,
    context: Context,
    scratch: FunctionBuilderContext,
}

impl Compiler<'_> {
    fn unit(&mut self, unit: Verified<'_>, width: Width) -> Result<Functions<FuncId>, Error> {
        let (tables, callbacks) = (unit.tables(), native::callbacks());
        let plan = (width == Width::Wide).then(|| Plan::new(unit)).flatten();
        let routed = plan.map(|plan| self.routes(plan, callbacks)).transpose()?;
        let mut compile = |code: Span<Op>| {
            let source =
                kernel::Source { unit, code: &tables[code], callbacks, words: width.words() };
            let function = self.function(|builder| kernel::compile(builder, source))?;
            Ok::<_, Error>(Kernel { function, is_flat: source.code.iter().all(Op::is_flat) })
        };
        let mut sensors = Vec::new();
        for sensor in &tables[unit.unit().sensors] {
            let is_worthwhile = !kernel::is_one_comparison(&tables[sensor.code]);
            sensors.push(is_worthwhile.then(|| compile(sensor.code)).transpose()?);
        }
        let formulas = formulas(unit).map(|code| Ok((code, compile(code)?)));
        let mut formulas = formulas.collect::<Result<Vec<_>, Error>>()?;
        formulas.sort_by_key(|(code, _)| code.range().start);
        Ok(Functions { routed, sensors, formulas })
    }

    fn routes(&mut self, plan: Plan<'_>, callbacks: Callbacks) -> Result<Routed<FuncId>, Error> {
        let sort = plan.can_sort().then(|| self.function(|builder| sort::compile(builder, &plan)));
        let travel = self.function(|builder| travel::compile(builder, &plan, callbacks))?;
        Ok(Routed { sort: sort.transpose()?, travel, routes: plan.routes })
    }

    fn function(
        &mut self,
        build: impl for<'a> FnOnce(FunctionBuilder<'a>) -> FunctionBuilder<'a>,
    ) -> Result<FuncId, Error> {
        if self.is_cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        let module = self.memory.module();
        module.clear_context(&mut self.context);
        build(FunctionBuilder::new(&mut self.context.func, &mut self.scratch))
            .finalize(module.target_config());
        let id = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        Ok(id)
    }
}
