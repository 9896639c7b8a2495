//! Expressions as a graph in which equal terms are one node, simplified as it is built.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use sbvm_bytecode::{Axis, Class, Comparison, Function, Global, Id, Input, Member, Operator, Type};

use crate::Passes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TermId(u32);

/// A cell for each lane, or from [`Term::Truth`] on, a flag for each lane.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Constant(u64),
    Input(Input),
    Global(Id<Global>),
    /// Kept flat, so that a long sum is not a deep term.
    Arithmetic {
        class: Class,
        first: TermId,
        steps: Vec<(Operator, TermId)>,
    },
    /// The value of the last case whose flag holds.
    Select {
        class: Class,
        cases: Vec<(TermId, TermId)>,
        otherwise: TermId,
    },
    Member {
        base: TermId,
        member: Id<Member>,
    },
    /// Loops are numbered from the outermost, so a term means the same within inner loops.
    Item {
        level: u32,
        ty: Type,
    },
    Apply(Function, TermId),
    /// A coordinate of an entity's position.
    Locate(Axis, TermId),
    Length(TermId),
    /// The item of `list` at a position, or zero.
    Nth {
        ty: Type,
        list: TermId,
        position: TermId,
    },
    Count {
        level: u32,
        list: TermId,
        body: TermId,
    },
    /// The first or the last item of `list` for which `body` holds, or zero. Its loop is the outermost.
    Pick {
        end: End,
        ty: Type,
        list: TermId,
        body: TermId,
    },
    Truth(bool),
    Compare {
        class: Class,
        comparison: Comparison,
        left: TermId,
        right: TermId,
    },
    Not(TermId),
    /// Whether `flag` holds, with the least `key` so far. It is only ever the whole body of a loop.
    Rank {
        class: Class,
        flag: TermId,
        key: TermId,
    },
    Junction(Junction, Vec<TermId>),
    Exists {
        level: u32,
        list: TermId,
        body: TermId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Junction {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum End {
    First,
    Last,
}

impl Term {
    pub fn for_each_child(&self, mut visit: impl FnMut(TermId)) {
        match *self {
            Term::Constant(_)
            | Term::Input(_)
            | Term::Global(_)
            | Term::Item { .. }
            | Term::Truth(_) => {}
            Term::Arithmetic { first, ref steps, .. } => {
                visit(first);
                steps.iter().for_each(|&(_, term)| visit(term));
            }
            Term::Select { ref cases, otherwise, .. } => {
                visit(otherwise);
                cases.iter().flat_map(|&(flag, value)| [flag, value]).for_each(visit);
            }
            Term::Member { base: only, .. }
            | Term::Not(only)
            | Term::Apply(_, only)
            | Term::Locate(_, only)
            | Term::Length(only) => visit(only),
            Term::Compare { left, right, .. }
            | Term::Exists { list: left, body: right, .. }
            | Term::Count { list: left, body: right, .. }
            | Term::Rank { flag: left, key: right, .. }
            | Term::Nth { list: left, position: right, .. }
            | Term::Pick { list: left, body: right, .. } => {
                [left, right].into_iter().for_each(visit);
            }
            Term::Junction(_, ref terms) => terms.iter().copied().for_each(visit),
        }
    }
}

#[derive(Clone, Copy)]
struct Summary {
    depth: u32,
    /// Whether it loops, or reads through a reference.
    is_costly: bool,
    locates: bool,
}

pub(crate) struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    summaries: Vec<Summary>,
    /// Nodes and edges.
    size: usize,
    passes: Passes,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize]
    }
}

impl Terms {
    pub fn new(passes: Passes) -> Self {
        Terms { terms: IndexSet::default(), summaries: Vec::new(), size: 0, passes }
    }

    pub fn len(&self) -> usize {
        self.size
    }

    pub fn depth(&self, id: TermId) -> u32 {
        self.summaries[id.0 as usize].depth
    }

    /// Whether a term loops or reads through a reference, and so is worth jumping over.
    pub fn is_costly(&self, id: TermId) -> bool {
        self.summaries[id.0 as usize].is_costly
    }

    /// Whether it reads another entity's position, and so is tested whenever anyone moves.
    pub fn locates(&self, id: TermId) -> bool {
        self.summaries[id.0 as usize].locates
    }

    pub fn add(&mut self, term: Term) -> TermId {
        let term = match self.passes {
            Passes::All => self.simplify(term),
            Passes::None => term,
        };
        let (mut depth, mut size) = (1, 1);
        let mut is_costly = matches!(
            term,
            Term::Member { .. } | Term::Exists { .. } | Term::Count { .. } | Term::Pick { .. }
        );
        let mut locates = matches!(term, Term::Locate(..));
        term.for_each_child(|child| {
            (depth, size) = (depth.max(self.depth(child) + 1), size + 1);
            is_costly |= self.is_costly(child);
            locates |= self.locates(child);
        });
        let (index, is_new) = self.terms.insert_full(term);
        if is_new {
            self.summaries.push(Summary { depth, is_costly, locates });
            self.size += size;
        }
        TermId(index as u32)
    }

    /// The flag of a boolean cell.
    pub fn test(&mut self, cell: TermId) -> TermId {
        self.compare_with(Comparison::Ne, cell, 0)
    }

    pub fn compare_with(&mut self, comparison: Comparison, left: TermId, cell: u64) -> TermId {
        let right = self.add(Term::Constant(cell));
        self.add(Term::Compare { class: Class::Int, comparison, left, right })
    }

