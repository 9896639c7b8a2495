//! The entity whose turn it is, and its random draws.

use std::collections::BTreeMap;

use sbvm_base::hash;
use sbvm_sbir::{Condition, ExprId, Formula, ValueId};

use super::body::{Body, build};
use super::scene::{Scene, whole};
use crate::{Fields, Spawn, Value};

/// Sees its own fields as they are, and everyone's as the phase began.
pub(super) struct Actor<'a, 'w> {
    pub(super) scene: Scene<'a, 'w>,
    pub(super) seed: u64,
    pub(super) body: &'a mut Body<'w>,
    /// The item of each `find` or `each` node that the walk is in.
    pub(super) found: Vec<Value>,
    /// Hearers and events.
    pub(super) sent: &'a mut Vec<(Spawn, String)>,
}

/// How often one entity has drawn at each site of one tree or arc.
#[derive(Default)]
pub(super) struct DrawCounts(BTreeMap<u64, u64>);

impl<'w> Actor<'_, 'w> {
    fn view(&self) -> Scene<'_, 'w> {
        Scene { found: &self.found, ..self.scene }
    }

    pub(super) fn first(&self, search: Condition) -> Option<Value> {
        self.view().first(self.body, search.expr)
    }

    pub(super) fn item(&self, list: Condition, position: usize) -> Option<Value> {
        let Value::List(items) = self.compute(list.expr) else { panic!("an `each` needs a list") };
        items.into_iter().nth(position)
    }

    /// What a node or an `after` works out at `site`.
    pub(super) fn work_out(&self, formula: Formula, site: u64, counts: &mut DrawCounts) -> Value {
        match formula {
            Formula::Expr(expr) => self.compute(expr),
            Formula::Draw(range) => self.draw(range, site, counts),
        }
    }

    /// The time that lies `duration` ahead, which counts as at least 1 ms.
    pub(super) fn deadline(&self, duration: &Value) -> i64 {
        self.scene.now.saturating_add(whole(duration).max(1))
    }

    pub(super) fn holds(&self, condition: Condition) -> bool {
        self.view().holds(self.body, condition.expr, &[])
    }

    /// The value of an argument or of a write.
    pub(super) fn compute(&self, expr: ExprId) -> Value {
        self.view().eval(self.body, expr, &[]).finite()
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

    fn send(&mut self, entity: Spawn, event: &str) {
        self.sent.push((entity, event.to_owned()));
    }
}
