//! Chooses between the interpreter and machine code, unit by unit.

#[cfg(feature = "jit")]
#[path = "present.rs"]
mod jit;
#[cfg(not(feature = "jit"))]
#[path = "absent.rs"]
mod jit;

use std::sync::Arc;
use std::time::Duration;

use sbvm_bytecode::{Id, Unit};
use sbvm_interp::{NARROW, Routes};

pub(crate) use jit::{Code, Jit};

use crate::error::Result;

/// Runs of a unit after which compiling it has paid for itself, about.
const HOT_RUNS: u32 = 2000;

/// What runs a world's code. All engines give the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Only the interpreter.
    Interpreter,
    /// Machine code, all compiled before the first tick that needs it. A tree or an arc of many
    /// thousands of nodes is still interpreted.
    Jit,
    /// The interpreter, until what gets hot has been compiled on another thread. Where there can be
    /// no machine code, it stays with the interpreter, and [`JitReport::refusal`] says why.
    #[default]
    Auto,
}

/// What the JIT has done for a program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct JitReport {
    /// Trees and arcs compiled. One that serves both large and small populations counts twice.
    pub compiled: usize,
    /// The time that it took.
    pub time: Duration,
    /// Why [`Engine::Auto`] has stopped compiling, if it has.
    pub refusal: Option<String>,
}

/// A unit for one width of block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edition(usize);

impl Edition {
    #[inline]
    pub fn new(unit: Id<Unit>, words: usize) -> Self {
        Edition(2 * unit.index() + usize::from(words != NARROW))
    }
}

/// One thread's count of each edition's interpreted runs.
pub(crate) struct Heat {
    runs: Vec<u32>,
    hot: Vec<Edition>,
}

impl Heat {
    pub fn new(units: usize) -> Self {
        Heat { runs: vec![0; 2 * units], hot: Vec::with_capacity(2 * units) }
    }

    #[inline]
    pub fn count(&mut self, edition: Edition) {
        let runs = &mut self.runs[edition.0];
        *runs = runs.saturating_add(1);
        if *runs == HOT_RUNS {
            self.hot.push(edition);
        }
    }

    pub fn bytes(&self) -> u64 {
        (self.runs.len() * (size_of::<u32>() + size_of::<Edition>())) as u64
    }
}

/// A world's choice of engine, and the machine code that it has taken up. That changes only
/// between ticks. Both engines work on the same planes, so running trees carry over as they are.
#[derive(Default)]
pub(crate) struct Tier {
    pub engine: Engine,
    code: Vec<Option<Arc<Code>>>,
    /// How many editions the program had compiled when `code` was copied.
    seen: usize,
    /// The most masks that the routes of any of them mark lanes in.
    pub most_marks: usize,
}

impl Tier {
    pub fn new(engine: Engine) -> Self {
        Tier { engine, ..Tier::default() }
    }

    #[inline]
    pub fn code(&self, edition: Edition) -> Option<&Code> {
        self.code.get(edition.0)?.as_deref()
    }

    /// Gets ready for a tick in which new blocks run these `editions`.
    pub fn prepare(&mut self, jit: &Jit, editions: impl Iterator<Item = Edition>) -> Result {
        let compiled = match self.engine {
            Engine::Jit => jit.compile(editions.filter(|&it| self.code(it).is_none()).collect()),
            _ => Ok(()),
        };
        if self.engine != Engine::Interpreter && jit.take_up(&mut self.code, &mut self.seen) {
            let routes = self.code.iter().flatten().filter_map(|code| code.routes());
            self.most_marks = routes.map(Routes::marks).max().unwrap_or(0);
        }
        compiled
    }

    /// Has what got hot compiled in the background.
    pub fn promote(&self, jit: &Jit, heat: &mut Heat) {
        if self.engine == Engine::Auto && !heat.hot.is_empty() {
            jit.request(&heat.hot);
            heat.hot.clear();
        }
    }
}
