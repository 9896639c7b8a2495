//! Makes the inputs: long sources, and images that no compiler would write.

use std::path::PathBuf;
use std::time::Duration;

use sbvm::{Batch, Engine, Error, ErrorKind, Host, Limit, Limits, Program, Status, World};
use sbvm_bytecode::{Builder, Id, Image, Instr, MaskReg, Op, Span, Str, Unit};

pub const SECOND: Duration = Duration::from_secs(1);

pub fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", "v1", name].iter().collect()
}

/// The fixtures' world, from its sources.
pub fn harbour() -> Program {
    sbvm::compile_path(fixture("harbour")).unwrap()
}

/// `pattern` for each number below `count`, with `#` as that number and `%` as the next.
pub fn numbered(count: usize, pattern: &str) -> String {
    let one = |n: usize| pattern.replace('#', &n.to_string()).replace('%', &(n + 1).to_string());
    (0..count).map(one).collect()
}

pub fn nested(depth: usize, open: &str, core: &str, close: &str) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// A world in which the character `Wren` runs the tree `root`.
pub fn tree(root: &str) -> String {
    format!("character Wren {{ n: 0, uses behaviors: Main }} behavior Main {{ {root} }}")
}

pub fn compile(source: &str, limits: Limits) -> Result<Program, sbvm::CompileError> {
    let mut sources = sbvm::Sources::new();
    Ok(sbvm::Compiler::new().limits(limits).compile(sources.add("world.sb", source))?.output)
}

pub fn world(source: &str, engine: Engine) -> World {
    World::builder(&sbvm::compile_str(source).unwrap()).engine(engine).build().unwrap()
}

#[track_caller]
pub fn assert_exceeds<T>(limit: Limit, result: Result<T, Error>) {
    let error = result.map(drop).expect_err("it is refused");
    assert_eq!(error.kind(), ErrorKind::Limit(limit), "{error}");
    assert!(error.to_string().contains(&format!("`{limit}` limit")), "{error}");
}

/// Gives every action one status, and lists those that it is asked for.
pub struct Always(pub Status, pub Vec<String>);

impl Host for Always {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.1.push(batch.name().to_owned());
        batch.set_all(self.0);
    }
}

/// Runs one tick, and returns the actions of its batches.
pub fn tick(world: &mut World, status: Status) -> Result<Vec<String>, Error> {
    let mut host = Always(status, Vec::new());
    world.tick(SECOND, &mut host).map(|()| host.1)
}

pub fn tables_of(program: &Program) -> Builder {
    let image = Image::load(Box::new(program.as_bytes().to_vec()), program.limits());
    image.unwrap().tables().to_builder()
}

/// Changes to an image's tables.
pub trait Craft {
    /// The first unit with this name.
    fn unit(&mut self, name: &str) -> &mut Unit;
    fn set_control(&mut self, unit: &str, code: impl IntoIterator<Item = Instr>);
    /// Replaces the code of a unit's first sensor.
    fn set_sensor(&mut self, unit: &str, code: impl IntoIterator<Item = Op>);
    /// Adds a string that sorts last.
    fn long_string(&mut self, bytes: usize) -> Id<Str>;
}

impl Craft for Builder {
    fn unit(&mut self, name: &str) -> &mut Unit {
        let text = |id: Id<Str>| &self.text[self.strings[id.index()].0.range()];
        let at = self.units.iter().position(|unit| text(unit.name) == name).unwrap();
        &mut self.units[at]
    }

    fn set_control(&mut self, unit: &str, code: impl IntoIterator<Item = Instr>) {
        self.unit(unit).code = self.extend(code);
    }

    fn set_sensor(&mut self, unit: &str, code: impl IntoIterator<Item = Op>) {
        let first = self.unit(unit).sensors.range().start;
        self.sensors[first].code = self.extend(code);
    }

    fn long_string(&mut self, bytes: usize) -> Id<Str> {
        let text = format!("{}{}", char::MAX, "\n".repeat(bytes));
        let id = self.push(Str(Span::new(self.text.len(), text.len())));
        self.text.push_str(&text);
        id
    }
}

/// An instruction that changes nothing.
pub const IDLE: Instr = Instr::Copy { dst: MaskReg::LANES, src: MaskReg::LANES };