    /// `left operator right`
    pub fn binary(
        &mut self,
        class: Class,
        left: TermId,
        operator: Operator,
        right: TermId,
    ) -> TermId {
        self.add(Term::Arithmetic { class, first: left, steps: vec![(operator, right)] })
    }

    /// The boolean cell of a flag.
    pub fn widen(&mut self, flag: Term) -> TermId {
        let [flag, one, zero] = [flag, Term::Constant(1), Term::Constant(0)].map(|it| self.add(it));
        self.add(Term::Select { class: Class::Int, cases: vec![(flag, one)], otherwise: zero })
    }

    pub fn constant(&self, id: TermId) -> Option<u64> {
        if let Term::Constant(cell) = self[id] { Some(cell) } else { None }
    }

    fn simplify(&mut self, term: Term) -> Term {
        match term {
            Term::Arithmetic { class, first, ref steps } => {
                let step = |sum, &(operator, term): &(Operator, _)| {
                    Some(operator.apply(class, sum, self.constant(term)?))
                };
                let folded =
                    self.constant(first).and_then(|first| steps.iter().try_fold(first, step));
                folded.map_or(term, Term::Constant)
            }
            Term::Compare { class, comparison, left, right } => {
                match (self.constant(left), self.constant(right)) {
                    (Some(left), Some(right)) => Term::Truth(comparison.holds(class, left, right)),
                    (_, Some(bound))
                        if let Term::Apply(Function::Sqrt, left) = self[left]
                            && let Some(square) =
                                square_bound(comparison, f64::from_bits(bound)) =>
                    {
                        let right = self.add(Term::Constant(square.to_bits()));
                        Term::Compare { class, comparison, left, right }
                    }
                    (_, Some(0)) if comparison == Comparison::Ne => {
                        self.widened(left).unwrap_or(term)
                    }
                    (_, Some(cell)) => self.against_variant(comparison, left, cell).unwrap_or(term),
                    (Some(_), None) => {
                        let comparison = comparison.mirrored();
                        self.simplify(Term::Compare { class, comparison, left: right, right: left })
                    }
                    (None, None) => term,
                }
            }
            Term::Select { ref cases, otherwise, .. } => match cases[..] {
                [] => self[otherwise].clone(),
                [(flag, value)] => match self[flag] {
                    Term::Truth(holds) => self[if holds { value } else { otherwise }].clone(),
                    _ => term,
                },
                _ => term,
            },
            Term::Apply(function, value) => {
                self.constant(value).map_or(term, |it| Term::Constant(function.apply(it)))
            }
            Term::Not(inner) => match self[inner] {
                Term::Truth(holds) => Term::Truth(!holds),
                Term::Not(twice) => self[twice].clone(),
                _ => term,
            },
            Term::Junction(junction, terms) => self.simplify_junction(junction, terms),
            Term::Exists { body, .. } if self[body] == Term::Truth(false) => Term::Truth(false),
            _ => term,
        }
    }

    /// Fuses comparing and masking: the flag that a cell was made from stays a flag.
    fn widened(&self, cell: TermId) -> Option<Term> {
        let Term::Select { class: Class::Int, ref cases, otherwise } = self[cell] else {
            return None;
        };
        let [(flag, value)] = cases[..] else { return None };
        let is_boolean = self.constant(value) == Some(1) && self.constant(otherwise) == Some(0);
        is_boolean.then(|| self[flag].clone())
    }

    /// Another entity's enum reads as its first variant where it is missing. Comparing the member
    /// itself instead lets the comparison be a fact.
    fn against_variant(&mut self, comparison: Comparison, cell: TermId, name: u64) -> Option<Term> {
        let Term::Select { class: Class::Int, ref cases, otherwise: member } = self[cell] else {
            return None;
        };
        let [(missing, first)] = cases[..] else { return None };
        let is_first = self.constant(first)? == name;
        let is_filler = matches!(
            self[missing],
            Term::Compare { class: Class::Int, comparison: Comparison::Eq, left, right }
                if left == member && self.constant(right) == Some(0)
        );
        if !is_filler || name == 0 || !matches!(comparison, Comparison::Eq | Comparison::Ne) {
            return None;
        }
        let mut equal = self.compare_with(Comparison::Eq, member, name);
        if is_first {
            equal = self.add(Term::Junction(Junction::Or, vec![equal, missing]));
        }
        Some(if comparison == Comparison::Eq { self[equal].clone() } else { Term::Not(equal) })
    }

    fn simplify_junction(&self, junction: Junction, mut terms: Vec<TermId>) -> Term {
        let neutral = junction == Junction::And;
        if terms.iter().any(|&term| self[term] == Term::Truth(!neutral)) {
            return Term::Truth(!neutral);
        }
        terms.retain(|&term| self[term] != Term::Truth(neutral));
        match terms[..] {
            [] => Term::Truth(neutral),
            [only] => self[only].clone(),
            _ => Term::Junction(junction, terms),
        }
    }
}

/// What a float is to be compared with for the very result that its root has with `bound`.
fn square_bound(comparison: Comparison, bound: f64) -> Option<f64> {
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    (1e-100..1e100).contains(&bound).then_some(())?;
    // A few neighbours have one root, and `bound * bound` is among those of `bound`.
    let step = match comparison {
        Le | Gt => f64::next_up,
        Lt | Ge => f64::next_down,
        Eq | Ne => return None,
    };
    let squares = std::iter::successors(Some(bound * bound), |&square| Some(step(square)));
    squares.take_while(|square| square.sqrt() == bound).last()
}
