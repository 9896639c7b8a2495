//! The report of a running game.

use std::mem::MaybeUninit;

use crate::handles::{SbvmEntity, SbvmWorld, Session, entities_of, with_session};
use crate::memory::{SbvmText, array, give_text, required};
use crate::status::{Result, SbvmStatus};

/// Keeps the world's last `ticks` for sbvm_world_report(): what the `followed` do, and samples of the crowd.
/// It starts over with each call, and after a restore or a reload. 0 ticks end the recording.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_world_record(
    world: SbvmWorld,
    ticks: u32,
    followed: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    with_session(world, |session| {
        // SAFETY: C lends the array for the call.
        session.record(ticks, &entities_of(unsafe { array(followed, count, "followed")? })?)
    })
}

/// The page of `sbvm run --report` about what was recorded: one file of HTML, which uses no network.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_report(
    world: SbvmWorld,
    title: SbvmText,
    html: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_session(world, |session| {
        let (title, html) = (title.read("title")?, required(html, "html")?);
        html.write(give_text(Some(&session.report(title)?)));
        Ok(())
    })
}

#[cfg(feature = "report")]
impl Session {
    fn record(&mut self, ticks: u32, followed: &[sbvm::Entity]) -> Result {
        let mut recorder = sbvm::Recorder::new(ticks);
        recorder.follow(&mut self.world, followed)?;
        if let Some(earlier) = &mut self.ticker.recorder {
            earlier.follow(&mut self.world, &[])?;
        }
        self.ticker.recorder = (ticks > 0).then_some(recorder);
        Ok(())
    }

    fn report(&self, title: &str) -> Result<String> {
        let idle = || {
            crate::memory::invalid("world", "is not being recorded; call sbvm_world_record() first")
        };
        Ok(self.ticker.recorder.as_ref().ok_or_else(idle)?.report(&self.world, title)?)
    }
}

#[cfg(not(feature = "report"))]
impl Session {
    fn record(&mut self, _: u32, _: &[sbvm::Entity]) -> Result {
        self.report("").map(drop)
    }

    fn report(&self, _: &str) -> Result<String> {
        Err(SbvmStatus::Unsupported.because("this build has no recorder"))
    }
}
