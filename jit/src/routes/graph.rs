//! Follows one lane through control code. Which registers hold it is known at each instruction, so
//! the mask algebra falls away, and what remains is a graph of the instructions that it comes to.

use std::collections::BTreeMap;
use std::ops::Range;

use sbvm_bytecode::{Instr, MaskReg, Outcome};
use sbvm_interp::{Mark, Retention};

/// The registers that hold the lane.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Holders(u64);

impl Holders {
    const NONE: Holders = Holders(0);

    fn has(self, register: MaskReg) -> bool {
        self.0 >> register.index() & 1 != 0
    }

    /// How a lane that ends with these is marked.
    pub fn marks(self) -> impl Iterator<Item = Mark> {
        let all = [
            (MaskReg::LANES, Mark::Failed),
            (MaskReg::SUCCEEDED, Mark::Succeeded),
            (MaskReg::HELD, Mark::Held),
        ];
        all.into_iter().filter(move |&(register, _)| self.has(register)).map(|(_, mark)| mark)
    }

    fn with(self, register: MaskReg, holds: bool) -> Self {
        Holders(self.0 & !(1 << register.index()) | u64::from(holds) << register.index())
    }

    fn and(self, registers: impl IntoIterator<Item = MaskReg>) -> Self {
        registers.into_iter().fold(self, |all, register| all.with(register, true))
    }

    /// Leaves the lane in `lanes` if it `stays`, and moves it to `exit` if not.
    fn split(self, stays: bool, lanes: MaskReg, exit: MaskReg) -> Self {
        if stays { self } else { self.with(lanes, false).with(exit, true) }
    }
}

/// An instruction that the lane comes to, or the end of the code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Node {
    pub at: usize,
    pub holders: Holders,
}

/// Where the lane goes from a node. Without a choice it goes to `yes`.
#[derive(Clone, Copy)]
pub(super) struct Exits {
    /// The bit is set, the number is equal, or the action or the check has succeeded.
    pub yes: Node,
    pub no: Node,
    pub running: Node,
}

pub(super) struct Graph {
    pub first: Node,
    /// In the order of the code, so that all edges lead forwards. An end has no exits.
    pub nodes: BTreeMap<Node, Option<Exits>>,
    pub retentions: Vec<Retention>,
    /// For each instruction, the position of its retention.
    pub retention_of: Vec<Option<usize>>,
}

impl Graph {
    /// Nothing, if the code has too many registers, or its nodes weigh more than `budget`.
    pub fn new(
        code: &[Instr],
        mut budget: usize,
        weight: impl Fn(&Instr) -> usize,
    ) -> Option<Graph> {
        let (retentions, retention_of) = retentions(code);
        let tracer = Tracer { code, live: live_registers(code)?, retention_of: &retention_of };
        let first = tracer.follow(0, Holders::NONE.and([MaskReg::LANES, MaskReg::WALKED]));
        let (mut nodes, mut open) = (BTreeMap::new(), vec![first]);
        while let Some(node) = open.pop() {
            if nodes.contains_key(&node) {
                continue;
            }
            budget = budget.checked_sub(code.get(node.at).map_or(0, &weight))?;
            let exits = tracer.exits(node);
            open.extend(exits.iter().flat_map(|it| [it.yes, it.no, it.running]));
            nodes.insert(node, exits);
        }
        Some(Graph { first, nodes, retentions, retention_of })
    }
}

struct Tracer<'a> {
    code: &'a [Instr],
    live: Vec<Holders>,
    retention_of: &'a [Option<usize>],
}

