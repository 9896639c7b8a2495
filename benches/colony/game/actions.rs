//! The actions that the game tells apart.

use sbvm::Action;

pub const ATTACK: Action = Action::named("Attack");
pub const BUY: Action = Action::named("Buy");
pub const CHAT: Action = Action::named("Chat");
pub const DELIVER: Action = Action::named("Deliver");
pub const DOUSE: Action = Action::named("Douse");
pub const EAT: Action = Action::named("Eat");
pub const FLEE: Action = Action::named("Flee");
pub const FORAGE: Action = Action::named("Forage");
pub const GLANCE: Action = Action::named("Glance");
pub const IGNITE: Action = Action::named("Ignite");
pub const MOVE_TO: Action = Action::named("MoveTo");
pub const SAY: Action = Action::named("Say");
pub const SLEEP: Action = Action::named("Sleep");
pub const STAGGER: Action = Action::named("Stagger");
pub const TRADE: Action = Action::named("Trade");
pub const TREAT: Action = Action::named("Treat");
pub const WANDER: Action = Action::named("Wander");
pub const WORK: Action = Action::named("Work");
