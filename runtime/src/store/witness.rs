//! An `exists` holds for as long as the item that decided it, its *witness*, stays as it is. So a lane
//! need not hear of the items before that one. A `forall` is compiled to one, which holds where it fails.

use rustc_hash::FxHashSet;
use sbvm_bytecode::{Op, Operand, Source};

/// Whether a sensor that holds rests on nobody but the last entity that it has looked at: if it is one
/// `exists`, which looks at nobody but its items.
pub(super) fn has_witness(code: &[Op]) -> bool {
    let [Op::Exists { dst, body: len, .. }, ref body @ .., Op::Put { flag, .. }] = *code else {
        return false;
    };
    flag == dst && body.len() == len.get() as usize && looks_only_at_items(body)
}

fn looks_only_at_items(body: &[Op]) -> bool {
    let computed = body.iter().filter_map(|op| match *op {
        Op::Arithmetic { dst, .. } | Op::Select { dst, .. } | Op::Member { dst, .. } => {
            Some(dst.index())
        }
        _ => None,
    });
    let computed: FxHashSet<_> = computed.collect();
    let is_item = |it: Operand| it.source == Source::Register && !computed.contains(&it.index());
    body.iter().all(|op| match *op {
        Op::Member { base, .. } | Op::Fact { base, .. } => is_item(base),
        _ => !op.is_loop(),
    })
}
