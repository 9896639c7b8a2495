//! Declarations, and what they hold.

use super::{Item, Place, Sort};
use crate::context::Span;
use crate::resolve::Names;
use crate::syntax::ast::{Block, Body, Category, Declaration, Field, Name, Prose};

impl Sort {
    pub(super) fn of(category: Category) -> Sort {
        use Category::*;
        match category {
            Character | Institution | Location | Relationship => Sort::Entity,
            Template | Species => Sort::Template,
            Enum => Sort::Enum,
            Behavior => Sort::Behavior,
            Schedule => Sort::Schedule,
            LifeArc => Sort::LifeArc,
            Const => Sort::Const,
            Fn => Sort::Function,
            Event => Sort::Event,
            Action => Sort::Action,
        }
    }
}

pub(super) fn items(names: &Names<'_>) -> Vec<Item> {
    names.every().map(|id| declaration(&names[id])).collect()
}

fn item(sort: Sort, name: Name<'_>, extent: Span, prose: &[Prose<'_>]) -> Item {
    let prose = prose.iter().map(|it| (it.tag.to_string(), it.text.to_owned())).collect();
    Item {
        sort,
        name: Place::of(name.span),
        extent: Place::of(extent),
        prose,
        children: Vec::new(),
    }
}

fn fields(sort: Sort, fields: &[Field<'_>]) -> Vec<Item> {
    fields.iter().map(|it| item(sort, it.name, it.name.span.to(it.value.span), &[])).collect()
}

fn declaration(declaration: &Declaration<'_>) -> Item {
    let Declaration { category, name, extent, prose, parameters, .. } = *declaration;
    let word = |sort, name: Name<'_>| item(sort, name, name.span, &[]);
    let blocks = |blocks: &[Block<'_>]| {
        blocks.iter().filter_map(|it| Some(word(Sort::Block, it.name?))).collect::<Vec<_>>()
    };
    let mut children = match &declaration.body {
        Body::Record(record) => fields(Sort::Field, record.fields),
        Body::Relationship(relationship) => {
            let sides = relationship.participants.iter().flat_map(|it| [it.own, it.other]);
            sides.chain([relationship.fields]).flat_map(|it| fields(Sort::Field, it)).collect()
        }
        Body::Enum(variants) => variants.iter().map(|&it| word(Sort::Variant, it)).collect(),
        Body::Schedule(schedule) => {
            let recurring = schedule.recurrences.iter().map(|it| it.blocks);
            recurring.chain([schedule.blocks]).flat_map(blocks).collect()
        }
        Body::LifeArc(states) => {
            states.iter().map(|it| item(Sort::State, it.name, it.extent, it.prose)).collect()
        }
        Body::Behavior(_) | Body::Const(_) | Body::Fn(_) | Body::Action { .. } | Body::Event => {
            fields(Sort::Argument, parameters)
        }
    };
    children.sort_by_key(|child| child.name);
    Item { children, ..item(Sort::of(category), name, extent, prose) }
}
