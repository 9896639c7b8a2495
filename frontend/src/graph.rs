//! Dependency order, without recursion.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Orders all that `roots` reach so that each node follows those that it depends on.
///
/// An edge that closes a cycle is left out. `on_cycle` gets the nodes of that cycle, ending with
/// the one that the edge leaves, and the edge's label.
pub(crate) fn dependencies_first<N: Copy + Eq + Hash, L>(
    roots: impl IntoIterator<Item = N>,
    mut edges: impl FnMut(N) -> Vec<(N, L)>,
    mut on_cycle: impl FnMut(&[N], L),
) -> Vec<N> {
    enum Visit {
        OnPathAt(usize),
        Done,
    }
    let mut visits = FxHashMap::default();
    let (mut order, mut path, mut unfollowed) = (Vec::new(), Vec::new(), Vec::new());
    for root in roots {
        let mut entered = Some(root).filter(|root| !visits.contains_key(root));
        loop {
            if let Some(node) = entered.take() {
                visits.insert(node, Visit::OnPathAt(path.len()));
                path.push(node);
                unfollowed.push(edges(node).into_iter());
            }
            let (Some(&node), Some(rest)) = (path.last(), unfollowed.last_mut()) else { break };
            match rest.next() {
                Some((next, label)) => match visits.get(&next) {
                    None => entered = Some(next),
                    Some(&Visit::OnPathAt(at)) => on_cycle(&path[at..], label),
                    Some(Visit::Done) => {}
                },
                None => {
                    visits.insert(node, Visit::Done);
                    order.push(node);
                    path.pop();
                    unfollowed.pop();
                }
            }
        }
    }
    order
}

/// `a -> b -> a`, with the middle of a long cycle left out.
pub(crate) fn show_cycle<'n, N: Copy>(cycle: &[N], name: impl Fn(N) -> &'n str) -> String {
    const SHOWN_AT_EACH_END: usize = 6;
    let (head, rest) = cycle.split_at(cycle.len().min(SHOWN_AT_EACH_END));
    let (hidden, tail) = rest.split_at(rest.len().saturating_sub(SHOWN_AT_EACH_END));
    let mut names: Vec<_> = head.iter().map(|&node| name(node)).collect();
    names.extend(hidden.first().map(|_| "..."));
    names.extend(tail.iter().chain(cycle.first()).map(|&node| name(node)));
    names.join(" -> ")
}
