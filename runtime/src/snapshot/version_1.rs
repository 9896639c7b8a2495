//! Reads what version 1 of the format stored otherwise, and hands it on in today's terms.
//!
//! It had a varint for each entity in each series, and relationships with their texts in place.

use sbvm_bytecode::{Number, Packing, Type};
use sbvm_interp::{LANES, Mask, Row, WIDE};
use serde::Deserialize;

use super::format::*;
use super::header::Ties;
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::store::Store;

#[derive(Clone, Copy, Deserialize)]
enum OldVariable {
    Field(u32),
    /// The name of the arc's state.
    Arc(u32),
    Node {
        tree: u32,
        node: u32,
    },
    Latch {
        tree: u32,
        node: u32,
    },
    Timer {
        tree: u32,
        node: u32,
    },
    /// As [`Variable::Tickets`].
    Running {
        tree: u32,
        node: u32,
        action: u64,
    },
    TreeDraws {
        tree: u32,
        site: u64,
    },
    ArcDraws {
        arc: u32,
        site: u64,
    },
    Paused,
    /// The tick period less 1.
    Period,
}

pub(super) fn kinds<'a>(old: Vec<SavedKind<'a, (Place<'a>, u64)>>) -> Vec<SavedKind<'a>> {
    let tree = |(place, fingerprint)| SavedTree { place, fingerprint, outline: fingerprint };
    let kind = |SavedKind { name, path, fields, arcs, trees }| SavedKind {
        name,
        path,
        fields,
        arcs,
        trees: Vec::into_iter(trees).map(tree).collect(),
    };
    old.into_iter().map(kind).collect()
}

pub(super) fn ties(bytes: &mut &[u8], store: &Store) -> Result<Ties> {
    let (mut ties, codec) = (Ties::default(), store.codec());
    for _ in 0..take_len(bytes)? {
        let (relationship, name) = take(bytes)?;
        let members = (0..take_len(bytes)?).map(|_| {
            let (participant, side, role) = take(bytes)?;
            Ok((participant, side, codec.add_text(role)?))
        });
        ties.add(store, (relationship, codec.add_text(name)?), members)?;
    }
    Ok(ties)
}

pub(super) fn for_each_handle(
    mut bytes: &[u8],
    mut visit: impl FnMut(usize, u64) -> Result,
) -> Result {
    while !bytes.is_empty() {
        let handle = take(&mut bytes)?;
        visit(Row::of(handle).lane(), handle)?;
    }
    Ok(())
}

pub(super) fn skip_series(bytes: &mut &[u8]) -> Result {
    (0..take_len(bytes)?).try_for_each(|_| take::<(OldVariable, &[u8])>(bytes).map(drop))
}

pub(super) fn for_each_series(
    mut bytes: &[u8],
    (kind, lanes, span): (&SavedKind<'_>, Mask<WIDE>, usize),
    visit: impl FnMut(Variable, &[u8]) -> Result,
) -> Result {
    let mut series = Series { cells: [0; LANES], lanes, span, out: Vec::new(), visit };
    for _ in 0..take_len(&mut bytes)? {
        let (variable, mut cells): (_, &[u8]) = take(&mut bytes)?;
        lanes
            .lanes()
            .try_for_each(|lane| take(&mut cells).map(|cell| series.cells[lane] = cell))?;
        require(cells.is_empty(), "a series is too long")?;
        series.convert(variable, kind)?;
    }
    Ok(())
}

struct Series<V> {
    /// By lane.
    cells: [u64; LANES],
    lanes: Mask<WIDE>,
    span: usize,
    out: Vec<u8>,
    visit: V,
}

impl<V: FnMut(Variable, &[u8]) -> Result> Series<V> {
    fn convert(&mut self, variable: OldVariable, kind: &SavedKind<'_>) -> Result {
        match variable {
            OldVariable::Field(field) => {
                let packing = Type::from_code(at(&kind.fields, field)?.1).map(Type::packing);
                self.field(Variable::Field(field), packing.unwrap_or(Packing::Word))
            }
            OldVariable::Arc(arc) => self.by_cell(|state| Ok(Variable::Arc { arc, state })),
            OldVariable::Node { tree, node } => self.number(Variable::Node { tree, node }),
            OldVariable::Latch { tree, node } => self.nonzero(Variable::Latch { tree, node }),
            OldVariable::Timer { tree, node } => self.words(Variable::Timer { tree, node }),
            OldVariable::Running { tree, node, action } => {
                self.words(Variable::Tickets)?;
                self.nonzero(Variable::Running { tree, node, action })
            }
            OldVariable::TreeDraws { tree, site } => self.words(Variable::TreeDraws { tree, site }),
            OldVariable::ArcDraws { arc, site } => self.words(Variable::ArcDraws { arc, site }),
            OldVariable::Paused => self.nonzero(Variable::Paused),
            OldVariable::Period => self.by_cell(|cell| {
                let period = u32::try_from(cell.saturating_add(1));
                period.map(Variable::Period).map_err(|_| invalid("a tick period is too long"))
            }),
        }
    }

    fn hand_on(&mut self, variable: Variable) -> Result {
        let visited = (self.visit)(variable, &self.out);
        self.out.clear();
        visited
    }

    fn lanes_where(&self, test: impl Fn(u64) -> bool) -> Mask<WIDE> {
        self.lanes.lanes().filter(|&lane| test(self.cells[lane])).collect()
    }

    /// The bits that the largest cell needs.
    fn width(&self) -> u32 {
        u64::BITS - self.lanes.lanes().fold(0, |all, lane| all | self.cells[lane]).leading_zeros()
    }

    fn words(&mut self, variable: Variable) -> Result {
        append_words(&mut self.out, self.cells[..self.span].iter().copied());
        self.hand_on(variable)
    }

    fn nonzero(&mut self, variable: Variable) -> Result {
        let lanes = self.lanes_where(|cell| cell != 0);
        append_lanes(&mut self.out, lanes, self.span);
        self.hand_on(variable)
    }

    fn field(&mut self, variable: Variable, packing: Packing) -> Result {
        match packing {
            Packing::Word => self.words(variable),
            Packing::Half => {
                require(self.width() <= u32::BITS, "a value refers to none of its type")?;
                self.out.extend(
                    self.cells[..self.span].iter().flat_map(|&it| (it as u32).to_le_bytes()),
                );
                self.hand_on(variable)
            }
            Packing::Bit => {
                require(self.width() <= 1, "a value is not of its type")?;
                self.nonzero(variable)
            }
        }
    }

    fn number(&mut self, variable: Variable) -> Result {
        for bit in 0..self.width().min(u32::from(Number::MAX_WIDTH) + 1) {
            let lanes = self.lanes_where(|cell| cell >> bit & 1 != 0);
            append_lanes(&mut self.out, lanes, self.span);
        }
        self.hand_on(variable)
    }

    /// A series of lanes for each cell other than 0.
    fn by_cell(&mut self, variable: impl Fn(u64) -> Result<Variable>) -> Result {
        let mut lanes: Vec<_> =
            self.lanes_where(|cell| cell != 0).lanes().map(|it| (self.cells[it], it)).collect();
        sort_by_number(&mut lanes, |&(cell, _)| cell);
        for alike in lanes.chunk_by(|a, b| a.0 == b.0) {
            append_lanes(&mut self.out, alike.iter().map(|&(_, lane)| lane).collect(), self.span);
            self.hand_on(variable(alike[0].0)?)?;
        }
        Ok(())
    }
}
