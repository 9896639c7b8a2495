//! Drives Cranelift: from units to a module of finished functions.

use cranelift::codegen::Context;
use cranelift::prelude::*;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};
use sbvm_bytecode::Verified;
use sbvm_interp::{CROWD, SOLO};

use crate::native::{self, Code, Memory};
use crate::{control, sensor};

/// The blocks that code is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// One entity.
    Solo,
    /// Many.
    Crowd,
}

impl Width {
    /// The words of a mask.
    pub const fn words(self) -> usize {
        match self {
            Width::Solo => SOLO,
            Width::Crowd => CROWD,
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
    pub control: F,
    pub sensors: Vec<Sensor<F>>,
}

pub(crate) struct Sensor<F> {
    pub sparse: F,
    pub dense: Option<F>,
}

/// Compiles units into one mapping, which is freed with the last of their [`Code`]s.
pub fn compile(units: &[(Verified<'_>, Width)]) -> Result<Vec<Code>, Error> {
    let module = host_module()?;
    let (context, scratch) = (module.make_context(), FunctionBuilderContext::new());
    let mut compiler = Compiler { memory: Memory::new(module), context, scratch };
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

struct Compiler {
    memory: Memory,
    context: Context,
    scratch: FunctionBuilderContext,
}

impl Compiler {
    fn unit(&mut self, unit: Verified<'_>, width: Width) -> Result<Functions<FuncId>, Error> {
        let (tables, callbacks) = (unit.tables(), native::callbacks(width));
        let code = &tables[unit.unit().code];
        let control = self.function(|builder| match width {
            Width::Solo => control::compile::<SOLO, 1>(builder, code, callbacks),
            Width::Crowd => control::compile::<CROWD, { CROWD / 2 }>(builder, code, callbacks),
        })?;
        let mut sensors = Vec::new();
        for record in &tables[unit.unit().sensors] {
            let kernel = (tables, &tables[record.code]);
            let sparse =
                self.function(|builder| sensor::sparse(builder, kernel, callbacks, width.words()))?;
            let has_dense = width == Width::Crowd && sensor::is_vectorisable(kernel.1);
            let dense = has_dense
                .then(|| self.function(|builder| sensor::dense(builder, kernel, callbacks)));
            sensors.push(Sensor { sparse, dense: dense.transpose()? });
        }
        Ok(Functions { control, sensors })
    }

    fn function(
        &mut self,
        build: impl for<'a> FnOnce(FunctionBuilder<'a>) -> FunctionBuilder<'a>,
    ) -> Result<FuncId, Error> {
        let module = self.memory.module();
        module.clear_context(&mut self.context);
        build(FunctionBuilder::new(&mut self.context.func, &mut self.scratch))
            .finalize(module.target_config());
        let id = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        Ok(id)
    }
}
