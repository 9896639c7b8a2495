//! Which behaviors and schedules an owner uses.

use rustc_hash::FxHashSet;
use sbvm_sbir::Priority;

use super::Project;
use super::owners::{Link, Owner, OwnerId};
use crate::syntax::ast::{Category, Name, Record};

impl<'a> Project<'a> {
    pub(super) fn add_links(&mut self, id: OwnerId, record: &Record<'a>) {
        self.warn_of_repeated_links(record.links);
        let names = self.names;
        let links = record.links.iter().filter_map(|link| {
            let behavior = names.require(link.tree, &[Category::Behavior], "behavior")?;
            let behavior = self.without_parameters(behavior, link.tree)?;
            Some(Link { behavior, when: link.when, priority: link.priority })
        });
        let (links, owner) = (links.collect::<Vec<_>>(), &mut self.owners[id]);
        owner.links.extend(links);
        owner.drop_replaced_links();
        if !record.schedules.is_empty() {
            let require = |&name| names.require(name, &[Category::Schedule], "schedule");
            owner.schedules = record.schedules.iter().filter_map(require).collect();
        }
    }

    pub(super) fn link_from_config(&mut self, links: &[(Name<'a>, Name<'a>)]) -> Option<()> {
        use Category::{Behavior, Character, Institution, Schedule, Template};
        for &(user, used) in links {
            let head = self.names.require(
                user,
                &[Character, Institution, Template],
                "character, institution or template",
            );
            let gained = self.names.require(used, &[Behavior, Schedule], "behavior or schedule");
            let gained = gained.and_then(|gained| self.without_parameters(gained, used));
            let (Some(head), Some(gained)) = (head, gained) else { continue };
            let family: Vec<_> = self.owners.family(head).collect();
            self.cx.spend(family.len(), used.span)?;
            for id in family {
                let owner = &mut self.owners[id];
                match self.names[gained].category {
                    Behavior => owner.links.push(Link {
                        behavior: gained,
                        when: None,
                        priority: Priority::Normal,
                    }),
                    _ => drop(owner.schedules.insert(gained)),
                }
            }
        }
        for id in self.owners.all() {
            self.owners[id].drop_replaced_links();
            self.owners[id].links.sort_by_key(|link| link.priority);
        }
        Some(())
    }
}

impl Owner<'_> {
    /// Keeps the last link to each behavior.
    fn drop_replaced_links(&mut self) {
        let mut seen = FxHashSet::default();
        self.links.reverse();
        self.links.retain(|link| seen.insert(link.behavior));
        self.links.reverse();
    }
}
