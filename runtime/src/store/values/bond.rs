//! Holds a `bond` to its range: code's writes are clamped, and the host's refused.

use sbvm_base::bond::{RANGE, is_bond};
use sbvm_bytecode::Type;

use crate::error::Result;
use crate::{Error, ErrorKind, FieldType};

/// The nearest cell in range, of a field with this type.
pub(crate) fn clamp(ty: Type, cell: u64) -> u64 {
    match ty {
        Type::Float => f64::from_bits(cell).clamp(*RANGE.start(), *RANGE.end()).to_bits(),
        Type::Int => (cell as i64).clamp(*RANGE.start() as i64, *RANGE.end() as i64) as u64,
        _ => cell,
    }
}

/// Refuses a cell that is out of range.
pub(crate) fn check(ty: Type, cell: u64) -> Result {
    const MESSAGE: &str = "`bond` must be from 0.0 to 1.0";
    (clamp(ty, cell) == cell)
        .then_some(())
        .ok_or_else(|| Error::new(ErrorKind::InvalidValue, MESSAGE))
}

/// Likewise the `cells` of some plain `T`, if the field with this key is a bond.
#[inline(always)]
pub(crate) fn check_all<T: FieldType>(key: u64, mut cells: impl Iterator<Item = u64>) -> Result {
    match [Type::Float, Type::Int].into_iter().find(|&ty| T::fits(ty)) {
        Some(ty) if is_bond(key) => cells.try_for_each(|cell| check(ty, cell)),
        _ => Ok(()),
    }
}
