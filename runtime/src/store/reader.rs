//! Reads fields, derived or not, during a tick or between two.

use sbvm_base::limits::exceeded;
use sbvm_base::{Limit, Limits};
use sbvm_interp::{
    Cells, Columns, Directory, Evaluator, Inputs, LANES, Mask, NARROW, Outside, Page, WIDE,
    mask_words,
};

use super::codec::Codec;
use super::form::Form;
use super::layouts::Layouts;
use crate::error::Result;
use crate::{Field, FieldType, Program};

/// The steps that quantifiers may take.
pub(crate) fn fuel_for(limits: &Limits) -> i64 {
    i64::try_from(limits.get(Limit::QuantifierSteps)).unwrap_or(i64::MAX)
}

/// What running a kernel takes.
pub(crate) struct Tools {
    pub evaluator: Evaluator,
    /// See [`Inputs::fuel`].
    pub fuel: i64,
}

impl Tools {
    pub fn new(program: &Program) -> Self {
        Tools {
            evaluator: Evaluator::new(program.image().needs()),
            fuel: fuel_for(program.limits()),
        }
    }
}

/// All of a world but its blocks, as it is at some moment.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub codec: Codec<'a>,
    pub layouts: &'a Layouts,
    pub directory: &'a Directory,
    pub outside: Outside<'a>,
}

impl Reader<'_> {
    #[inline(always)]
    pub fn referents(&self) -> super::Referents<'_> {
        super::Referents { tables: self.codec.tables, directory: self.directory }
    }

    /// Reads a field of the entity of `page` that is in this lane. A derived one is computed with
    /// `tools`, or else with new ones.
    #[inline]
    pub fn get<T: FieldType>(
        &self,
        (page, columns, lane): (&Page, &Columns, usize),
        field: Field<T>,
        tools: Option<&mut Tools>,
    ) -> Result<T> {
        let form = self.layouts.form(page);
        let target = form.to_read::<T>((self.codec.program, page.kind), field.key)?;
        let cell = match target.is_stored() {
            true => columns.get(target.place, lane),
            false => self.derive((form, target.place.index), (columns, lane), tools)?,
        };
        Ok(T::decode(target.ty, cell, self.codec))
    }

    #[inline(never)]
    fn derive(
        &self,
        (form, index): (&Form, u32),
        (columns, lane): (&Columns, usize),
        tools: Option<&mut Tools>,
    ) -> Result<u64> {
        let (Codec { program, tables, .. }, mut own) = (self.codec, None);
        let Tools { evaluator, fuel } = tools.unwrap_or_else(|| own.insert(Tools::new(program)));
        let (id, bound) = &form.derivations[index as usize];
        let (formula, mut out) = ((tables, &tables[*id].formula), Cells([0; LANES]));
        let inputs = &mut Inputs::new(columns, bound, &self.outside, fuel);
        match mask_words(columns.lanes()) {
            NARROW => evaluator.evaluate(formula, inputs, Mask::<NARROW>::only(lane), &mut out),
            _ => evaluator.evaluate(formula, inputs, Mask::<WIDE>::only(lane), &mut out),
        }
        match *fuel {
            0.. => Ok(out.0[0]),
            _ => Err(exceeded(program.limits(), Limit::QuantifierSteps).into()),
        }
    }
}
