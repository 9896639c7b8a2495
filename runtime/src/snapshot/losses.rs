//! Adds up what a restore could not carry over.

use std::collections::BTreeMap;

use sbvm_base::{Limit, Limits, hidden};
use sbvm_bytecode::Type;

use super::format::SavedKind;
use super::mapping::Mapping;
use super::{Change, ChangeKind};
use crate::error::Result;
use crate::sorting::sort_by_text;

/// The entities of one saved kind, and how many of them lost each field's value, and each arc's state
/// or timers.
#[derive(Clone, Default)]
pub(super) struct Losses {
    pub entities: usize,
    pub fields: BTreeMap<u32, usize>,
    pub arcs: BTreeMap<u32, usize>,
    pub timers: BTreeMap<u32, usize>,
}

impl Losses {
    /// How many entities each loss concerns. One behavior may be in several places, and its entities
    /// count once.
    fn by_name<'s>(
        &self,
        saved: &SavedKind<'s>,
        mapping: &Mapping,
    ) -> BTreeMap<(ChangeKind, &'s str), usize> {
        let field = |at: usize| saved.fields[at].0;
        // A point's first coordinate speaks for all three.
        let speaks = |at: usize| !Type::from_code(saved.fields[at].1).is_some_and(Type::follows);
        let fields = mapping
            .fields
            .iter()
            .enumerate()
            .filter(|it| speaks(it.0))
            .map(|(at, it)| (it.err(), field(at)));
        // An event or a kept value goes with the code that it was for, whose change is the news.
        let fields = fields.filter(|&(_, name)| hidden::written(name) == name);
        let arcs = mapping
            .arcs
            .iter()
            .zip(&saved.arcs)
            .map(|(it, name)| (it.is_none().then_some(ChangeKind::ArcDropped), *name));
        let trees = mapping.trees.iter().zip(&saved.trees).map(|(it, tree)| match it {
            None => (Some(ChangeKind::TreeDropped), tree.place.tree),
            Some(it) => {
                ((!it.keeps_progress).then_some(ChangeKind::TreeRestarted), tree.place.tree)
            }
        });
        let whole = [(mapping.kind.is_none().then_some(ChangeKind::EntitiesDropped), "")];
        let of_all = fields.chain(arcs).chain(trees).chain(whole);
        let of_all = of_all.filter_map(|(kind, name)| Some(((kind?, name), self.entities)));

        let fields =
            self.fields.iter().map(|(&at, &it)| ((ChangeKind::FieldReset, field(at as usize)), it));
        let arcs = [(ChangeKind::ArcReset, &self.arcs), (ChangeKind::TimerChanged, &self.timers)]
            .into_iter()
            .flat_map(|(kind, counts)| {
                counts.iter().map(move |(&at, &it)| ((kind, saved.arcs[at as usize]), it))
            });
        of_all.chain(fields).chain(arcs).filter(|&(_, entities)| entities > 0).collect()
    }
}

/// All losses, sorted by owner, kind and name.
pub(super) fn changes(
    (saved, mappings, losses): (&[SavedKind<'_>], &[Mapping], &[Losses]),
    limits: &Limits,
) -> Result<Vec<Change>> {
    let lost = saved.iter().zip(mappings).zip(losses);
    let mut lost: Vec<_> =
        lost.map(|((saved, mapping), it)| (saved.name, it.by_name(saved, mapping))).collect();
    // Each change has a copy of its owner's name, which the snapshot holds only once.
    let bytes = lost.iter().map(|(owner, lost)| owner.len() as u64 * lost.len() as u64);
    limits.check(Limit::WorldBytes, bytes.fold(0, u64::saturating_add))?;
    sort_by_text(&mut lost, |&(owner, _)| owner);
    let changes = lost.into_iter().flat_map(|(owner, lost)| {
        lost.into_iter().map(|((kind, name), entities)| Change {
            kind,
            owner: owner.into(),
            name: name.into(),
            entities,
        })
    });
    Ok(changes.collect())
}
