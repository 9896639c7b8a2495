//! A block's cells: a column for each field, as narrow as its type allows.

use sbvm_bytecode::{Input, Packing};

use crate::{LANES, Mask, Words, mask_words};

/// One column of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Place {
    /// Its position among the columns that are packed alike.
    pub index: u32,
    /// How it is packed.
    pub packing: Packing,
}

/// A number of columns for each packing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Counts(pub [u32; 3]);

impl Counts {
    /// Adds a column.
    pub fn add(&mut self, packing: Packing) -> Place {
        self.0[packing as usize] += 1;
        Place { index: self.0[packing as usize] - 1, packing }
    }

    /// Every column.
    pub fn places(self) -> impl Iterator<Item = Place> {
        [Packing::Word, Packing::Half, Packing::Bit].into_iter().flat_map(move |packing| {
            (0..self.0[packing as usize]).map(move |index| Place { index, packing })
        })
    }

    /// The words that the columns of each packing take in a block of so many lanes.
    fn words(self, lanes: usize) -> [usize; 3] {
        let [words, halves, bits] = self.0.map(|count| count as usize);
        [words * lanes, (halves * lanes).div_ceil(2), bits * mask_words(lanes)]
    }

    /// The bytes of these columns in a block of so many lanes.
    pub fn bytes(self, lanes: usize) -> u64 {
        Words::bytes(self.words(lanes).iter().sum())
    }
}

/// The columns of one block: those of words, then of halves, then of bits.
#[derive(Clone, Default)]
pub struct Columns {
    words: Words,
    lanes: u32,
    counts: Counts,
    first_bit: usize,
}

impl Columns {
    /// Zeros. `lanes` is a power of two up to [`LANES`], or too few to be [dense](crate::is_dense).
    pub fn new(counts: Counts, lanes: usize) -> Self {
        assert!((lanes.is_power_of_two() || lanes < crate::DENSE) && lanes <= LANES);
        let [words, halves, bits] = counts.words(lanes);
        Columns {
            words: Words::zeroed(words + halves + bits),
            lanes: lanes as u32,
            counts,
            first_bit: words + halves,
        }
    }

