//! Compiles a tree for the few awake lanes of a wide block; see [`Routes`].
//!
//! There are two functions. One [sorts](sort) all lanes at once, as far as they need no sensor and no
//! service. The other takes the rest on [one by one](travel), with the sensors inlined.

mod graph;
pub(crate) mod sort;
pub(crate) mod travel;

use std::collections::BTreeMap;

use cranelift::prelude::Value;
use sbvm_bytecode::{Argument, Instr, Manner, Op, U32, Verified};
use sbvm_interp::{Algebra, Mark, Routes, Service, Sorted, Start};

use self::graph::{Exits, Graph, Node};
use crate::masks::{Masks, UNROLLED_PLANES};
use crate::size;

/// Each costs a little in every walk, and a mask in every thread.
const MOST_MARKS: usize = 256;
/// A larger sensor is called through the runtime.
const MOST_INLINED: usize = 128;

/// A unit's routes, before they have code.
pub(crate) struct Plan<'a> {
    unit: Verified<'a>,
    graph: Graph,
    roles: BTreeMap<Node, Role>,
    pub routes: Routes,
}

/// A node's positions in the tables of [`Routes`].
#[derive(Clone, Copy, Default)]
struct Role {
    /// The stop that leads to the node itself, if sorting may get no further.
    entry: Option<usize>,
    /// The stop at which its service is asked for.
    service: Option<usize>,
    late_service: Option<usize>,
    start: Option<usize>,
}

impl<'a> Plan<'a> {
    /// Nothing, if the unit is an arc, runs nodes side by side, or its routes would be too large.
    pub fn new(unit: Verified<'a>) -> Option<Self> {
        let code = &unit.tables()[unit.unit().code];
        let weight = |instr: &Instr| match *instr {
            Instr::Test { sensor, .. } => 1 + inlined(unit, sensor).map_or(0, size::kernel_size),
            _ => size::instruction_size(instr),
        };
        let budget = size::route_budget(unit)
            .filter(|_| unit.unit().states.is_empty() && !code.iter().any(is_of_fork))?;
        let graph = Graph::new(code, budget, weight)?;
        let inner = || {
            graph
                .nodes
                .iter()
                .filter_map(|(&node, &exits)| Some((node, *code.get(node.at)?, exits?)))
        };

        // Those that lanes are sorted to come first, so that they take few digits.
        let mut stops = vec![None];
        let mut roles = BTreeMap::new();
        for (node, instr, _) in inner() {
            let entry = (!is_algebra(instr)).then(|| push(&mut stops, None));
            roles.insert(node, Role { entry, ..Role::default() });
        }
        let (mut late_services, mut starts) = (Vec::new(), Vec::new());
        for ((_, instr, exits), role) in inner().zip(roles.values_mut()) {
            role.late_service = late_service(instr).map(|it| push(&mut late_services, it));
            let Some(service) = service(unit, instr) else { continue };
            role.service = Some(push(&mut stops, Some(service)));
            let mut after = || push(&mut stops, None);
            match instr {
                Instr::Check { .. } => _ = after(),
                Instr::Act { site, planes, .. }
                    if starts.len() < Routes::MOST_STARTS
                        && is_lasting(unit, site)
                        && arguments(unit, site).iter().all(is_ready) =>
                {
                    let (site, plane, stop) = (site.get(), planes.index() as u32, after() as u16);
                    let is_last = only_holds(&graph, exits);
                    role.start = Some(push(&mut starts, Start { site, plane, stop, is_last }));
                }
                _ => {}
            }
        }
        let (stops, retentions) = (stops.into(), graph.retentions[..].into());
        let routes = Routes {
            stops,
            retentions,
            late_services: late_services.into(),
            starts: starts.into(),
            size: roles.len(),
        };
        (routes.marks() <= MOST_MARKS).then_some(Plan { unit, graph, roles, routes })
    }

    /// Whether each stop that lanes would be sorted to has few enough digits.
    pub fn can_sort(&self) -> bool {
        self.roles.values().filter_map(|role| role.entry).all(|stop| stop >> Sorted::DIGITS == 0)
    }

    fn instr(&self, node: Node) -> Instr {
        self.unit.tables()[self.unit.unit().code][node.at]
    }

    /// The position of a mark among the masks of `reached`.
    fn mark(&self, mark: usize) -> usize {
        self.unit.unit().sensors.len() + mark
    }

