//! Mutates an image record by record. Inserting or removing bytes at random would shift every later
//! table, and nearly all mutants would fail on their sizes before the verifier saw them.

use std::ops::Range;

use libfuzzer_sys::fuzzer_mutate;
use sbvm_base::envelope::HEADER_BYTES;
use sbvm_base::hash::mix;
use sbvm_bytecode::{layout, layout_of_version_1};

/// Numbers at which an index, a count or a width tends to go wrong.
const EDGES: [u32; 12] = [0, 1, 2, 3, 4, 32, 33, 64, 4095, 4096, i32::MAX as u32, u32::MAX];

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 += 1;
        (mix(self.0) % bound as u64) as usize
    }
}

struct Table {
    /// Where its size is stored.
    size_at: usize,
    bytes: Range<usize>,
    record: usize,
}

impl Table {
    fn pick(&self, dice: &mut Dice) -> Range<usize> {
        let start = self.bytes.start + self.record * dice.below(self.bytes.len() / self.record);
        start..start + self.record
    }
}

/// The tables that have records, if the sizes fit the file.
fn tables(file: &[u8]) -> Option<Vec<Table>> {
    let layout: Vec<_> = match crate::version_of(file) {
        ..=1 => layout_of_version_1().collect(),
        version => layout(version).collect(),
    };
    let (mut tables, mut start) = (Vec::new(), HEADER_BYTES + 8 * layout.len());
    for (size_at, (_, record)) in (HEADER_BYTES..).step_by(8).zip(layout) {
        let size =
            usize::try_from(u64::from_le_bytes(*file.get(size_at..)?.first_chunk()?)).ok()?;
        let end = start.checked_add(size).filter(|&end| end <= file.len())?;
        tables.extend((size >= record).then_some(Table { size_at, bytes: start..end, record }));
        start = end;
    }
    Some(tables).filter(|tables| !tables.is_empty())
}

/// libFuzzer's custom mutator: changes `buffer[..len]`, and returns the new length.
pub fn mutate_image(buffer: &mut [u8], len: usize, most: usize, seed: u32) -> usize {
    let mut dice = Dice(u64::from(seed) << 32);
    let Some(tables) = tables(&buffer[..len]).filter(|_| dice.below(64) != 0) else {
        return fuzzer_mutate(buffer, len, most);
    };
    // Code is what reaches the JIT. Its tables come last but for the text.
    let table = match dice.below(3) {
        0 => &tables[tables.len().saturating_sub(2 + dice.below(2))],
        _ => &tables[dice.below(tables.len())],
    };
    let (record, other) = (table.pick(&mut dice), table.pick(&mut dice));
    let offset = dice.below(table.record);
    let field = record.start + offset..record.end.min(record.start + offset + 4);
    match dice.below(10) {
        0 | 1 => _ = fuzzer_mutate(&mut buffer[record], table.record, table.record),
        2 => buffer[field.start] = buffer[field.start].wrapping_add(1),
        3 => buffer[field.start] = buffer[field.start].wrapping_sub(1),
        4 => buffer[field.start] = dice.below(12) as u8,
        5 => {
            let edge = EDGES[dice.below(EDGES.len())].to_le_bytes();
            buffer[field.clone()].copy_from_slice(&edge[..field.len()]);
        }
        6 => buffer
            .copy_within(other.start + offset..other.start + offset + field.len(), field.start),
        7 => buffer.copy_within(other, record.start),
        8 => record.zip(other).for_each(|(one, other)| buffer.swap(one, other)),
        _ if len + table.record <= most.min(buffer.len()) => {
            buffer.copy_within(record.start..len, record.end);
            let size = (table.bytes.len() + table.record) as u64;
            buffer[table.size_at..][..8].copy_from_slice(&size.to_le_bytes());
            return len + table.record;
        }
        _ => {}
    }
    len.min(most)
}
