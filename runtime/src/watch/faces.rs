//! Brings faces up to date with what has been written, and finds out whose readers must be told.

use arrayvec::ArrayVec;
use rayon::prelude::*;
use sbvm_bytecode::Packing;
use sbvm_interp::{DENSE, Face, Mask, Row, Seats, Topic, Vectors, WIDE, is_dense};
use smallvec::SmallVec;

use crate::store::{Block, Feed, Flag, Layouts, Population, Seating, Shape, Untold, bits};

/// Fewer blocks are not worth waking a thread for.
const MANY_BLOCKS: usize = 48;

#[derive(Default)]
pub(super) struct Publisher {
    /// The blocks that have something to publish.
    pending: Vec<u32>,
    /// What each thread after the first has found.
    others: Vec<News>,
    vectors: Vectors,
}

impl Publisher {
    /// Publishes all blocks, on so many `threads`, and adds what it finds to `news`.
    pub fn publish(&mut self, population: &mut Population, threads: usize, news: &mut News) {
        let Seating { blocks, directory, due, .. } = &mut population.seating;
        let ((faces, pages), layouts, vectors) =
            (directory.faces_mut(), &population.layouts, self.vectors);
        self.pending.clear();
        let pending = due.blocks.iter().filter(|&at| blocks[at].notes.unpublished != 0);
        self.pending.extend(pending.map(|at| at as u32));
        if threads == 1 || self.pending.len() < MANY_BLOCKS {
            return news.publish_all(&self.pending, (0, blocks, faces), (layouts, pages), vectors);
        }
        self.others.resize_with(threads - 1, News::default);
        let (mut blocks, mut faces, mut next) = (&mut blocks[..], faces, 0);
        let shares = self.pending.chunks(self.pending.len().div_ceil(threads)).map(|pending| {
            let first = std::mem::replace(&mut next, pending[pending.len() - 1] as usize + 1);
            let blocks = blocks.split_off_mut(..next - first).unwrap_or_default();
            (pending, (first, blocks, faces.split_off_mut(..next - first).unwrap_or_default()))
        });
        let mut shares: SmallVec<[_; 8]> =
            shares.zip([&mut *news].into_iter().chain(&mut self.others)).collect();
        shares.par_iter_mut().for_each(|((pending, (first, blocks, faces)), news)| {
            news.publish_all(pending, (*first, blocks, faces), (layouts, pages), vectors)
        });
        drop(shares);
        self.others.iter_mut().for_each(|other| news.untold.append(&mut other.untold));
    }
}

/// What one round of publishing has found.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct News {
    pub untold: Untold,
}

impl News {
    /// Publishes the `pending` ones of some blocks, of which the first has the index `first`.
    fn publish_all(
        &mut self,
        pending: &[u32],
        (first, blocks, faces): (usize, &mut [Block], &mut [Face]),
        (layouts, pages): (&Layouts, Seats<'_>),
        vectors: Vectors,
    ) {
        vectors.enable(
            #[inline(always)]
            || {
                for &index in pending {
                    let (block, face) =
                        (&mut blocks[index as usize - first], &mut faces[index as usize - first]);
                    let shape = layouts.shape(block);
                    self.publish((block, shape), (face, pages), vectors);
                }
            },
        );
    }

    /// Brings a block's face up to date.
    #[inline(always)]
    fn publish(
        &mut self,
        (block, shape): (&mut Block, &Shape),
        (face, Seats { pages, positions, .. }): (&mut Face, Seats<'_>),
        vectors: Vectors,
    ) {
        let unpublished = std::mem::take(&mut block.notes.unpublished);
        let written = |bit: usize| block.plane(shape.unpublished.start + bit);
        for bit in bits(unpublished) {
            let (lanes, feeds) = (written(bit), shape.feeds_of(bit).iter());
            if is_dense(lanes) {
                feeds.for_each(|feed| self.refresh_many(face, (block, feed), lanes, vectors));
            } else {
                self.refresh_few(face, (block, feeds), lanes);
            }
        }
        if let Some((column, bit)) = shape.position.filter(|it| it.1 & unpublished != 0) {
            for lane in written(bit.ilog2() as usize).lanes() {
                let row = Row::of(face.handles()[lane]);
                positions.of_page(row.page())[row.lane()].set(block.columns.point(column, lane));
                self.untold.topics |= Topic::POSITIONS;
            }
        }
        if unpublished & shape.named != 0 {
            let lanes =
                bits(unpublished & shape.named).fold(Mask::EMPTY, |all, it| all | written(it));
            let rows = (lanes & block.flag(Flag::Declared)).lanes();
            self.untold
                .declared
                .extend(rows.map(|lane| pages[Row::of(face.handles()[lane]).page()].kind));
        }
        for bit in bits(unpublished) {
            block.assign(shape.unpublished.start + bit, Mask([u64::MAX; WIDE]), Mask::EMPTY);
        }
    }

    /// Brings one topic up to date for many `lanes`.
    #[inline(always)]
    fn refresh_many(
        &mut self,
        face: &mut Face,
        (block, feed): (&Block, &Feed),
        lanes: Mask<WIDE>,
        vectors: Vectors,
    ) {
        let (published, columns) = (face.topic_mut(feed.topic), &block.columns);
        let changed = match (feed.test, feed.place.packing) {
            (Some(test), _) => {
                let differs = vectors.test((columns, feed.place), test, lanes);
                let flips = (Mask::of(published) ^ differs) & lanes;
                published.iter_mut().zip(flips.0).for_each(|(word, flips)| *word ^= flips);
                flips
            }
            (None, Packing::Word) => {
                let changed = vectors.copy(columns.words(feed.place.index), lanes, published);
                if feed.has_rosters { lanes } else { changed }
            }
            (None, Packing::Half | Packing::Bit) => {
                let mut copy =
                    |&lane: &usize| feed.publish(columns.get(feed.place, lane), published, lane);
                lanes.lanes().filter(&mut copy).collect()
            }
        };
        if !changed.is_empty() {
            self.untold.topics |= feed.topic.bit();
            for lane in (changed & block.flag(Flag::Read)).lanes() {
                self.note(face, lane, feed.topic.bit());
            }
        }
    }

    /// Brings the topics of one column up to date for a few `lanes`, so that each is told of once.
    #[inline(always)]
    fn refresh_few<'f>(
        &mut self,
        face: &mut Face,
        (block, feeds): (&Block, impl Iterator<Item = &'f Feed>),
        lanes: Mask<WIDE>,
    ) {
        let (mut few, mut read) = (ArrayVec::<_, DENSE>::new(), None);
        few.extend(lanes.lanes().map(|lane| (lane, 0, 0)));
        for feed in feeds {
            // Past 64 exported fields, some share a bit.
            if read.replace(feed.place) != Some(feed.place) {
                few.iter_mut()
                    .for_each(|(lane, cell, _)| *cell = block.columns.get(feed.place, *lane));
            }
            let published = face.topic_mut(feed.topic);
            for (lane, cell, topics) in &mut few {
                *topics |= u64::from(feed.publish(*cell, published, *lane)) * feed.topic.bit();
            }
        }
        for &(lane, _, topics) in &few {
            self.untold.topics |= topics;
            if (topics != 0) & block.has(Flag::Read, lane) {
                self.note(face, lane, topics);
            }
        }
    }

    /// Notes that these topics of an entity with readers have changed.
    #[inline(always)]
    fn note(&mut self, face: &Face, lane: usize, topics: u64) {
        self.untold.rows.push((Row::of(face.handles()[lane]), topics));
    }
}
