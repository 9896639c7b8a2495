//! Lists the paths that a condition reads, so that an explanation can show their values.

use rustc_hash::FxHashMap;
use sbvm_bytecode::{Id, Name, Opt, Read, Root, Span};
use sbvm_sbir::{self as sbir, Expr, ExprId, KindId, StrId};

use crate::Compiler;

/// More would not be read by anyone.
const MOST_PATHS: usize = 16;
const MOST_VISITS: usize = 256;

#[derive(Default)]
pub(crate) struct Reads(FxHashMap<ExprId, Span<Read>>);

#[derive(PartialEq)]
struct Path {
    root: Root,
    entity: Option<KindId>,
    names: Vec<StrId>,
}

impl Compiler<'_> {
    pub fn reads(&mut self, expr: ExprId) -> Span<Read> {
        if let Some(&reads) = self.reads.0.get(&expr) {
            return reads;
        }
        let mut reads = Vec::new();
        for path in paths(self.world, expr) {
            let names: Vec<_> =
                path.names.iter().map(|&name| Name(self.pools.string(name))).collect();
            let entity = Opt::from(path.entity.map(|kind| Id::new(kind.index())));
            reads.push(Read { root: path.root, entity, path: self.pools.image.extend(names) });
        }
        let reads = self.pools.image.extend(reads);
        self.reads.0.insert(expr, reads);
        reads
    }
}

fn paths(world: &sbir::World, root: ExprId) -> Vec<Path> {
    let mut found = Vec::new();
    let mut pending = vec![root];
    for _ in 0..MOST_VISITS {
        let Some(expr) = pending.pop().filter(|_| found.len() < MOST_PATHS) else { break };
        let is_named =
            |path: &Path| !path.names.is_empty() || matches!(world[expr], Expr::Clock(_));
        found.extend(path(world, expr).filter(|path| is_named(path) && !found.contains(path)));
        match world[expr] {
            Expr::Derived { value: inner, .. } | Expr::Not(inner) => pending.push(inner),
            Expr::Compare { left, right, .. }
            | Expr::Quantified { list: left, body: right, .. } => {
                pending.extend([right, left]);
            }
            Expr::Arithmetic { first, ref steps, .. } => {
                pending
                    .extend(steps.iter().take(MOST_VISITS).rev().map(|step| step.1).chain([first]));
            }
            Expr::All(ref exprs) | Expr::Any(ref exprs) => {
                pending.extend(exprs.iter().take(MOST_VISITS).rev())
            }
            _ => {}
        }
    }
    found
}

fn path(world: &sbir::World, expr: ExprId) -> Option<Path> {
    let start = |root, entity| Some(Path { root, entity, names: Vec::new() });
    let (path, name) = match world[expr] {
        Expr::Field { name, .. } | Expr::Derived { name, .. } => (start(Root::Owner, None), name),
        Expr::Member { base, name, .. } => (path(world, base), name),
        Expr::This => return start(Root::Owner, None),
        Expr::Literal(value) if let sbir::Value::Entity(kind) = world[value] => {
            return start(Root::Entity, Some(kind));
        }
        Expr::Clock(sbir::Clock::Hour) => return start(Root::Hour, None),
        Expr::Clock(sbir::Clock::Minute) => return start(Root::Minute, None),
        Expr::Clock(sbir::Clock::Day) => return start(Root::Day, None),
        Expr::Clock(sbir::Clock::Month) => return start(Root::Month, None),
        Expr::Clock(sbir::Clock::Season) => return start(Root::Season, None),
        _ => return None,
    };
    let mut path = path?;
    path.names.push(name);
    Some(path)
}
