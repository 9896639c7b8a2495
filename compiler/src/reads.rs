//! Lists the paths that a condition reads, so that an explanation can show their values.

use rustc_hash::FxHashMap;
use sbvm_bytecode::{Id, Name, Opt, Read, Root, Span, Str};
use sbvm_sbir::{self as sbir, Expr, ExprId, KindId};

use crate::Compiler;
use crate::lower::Scope;

/// More would not be read by anyone.
const MOST_PATHS: usize = 16;
const MOST_VISITS: usize = 256;

#[derive(Default)]
pub(crate) struct Reads(FxHashMap<(ExprId, Scope), Span<Read>>);

#[derive(PartialEq)]
struct Path {
    root: Root,
    entity: Option<KindId>,
    names: Vec<Id<Str>>,
}

impl Compiler<'_> {
    pub fn reads(&mut self, expr: ExprId) -> Span<Read> {
        let key = (expr, self.lowering.scope);
        if let Some(&reads) = self.reads.0.get(&key) {
            return reads;
        }
        let mut reads = Vec::new();
        for path in paths(self, expr) {
            let names = path.names.into_iter().map(Name);
            let entity = Opt::from(path.entity.map(|kind| Id::new(kind.index())));
            reads.push(Read { root: path.root, entity, path: self.pools.image.extend(names) });
        }
        let reads = self.pools.image.extend(reads);
        self.reads.0.insert(key, reads);
        reads
    }
}

fn paths(compiler: &Compiler<'_>, root: ExprId) -> Vec<Path> {
    let (world, mut found) = (compiler.world, Vec::new());
    let mut pending = vec![root];
    for _ in 0..MOST_VISITS {
        let Some(expr) = pending.pop().filter(|_| found.len() < MOST_PATHS) else { break };
        let is_named =
            |path: &Path| !path.names.is_empty() || matches!(world[expr], Expr::Clock(_));
        found.extend(path(compiler, expr).filter(|path| is_named(path) && !found.contains(path)));
        match world[expr] {
            Expr::Derived { value: inner, .. } | Expr::Not(inner) | Expr::Alive(inner) => {
                pending.push(inner)
            }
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

fn path(compiler: &Compiler<'_>, expr: ExprId) -> Option<Path> {
    let (world, string) = (compiler.world, |name| compiler.pools.string(name));
    let start = |root, entity| Some(Path { root, entity, names: Vec::new() });
    let (path, name) = match world[expr] {
        Expr::Field { name, .. } | Expr::Derived { name, .. } => {
            (start(Root::Owner, None), string(name))
        }
        Expr::Found { depth, .. } => {
            (start(Root::Owner, None), compiler.lowering.found(depth)?.name)
        }
        Expr::Member { base, name, .. } => (path(compiler, base), string(name)),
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
