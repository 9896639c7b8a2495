//! Opens a world, whichever of its forms the path holds, and its scenario.

use sbvm_base::text::Plain;
use std::io::Read;
use std::path::{Path, PathBuf};

use sbvm::{Compiler, Limit, Limits, Program, Sources, World};
use sbvm_base::envelope::Format;
use sbvm_scenario::{Scenario, Script};

use crate::failure::{Failure, Result, show};
use crate::{cli, files};

pub enum Input {
    Sources(Sources),
    Sbir(Vec<u8>),
    Image(Vec<u8>),
}

/// The binary format that a file has, or that it must once have had. Sources have none.
fn format_of(path: &Path, start: &[u8]) -> Option<Format> {
    let named = |extension| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension));
    // Text under a binary name is taken as source, but nothing else is.
    let is_text = is_text(start);
    match Format::of(start) {
        Some(Format::Sbir) => Some(Format::Sbir),
        Some(_) => Some(Format::Image),
        None if start.starts_with(b"SBIR") || (named("sbir") && !is_text) => Some(Format::Sbir),
        None => (start.starts_with(b"\x89") || (named("sbc") && !is_text)).then_some(Format::Image),
    }
}

/// Whether a file that starts so is UTF-16 with a byte-order mark, or UTF-8.
fn is_text(start: &[u8]) -> bool {
    // The last character may be cut short.
    let is_utf8 = str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
        || (!start.is_empty() && is_utf8 && !start.iter().any(is_binary))
}

pub fn scenario(path: &Path, limits: &Limits) -> Result<Scenario> {
    let bytes = files::read(path, Limit::SourceBytes, limits)?;
    Ok(Scenario::parse(&path.to_string_lossy(), &bytes)?)
}

/// The tick that a time on the command line means.
pub fn tick_at(time: &str, script: &Script, world: &World) -> Result<u64> {
    script.clock(world).ticks(time).map(|it| it.start).map_err(Failure::new)
}

impl cli::Game {
    /// The tick to stop before, if the command line gives one.
    pub fn end(&self, script: &Script, world: &World) -> Result<Option<u64>> {
        Ok(self
            .until
            .as_deref()
            .map(|time| tick_at(time, script, world))
            .transpose()?
            .or(self.ticks))
    }
}

impl cli::StandIn {
    /// The scenario to play `world` with, if any.
    pub fn scenario_for(&self, world: &cli::World) -> Option<PathBuf> {
        self.scenario.clone().or_else(|| world.own_scenario().filter(|_| !self.improvise))
    }
}

impl cli::World {
    /// The files that it is read from, or would be if they were there.
    pub fn files(&self) -> Vec<PathBuf> {
        match self.path.is_dir() {
            true => Sources::paths_in(&self.path).unwrap_or_default(),
            false => vec![self.path.clone(), self.path.with_file_name("sbvm.toml")],
        }
    }

    /// The folder's `scenario.toml`. As with `sbvm.toml`, letter case does not matter.
    pub fn own_scenario(&self) -> Option<PathBuf> {
        let entries = self.path.read_dir().ok()?.flatten();
        let named = entries.filter(|it| it.file_name().eq_ignore_ascii_case("scenario.toml"));
        // A broken link is read, and so reported; a pipe or a device would never end.
        named.map(|it| it.path()).filter(|path| path.is_file() || !path.exists()).max()
    }

    /// All that may be its scenarios: the `.toml` files of its folder, or the `scenario.toml` beside its file.
    pub fn toml_files(&self) -> Result<Vec<PathBuf>> {
        if !self.path.is_dir() {
            return Ok(Vec::from_iter(
                Some(self.path.with_file_name("scenario.toml")).filter(|it| it.is_file()),
            ));
        }
        let is_shown = |it: &walkdir::DirEntry| {
            it.depth() == 0 || !it.file_name().to_string_lossy().starts_with(['.', '#', '~'])
        };
        let mut paths = Vec::new();
        for entry in
            walkdir::WalkDir::new(&self.path).sort_by_file_name().into_iter().filter_entry(is_shown)
        {
            let path = entry
                .map_err(|error| Failure::at(&self.path, Plain(&error.to_string())))?
                .into_path();
            let is_toml = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"));
            paths.extend((is_toml && (path.is_file() || !path.exists())).then_some(path));
        }
        Ok(paths)
    }

    pub fn compiler(&self) -> Compiler {
        Compiler::new().strict(self.strict).optimize(self.opt > 0).limits(self.limits())
    }

    pub fn read(&self) -> Result<Input> {
        let (path, limits, mut start) = (&*self.path, self.limits(), Vec::new());
        let sources = || Ok(Input::Sources(Sources::read_with(path, &limits)?));
        let Some(file) = std::fs::File::open(path).ok().filter(|_| !path.is_dir()) else {
            return sources();
        };
        (&file).take(8).read_to_end(&mut start).map_err(|error| Failure::at(path, error))?;
        let format = format_of(path, &start);
        // A pipe can be read only once.
        let rest = |limit| files::read_rest((path, file), start, limit, &limits);
        Ok(match format {
            Some(Format::Sbir) => Input::Sbir(rest(Limit::FileBytes)?),
            Some(_) => Input::Image(rest(Limit::FileBytes)?),
            None if path.is_file() => return sources(),
            None => {
                let (mut piped, name) = (Sources::new(), path.file_name().unwrap_or_default());
                piped.add(&name.to_string_lossy(), rest(Limit::SourceBytes)?);
                Input::Sources(piped)
            }
        })
    }

    /// Compiles or loads `input`, and returns the warnings with it.
    pub fn build(&self, input: Input) -> Result<(Program, Vec<sbvm::Diagnostic>)> {
        let loaded = match input {
            Input::Sources(sources) => {
                let compiled = self.compiler().compile(&sources)?;
                return Ok((compiled.output, compiled.warnings));
            }
            Input::Sbir(bytes) => self.compiler().compile_sbir(&bytes),
            Input::Image(bytes) => Program::load_with(bytes, &self.limits()),
        };
        Ok((
            loaded.map_err(|error| Failure::refusing(&self.path, error.kind(), error))?,
            Vec::new(),
        ))
    }

    /// The world's program, with its warnings shown.
    pub fn program(&self) -> Result<Program> {
        let (program, warnings) = self.build(self.read()?)?;
        show(&warnings);
        Ok(program)
    }
}
