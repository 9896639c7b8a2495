//! Where everyone is, as others see it: one packed table, which a handle's row indexes.
//!
//! Machine code reads it in place, and rests on each [`Stretch`] lying within the table.

use std::mem::offset_of;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use sbvm_bytecode::Axis;

use crate::{LANES, ROW_BITS, Row};

/// One entity's position. Threads that each write their own entities' share the table.
#[repr(C, align(16))]
pub struct Spot {
    coordinates: [AtomicU32; 3],
    /// Its entity's spawn number, or 0.
    number: u32,
}

impl Spot {
    /// Where its `f32` coordinates are.
    pub const COORDINATES: usize = offset_of!(Spot, coordinates);
    /// Where its `u32` spawn number is.
    pub const NUMBER: usize = offset_of!(Spot, number);

    fn nowhere() -> Self {
        Spot { coordinates: [f32::INFINITY.to_bits(); 3].map(AtomicU32::new), number: 0 }
    }

    /// Sets the bits of its coordinates.
    #[inline(always)]
    pub fn set(&self, bits: [i32; 3]) {
        self.coordinates.iter().zip(bits).for_each(|(it, bits)| it.store(bits as u32, Relaxed));
    }

    /// One of its coordinates.
    #[inline(always)]
    pub fn get(&self, axis: Axis) -> f32 {
        f32::from_bits(self.coordinates[axis as usize].load(Relaxed))
    }
}

/// The spots of a page's first rows.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Stretch {
    /// Where they start in the table.
    pub start: u32,
    /// How many they are: 0, or a power of two.
    pub len: u32,
}

impl Stretch {
    #[inline(always)]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// The positions of all who have one, in a program that measures distances to entities.
pub struct Positions {
    /// For each page, and then an empty one for all later pages.
    stretches: Vec<Stretch>,
    /// The first is nobody's, and infinitely far.
    spots: Vec<Spot>,
    /// For each power of two, the starts of the stretches that no page has.
    unused: [Vec<u32>; LANES.ilog2() as usize + 1],
    held: usize,
}

impl Default for Positions {
    fn default() -> Self {
        let (stretches, spots) = (vec![Stretch::default()], vec![Spot::nowhere()]);
        Positions { stretches, spots, unused: Default::default(), held: 0 }
    }
}

impl Positions {
    /// The last spawn number that it can tell apart.
    pub const MAX_NUMBER: u64 = u32::MAX as u64;

    /// Each page's stretch. The last is empty.
    #[inline(always)]
    pub fn stretches(&self) -> &[Stretch] {
        &self.stretches
    }

    /// The table. Its first spot is nobody's.
    #[inline(always)]
    pub fn spots(&self) -> &[Spot] {
        &self.spots
    }

    /// The spot of any cell, without a branch.
    #[inline(always)]
    pub fn of(&self, handle: u64) -> &Spot {
        use std::hint::select_unpredictable;
        let row = Row::of(handle);
        let Stretch { start, len } = self.stretches[row.page().min(self.stretches.len() - 1)];
        let spot = &self.spots
            [select_unpredictable(row.lane() < len as usize, start as usize + row.lane(), 0)];
        select_unpredictable(u64::from(spot.number) == handle >> ROW_BITS, spot, &self.spots[0])
    }

    /// The spots of a page, by row.
    #[inline(always)]
    pub fn of_page(&self, page: usize) -> &[Spot] {
        self.stretches.get(page).map_or(&[], |stretch| &self.spots[stretch.range()])
    }

    /// The bytes that pages hold.
    pub fn charge(&self) -> u64 {
        (self.held * size_of::<Spot>()) as u64
    }

    /// No less than what so many more entities add to that.
    pub fn most_growth(count: usize) -> u64 {
        (count as u64).saturating_add(LANES as u64).saturating_mul(size_of::<Spot>() as u64)
    }

    /// The bytes that it has allocated.
    pub fn bytes(&self) -> u64 {
        (self.spots.capacity() * size_of::<Spot>()
            + self.stretches.capacity() * size_of::<Stretch>()) as u64
    }

    /// Gives an entity a spot, whose coordinates are yet to be set.
    pub fn add(&mut self, handle: u64) {
        let row = Row::of(handle);
        self.stretches.resize(self.stretches.len().max(row.page() + 2), Stretch::default());
        if self.stretches[row.page()].len as usize <= row.lane() {
            self.resize(row.page(), (row.lane() + 1).next_power_of_two());
        }
        self.spots[self.stretches[row.page()].range()][row.lane()].number =
            (handle >> ROW_BITS) as u32;
    }

    /// Takes an entity's spot away.
    pub fn remove(&mut self, row: Row) {
        self.spots[self.stretches[row.page()].range()][row.lane()] = Spot::nowhere();
    }

    /// Frees the stretch of a page that has no entities.
    pub fn vacate(&mut self, page: usize) {
        let Stretch { start, len } = std::mem::take(&mut self.stretches[page]);
        if len > 0 {
            self.unused[len.ilog2() as usize].push(start);
            self.held -= len as usize;
        }
    }

    #[cold]
    fn resize(&mut self, page: usize, len: usize) {
        let start = self.unused[len.ilog2() as usize].pop().unwrap_or_else(|| {
            let start = u32::try_from(self.spots.len()).expect("rows have fewer bits");
            self.spots.resize_with(start as usize + len, Spot::nowhere);
            start
        });
        for (from, to) in self.stretches[page].range().zip(start as usize..) {
            self.spots.swap(from, to);
        }
        self.vacate(page);
        (self.stretches[page], self.held) = (Stretch { start, len: len as u32 }, self.held + len);
    }
}
