//! The search for the name that was meant, within one budget for a whole run.

use std::cell::Cell;

use sbvm_base::text::nearest;

/// Pairs of letters that a run may compare: a few tenths of a second.
const BUDGET: usize = 60_000_000;
/// Leaves some of the budget to the next mistake in a huge project.
const MOST_CANDIDATES: usize = 10_000;
/// What a candidate costs however short it is.
const OVERHEAD: usize = 16;

pub(crate) struct Speller {
    left: Cell<usize>,
}

impl Default for Speller {
    fn default() -> Self {
        Speller { left: Cell::new(BUDGET) }
    }
}

impl Speller {
    /// The candidate that `name` most likely misspells, among those that the budget reaches.
    pub fn nearest<'n>(
        &self,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) -> Option<&'n str> {
        // Only candidates of about the same length are compared.
        let cost = OVERHEAD + name.len() * name.len();
        let affordable = candidates.into_iter().take(MOST_CANDIDATES.min(self.left.get() / cost));
        nearest(name, affordable.inspect(|_| self.left.set(self.left.get() - cost)))
    }

    /// Likewise where `name` is no mistake in itself, so that only a slip of one letter counts.
    pub fn slip_of<'n>(
        &self,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) -> Option<&'n str> {
        const SHORTEST: usize = 4;
        let near = self.nearest(name, candidates)?;
        let [a, b] = [name, near].map(str::to_ascii_lowercase);
        // `walk` and `talk` are two words, and so are `gate1` and `gate2`.
        let marks = |word: &str| {
            let marked = word.bytes().enumerate().filter(|(at, c)| *at == 0 || c.is_ascii_digit());
            marked.map(|(_, c)| c).collect::<Vec<_>>()
        };
        let is_slip = a.len().max(b.len()) >= SHORTEST
            && marks(&a) == marks(&b)
            && strsim::osa_distance(&a, &b) <= 1;
        is_slip.then_some(near)
    }
}
