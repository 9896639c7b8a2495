//! Where a run's events go: into a story or into a trace.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use sbvm::{Change, World};
use sbvm_scenario::{News, Script, Tick};

use crate::cast::Cast;
use crate::failure::{Failure, Result, say};
use crate::files::NewFile;
use crate::paint;
use crate::story::{Extent, Story};
use crate::trace;

pub enum TraceOut {
    Stdout(BufWriter<io::Stdout>),
    File(NewFile),
}

impl TraceOut {
    pub fn create(path: &Path) -> Result<Self> {
        match path == Path::new("-") {
            true => Ok(TraceOut::Stdout(BufWriter::new(io::stdout()))),
            false => NewFile::create(path).map(TraceOut::File),
        }
    }

    pub fn commit(self) -> Result {
        match self {
            TraceOut::Stdout(mut out) => Ok(out.flush()?),
            TraceOut::File(file) => file.commit(),
        }
    }

    fn write(&mut self, lines: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result {
        match self {
            TraceOut::Stdout(out) => Ok(lines(out)?),
            TraceOut::File(file) => lines(file).map_err(|error| file.failure(error)),
        }
    }
}

enum Voice<'s> {
    Story(Box<Story<'s, Box<dyn Write>>>),
    Trace(&'s mut TraceOut),
    /// The reader has gone.
    Silent,
}

pub struct Narrator<'s> {
    voice: Voice<'s>,
    script: &'s Script,
    cast: &'s Cast,
    is_live: bool,
    /// Whether the run goes on when the pipe closes, as it must if it has files to write.
    pub outlives_reader: bool,
}

impl<'s> Narrator<'s> {
    pub fn new(
        trace: Option<&'s mut TraceOut>,
        world: &World,
        script: &'s Script,
        cast: &'s Cast,
        extent: Extent,
    ) -> Self {
        let story = || {
            let out: Box<dyn Write> = Box::new(paint::stdout());
            Voice::Story(Box::new(Story::new(out, world, script, cast, extent)))
        };
        let voice = trace.map_or_else(story, Voice::Trace);
        Narrator { voice, script, cast, is_live: extent.is_live, outlives_reader: false }
    }

    pub fn begin(&mut self, notes: &[String], reloaded: Option<&[Change]>) -> Result {
        self.speak(|voice| match (voice, reloaded) {
            (Voice::Story(story), None) => story.introduce(notes),
            (Voice::Story(story), Some(changes)) => story.tell_reload(changes),
            (_, None) => Ok(()),
            (_, Some(changes)) => {
                say("note", "reloaded");
                changes.iter().for_each(|change| say("note", change));
                Ok(())
            }
        })
    }

    pub fn tell(&mut self, world: &World, tick: Tick, news: &News) -> Result {
        let (names, cast, is_live) = (&self.script.names, self.cast, self.is_live);
        self.speak(|voice| match voice {
            Voice::Story(story) => story.tell(world, tick, news),
            Voice::Trace(trace) => trace.write(|mut out| {
                // A report watches more than those who were asked for.
                for event in news
                    .events
                    .iter()
                    .filter(|it| !cast.is_chosen || cast.members.contains(&it.entity))
                {
                    trace::write(&mut out, tick.number, event, names)?;
                }
                if is_live { out.flush() } else { Ok(()) }
            }),
            Voice::Silent => Ok(()),
        })
    }

    /// Ends before a reload.
    pub fn break_off(&mut self) -> Result {
        self.speak(|voice| match voice {
            Voice::Story(story) => story.sum_up_all_repeats(),
            _ => Ok(()),
        })
    }

    pub fn conclude(&mut self, world: &World) -> Result {
        self.speak(|voice| match voice {
            Voice::Story(story) => story.conclude(world),
            _ => Ok(()),
        })
    }

    fn speak(&mut self, speak: impl FnOnce(&mut Voice<'s>) -> Result) -> Result {
        match speak(&mut self.voice) {
            Err(Failure::ClosedPipe) if self.outlives_reader => {
                self.voice = Voice::Silent;
                Ok(())
            }
            spoken => spoken,
        }
    }
}
