//! Stable sorts for what is seldom sorted. Each other sort is a dozen kilobytes of code of its own, and
//! these share theirs.

pub(crate) fn sort_by_number<T>(items: &mut [T], key: impl FnMut(&T) -> u64) {
    items.sort_by_cached_key(key);
}

pub(crate) fn sort_by_text<'a, T>(items: &mut [T], key: impl FnMut(&T) -> &'a str) {
    items.sort_by_cached_key(key);
}
