//! Keeps the manual's tables true.

use sbvm::{Limit, Limits};
use sbvm_base::envelope::Format;

/// The cells of each row of the first table after `heading`, without backticks.
fn table(page: &str, heading: &str) -> Vec<Vec<String>> {
    let lines = page.lines().skip_while(|line| *line != heading);
    let rows =
        lines.skip_while(|line| !line.starts_with('|')).take_while(|line| line.starts_with('|'));
    let cell = |cell: &str| cell.trim().replace('`', "");
    rows.skip(2).map(|row| row.trim_matches('|').split('|').map(cell).collect()).collect()
}

#[test]
fn every_limit_is_listed_with_its_default() {
    let listed = table(include_str!("../../docs/limits.md"), "# Limits");
    let listed: Vec<_> = listed.iter().map(|row| (&*row[0], row[1].replace(',', ""))).collect();
    let row = |&limit: &Limit| (limit.name(), Limits::default().get(limit).to_string());
    assert_eq!(listed, Limit::ALL.iter().map(row).collect::<Vec<_>>());
}

#[test]
fn the_limits_for_strangers_are_listed() {
    let listed = table(include_str!("../../docs/limits.md"), "## Strangers' files");
    let set = |limits: Limits, row: &Vec<String>| {
        let limit = Limit::ALL.iter().find(|it| it.name() == row[0]).unwrap();
        limits.with(*limit, row[1].replace(',', "").parse().unwrap())
    };
    assert_eq!(listed.iter().fold(Limits::default(), set), Limits::untrusted());
}

const IMAGE: &str = include_str!("../../docs/formats/image.md");

/// The bytes of fields such as `name str, key u64`.
fn size_of_fields(fields: &str) -> usize {
    let types = table(IMAGE, "## Notation");
    let size = |field: &str| {
        let ty = field.trim().split(['(', ' ']).nth(1).expect(field);
        let row = types.iter().find(|row| row[0].split(", ").any(|name| name == ty)).expect(ty);
        row[1].parse::<usize>().unwrap()
    };
    fields.split(',').map(size).sum()
}

#[test]
fn every_table_of_an_image_is_listed_with_fields_that_add_up_to_its_records() {
    let listed = table(IMAGE, "## Tables");
    let sizes: Vec<_> = listed.iter().map(|row| (&*row[0], row[1].parse().unwrap())).collect();
    let layout: Vec<_> = sbvm_bytecode::layout(Format::Image.version()).collect();
    assert_eq!(sizes, layout);
    for (row, &(name, size)) in listed.iter().zip(&layout) {
        if !["instrs", "ops", "text"].contains(&name) {
            assert_eq!(size_of_fields(&row[2]), size, "{name}");
        }
    }
}

#[test]
fn every_instruction_is_listed_with_its_opcode_and_operands() {
    let declared = include_str!("../../bytecode/src/instructions.rs");
    let listed =
        ["### Control code", "### Kernel code"].map(|heading| table(IMAGE, heading)).concat();
    let operands = |fields: &str, separator| {
        let names = fields.split(',').filter_map(|field| field.trim().split(separator).next());
        names.filter(|name| !name.is_empty()).collect::<Vec<_>>().join(" ")
    };
    let listed: Vec<_> = listed
        .iter()
        .map(|row| format!("{} {}: {}", row[0], row[1], operands(&row[2], ' ')))
        .collect();

    let instruction = |text: &str| {
        let (head, fields) = text.split_once('{')?;
        let mut head = head.lines().last()?.split('"');
        let (opcode, mnemonic) = (head.next()?.trim().parse::<u8>().ok()?, head.next()?);
        Some(format!("{opcode} {mnemonic}: {}", operands(fields, ':')))
    };
    let declared = declared.replace("instructions! {", "");
    assert_eq!(listed, declared.split('}').filter_map(instruction).collect::<Vec<_>>());
}
