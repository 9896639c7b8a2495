//! Reads fields, derived or not, during a tick or between two.

use sbvm_base::limits::exceeded;
use sbvm_base::{Limit, Limits};
use sbvm_bytecode::{Axis, Formula, Type};
use sbvm_interp::{
    Bound, Cells, Columns, Directory, Evaluator, Inputs, LANES, Mask, NARROW, Outside, Page, WIDE,
    mask_words,
};

use super::codec::Codec;
use crate::error::Result;
use crate::store::Target;
use crate::store::layout::layouts::Layouts;
use crate::{Field, FieldType, Point, Program};

/// The steps that quantifiers may take.
pub(crate) fn fuel_for(limits: &Limits) -> i64 {
    i64::try_from(limits.get(Limit::QuantifierSteps)).unwrap_or(i64::MAX)
}

/// What running a kernel takes.
pub(crate) struct Tools {
    pub evaluator: Evaluator,
    /// See [`Inputs::fuel`].
    pub fuel: i64,
    /// Whether that has run out since it was filled.
    pub has_run_out: bool,
}

impl Tools {
    pub fn new(program: &Program) -> Self {
        let spare = program.spare_evaluators().pop();
        Tools {
            evaluator: spare.unwrap_or_else(|| Evaluator::new(program.image().needs())),
            fuel: fuel_for(program.limits()),
            has_run_out: false,
        }
    }

    /// Whether a kernel has run out of fuel since this was last asked, so that its results mean nothing.
    /// Kernels without a loop can still run.
    #[inline(always)]
    pub fn ran_out(&mut self) -> bool {
        let ran_out = self.fuel < 0;
        if ran_out {
            std::hint::cold_path();
            (self.fuel, self.has_run_out) = (0, true);
        }
        ran_out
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
    pub fn referents(&self) -> crate::store::Referents<'_> {
        crate::store::Referents {
            tables: self.codec.tables,
            directory: self.directory,
            keys: self.codec.keys,
        }
    }

    /// Reads a field of the entity of `page` that is in this lane. A derived one is computed with
    /// `tools`, or else with spare ones.
    #[inline]
    pub fn get<T: FieldType>(
        &self,
        (page, columns, lane): (&Page, &Columns, usize),
        field: Field<T>,
        mut tools: Option<&mut Tools>,
    ) -> Result<T> {
        let form = self.layouts.form(page);
        let target = form.to_read::<T>((self.codec.program, page.kind), field.key)?;
        let mut cell = |target: &Target| match target.is_stored() {
            true => Ok(columns.get(target.place, lane)),
            false => {
                let (id, bound) = self.layouts.forms.derivation(target);
                self.evaluate(
                    (&self.codec.tables[*id].formula, bound),
                    (columns, lane),
                    tools.as_deref_mut(),
                )
            }
        };
        if T::fits(Type::X) && target.ty == Type::X {
            let [x, y, z] =
                Axis::ALL.map(|axis| form.find(axis.ty().key(field.key)).map_or(Ok(0), &mut cell));
            return Ok(decode_point([x?, y?, z?], self.codec));
        }
        Ok(T::decode(target.ty, cell(target)?, self.codec))
    }

    /// The cell of a formula without a draw, for one lane.
    #[inline(never)]
    pub fn evaluate(
        &self,
        (formula, bound): (&Formula, &Bound),
        (columns, lane): (&Columns, usize),
        tools: Option<&mut Tools>,
    ) -> Result<u64> {
        let Codec { program, tables, .. } = self.codec;
        let Some(tools) = tools else {
            let mut tools = Tools::new(program);
            let cell = self.evaluate((formula, bound), (columns, lane), Some(&mut tools));
            program.spare_evaluators().push(tools.evaluator);
            return cell;
        };
        let Tools { evaluator, fuel, .. } = tools;
        let (formula, mut out) = ((tables, formula), Cells([0; LANES]));
        let inputs = &mut Inputs::new(columns, bound, &self.outside, fuel);
        match mask_words(columns.lanes()) {
            NARROW => evaluator.evaluate(formula, inputs, Mask::<NARROW>::only(lane), &mut out),
            _ => evaluator.evaluate(formula, inputs, Mask::<WIDE>::only(lane), &mut out),
        }
        match tools.ran_out() {
            false => Ok(out.0[0]),
            true => Err(exceeded(program.limits(), Limit::QuantifierSteps).into()),
        }
    }
}

/// The point that has these cells, as a `T` that fits one.
#[inline(always)]
pub(crate) fn decode_point<T: FieldType>(cells: [u64; 3], codec: Codec<'_>) -> T {
    T::of_point(Point::of(cells.map(|cell| cell as i32)))
        .unwrap_or_else(|| T::decode(Type::Point, 0, codec))
}
