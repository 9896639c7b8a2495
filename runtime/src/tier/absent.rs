//! The JIT of a build that has none.

use std::cell::Cell;
use std::sync::Arc;

use sbvm_base::Limits;
use sbvm_bytecode::{Formula, Image};
use sbvm_interp::{Cells, Frame, Inputs, Mask, Routes, Sorted, Stopped};

use super::Edition;
use crate::error::Result;
use crate::{Error, ErrorKind, JitReport};

const WHY: &str = "sbvm was built without the `jit` feature";

pub(crate) enum Code {}

impl Code {
    pub fn routes(&self) -> Option<&Routes> {
        match *self {}
    }

    pub fn sort<const W: usize>(&self, _: Frame<'_, W>, _: Mask<W>, _: &mut Sorted) -> bool {
        match *self {}
    }

    pub fn travel<const W: usize>(
        &self,
        _: Frame<'_, W>,
        _: &mut Inputs<'_>,
        _: &mut [Stopped],
    ) -> (usize, u64) {
        match *self {}
    }

    pub fn sense<const W: usize>(
        &self,
        _: usize,
        _: &mut Inputs<'_>,
        _: Mask<W>,
        _: &[Cell<Mask<W>>],
    ) -> Option<Mask<W>> {
        match *self {}
    }

    pub fn evaluate<const W: usize>(
        &self,
        _: &Formula,
        _: &mut Inputs<'_>,
        _: Mask<W>,
        _: &mut Cells,
    ) -> bool {
        match *self {}
    }
}

pub(crate) struct Jit(());

impl Jit {
    pub fn new(_: Arc<Image>, _: &Limits) -> Self {
        Jit(())
    }

    pub fn report(&self) -> JitReport {
        JitReport { refusal: Some(WHY.into()), ..JitReport::default() }
    }

    pub(super) fn compile(&self, _: Vec<Edition>) -> Result {
        Err(Error::new(ErrorKind::JitUnavailable, WHY))
    }

    pub(super) fn request(&self, _: &[Edition]) {}

    pub(super) fn take_up(&self, _: &mut Vec<Option<Arc<Code>>>, _: &mut usize) -> bool {
        false
    }
}
