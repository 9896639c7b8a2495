//! Gathers the results of 64 vector comparisons into one word of a mask.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;

use crate::vector::CHUNK;

/// A bit for each of the 64 flags that `chunk` gives, eight at a time.
#[inline(always)]
pub(crate) fn word_of<V: Simd>(simd: V, chunk: impl Fn(usize) -> mask64x8<V>) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let (Some(avx2), None) = (simd.level().as_avx2(), simd.level().as_avx512()) {
        let mut word = 0;
        for half in 0..2 {
            let mut flags = [[0; CHUNK]; 4];
            for (at, flags) in flags.iter_mut().enumerate() {
                *flags = simd.to_vector_mask64x8(chunk(4 * half + at)).into();
            }
            word |= u64::from(pack_x86(avx2, &flags)) << (32 * half);
        }
        return word;
    }
    let (_, mut word) = (simd, 0_u64);
    for at in 0..64 / CHUNK {
        // Shifted each to its place, the bytes would be gathered in a vector, which is slower.
        word = (word | chunk(at).to_bitmask()).rotate_right(CHUNK as u32);
    }
    word
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// AVX2 hands over only four such flags at once, but 32 once they are packed to bytes.
    #[inline(always)]
    fn pack_x86(avx2: Avx2, flags: &[[i64; CHUNK]; 4]) -> u32 {
        use std::arch::x86_64::*;

        use fearless_simd::i64x8;
        let pair = |at: usize| {
            let (low, high) = avx2.split_i64x8(i64x8::load_array_ref(avx2, &flags[at]));
            _mm256_packs_epi32(low.into(), high.into())
        };
        let (first, second) =
            (_mm256_packs_epi32(pair(0), pair(1)), _mm256_packs_epi32(pair(2), pair(3)));
        // Each half of a vector is packed by itself, so the flags must be put back in order.
        let bytes = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(first, second));
        let order = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
        _mm256_movemask_epi8(_mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order))) as u32
    }
);

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn each_flag_lands_on_its_own_bit_at_every_level() {
        let mut levels = vec![Level::baseline(), Level::new()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(Level::new().as_avx2().map(Level::Avx2));
        for level in levels {
            for word in (0..64).flat_map(|bit| [1_u64 << bit, !(1 << bit)]) {
                let gathered = dispatch!(level, simd => word_of(simd, |at| {
                    mask64x8::from_bitmask(simd, word >> (at * CHUNK) & 0xff)
                }));
                assert_eq!(gathered, word, "{level:?}");
            }
        }
    }
}
