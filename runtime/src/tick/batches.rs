//! Hands entities out a template at a time, to a host that does not mix templates.

use std::ops::Range;

use sbvm_interp::Page;

use crate::{Batch, Checks, Entered, Entity, Halted, Host};

pub(super) struct ByTemplate<'a, H> {
    pub host: H,
    pub templates: Templates<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Templates<'a> {
    /// See [`Host::mixes_templates`].
    pub are_mixed: bool,
    pub pages: &'a [Page],
    /// Each kind's declared entity.
    pub declared: &'a [u64],
}

impl Templates<'_> {
    /// The positions of each batch of some entities, among which those of a page stand together.
    #[inline]
    fn batches(self, entities: &[Entity]) -> impl Iterator<Item = Range<usize>> {
        let template = move |entity: Entity| {
            let kind = self.pages[entity.row().page()].kind;
            (self.declared[kind.index()] != entity.to_bits()).then_some(kind)
        };
        let mut start = 0;
        std::iter::from_fn(move || {
            let (first, last) = (*entities.get(start)?, *entities.last()?);
            let is_last = self.are_mixed || first.row().page() == last.row().page();
            let other = || entities[start..].iter().position(|&it| template(it) != template(first));
            let end = (!is_last).then(other).flatten().map_or(entities.len(), |it| start + it);
            Some(std::mem::replace(&mut start, end)..end)
        })
    }
}

impl<H: Host> Host for ByTemplate<'_, H> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let all = batch.entities();
        for positions in self.templates.batches(all) {
            batch.call.narrow(all, positions);
            self.host.act(batch);
        }
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        let all = checks.entities();
        for positions in self.templates.batches(all) {
            checks.0.narrow(all, positions);
            self.host.check(checks);
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.host.halt(halted);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        for positions in self.templates.batches(entered.entities) {
            self.host.enter(Entered { entities: &entered.entities[positions], ..entered });
        }
    }
}
