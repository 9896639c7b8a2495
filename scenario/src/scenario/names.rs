//! What a scenario and a trace call entities and actions.

use sbvm_report::Naming;
use std::collections::HashMap;
use std::fmt;

use rustc_hash::FxHashMap;
use sbvm_base::text::Plain;
use sbvm_runtime::{Action, Entity, Role, World};

use crate::saved::{Departed, Saved};

/// A declared entity has its own name. Those spawned from `Villager` are `Villager#0`, `Villager#1`
/// and so on.
pub struct Names {
    families: Vec<Family>,
    family_named: HashMap<String, usize>,
    /// Runs of consecutive spawn numbers, sorted: the first, its family, and its position there.
    runs: Vec<(u64, usize, usize)>,
    actions: FxHashMap<Action, String>,
}

struct Family {
    name: String,
    /// In spawn order.
    members: Vec<Entity>,
    /// Whether the first member is the declared entity.
    has_original: bool,
}

/// An entity's name.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    family: &'a str,
    copy: Option<usize>,
}

/// The name as it is, so a terminal needs it escaped.
impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.family)?;
        self.copy.iter().try_for_each(|copy| write!(f, "#{copy}"))
    }
}

impl Names {
    /// Names all that are alive in `world`, and those that a scenario has despawned from it.
    pub fn new(world: &World) -> Self {
        let (mut families, mut runs) = (Vec::new(), Vec::new());
        // A part that cannot be read is refused when the run goes on.
        let departed = Saved::read(world.user_data()).unwrap_or_default().departed;
        let departed: HashMap<_, _> = departed.iter().map(|it| (&*it.family, it)).collect();
        for (name, role) in world.program().declarations() {
            let mut members: Vec<_> = world.entities_of(name).into_iter().flatten().collect();
            let departed = departed.get(name);
            let gone = departed.iter().flat_map(|it| &it.entities);
            let gone = gone.filter_map(|&bits| Entity::from_bits(bits));
            members.extend(gone.filter(|&entity| !world.is_alive(entity)));
            members.sort_unstable();
            let starts_run =
                |&at: &usize| at == 0 || members[at - 1].number() + 1 != members[at].number();
            runs.extend(
                (0..members.len())
                    .filter(starts_run)
                    .map(|at| (members[at].number(), families.len(), at)),
            );
            let has_original = role != Role::Template
                && !members.is_empty()
                && (world.find(name).is_ok() || departed.is_some_and(|it| it.has_original));
            families.push(Family { name: name.to_owned(), members, has_original });
        }
        runs.sort_unstable();
        let family_named =
            families.iter().enumerate().map(|(at, it)| (it.name.clone(), at)).collect();
        let actions = world.program().actions().map(|it| (it.action, it.name.to_owned())).collect();
        Names { families, family_named, runs, actions }
    }

    /// Those who have a name, and are not alive in `world`.
    pub(crate) fn departed(&self, world: &World) -> Vec<Departed> {
        let of = |Family { name, members, has_original }: &Family| {
            let gone = members.iter().filter(|&&entity| !world.is_alive(entity));
            let entities: Vec<_> = gone.map(|entity| entity.to_bits()).collect();
            let departed = Departed { family: name.clone(), has_original: *has_original, entities };
            (!departed.entities.is_empty()).then_some(departed)
        };
        self.families.iter().filter_map(of).collect()
    }

    /// One that was not alive when these names were made is `despawned#` and its spawn number.
    pub fn of(&self, entity: Entity) -> Name<'_> {
        let run = self.runs[..self.runs.partition_point(|run| run.0 <= entity.number())].last();
        let named = run.and_then(|&(first, family, position)| {
            let (family, position) =
                (&self.families[family], position + (entity.number() - first) as usize);
            let copy = position.checked_sub(family.has_original.into());
            (family.members.get(position) == Some(&entity))
                .then_some(Name { family: &family.name, copy })
        });
        named.unwrap_or(Name { family: "despawned", copy: Some(entity.number() as usize) })
    }

    /// All that were spawned from a template or a declaration, in spawn order.
    pub fn members(&self, family: &str) -> &[Entity] {
        self.family(family).map_or(&[], |family| &family.members)
    }

    fn family(&self, name: &str) -> Option<&Family> {
        self.family_named.get(name).map(|&at| &self.families[at])
    }

    /// The entity with exactly this name.
    pub fn get(&self, name: &str) -> Option<Entity> {
        match name.split_once('#') {
            Some((family, copy)) => {
                self.family(family)?.copies().get(copy.parse::<usize>().ok()?).copied()
            }
            None => {
                self.family(name).filter(|family| family.has_original)?.members.first().copied()
            }
        }
    }

    /// The entity with this name or path, or what is wrong with the name.
    pub fn find(&self, world: &World, name: &str) -> Result<Entity, String> {
        let base = name.split('#').next().unwrap_or(name);
        let (shown, family) = (Plain(name), Plain(base));
        match (self.get(name), self.family(base).map(|family| family.copies().len())) {
            (Some(entity), _) => Ok(entity),
            (None, Some(0)) => {
                Err(format!("there is no entity `{shown}`, since no `{family}` is spawned"))
            }
            (None, Some(count)) => Err(format!(
                "there is no entity `{shown}`; there are `{family}#0` to `{family}#{}`",
                count - 1
            )),
            (None, None) => {
                let found = if base == name {
                    world.find(name)
                } else {
                    world.program().acts(base).and_then(|_| world.find(name))
                };
                found.map_err(|error| error.to_string())
            }
        }
    }

    /// One more than the highest spawn number that is or was in use.
    pub(crate) fn capacity(&self) -> usize {
        let last = self.families.iter().filter_map(|family| family.members.last()).max();
        last.map_or(0, |entity| entity.number() as usize + 1)
    }

    /// The memory that the names take.
    pub(crate) fn bytes(&self) -> usize {
        self.families.iter().map(|family| size_of_val(&*family.members)).sum()
    }
}

impl Naming for Names {
    fn name(&self, entity: Entity) -> String {
        self.of(entity).to_string()
    }

    fn owner(&self, entity: Entity) -> &str {
        self.of(entity).family
    }

    fn action(&self, action: Action) -> &str {
        self.actions.get(&action).map_or("an action that is gone", |name| name)
    }
}

impl Family {
    fn copies(&self) -> &[Entity] {
        &self.members[self.has_original.into()..]
    }
}
