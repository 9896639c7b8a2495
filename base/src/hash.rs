//! Hashes and random draws that files and saved games depend on: they never change.

/// The finalizer of SplitMix64.
#[inline]
pub const fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Folds `word` into `state`.
#[inline]
pub const fn combine(state: u64, word: u64) -> u64 {
    mix(state.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ word)
}

/// The key of a name: its 64-bit FNV-1a hash.
pub const fn name_key(name: &str) -> u64 {
    let bytes = name.as_bytes();
    let mut state = 0xcbf2_9ce4_8422_2325_u64;
    let mut at = 0;
    while at < bytes.len() {
        state = (state ^ bytes[at] as u64).wrapping_mul(0x0100_0000_01b3);
        at += 1;
    }
    state
}

/// Identifies a place that draws random numbers:
///
/// - a field: its name, 0, 0;
/// - in a tree: the tree's name, the node's number in preorder, and an argument's position
///   or else 0;
/// - in a life arc: the arc's name, the state's position, and the write's position, or
///   the count of the writes plus the transition's.
pub fn site(name: &str, outer: u32, inner: u32) -> u64 {
    combine(combine(name_key(name), outer.into()), inner.into())
}

/// The random bits of the draw number `count` at `site`, for the entity with this spawn number.
#[inline]
pub fn draw(seed: u64, entity: u64, site: u64, count: u64) -> u64 {
    combine(combine(combine(mix(seed), site), entity), count)
}

/// Maps random bits onto `low..=high`.
#[inline]
pub fn int_between(bits: u64, low: i64, high: i64) -> i64 {
    let span = u128::from(high.wrapping_sub(low) as u64) + 1;
    low.wrapping_add(((u128::from(bits) * span) >> 64) as i64)
}

/// Maps random bits onto `low..=high`, without overflow for any finite bounds.
#[inline]
pub fn float_between(bits: u64, low: f64, high: f64) -> f64 {
    let share = (bits >> 11) as f64 / (1_u64 << 53) as f64;
    (low * (1.0 - share) + high * share).max(low).min(high)
}
