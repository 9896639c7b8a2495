//! Choices that never fail.

use arbitrary::Unstructured;

/// Takes choices from a fuzzer's bytes. Without bytes left it takes the first option, so that
/// option must always lead to an end.
pub(super) struct Dice<'a, 'b>(&'a mut Unstructured<'b>);

impl<'a, 'b> Dice<'a, 'b> {
    pub(super) fn new(bytes: &'a mut Unstructured<'b>) -> Self {
        Dice(bytes)
    }

    /// Both bounds are included.
    pub(super) fn between(&mut self, least: usize, most: usize) -> usize {
        self.int(least as i64, most as i64) as usize
    }

    /// Both bounds are included.
    pub(super) fn int(&mut self, least: i64, most: i64) -> i64 {
        self.0.int_in_range(least..=most).unwrap_or(least)
    }

    pub(super) fn below(&mut self, count: usize) -> usize {
        self.between(0, count - 1)
    }

    /// False once the bytes have run out.
    pub(super) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub(super) fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub(super) fn pick_any<T>(&mut self, options: impl IntoIterator<Item = T>) -> Option<T> {
        let mut options: Vec<T> = options.into_iter().collect();
        (!options.is_empty()).then(|| options.swap_remove(self.below(options.len())))
    }

    /// `count` distinct options, in any order.
    pub(super) fn deal<T>(&mut self, mut options: Vec<T>, count: usize) -> Vec<T> {
        (0..count.min(options.len())).map(|_| options.remove(self.below(options.len()))).collect()
    }
}
