//! Lists the paths that a condition reads, so that an explanation can show their values.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sbvm_base::point::POSITION;
use sbvm_bytecode::{Id, Name, Opt, Read, Root, Span, Str};
use sbvm_sbir::{self as sbir, Expr, ExprId, KindId};

use crate::Compiler;
use crate::lower::Scope;

/// More would not be read by anyone.
const MOST_PATHS: usize = 16;
const MOST_VISITS: usize = 256;

#[derive(Default)]
pub(crate) struct Reads(FxHashMap<(ExprId, Scope), Span<Read>>);

#[derive(Clone, PartialEq)]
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
    // Each with the path to the items of each quantifier around it, from the outermost.
    let mut pending = vec![(root, Rc::new(Vec::new()))];
    for _ in 0..MOST_VISITS {
        let Some((expr, items)) = pending.pop().filter(|_| found.len() < MOST_PATHS) else { break };
        let is_named = |path: &Path| match path.names.last() {
            Some(&name) => name != Read::EACH,
            None => matches!(world[expr], Expr::Clock(_)),
        };
        found.extend(
            path(compiler, expr, &items).filter(|path| is_named(path) && !found.contains(path)),
        );
        let inner: Vec<_> = match world[expr] {
            Expr::Derived { value: inner, .. }
            | Expr::Not(inner)
            | Expr::Alive(inner)
            | Expr::Member { base: inner, .. } => vec![inner],
            Expr::Compare { left, right, .. } => vec![left, right],
            Expr::If { .. } => world[expr].operands(),
            Expr::Call { function, ref operands, .. } => {
                // An entity stands for its position.
                let position = compiler
                    .pools
                    .hidden(POSITION)
                    .filter(|_| function == sbir::Function::Distance);
                for &entity in operands.iter().filter(|&&it| world.type_of(it) != sbir::Type::Point)
                {
                    if let Some((mut path, name)) = path(compiler, entity, &items).zip(position) {
                        path.names.push(name);
                        found.extend((!found.contains(&path)).then_some(path));
                    }
                }
                operands.clone()
            }
            Expr::Quantified { list, .. } | Expr::Least { list, .. } => {
                let mut each = path(compiler, list, &items);
                each.iter_mut().for_each(|path| path.names.push(Read::EACH));
                let inside = Rc::new([&items[..], &[each]].concat());
                pending.extend(
                    world[expr].operands()[1..].iter().rev().map(|&it| (it, Rc::clone(&inside))),
                );
                vec![list]
            }
            Expr::Arithmetic { first, ref steps, .. } => [first]
                .into_iter()
                .chain(steps.iter().take(MOST_VISITS).map(|step| step.1))
                .collect(),
            Expr::All(ref exprs) | Expr::Any(ref exprs) => {
                exprs.iter().take(MOST_VISITS).copied().collect()
            }
            _ => Vec::new(),
        };
        pending.extend(inner.into_iter().rev().map(|it| (it, Rc::clone(&items))));
    }
    found
}

fn path(compiler: &Compiler<'_>, expr: ExprId, items: &[Option<Path>]) -> Option<Path> {
    let (world, string) = (compiler.world, |name| compiler.pools.string(name));
    let start = |root, entity| Some(Path { root, entity, names: Vec::new() });
    let (path, name) = match world[expr] {
        Expr::Field { name, .. } | Expr::Derived { name, .. } => {
            (start(Root::Owner, None), string(name))
        }
        Expr::Found { depth, .. } => {
            (start(Root::Owner, None), compiler.lowering.found(depth)?.name)
        }
        Expr::Member { base, name, .. } => (path(compiler, base, items), string(name)),
        Expr::Item { depth, .. } => return items.iter().rev().nth(depth as usize)?.clone(),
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