    /// Likewise the marks of all lanes that come to a node.
    fn marks_at(&self, node: Node) -> impl Iterator<Item = usize> {
        let retention = self.graph.retention_of[node.at].map(|it| Mark::COUNT + it);
        let late_service =
            self.roles[&node].late_service.map(|it| self.routes.first_late_service() + it);
        retention.into_iter().chain(late_service).map(|mark| self.mark(mark))
    }

    /// Emits what `instr` does to the planes of `lanes`, if it leads them all on.
    fn apply(&self, masks: &mut Masks<'_>, instr: Instr, lanes: Value) {
        match instr {
            Instr::Assign { number, value, .. } => masks.assign(lanes, number, value),
            Instr::Increment { number, .. } => masks.increment(lanes, number),
            Instr::Forget { planes, .. } => masks.forget(lanes, planes),
            Instr::Stamp { timer, .. } => {
                let timer = &self.unit.tables()[self.unit.unit().timers][timer.get() as usize];
                masks.add((masks.planes, timer.live.index()), lanes);
            }
            _ => {}
        }
    }
}

/// Appends an item, and returns its position.
fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

fn is_of_fork(instr: &Instr) -> bool {
    matches!(instr, Instr::Remove { .. } | Instr::ActBeside { .. } | Instr::Halt { .. })
}

/// Whether sorting takes every lane past an instruction.
fn is_algebra(instr: Instr) -> bool {
    use Instr::*;
    match instr {
        Forget { planes, .. } => planes.range().len() <= UNROLLED_PLANES,
        Test { .. } | Act { .. } | Check { .. } | Draw { .. } | Compute { .. } | Enter { .. } => {
            false
        }
        Remove { .. } | ActBeside { .. } | Halt { .. } => unreachable!("a fork has no routes"),
        Clear { .. } | Copy { .. } | Merge { .. } | Branch { .. } | Take { .. } | Assign { .. } => {
            true
        }
        Increment { .. }
        | Retain { .. }
        | Skip { .. }
        | Stamp { .. }
        | Wake { .. }
        | Rest { .. } => true,
    }
}

fn late_service(instr: Instr) -> Option<(Service, u32)> {
    match instr {
        Instr::Stamp { timer, .. } => Some((Service::Stamp, timer.get())),
        Instr::Wake { .. } => Some((Service::Wake, 0)),
        Instr::Rest { .. } => Some((Service::Rest, 0)),
        _ => None,
    }
}

/// What a lane may have to stop for at an instruction.
fn service(unit: Verified<'_>, instr: Instr) -> Option<(Service, u32)> {
    let (service, index) = match instr {
        // One that loops may run out of fuel, which is the runtime's to deal with.
        Instr::Test { sensor, .. }
            if inlined(unit, sensor).is_none_or(|it| it.iter().any(Op::is_loop)) =>
        {
            (Service::Sense, sensor)
        }
        Instr::Act { site, .. } => (Service::Act, site),
        Instr::Check { site, .. } => (Service::Check, site),
        Instr::Draw { draw, .. } => (Service::Draw, draw),
        Instr::Compute { computation, .. } => (Service::Compute, computation),
        Instr::Enter { state, .. } => (Service::Enter, state),
        _ => return None,
    };
    Some((service, index.get()))
}

/// Whether a lane whose action keeps running is through, and only held.
fn only_holds(graph: &Graph, Exits { running, .. }: Exits) -> bool {
    graph.nodes[&running].is_none() && running.holders.marks().eq([Mark::Held])
}

fn arguments(unit: Verified<'_>, site: U32) -> &[Argument] {
    &unit.tables()[unit.tables()[unit.unit().sites][site.get() as usize].arguments]
}

fn is_lasting(unit: Verified<'_>, site: U32) -> bool {
    let site = &unit.tables()[unit.unit().sites][site.get() as usize];
    unit.tables()[site.action].manner == Manner::Lasting
}

fn is_ready(argument: &Argument) -> bool {
    argument.value.code.is_empty() && argument.value.draw.get().is_none()
}

/// A sensor's code, if routes run it themselves. The runtime runs a uniform one just once for all.
fn inlined(unit: Verified<'_>, sensor: U32) -> Option<&[Op]> {
    let code = &unit.tables()[unit.tables()[unit.unit().sensors][sensor.get() as usize].code];
    (!Op::are_uniform(code) && size::kernel_size(code) <= MOST_INLINED).then_some(code)
}
