//! Foresees which cells a walk will read, from the conditions that stand before them. This is only
//! used to prefetch, so a wrong guess changes no result.

use std::num::NonZeroU32;

use sbvm_bytecode::{Instr, MaskReg, Op, Packing, Source, Tables, Unit};
use sbvm_interp::{Bound, Place};

use super::sensor::Sensor;

/// Each costs a little in every walk, whether or not anyone follows it.
const MOST_LEADS: usize = 6;
/// Of longer code, most is of branches that nobody reaches.
const MOST_INSTRUCTIONS: usize = 256;
/// Registers past these share what is known of them.
const REGISTERS: usize = 64;

/// An outcome of a condition.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Gate {
    /// The condition's plane in a block.
    pub plane: u32,
    pub holds: bool,
}

/// What the lanes that pass a gate are likely to read next.
pub(crate) struct Lead {
    pub gate: Gate,
    /// Two columns of words, or one twice: of arguments, or of references that sensors follow.
    pub columns: [u32; 2],
    /// The plane of the watchers of the first such sensor, for which lanes may enter the index of readers.
    pub watchers: Option<NonZeroU32>,
}

/// What is known of the lanes in a register.
#[derive(Clone, Copy, PartialEq)]
enum Lanes {
    None,
    /// The first gate that they have all passed.
    Behind(Gate),
    Any,
}

impl Lanes {
    fn with(self, other: Lanes) -> Lanes {
        match (self, other) {
            (Lanes::None, lanes) | (lanes, Lanes::None) => lanes,
            _ if self == other => self,
            _ => Lanes::Any,
        }
    }
}

/// The leads of a unit that is bound to these columns and sensors, and whose planes start at `first`.
pub(crate) fn leads(
    (tables, unit): (&Tables<'_>, &Unit),
    (first, bound, sensors): (usize, &Bound, &[Sensor]),
) -> Box<[Lead]> {
    let mut leads = Vec::new();
    for (instr, gate) in gated(&tables[unit.code], first) {
        match *instr {
            Instr::Test { sensor, .. } => {
                let sensor = &sensors[sensor.get() as usize];
                if let Some(place) = sensor.remote().and(sensor.first_column())
                    && let Some(lead) = note(&mut leads, gate, place)
                {
                    lead.watchers = lead.watchers.or(NonZeroU32::new(sensor.watchers));
                }
            }
            Instr::Act { site, .. } | Instr::Check { site, .. } => {
                for argument in &tables[tables[unit.sites][site.get() as usize].arguments] {
                    let operands = tables[argument.value.code].iter().flat_map(Op::operands);
                    let inputs = operands
                        .chain([argument.value.operand])
                        .filter(|it| it.source == Source::Input);
                    for &place in inputs.filter_map(|input| bound.places().get(input.index())) {
                        note(&mut leads, gate, place);
                    }
                }
            }
            _ => {}
        }
    }
    leads.into()
}

/// Adds a column to a gate's lead, as far as there is room, and returns that lead.
fn note(leads: &mut Vec<Lead>, gate: Gate, place: Place) -> Option<&mut Lead> {
    if place.packing != Packing::Word {
        return None;
    }
    if leads.len() < MOST_LEADS && leads.iter().all(|lead| lead.gate != gate) {
        leads.push(Lead { gate, columns: [place.index; 2], watchers: None });
    }
    let lead = leads.iter_mut().find(|lead| lead.gate == gate)?;
    if lead.columns[0] == lead.columns[1] {
        lead.columns[1] = place.index;
    }
    Some(lead)
}

/// The instructions whose lanes have all passed a gate, each with the first such.
fn gated(code: &[Instr], first_plane: usize) -> impl Iterator<Item = (&Instr, Gate)> {
    let (mut known, at) = ([Lanes::Any; REGISTERS], |it: MaskReg| it.index() % REGISTERS);
    code.iter().take(MOST_INSTRUCTIONS).filter_map(move |instr| {
        let (lanes, exit) = match *instr {
            Instr::Test { lanes, exit, .. }
            | Instr::Act { lanes, exit, .. }
            | Instr::Check { lanes, exit, .. }
            | Instr::Branch { lanes, exit, .. }
            | Instr::Merge { src: lanes, dst: exit } => (at(lanes), at(exit)),
            Instr::Copy { src, dst } | Instr::Take { lanes: src, dst, .. } => {
                known[at(dst)] = known[at(src)];
                return None;
            }
            Instr::Clear { dst } => {
                known[at(dst)] = Lanes::None;
                return None;
            }
            _ => return None,
        };
        known[exit] = known[exit].with(known[lanes]);
        if let Lanes::Behind(gate) = known[lanes] {
            return Some((instr, gate));
        }
        if let Instr::Test { plane, keep, .. } = *instr {
            let plane = (first_plane + plane.index()) as u32;
            known[lanes] = Lanes::Behind(Gate { plane, holds: keep });
        }
        None
    })
}
