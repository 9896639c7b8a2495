//! What `together`, `race` and `try` mean.

use sbvm_sbir::{Manner, Mode, Node, NodeId, World};

use super::activities::Arm;
use super::tree::{NodeNumber, Progress, Walk, is_pure, numbered, size};
use crate::Host;

impl<H: Host> Walk<'_, '_, '_, H> {
    pub(super) fn attempt(&mut self, children: &[NodeId], at: NodeNumber) -> Progress {
        for (child, number) in numbered(self.world, children, at) {
            match self.node(child, number) {
                Progress::Failure => _ = self.state.finish(number, Progress::Failure),
                other => return other,
            }
        }
        Progress::Failure
    }

    pub(super) fn fork(&mut self, id: NodeId, mode: Mode, at: NodeNumber) -> Progress {
        let (world, first_channel) = (self.world, self.channel);
        let (mut result, mut has_worked) = (Progress::Success, false);
        for (child, number) in numbered(world, world[id].children(), at) {
            has_worked |= !is_pure(world, child);
            self.arms.push(Arm { fork: at, child: number });
            let progress = self.node(child, number);
            self.arms.pop();
            self.channel.0 += width(world, child);
            match progress {
                Progress::Running => result = progress,
                Progress::Success if mode == Mode::Together && is_pure(world, child) => {}
                Progress::Success if mode == Mode::Together => {
                    _ = self.state.finish(number, progress)
                }
                _ => {
                    result = progress;
                    break;
                }
            }
        }
        self.channel = first_channel;
        if result == Progress::Running {
            return result;
        }
        let (below, tree) = (at.0 + 1..=at.0 + size(world, id) - 1, self.visit.key);
        self.activities.halt(self.actor.body.entity, self.host, |it| it.is_under(tree, &below));
        self.state.memories.retain(|node, _| !below.contains(&node.0));
        if has_worked { self.state.finish(at, result) } else { result }
    }
}

/// How many channels the actions under a node take.
fn width(world: &World, node: NodeId) -> u8 {
    let below = world[node].children().iter().map(|&child| width(world, child));
    match world[node] {
        Node::Action { action, .. } => u8::from(world[action].manner == Manner::Lasting),
        Node::Group { mode: Mode::Together | Mode::Race, .. } => below.sum(),
        _ => below.max().unwrap_or(0),
    }
}
