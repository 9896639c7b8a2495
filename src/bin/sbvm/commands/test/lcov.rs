//! Coverage in the format of LCOV's tracefiles.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use sbvm_base::text::Plain;

use super::coverage::Coverage;

/// Each node, block and state is a branch of its line, and a line has run as often as the rarest of those.
pub fn of(coverage: &Coverage<'_>, world: &Path) -> String {
    let things = coverage.things.iter().filter_map(|it| Some((it.spot.as_ref()?, it.count)));
    let orphans = coverage.orphans().flat_map(|it| it.2).map(|it| (&it.1, 0));
    let mut files = BTreeMap::<&str, BTreeMap<u32, Vec<u64>>>::new();
    for (spot, count) in things.chain(orphans) {
        files.entry(&spot.file).or_default().entry(spot.line).or_default().push(count);
    }
    let (root, mut text) =
        (if world.is_dir() { world } else { world.parent().unwrap_or(world) }, String::new());
    for (file, lines) in files {
        let path = root.join(file);
        _ = writeln!(
            text,
            "SF:{}",
            Plain(&path.strip_prefix(".").unwrap_or(&path).to_string_lossy())
        );
        for (line, counts) in &lines {
            counts
                .iter()
                .enumerate()
                .for_each(|(nth, count)| _ = writeln!(text, "BRDA:{line},0,{nth},{count}"));
        }
        let branches = lines.values().flatten();
        _ = writeln!(
            text,
            "BRF:{}\nBRH:{}",
            branches.clone().count(),
            branches.filter(|&&it| it > 0).count()
        );
        lines.iter().for_each(|(line, counts)| {
            _ = writeln!(text, "DA:{line},{}", counts.iter().min().unwrap_or(&0))
        });
        _ = writeln!(
            text,
            "LF:{}\nLH:{}\nend_of_record",
            lines.len(),
            lines.values().filter(|it| !it.contains(&0)).count()
        );
    }
    text
}
