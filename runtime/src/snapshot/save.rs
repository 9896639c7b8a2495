//! Writes a snapshot.

use std::collections::HashMap;

use sbvm_base::envelope::Format;
use sbvm_bytecode::{Id, Kind, NodeKind, Part, Type};
use sbvm_interp::SOLO;

use super::format::*;
use crate::block::{Block, Flag, first_plane};
use crate::heap::{Codec, HEAP, Tagged};
use crate::world::current_state;
use crate::{Entity, Ticket, World};

pub(super) fn save(world: &World) -> Vec<u8> {
    let codec = world.codec();
    let mut saver = Saver {
        codec,
        values: Vec::new(),
        saved: HashMap::new(),
        series: Vec::new(),
        count: 0,
        cells: Vec::new(),
    };
    let (mut kinds, mut kind_at, mut groups) = (Vec::new(), HashMap::new(), Vec::new());
    for block in world.population.blocks.iter().filter(|block| !block.is_vacant()) {
        let kind = *kind_at.entry(block.kind).or_insert_with(|| {
            kinds.push(saver.kind(block.kind));
            kinds.len() as u32 - 1
        });
        saver.group(block, kind, &mut groups);
    }

    let declared = codec
        .tables
        .kinds
        .iter()
        .zip(&world.population.declared)
        .filter(|&(_, &entity)| entity != 0);
    let relationships = world.relationships.all.iter().map(|(entity, it)| SavedRelationship {
        entity: entity.to_bits(),
        name: it.name.clone(),
        participants: it
            .participants
            .iter()
            .map(|it| (it.entity.to_bits(), it.side.to_bits(), it.role.clone()))
            .collect(),
    });
    let halts = world
        .halts
        .iter()
        .map(|it| (it.entity.to_bits(), it.action.to_bits(), it.ticket.map_or(0, Ticket::to_bits)));
    let header = Header {
        seed: world.seed,
        now: world.clock.now as u64,
        nanos: world.clock.nanos,
        last_tick: world.clock.last_tick as u64,
        ticks: world.clock.ticks,
        last_number: world.population.last_number,
        values: saver.values,
        kinds,
        declared: declared
            .map(|(kind, &entity)| {
                (
                    codec.tables.text(kind.name).to_owned(),
                    codec.tables.text(kind.path).to_owned(),
                    entity,
                )
            })
            .collect(),
        relationships: relationships.collect(),
        halts: halts.collect(),
    };
    let (mut header_bytes, mut payload) = (Vec::new(), Vec::new());
    append(&mut header_bytes, &header);
    append(&mut payload, &(&world.user_data, header_bytes));
    payload.extend(groups);
    Format::Snapshot.seal(&payload)
}

struct Saver<'a> {
    codec: Codec<'a>,
    values: Vec<SavedValue>,
    saved: HashMap<(Type, u64), u64>,
    /// The series of the group that is being written, and their count.
    series: Vec<u8>,
    count: u32,
    cells: Vec<u8>,
}

