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
        nearest(name, self.affordable(name, candidates))
    }

    /// Likewise where `name` is no mistake in itself, so that only a slip of one letter counts.
    pub fn slip_of<'n>(
        &self,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) -> Option<&'n str> {
        const SHORTEST: usize = 4;
        let is_rival = |it: &&str| {
            it.len().abs_diff(name.len()) <= 1
                && it.len().max(name.len()) >= SHORTEST
                && marks(it).eq(marks(name))
        };
        let near = nearest(name, self.affordable(name, candidates).filter(is_rival))?;
        let [a, b] = [name, near].map(str::to_ascii_lowercase);
        (strsim::osa_distance(&a, &b) <= 1).then_some(near)
    }

    fn affordable<'n>(
        &self,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) -> impl Iterator<Item = &'n str> {
        // Only candidates of about the same length are compared.
        let cost = OVERHEAD + name.len() * name.len();
        let most = MOST_CANDIDATES.min(self.left.get() / cost);
        candidates.into_iter().take(most).inspect(move |_| self.left.set(self.left.get() - cost))
    }
}

/// The first letter and the digits, which make two words of `walk` and `talk`, or `gate1` and `gate2`.
fn marks(word: &str) -> impl Iterator<Item = u8> {
    let marked = word.bytes().enumerate().filter(|(at, c)| *at == 0 || c.is_ascii_digit());
    marked.map(|(_, c)| c.to_ascii_lowercase())
}
