//! The world, and the kinds of entity in it.

use serde::{Deserialize, Serialize};

use crate::{
    Action, ArcId, Enum, Expr, ExprId, KindId, LifeArc, Node, Schedule, Signature, Slot, StrId,
    Type, Value, ValueId,
};

/// A resolved project.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct World {
    /// Every name and text, each once.
    pub strings: Vec<String>,
    /// Enums.
    pub enums: Vec<Enum>,
    /// Constants.
    pub values: Vec<Value>,
    /// Expressions.
    pub exprs: Vec<Expr>,
    /// Actions and checks.
    pub actions: Vec<Action>,
    /// Tree nodes.
    pub nodes: Vec<Node>,
    /// Schedules.
    pub schedules: Vec<Schedule>,
    /// Life arcs.
    pub arcs: Vec<LifeArc>,
    /// Each [declared](Role::is_declared) kind spawns one entity when a world starts, in this order, with spawn
    /// numbers from 1. Characters, institutions and locations come before relationships, and each
    /// relationship is followed by its sides.
    pub kinds: Vec<Kind>,
    /// Prose blocks.
    pub prose: Vec<Prose>,
    /// The distinct names of events.
    pub events: Vec<StrId>,
    /// Declared actions.
    pub signatures: Vec<Signature>,
    /// What `entity(Template)` may refer to, and the fields that have each such type.
    pub families: Vec<Family>,
}

/// All that derives from one template or species.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Family {
    /// That declaration's name.
    pub name: StrId,
    /// Ascending.
    pub members: Vec<KindId>,
    /// The fields in which the host may store references only to the members' entities.
    pub fields: Vec<(KindId, StrId)>,
}

/// What entities are spawned from, with all that it inherits merged in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kind {
    /// Unique: the declared name, or `path` where two kinds share it. A side is
    /// `Relationship.Participant`, or `Relationship.role` for a template with a role.
    pub name: StrId,
    /// The name behind its module's path.
    pub path: StrId,
    /// What declared it.
    pub role: Role,
    /// Fields with distinct names.
    pub fields: Vec<Field>,
    /// Slots in the order that they are walked.
    pub brain: Vec<Slot>,
    /// Arcs in the order that they step.
    pub arcs: Vec<ArcId>,
}

/// What declared a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Role {
    Template,
    Character,
    Institution,
    Location,
    /// An entity that holds a relationship's shared fields.
    Relationship,
    /// An entity that holds one participant's view of a relationship, and runs its arcs. It has
    /// the participant's own fields, its `other { }` fields, and the references that
    /// [`sbvm_base::side`] names.
    Side {
        relationship: KindId,
        participant: KindId,
        role: Option<StrId>,
    },
    /// A relationship among templates, of which none exists until the host adds one.
    RelationshipTemplate,
    /// One of its sides.
    SideTemplate {
        relationship: KindId,
        role: Option<StrId>,
    },
}

impl Role {
    /// Whether a world starts with one such entity.
    pub fn is_declared(self) -> bool {
        !matches!(self, Role::Template | Role::RelationshipTemplate | Role::SideTemplate { .. })
    }
}

/// A field of a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    /// Its name.
    pub name: StrId,
    /// Its type.
    pub ty: Type,
    /// Where its value comes from.
    pub source: Source,
}

/// Where a field's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// Stored, and this at first. The n-th range in it, in preorder, is draw number n.
    Value(ValueId),
    /// Stored, declared by its type alone, and zero at first.
    Zero,
    /// Stored, never declared, and zero until the host or an arc sets it.
    Input,
    /// Computed whenever it is read.
    Derived(ExprId),
    /// A stored bool that is true for one tick after the host sends an event. Its name is the
    /// event's, with [`sbvm_base::hidden::EVENT_SUFFIX`].
    Event,
    /// A stored symbol: the state of one of the owner's arcs, or empty. Its name is the arc's, with
    /// [`sbvm_base::hidden::STATE_SUFFIX`].
    State,
}

/// A prose block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prose {
    /// A kind's name, another declaration's name, or `Arc.state`. A kind also owns the prose
    /// that it inherits.
    pub owner: StrId,
    /// The word after `---`, unique for the owner.
    pub tag: StrId,
    /// The text, without the indentation that its lines share.
    pub text: StrId,
}
