//! Finds the groups of an untrusted snapshot, and their series.

use sbvm_interp::{LANES, Mask, WIDE};

use super::format::*;
use super::header::{Header, Version, handle};
use super::version_1;
use crate::error::Result;
use crate::store::{MOST_PACKED, Run, Sharing, Store};

/// The entities of one page.
pub(super) struct Group<'a> {
    pub kind: u32,
    pub sharing: Sharing,
    pub page: usize,
    pub lanes: Mask<WIDE>,
    /// The lanes up to the last that is taken.
    pub span: usize,
    /// The rows of a packed group, whose entities are in its first lanes.
    packed: Option<Mask<WIDE>>,
    version: Version,
    handles: &'a [u8],
    series: &'a [u8],
}

/// Visits each group. Their pages ascend, and so do the rows in each.
pub(super) fn for_each_group<'a>(
    header: &Header<'a>,
    store: &mut Store,
    mut visit: impl FnMut(&Group<'a>, &mut Store) -> Result,
) -> Result {
    let (mut bytes, mut next_page) = (header.groups, 0);
    while !bytes.is_empty() {
        let group = Group::take(&mut bytes, header.version, store)?;
        require(
            std::mem::replace(&mut next_page, group.page + 1) <= group.page,
            "its groups are out of order",
        )?;
        at(&header.kinds, group.kind)?;
        visit(&group, store)?;
    }
    Ok(())
}

const STRANGERS: &str = "a group's handles do not belong together";

impl<'a> Group<'a> {
    /// The room that it needs in a block.
    pub fn run(&self) -> Run {
        Run { packed: self.packed, ..Run::spanning(self.span) }
    }

    fn take(bytes: &mut &'a [u8], version: Version, store: &Store) -> Result<Self> {
        let SavedGroup { kind, is_declared, handles } = take(bytes)?;
        let start = *bytes;
        match version {
            Version::One => version_1::skip_series(bytes)?,
            Version::Two | Version::Three => while next_series(bytes)?.is_some() {},
        }
        let sharing = if is_declared { Sharing::Declared } else { Sharing::Crowd };
        let series = &start[..start.len() - bytes.len()];
        let mut group = Group {
            kind,
            sharing,
            page: 0,
            lanes: Mask::EMPTY,
            span: 0,
            packed: None,
            version,
            handles,
            series,
        };

        let (mut page, mut lanes, mut rows, mut span) = (None, Mask::EMPTY, Mask::EMPTY, 0);
        let (most, mut next_row) = (if is_declared { 1 } else { LANES }, 0);
        group.for_each_handle(|lane, bits| {
            let row = handle(store, bits)?.row();
            let belongs = *page.get_or_insert(row.page()) == row.page()
                && (next_row..most).contains(&row.lane())
                && (span..most).contains(&lane);
            require(belongs, STRANGERS)?;
            lanes.insert(lane);
            rows.insert(row.lane());
            (span, next_row) = (lane + 1, row.lane() + 1);
            Ok(())
        })?;
        group.packed = Some(rows).filter(|&rows| rows != lanes);
        let may_be_packed =
            version == Version::Three && lanes.count() == span && span <= MOST_PACKED;
        require(group.packed.is_none() || may_be_packed, STRANGERS)?;
        require(version == Version::One || handles.len() == 8 * span, "a record is malformed")?;
        (group.page, group.lanes, group.span) =
            (page.ok_or_else(|| invalid("a group is empty"))?, lanes, span);
        Ok(group)
    }

    /// Visits each lane that is taken, with its handle.
    #[inline]
    pub fn for_each_handle(&self, mut visit: impl FnMut(usize, u64) -> Result) -> Result {
        if self.version == Version::One {
            return version_1::for_each_handle(self.handles, visit);
        }
        words(self.handles)
            .enumerate()
            .filter(|&(_, it)| it != 0)
            .try_for_each(|(lane, it)| visit(lane, it))
    }

    pub fn for_each_series(
        &self,
        kind: &SavedKind<'_>,
        mut visit: impl FnMut(Variable, &[u8]) -> Result,
    ) -> Result {
        let mut bytes = self.series;
        if self.version == Version::One {
            return version_1::for_each_series(bytes, (kind, self.lanes, self.span), visit);
        }
        while let Some((variable, cells)) = next_series(&mut bytes)? {
            visit(variable, cells)?;
        }
        Ok(())
    }
}

fn next_series<'a>(bytes: &mut &'a [u8]) -> Result<Option<(Variable, &'a [u8])>> {
    match take(bytes)? {
        Variable::End => Ok(None),
        variable => Ok(Some((variable, take(bytes)?))),
    }
}