    /// The cells of each column.
    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.lanes as usize
    }

    /// How many columns there are.
    #[inline]
    pub fn counts(&self) -> Counts {
        self.counts
    }

    #[inline(always)]
    fn first_half(&self) -> usize {
        self.counts.0[Packing::Word as usize] as usize * self.lanes()
    }

    /// Where the columns of each packing start.
    #[inline]
    pub fn starts(&self) -> [*const u64; 3] {
        [0, self.first_half(), self.first_bit].map(|at| self.words.as_ptr().wrapping_add(at))
    }

    /// A column of words.
    #[inline(always)]
    pub fn words(&self, index: u32) -> &[u64] {
        &self.words[index as usize * self.lanes()..][..self.lanes()]
    }

    /// Likewise, to write.
    #[inline(always)]
    pub fn words_mut(&mut self, index: u32) -> &mut [u64] {
        let lanes = self.lanes();
        &mut self.words[index as usize * lanes..][..lanes]
    }

    /// One cell of such a column.
    #[inline(always)]
    pub fn word(&self, index: u32, lane: usize) -> u64 {
        self.words[index as usize * self.lanes() + lane]
    }

    /// Likewise, to write.
    #[inline(always)]
    pub fn word_mut(&mut self, index: u32, lane: usize) -> &mut u64 {
        let at = index as usize * self.lanes() + lane;
        &mut self.words[at]
    }

    /// A column of halves.
    #[inline(always)]
    pub fn halves(&self, index: u32) -> &[i32] {
        let all: &[[i32; 2]] = zerocopy::transmute_ref!(&self.words[self.first_half()..]);
        &all.as_flattened()[index as usize * self.lanes()..][..self.lanes()]
    }

    /// Likewise, to write.
    #[inline(always)]
    fn halves_mut(&mut self, index: u32) -> &mut [i32] {
        let (lanes, first) = (self.lanes(), self.first_half());
        let all: &mut [[i32; 2]] = zerocopy::transmute_mut!(&mut self.words[first..]);
        &mut all.as_flattened_mut()[index as usize * lanes..][..lanes]
    }

    /// The three columns of halves from `index` on, which are a point's.
    #[inline(always)]
    pub fn points_mut(&mut self, index: u32) -> [&mut [i32]; 3] {
        let (lanes, first) = (self.lanes(), self.first_half());
        let all: &mut [[i32; 2]] = zerocopy::transmute_mut!(&mut self.words[first..]);
        let (x, rest) = all.as_flattened_mut()[index as usize * lanes..].split_at_mut(lanes);
        let (y, rest) = rest.split_at_mut(lanes);
        [x, y, &mut rest[..lanes]]
    }

    /// One lane's cells of those.
    #[inline(always)]
    pub fn point(&self, index: u32, lane: usize) -> [i32; 3] {
        [self.halves(index)[lane], self.halves(index + 1)[lane], self.halves(index + 2)[lane]]
    }

    /// Writes them, and returns whether that changed any.
    #[inline(always)]
    pub fn replace_point(&mut self, index: u32, lane: usize, point: [i32; 3]) -> bool {
        let pairs = self.points_mut(index).into_iter().zip(point);
        pairs.fold(0, |any, (column, new)| any | std::mem::replace(&mut column[lane], new) ^ new)
            != 0
    }

    /// A column of bits, as the words of a mask.
    #[inline(always)]
    pub fn bits(&self, index: u32) -> &[u64] {
        let words = mask_words(self.lanes());
        &self.words[self.first_bit + index as usize * words..][..words]
    }

    /// Likewise, to write.
    #[inline(always)]
    fn bits_mut(&mut self, index: u32) -> &mut [u64] {
        let words = mask_words(self.lanes());
        &mut self.words[self.first_bit + index as usize * words..][..words]
    }

    /// One cell.
    #[inline(always)]
    pub fn get(&self, Place { index, packing }: Place, lane: usize) -> u64 {
        match packing {
            Packing::Word => self.word(index, lane),
            Packing::Half => self.halves(index)[lane] as u64,
            Packing::Bit => self.bits(index)[lane / 64] >> (lane % 64) & 1,
        }
    }

    /// Writes one cell, and returns what it held.
    #[inline(always)]
    pub fn replace(&mut self, Place { index, packing }: Place, lane: usize, cell: u64) -> u64 {
        match packing {
            Packing::Word => std::mem::replace(self.word_mut(index, lane), cell),
            Packing::Half => {
                std::mem::replace(&mut self.halves_mut(index)[lane], cell as i32) as u64
            }
            Packing::Bit => {
                let (word, bit) = (&mut self.bits_mut(index)[lane / 64], lane % 64);
                let old = *word >> bit & 1;
                *word ^= (old ^ u64::from(cell != 0)) << bit;
                old
            }
        }
    }

    /// Writes one cell to all of `lanes`.
    pub fn fill<const W: usize>(&mut self, place: Place, lanes: Mask<W>, cell: u64) {
        match place.packing {
            Packing::Word => {
                let column = self.words_mut(place.index);
                lanes.lanes().for_each(|lane| column[lane] = cell);
            }
            Packing::Half => {
                let column = self.halves_mut(place.index);
                lanes.lanes().for_each(|lane| column[lane] = cell as i32);
            }
            Packing::Bit => {
                for (word, lanes) in self.bits_mut(place.index).iter_mut().zip(lanes.0) {
                    *word = if cell != 0 { *word | lanes } else { *word & !lanes };
                }
            }
        }
    }

    /// Copies the cells of `lanes` to the start of `out`.
    #[inline(always)]
    pub fn gather(&self, place: Place, lanes: impl Iterator<Item = usize>, out: &mut [u64]) {
        let pairs = out.iter_mut().zip(lanes);
        match place.packing {
            Packing::Word => {
                let column = self.words(place.index);
                pairs.for_each(|(out, lane)| *out = column[lane]);
            }
            Packing::Half => {
                let column = self.halves(place.index);
                pairs.for_each(|(out, lane)| *out = column[lane] as u64);
            }
            Packing::Bit => {
                let column = self.bits(place.index);
                pairs.for_each(|(out, lane)| *out = column[lane / 64] >> (lane % 64) & 1);
            }
        }
    }

    /// Starts loading one cell, if there is such a one.
    #[inline(always)]
    pub fn prefetch(&self, Place { index, packing }: Place, lane: usize) {
        let (index, lanes, lane) = (u64::from(index), u64::from(self.lanes), lane as u64);
        let at = match packing {
            Packing::Word => index * lanes + lane,
            Packing::Half => self.first_half() as u64 + (index * lanes + lane) / 2,
            Packing::Bit => self.first_bit as u64 + index * mask_words(self.lanes()) as u64,
        };
        crate::prefetch_at(&self.words, at as usize);
    }

    /// A copy of one lane, as a block of its own.
    pub fn extract(&self, lane: usize) -> Columns {
        let mut copy = Columns::new(self.counts, 1);
        self.counts.places().for_each(|place| _ = copy.replace(place, 0, self.get(place, lane)));
        copy
    }
}

/// The column of each input of a unit or a derived field.
#[derive(Clone, Debug)]
pub struct Bound {
    places: Box<[Place]>,
    needs: Counts,
    /// The address of the inputs.
    inputs: usize,
}

impl Bound {
    /// Binds each of `inputs` to a column, which must be packed as its type is.
    pub fn new(inputs: &[Input], places: Box<[Place]>) -> Self {
        let packings = places.iter().map(|place| place.packing);
        assert!(packings.eq(inputs.iter().map(|input| input.ty.packing())));
        let mut needs = Counts::default();
        for place in &places {
            let need = &mut needs.0[place.packing as usize];
            *need = place.index.checked_add(1).expect("a count fits").max(*need);
        }
        Bound { places, needs, inputs: inputs.as_ptr().addr() }
    }

    /// The column of each input.
    #[inline(always)]
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// Whether it binds the `count` inputs at this address, and `columns` has all that it names.
    #[inline]
    pub fn serves(&self, (address, count): (usize, usize), columns: &Columns) -> bool {
        (self.inputs, self.places.len()) == (address, count)
            && self.needs.0.iter().zip(columns.counts.0).all(|(&need, has)| need <= has)
    }
}
