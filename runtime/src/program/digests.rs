//! Hashes constants by what they mean, whatever ids an image gives them. Snapshots store these
//! hashes, so the scheme is part of their format.

use sbvm_base::hash::{combine, name_key};
use sbvm_bytecode::{Tables, Type};

/// The digest of each value. An item comes before the value that holds it.
pub(super) fn of_values(tables: &Tables<'_>) -> Box<[u32]> {
    let mut digests: Vec<u32> = Vec::with_capacity(tables.values.len());
    for value in tables.values {
        let low = match value.ty {
            Type::Text | Type::Symbol => {
                name_key(tables.text(sbvm_bytecode::Id::new(value.low.get() as usize)))
            }
            Type::Entity => value.referent().map_or(0, |it| name_key(tables.text(tables[it].name))),
            _ => value.low.get(),
        };
        // An object's members are in the order of their names' ids, so they are summed.
        let items = (0..).zip(&tables[value.items]).map(|(at, item)| {
            let place = if value.ty == Type::List { at } else { name_key(tables.text(item.name)) };
            combine(place, digests[item.value.index()].into())
        });
        let words = [
            low,
            if value.varies || value.ty == Type::Point { value.high.get() } else { 0 },
            items.fold(0, u64::wrapping_add),
        ];
        digests.push(words.into_iter().fold(value.ty as u64, combine) as u32);
    }
    digests.into()
}