impl Tracer<'_> {
    /// The first node from the instruction `at` on.
    fn follow(&self, mut at: usize, mut holders: Holders) -> Node {
        while let Some(&instr) = self.code.get(at) {
            match instr {
                Instr::Clear { dst } => holders = holders.with(dst, false),
                Instr::Copy { dst, src } => holders = holders.with(dst, holders.has(src)),
                Instr::Merge { dst, src } if holders.has(src) => holders = holders.with(dst, true),
                Instr::Take { lanes, dst, .. } if !holders.has(lanes) => {
                    holders = holders.with(dst, false)
                }
                Instr::Skip { lanes, body, .. } if !holders.has(lanes) => at += body.get() as usize,
                Instr::Skip { .. } if self.retention_of[at].is_none() => {}
                _ if subject(&instr).is_some_and(|lanes| holders.has(lanes)) => break,
                _ => {}
            }
            at += 1;
        }
        Node { at, holders: Holders(holders.0 & self.live[at].0) }
    }

    fn exits(&self, Node { at, holders }: Node) -> Option<Exits> {
        let outcomes = |keep: bool, lanes, exit| {
            (holders.split(keep, lanes, exit), holders.split(!keep, lanes, exit))
        };
        let ((yes, no), running) = match *self.code.get(at)? {
            Instr::Branch { lanes, exit, keep, .. } | Instr::Test { lanes, exit, keep, .. } => {
                (outcomes(keep, lanes, exit), None)
            }
            Instr::Check { lanes, exit, keep, .. } => {
                (outcomes(keep == Outcome::Success, lanes, exit), None)
            }
            Instr::Act { lanes, exit, keep, .. } => (
                outcomes(keep == Outcome::Success, lanes, exit),
                Some(holders.split(false, lanes, MaskReg::HELD)),
            ),
            Instr::Take { lanes, dst, .. } => {
                ((holders.split(false, lanes, dst), holders.with(dst, false)), None)
            }
            _ => ((holders, holders), None),
        };
        let [yes, no, running] =
            [yes, no, running.unwrap_or(yes)].map(|it| self.follow(at + 1, it));
        Some(Exits { yes, no, running })
    }
}

/// The register whose lanes an instruction works on, unless it only moves them.
fn subject(instr: &Instr) -> Option<MaskReg> {
    use Instr::*;
    match *instr {
        Remove { .. } | Clear { .. } | Copy { .. } | Merge { .. } => None,
        Branch { lanes, .. }
        | Take { lanes, .. }
        | Assign { lanes, .. }
        | Increment { lanes, .. }
        | Forget { lanes, .. }
        | Retain { lanes, .. }
        | Skip { lanes, .. }
        | Act { lanes, .. }
        | ActBeside { lanes, .. }
        | Halt { lanes, .. }
        | Check { lanes, .. }
        | Stamp { lanes, .. }
        | Draw { lanes, .. }
        | Enter { lanes, .. }
        | Test { lanes, .. }
        | Wake { lanes }
        | Rest { lanes }
        | Compute { lanes, .. } => Some(lanes),
    }
}

/// For each instruction and the end, the registers that may yet be read. Routes that differ only in
/// others are one. Nothing, if there are more registers than bits.
fn live_registers(code: &[Instr]) -> Option<Vec<Holders>> {
    let results = Holders::NONE.and([MaskReg::LANES, MaskReg::SUCCEEDED, MaskReg::HELD]);
    let mut live = vec![results; code.len() + 1];
    for (at, instr) in code.iter().enumerate().rev() {
        // The verifier has seen to it that any other register was defined by one of these.
        let (defined, read) = match *instr {
            Instr::Clear { dst } => (Some(dst), None),
            Instr::Copy { dst, src } | Instr::Take { dst, lanes: src, .. } => {
                (Some(dst), Some(src))
            }
            Instr::Merge { src, .. } => (None, Some(src)),
            _ => (None, subject(instr)),
        };
        if defined.iter().chain(&read).any(|it| it.index() >= u64::BITS as usize) {
            return None;
        }
        live[at] = defined.map_or(live[at + 1], |dst| live[at + 1].with(dst, false)).and(read);
        if let Instr::Skip { body, .. } = instr {
            live[at].0 |= live[at + 1 + body.get() as usize].0;
        }
    }
    Some(live)
}

/// The code's retentions, and the position of each instruction's.
fn retentions(code: &[Instr]) -> (Vec<Retention>, Vec<Option<usize>>) {
    let (mut reversed, mut from_end) = (Vec::new(), vec![0; code.len() + 1]);
    for (at, instr) in code.iter().enumerate().rev() {
        let of = |planes: Range<usize>| Retention::Planes(planes.start as u32..planes.end as u32);
        reversed.extend(match *instr {
            Instr::Retain { planes, .. } => Some(of(planes.range())),
            Instr::Act { planes, .. } => Some(of(planes.index()..planes.index() + 2)),
            // Other skips are over few planes, which their bodies forget just as well.
            Instr::Skip { planes, body, .. } if planes.range().is_empty() => {
                let within = reversed.len() - from_end[at + 1 + body.get() as usize];
                (within > 0).then_some(Retention::Skip(within as u32))
            }
            _ => None,
        });
        from_end[at] = reversed.len();
    }
    let position = |it: &[usize]| (it[0] != it[1]).then(|| reversed.len() - it[0]);
    let positions = from_end.windows(2).map(position).collect();
    reversed.reverse();
    (reversed, positions)
}
