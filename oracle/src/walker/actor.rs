//! The entity whose turn it is, and its random draws.

use std::collections::BTreeMap;

use sbvm_base::hash;
use sbvm_sbir::{Condition, ExprId, ValueId};

use super::body::{Body, build};
use super::scene::Scene;
use crate::{Fields, Value};

/// Sees its own fields as they are, and everyone's as the phase began.
pub(super) struct Actor<'a, 'w> {
    pub(super) scene: Scene<'a, 'w>,
    pub(super) seed: u64,
    pub(super) body: &'a mut Body<'w>,
}

/// How often one entity has drawn at each site of one tree or arc.
#[derive(Default)]
pub(super) struct DrawCounts(BTreeMap<u64, u64>);

impl Actor<'_, '_> {
    pub(super) fn holds(&self, condition: Condition) -> bool {
        self.scene.holds(self.body, condition.expr, &[])
    }

    /// The value of an argument or of a write.
    pub(super) fn compute(&self, expr: ExprId) -> Value {
        self.scene.eval(self.body, expr, &[]).finite()
    }

    pub(super) fn draw_bits(&self, site: u64, counts: &mut DrawCounts) -> u64 {
        let count = counts.0.entry(site).or_default();
        *count += 1;
        hash::draw(self.seed, self.body.entity.0, site, *count - 1)
    }

    pub(super) fn draw(&self, range: ValueId, site: u64, counts: &mut DrawCounts) -> Value {
        build(self.scene.world, range, &mut || self.draw_bits(site, counts))
    }
}

impl Fields for Actor<'_, '_> {
    fn get(&self, field: &str) -> Option<Value> {
        self.scene.field(self.body, field)
    }

    fn set(&mut self, field: &str, value: &Value) {
        self.body.set(field, value.clone());
    }
}
