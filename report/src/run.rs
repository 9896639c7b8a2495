//! The report of a run whose length is known, which takes each frame in as it comes.

use std::ops::Range;
use std::time::Duration;

use sbvm_runtime::{Entity, World};

use crate::census::{Census, SAMPLE, actors};
use crate::frame::{Frame, Subject};
use crate::page::{Heading, Page};
use crate::{Naming, News, Result, Tick};

/// Beside those who are followed, a few of each other kind are watched, to shade its trees.
const WITNESSES_OF_A_KIND: usize = 4;
const MOST_WITNESSES: usize = 64;

/// A run's page, in the making.
pub struct Report {
    subjects: Vec<Subject>,
    census: Census,
    page: Page,
}

impl Report {
    /// A report of the `ticks` that `world` is about to run. It has `world` watch those who are `followed`.
    pub fn new(
        world: &mut World,
        names: &impl Naming,
        followed: &[Entity],
        ticks: Range<u64>,
    ) -> Result<Self> {
        let is_unseen = |&owner: &&str| followed.iter().all(|&it| names.owner(it) != owner);
        let some = |owner| world.entities_of(owner).into_iter().flatten().take(WITNESSES_OF_A_KIND);
        let witnesses =
            Vec::from_iter(actors(world).filter(is_unseen).flat_map(some).take(MOST_WITNESSES));
        let all = followed.iter().chain(&witnesses);
        let subjects =
            all.map(|&it| Subject::new(world, names.name(it), it)).collect::<Result<Vec<_>>>()?;
        let mut census = Census::new(world, SAMPLE);
        census.glance(world)?;
        let page = Page::new((world, names), &subjects, followed.len(), (world.now(), ticks))?;
        Ok(Report { subjects, census, page })
    }

    /// Those whose events the news must have.
    pub fn subjects(&self) -> Vec<Entity> {
        self.subjects.iter().map(|it| it.entity).collect()
    }

    /// Takes in the tick that `world` has just run.
    pub fn record(
        &mut self,
        world: &World,
        names: &impl Naming,
        tick: Tick,
        news: &News,
    ) -> Result {
        let is_moment = self.page.is_moment(tick.number);
        if !is_moment && self.page.is_moment(tick.number + 1) {
            self.census.glance(world)?;
        }
        let see =
            |it: &mut Subject| it.see((world, names), (tick, news.events_of(it.entity)), is_moment);
        let frame = Frame {
            tick,
            sights: self.subjects.iter_mut().map(see).collect::<Result<_>>()?,
            tally: news.tally.clone(),
            count: is_moment.then(|| self.census.count(world, names, news)).transpose()?,
        };
        self.page.add(&frame, names);
        Ok(())
    }

    /// The whole page.
    pub fn into_html(self, title: &str, notes: Vec<String>, tick: Duration) -> String {
        self.page.into_html(Heading { title, notes, tick, census: &self.census, is_live: false })
    }
}
