//! Runs the command in a folder of its own.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

pub const SBVM: &str = env!("CARGO_BIN_EXE_sbvm");
/// The arguments for the example world, in [`Desk::village`].
pub const VILLAGE: &str = "examples/village --scenario examples/village/scenario.toml";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub struct Desk(tempfile::TempDir);

#[derive(Debug, PartialEq)]
pub struct Ran {
    /// None if a signal ended it.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Desk {
        Desk(tempfile::tempdir().unwrap())
    }

    /// With `world.sb` and `scenario.toml`.
    pub fn with(world: &str, scenario: &str) -> Desk {
        let desk = Desk::new();
        desk.write("world.sb", world).write("scenario.toml", scenario);
        desk
    }

    pub fn village() -> Desk {
        let desk = Desk::new();
        desk.copy("examples/village");
        desk
    }

    /// Copies a folder of the repository to the same place here.
    pub fn copy(&self, folder: &str) {
        for entry in repository().join(folder).read_dir().unwrap().map(Result::unwrap) {
            let name = format!("{folder}/{}", entry.file_name().display());
            match entry.path().is_dir() {
                true => self.copy(&name),
                false => _ = self.write(&name, fs::read(entry.path()).unwrap()),
            }
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// `line` is split into arguments as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(SBVM);
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path()).stdin(Stdio::null());
        command.env_remove("NO_COLOR").env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        finish(&mut self.command(line))
    }

    /// Runs a command that reads `input`.
    pub fn fed(&self, line: &str, input: &str) -> Ran {
        self.write(".input", input);
        finish(self.command(line).stdin(fs::File::open(self.path(".input")).unwrap()))
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(0), "sbvm {line}\n{}", ran.err);
        ran.out
    }

    /// The standard error of a command that must refuse its input.
    #[track_caller]
    pub fn refused(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(1), "sbvm {line}\n{}", ran.err);
        ran.err
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    /// The events of `sbvm run` with these arguments.
    #[track_caller]
    pub fn trace(&self, arguments: &str) -> Vec<Value> {
        let trace = self.ok(&format!("run {arguments} --trace -"));
        trace.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn start(&self, line: &str) -> Live {
        let (reader, writer) = std::io::pipe().unwrap();
        let child = self.command(line).stdout(writer.try_clone().unwrap()).stderr(writer).spawn();
        Live { child: child.unwrap(), output: BufReader::new(reader) }
    }
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    Ran { code: output.status.code(), out, err }
}

/// A command that is running, with both of its outputs in one pipe. Dropping it kills it.
pub struct Live {
    child: Child,
    output: BufReader<std::io::PipeReader>,
}

impl Live {
    /// The output up to the next line that has `text`.
    #[track_caller]
    pub fn until(&mut self, text: &str) -> String {
        let mut seen = String::new();
        while !seen.lines().last().is_some_and(|line| line.contains(text)) {
            assert_ne!(self.output.read_line(&mut seen).unwrap(), 0, "no {text:?} in\n{seen}");
        }
        seen
    }

    /// Kills it, and returns what it had yet written.
    pub fn kill(mut self) -> String {
        self.child.kill().unwrap();
        let mut rest = Vec::new();
        self.output.read_to_end(&mut rest).unwrap();
        String::from_utf8_lossy(&rest).into_owned()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Runs of spaces count as one, so that tests do not depend on the widths of columns.
#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(squeezed(text).contains(&squeezed(part)), "no {part:?} in\n{text}");
}

pub fn squeezed(text: &str) -> String {
    let lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.collect::<Vec<_>>().join("\n")
}
