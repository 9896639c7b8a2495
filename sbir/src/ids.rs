//! Indices into the tables of a [`World`].

use serde::{Deserialize, Serialize};

use crate::{Action, Enum, Expr, Kind, LifeArc, Node, Schedule, Value, World};

macro_rules! ids {
    ($($id:ident => $table:ident: $entry:ty;)*) => {$(
        #[doc = concat!("An index into [`World::", stringify!($table), "`].")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $id(pub u32);

        impl $id {
            /// The position in its table.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::ops::Index<$id> for World {
            type Output = $entry;

            fn index(&self, id: $id) -> &$entry {
                &self.$table[id.index()]
            }
        }
    )*};
}

ids! {
    StrId => strings: str;
    EnumId => enums: Enum;
    ValueId => values: Value;
    ExprId => exprs: Expr;
    ActionId => actions: Action;
    NodeId => nodes: Node;
    ScheduleId => schedules: Schedule;
    ArcId => arcs: LifeArc;
    KindId => kinds: Kind;
}