impl Saver<'_> {
    fn kind(&self, id: Id<Kind>) -> SavedKind {
        let (tables, kind) = (self.codec.tables, &self.codec.tables[id]);
        let text = |id| tables.text(id).to_owned();
        SavedKind {
            name: text(kind.name),
            path: text(kind.path),
            fields: saved_fields(tables, kind)
                .map(|field| (text(field.name), field.ty as u8))
                .collect(),
            arcs: tables
                .arcs_and_brain(kind)
                .0
                .iter()
                .map(|arc| text(tables[arc.unit].name))
                .collect(),
            trees: places(tables, kind)
                .into_iter()
                .map(|(place, it)| (place, tables[it.unit].fingerprint.get()))
                .collect(),
        }
    }

    /// The stored form of a cell.
    fn cell(&mut self, ty: Type, cell: u64) -> u64 {
        if cell == 0 || !is_saved_by_reference(ty, cell) {
            return cell;
        }
        let mark = if ty == Type::Record { HEAP } else { 0 };
        let ty = if ty == Type::Symbol { Type::Text } else { Tagged::new(ty, cell).ty };
        if let Some(&known) = self.saved.get(&(ty, cell)) {
            return known | mark;
        }
        let (codec, heap) = (self.codec, self.codec.heap);
        let value = match ty {
            Type::List => SavedValue::List(
                heap.list(cell).iter().map(|it| (it.ty as u8, self.cell(it.ty, it.cell))).collect(),
            ),
            Type::Object => {
                // Cells of names depend on the order in which threads made them; texts do not.
                let mut members = heap.object(cell).to_vec();
                members.sort_by_key(|&(name, _)| codec.text(name));
                let member = |(name, it): (u64, Tagged)| {
                    (self.cell(Type::Text, name), (it.ty as u8, self.cell(it.ty, it.cell)))
                };
                SavedValue::Object(members.into_iter().map(member).collect())
            }
            _ => SavedValue::Text(codec.text(cell).to_owned()),
        };
        self.values.push(value);
        self.saved.insert((ty, cell), self.values.len() as u64);
        self.values.len() as u64 | mark
    }

    fn series(
        &mut self,
        block: &Block,
        variable: Variable,
        mut cell: impl FnMut(&mut Self, usize) -> u64,
    ) {
        let (mut cells, mut any) =
            (std::mem::take(&mut self.cells), matches!(variable, Variable::Field(_)));
        cells.clear();
        for lane in block.flag(Flag::Alive).lanes() {
            let cell = cell(self, lane);
            any |= cell != 0;
            append(&mut cells, &cell);
        }
        if any {
            append(&mut self.series, &Series { variable, cells: &cells });
            self.count += 1;
        }
        self.cells = cells;
    }

    fn group(&mut self, block: &Block, saved_kind: u32, out: &mut Vec<u8>) {
        let (tables, kind) = (self.codec.tables, &self.codec.tables[block.kind]);
        for (at, field) in (0..).zip(saved_fields(tables, kind)) {
            self.series(block, Variable::Field(at), |this, lane| {
                this.cell(field.ty, block.cell(field.column, lane))
            });
        }
        let (arcs, trees) = tables.arcs_and_brain(kind);
        for (arc, part) in (0..).zip(arcs) {
            let name = |lane| {
                current_state(tables, block, part, lane)
                    .map_or(0, |state| state.name.index() as u64)
            };
            self.series(block, Variable::Arc(arc), |this, lane| this.cell(Type::Text, name(lane)));
            self.draws(block, part, |site| Variable::ArcDraws { arc, site });
        }
        for (tree, part) in (0..).zip(trees) {
            self.tree(block, part, tree);
            self.draws(block, part, |site| Variable::TreeDraws { tree, site });
        }
        self.series(block, Variable::Paused, |_, lane| block.has(Flag::Paused, lane).into());
        self.series(block, Variable::Period, |_, lane| u64::from(block.pace(lane) - 1));

        let mut entities = Vec::new();
        block.entities().map(Entity::to_bits).for_each(|entity| append(&mut entities, &entity));
        let series = std::mem::take(&mut self.count);
        append(
            out,
            &Group { kind: saved_kind, is_solo: block.words == SOLO, entities: &entities, series },
        );
        out.append(&mut self.series);
    }

    fn draws(&mut self, block: &Block, part: &Part, variable: impl Fn(u64) -> Variable) {
        let (tables, unit) = (self.codec.tables, &self.codec.tables[part.unit]);
        for (at, draw) in tables[unit.draws].iter().enumerate() {
            self.series(block, variable(draw.site.get()), |_, lane| {
                block.cell(part.draw_column(unit, at), lane)
            });
        }
    }

    fn tree(&mut self, block: &Block, part: &Part, tree: u32) {
        const RUNNING: u64 = 0b10;
        let (tables, unit) = (self.codec.tables, &self.codec.tables[part.unit]);
        let root = root(tables, unit);
        let number = |node: sbvm_bytecode::U32| node.get().wrapping_sub(root as u32);
        for (node, record) in (0..)
            .zip(&tables[unit.nodes][root..])
            .filter(|(_, it)| it.state.width + it.latch.width > 0)
        {
            let is_kept = |state: &u64| record.kind != NodeKind::Action || *state != RUNNING;
            let state =
                |lane| Some(block.number(part, record.state, lane)).filter(is_kept).unwrap_or(0);
            self.series(block, Variable::Node { tree, node }, |_, lane| state(lane));
            self.series(block, Variable::Latch { tree, node }, |_, lane| {
                block.number(part, record.latch, lane)
            });
        }
        for (at, timer) in tables[unit.timers].iter().enumerate() {
            let is_live = |lane| block.bit(first_plane(part) + timer.live.index(), lane);
            let deadline =
                |lane| if is_live(lane) { block.cell(part.timer_column(at), lane) } else { 0 };
            self.series(block, Variable::Timer { tree, node: number(timer.node) }, |_, lane| {
                deadline(lane)
            });
        }
        for site in tables[unit.sites].iter().filter(|site| !tables[site.action].is_check) {
            let variable = Variable::Running {
                tree,
                node: number(site.node),
                action: tables[site.action].key.get(),
            };
            self.series(block, variable, |_, lane| {
                let here = block
                    .activity(lane)
                    .filter(|it| it.plane() == first_plane(part) + site.plane.index());
                here.map_or(0, |activity| {
                    2 * activity.stamp() + u64::from(block.has(Flag::Pending, lane))
                })
            });
        }
    }
}
