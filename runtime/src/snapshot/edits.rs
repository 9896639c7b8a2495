//! Finds the edits that a running world ignores: its entities keep their values, whatever first
//! value the new program gives a field.

use sbvm_bytecode::{Kind, Tables};

use super::format::{SavedKind, is_saved, require};
use super::losses::Losses;
use super::mapping::Mapping;
use super::{Change, ChangeKind};
use crate::Program;
use crate::error::Result;
use crate::sorting::sort_by_text;

/// What a snapshot keeps of the first value of each of a kind's saved fields.
pub(super) fn first_values(program: &Program, kind: &Kind) -> impl Iterator<Item = [u8; 4]> {
    let fields = program.tables()[kind.fields].iter().filter(|field| is_saved(field.origin));
    fields.map(|field| program.digest(field.initial).to_le_bytes())
}

/// `digests` are the [`first_values`] of all `saved` kinds. `entities` are counted in `losses`.
pub(super) fn ignored_edits(
    (saved, mappings, losses): (&[SavedKind<'_>], &[Mapping], &[Losses]),
    digests: &[u8],
    program: &Program,
) -> Result<Vec<Change>> {
    let count: usize = saved.iter().map(|kind| kind.fields.len()).sum();
    require(digests.len() == 4 * count, "a record is malformed")?;
    let (tables, mut digests): (&Tables<'_>, _) = (program.tables(), digests.as_chunks().0.iter());
    let mut edits = Vec::new();
    for ((saved, mapping), losses) in saved.iter().zip(mappings).zip(losses) {
        for (at, &digest) in (0..saved.fields.len()).zip(&mut digests) {
            let Some((kind, &Ok(field))) = mapping.kind.zip(mapping.fields.get(at)) else {
                continue;
            };
            let (kind, field) = (&tables[kind], &tables[tables[kind].fields][field]);
            if losses.entities > 0 && program.digest(field.initial) != u32::from_le_bytes(digest) {
                edits.push((tables.text(kind.name), tables.text(field.name), losses.entities));
            }
        }
    }
    // A field that a snapshot names twice is listed once, so the program bounds the list.
    sort_by_text(&mut edits, |&(_, name, _)| name);
    sort_by_text(&mut edits, |&(owner, ..)| owner);
    edits.dedup_by_key(|&mut (owner, name, _)| (owner, name));
    let bytes = edits.iter().map(|(owner, name, _)| (owner.len() + name.len()) as u64).sum();
    program.limits().check(sbvm_base::Limit::WorldBytes, bytes)?;
    let change = |(owner, name, entities): (&str, &str, _)| Change {
        kind: ChangeKind::FirstValueIgnored,
        owner: owner.into(),
        name: name.into(),
        entities,
    };
    Ok(edits.into_iter().map(change).collect())
}
