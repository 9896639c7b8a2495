//! The resource.

use std::time::{Duration, Instant};

use godot::classes::{FileAccess, Os};
use godot::prelude::*;
use sbvm::{Compiler, Program, Sources};

use crate::error::{Result, misuse};
use crate::sources::{Build, EXTENSION, Folder};

const BETWEEN_LOOKS: Duration = Duration::from_millis(500);

/// A compiled Storybook world, for an [SbvmWorld] to run.
///
/// Put an empty file such as `village.sbproj` into a folder of `.sb` files. It is imported as this resource whenever
/// one of them is saved.
#[derive(GodotClass)]
#[class(tool, init, base = Resource)]
pub struct SbvmProject {
    /// The bytecode, as `sbvm compile` writes it to an `.sbc` file.
    #[var(set, usage_flags = [STORAGE])]
    image: PackedByteArray,
    /// Why the sources did not compile; empty if they did.
    #[var(usage_flags = [STORAGE])]
    pub errors: GString,
    program: Option<Program>,
    watched: Option<(Folder, Instant)>,
    base: Base<Resource>,
}

#[godot_api]
impl SbvmProject {
    /// Compiles `sources`, which has each file's text under its name. See [member errors] for how that went.
    #[func]
    fn compile(sources: AnyDictionary) -> Gd<SbvmProject> {
        let mut files = Sources::new();
        sources
            .iter_shared()
            .for_each(|(name, text)| _ = files.add(&name.to_string(), text.to_string()));
        SbvmProject::of(Build { folder: GString::new(), result: Compiler::new().compile(&files) })
    }

    /// Replaces the bytecode. Worlds that run it reload before their next tick.
    #[func]
    fn set_image(&mut self, image: PackedByteArray) {
        // The editor sends a running game each import, one with errors too.
        if !image.is_empty() && image != self.image {
            (self.image, self.program) = (image, None);
        }
    }
}

impl SbvmProject {
    pub fn of(build: Build) -> Gd<SbvmProject> {
        let mut project = SbvmProject::new_gd();
        build.log();
        project.bind_mut().take(build);
        project
    }

    /// After an edit with errors, the last good version stays.
    fn take(&mut self, build: Build) {
        self.errors = build
            .result
            .as_ref()
            .err()
            .map(|it| GString::from(&it.to_string()))
            .unwrap_or_default();
        if let Ok(compiled) = build.result
            && compiled.output.as_bytes() != self.image.as_slice()
        {
            (self.image, self.program) = (compiled.output.as_bytes().into(), Some(compiled.output));
        }
    }

    /// The latest that there is. In a game that runs from its sources, that follows their edits.
    pub fn program(&mut self) -> Result<Program> {
        self.look_for_edits();
        match &self.program {
            Some(program) => Ok(program.clone()),
            None if self.image.is_empty() => {
                misuse(format!("{} has not compiled\n{}", self.base().get_path(), self.errors))
            }
            None => Ok(self.program.insert(Program::load(self.image.to_vec())?).clone()),
        }
    }

    fn look_for_edits(&mut self) {
        if self.watched.as_ref().is_some_and(|it| it.1.elapsed() < BETWEEN_LOOKS) {
            return;
        }
        let (marker, is_first) = (self.base().get_path(), self.watched.is_none());
        let mut folder = self.watched.take().map_or_else(|| Folder::of(&marker), |it| it.0);
        let has_sources = marker.get_extension() == EXTENSION
            && Os::singleton().has_feature("editor")
            && FileAccess::file_exists(&marker);
        if has_sources && folder.has_changed() {
            let build = folder.compile();
            // The import has told of the first warnings.
            if !is_first || build.result.is_err() {
                build.log();
            }
            self.take(build);
        }
        self.watched = Some((folder, Instant::now()));
    }
}
