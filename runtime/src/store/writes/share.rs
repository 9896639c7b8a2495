//! What bulk writes and completions run on. Each of those checks all before it changes any.

use std::sync::atomic::AtomicBool;

use rayon::prelude::*;
use sbvm_interp::{Directory, Vectors};

use crate::error::Result;
use crate::store::block::Block;
use crate::store::census::Census;
use crate::store::due::Due;
use crate::store::layout::layouts::Layouts;
use crate::store::population::{Tenancy, Untold};
use crate::store::values::codec::not_finite;
use crate::store::values::heap::Heap;
use crate::store::{Keys, Seating, Store};
use crate::{Error, ErrorKind, Field, FieldType};

/// Scattered work is done in stages over so many entities, so that their cache misses overlap.
pub(crate) const STAGE: usize = 32;
/// Fewer values of a column are not worth waking a thread for.
pub(crate) const MANY_VALUES: usize = 1 << 15;
/// Likewise for scattered entities, which each thread must sift for its own.
pub(crate) const MANY_ENTITIES: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct Threads {
    /// Whether calls use rayon's current pool.
    pub are_many: bool,
    pub(crate) vectors: Vectors,
    /// For each ticket of a call, whether it was good.
    pub(crate) were_good: Vec<AtomicBool>,
    /// What each thread of a call has found that readers must be told.
    pub(crate) found: Vec<Untold>,
}

/// The blocks that one thread writes, and what all threads read meanwhile.
pub(crate) struct Share<'a> {
    pub first: usize,
    pub blocks: &'a mut [Block],
    pub directory: &'a Directory,
    pub layouts: &'a Layouts,
    pub census: &'a Census,
    pub tenancies: &'a [Tenancy],
    pub due: &'a Due,
    pub heap: &'a Heap,
    pub keys: &'a Keys,
    pub vectors: Vectors,
    pub is_profiled: bool,
}

impl Share<'_> {
    /// The position of a block among its own.
    #[inline(always)]
    pub fn own(&self, block: usize) -> Option<usize> {
        Some(block.wrapping_sub(self.first)).filter(|&at| at < self.blocks.len())
    }
}

pub(crate) fn check_count(entities: usize, values: usize) -> Result {
    let message = || format!("{values} values were given for {entities} entities");
    (entities == values).then_some(()).ok_or_else(|| Error::new(ErrorKind::InvalidValue, message()))
}

impl Store {
    /// Runs `work` on all blocks: in `shares` for each thread, if it `is_large`.
    #[inline(always)]
    pub(crate) fn share(
        &mut self,
        is_large: bool,
        shares: usize,
        work: impl Fn(&mut Share<'_>) + Sync,
    ) {
        let (are_many, mut all) = (is_large && self.threads.are_many, self.whole());
        let run = |share: &mut Share<'_>| {
            share.vectors.enable(
                #[inline(always)]
                || work(share),
            )
        };
        if !are_many {
            return run(&mut all);
        }
        let blocks = std::mem::take(&mut all.blocks);
        let size = blocks.len().div_ceil(shares * rayon::current_num_threads()).max(1);
        let runs = blocks.par_chunks_mut(size).enumerate();
        runs.for_each(|(at, blocks)| run(&mut Share { first: at * size, blocks, ..all }));
    }

    /// The share of a thread that works alone.
    #[inline(always)]
    pub(crate) fn whole(&mut self) -> Share<'_> {
        let Seating { blocks, directory, due, .. } = &mut self.population.seating;
        Share {
            first: 0,
            blocks,
            directory,
            layouts: &self.population.layouts,
            census: &self.population.census,
            tenancies: &self.population.tenancies,
            due,
            heap: &self.heap,
            keys: &self.keys,
            vectors: self.threads.vectors,
            is_profiled: self.is_profiled,
        }
    }

    /// Refuses values that a field cannot store. `encode` gives a value's cell, and whether it is finite.
    pub(crate) fn check_plain<T: FieldType, V: Sync>(
        &self,
        field: Field<T>,
        values: &[V],
        encode: impl Fn(&V) -> (u64, bool) + Sync,
    ) -> Result {
        let is_storable = |value: &V| encode(value).1;
        const RUN: usize = 64;
        /// A processor reads several streams at once faster than one.
        const STREAMS: usize = 4;
        let all = |values: &[V]| {
            self.threads.vectors.enable(
                #[inline(always)]
                || {
                    let (runs, mut all) = (values.as_chunks::<RUN>().0, true);
                    let length = runs.len() / STREAMS;
                    for at in 0..length {
                        for stream in 0..STREAMS {
                            let run = &runs[stream * length + at];
                            all &= run.iter().fold(true, |all, value| all & is_storable(value));
                        }
                    }
                    let rest = &values[STREAMS * length * RUN..];
                    rest.iter().fold(all, |all, value| all & is_storable(value))
                },
            )
        };
        let is_sound = match self.threads.are_many && values.len() >= MANY_VALUES {
            true => values.par_chunks(MANY_VALUES / 2).all(all),
            false => all(values),
        };
        is_sound.then_some(()).ok_or_else(not_finite)?;
        crate::store::values::bond::check_all::<T>(
            field.key,
            values.iter().map(|value| encode(value).0),
        )
    }
}
