//! Nodes of behavior trees.

use super::ast::{Decorator, Expr, Field, Name, Node, NodeKind};
use super::lexer::Kind;
use super::parser::{Bracket, Nesting, Parser};

const KEYWORDS: [&str; 11] = [
    "choose",
    "then",
    "if",
    "when",
    "repeat",
    "retry",
    "timeout",
    "cooldown",
    "invert",
    "succeed_always",
    "fail_always",
];

impl<'a> Parser<'a> {
    pub(super) fn node(&mut self) -> Option<Node<'a>> {
        self.nested(Nesting::Tree, |parser| {
            let (head, kind) = parser.node_header()?;
            let children = match kind {
                NodeKind::Condition(_) | NodeKind::Action(_) | NodeKind::Include(_) => &[],
                _ => parser.list(Bracket::Brace, Self::node)?,
            };
            Some(Node { head, kind, children })
        })
    }

    // Out of line, to keep its locals off the stack of a deep tree.
    #[inline(never)]
    fn node_header(&mut self) -> Option<(Name<'a>, NodeKind<'a>)> {
        let is_action_with_arguments = self.peek(3).kind == Kind::Colon;
        if self.at_keyword("guard")
            && self.peek(1).kind == Kind::OpenParen
            && !is_action_with_arguments
        {
            self.unsupported("`guard`").help("write `if(condition) { ... }`");
            return None;
        }
        let head = self.path("an action or a node such as `then` or `if`")?;
        let kind = match head.text {
            "choose" => NodeKind::Choose(self.label()),
            "then" => NodeKind::Then(self.label()),
            "include" => NodeKind::Include(self.path("a behavior")?),
            "if" | "when" => match self.argument()? {
                condition if self.at(Kind::OpenBrace) => {
                    NodeKind::Decorated(Decorator::If(condition))
                }
                condition => NodeKind::Condition(condition),
            },
            "on" if self.at_expression_in_parentheses() => {
                NodeKind::Decorated(Decorator::On(self.argument()?))
            }
            "invert" => NodeKind::Decorated(Decorator::Invert),
            "succeed_always" => NodeKind::Decorated(Decorator::SucceedAlways),
            "fail_always" => NodeKind::Decorated(Decorator::FailAlways),
            "repeat" if self.at(Kind::OpenBrace) => NodeKind::Decorated(Decorator::Forever),
            "repeat" => NodeKind::Decorated(Decorator::Repeat(self.argument()?)),
            "retry" => NodeKind::Decorated(Decorator::Retry(self.argument()?)),
            "timeout" => NodeKind::Decorated(Decorator::Timeout(self.argument()?)),
            "cooldown" => NodeKind::Decorated(Decorator::Cooldown(self.argument()?)),
            _ => NodeKind::Action(self.action_arguments(head)?),
        };
        Some((head, kind))
    }

    pub(super) fn label(&mut self) -> Option<Name<'a>> {
        self.at(Kind::Word).then(|| self.take())
    }

    /// Whether what follows a word cannot be an action's arguments, so that the word is a keyword.
    fn at_expression_in_parentheses(&self) -> bool {
        let is_named = self.peek(1).kind == Kind::Word && self.peek(2).kind == Kind::Colon;
        self.at(Kind::OpenParen)
            && !is_named
            && !matches!(self.peek(1).kind, Kind::CloseParen | Kind::Comma)
    }

    fn argument(&mut self) -> Option<&'a Expr<'a>> {
        self.expect(Kind::OpenParen, "`(`")?;
        let argument = self.expression()?;
        self.expect(Kind::CloseParen, "`)`")?;
        Some(argument)
    }

    fn action_arguments(&mut self, action: Name<'a>) -> Option<&'a [Field<'a>]> {
        let mut arguments: &[Field] = &[];
        if self.at(Kind::OpenParen) {
            arguments = self.list(Bracket::Paren, |parser| {
                if parser.at_field() {
                    return parser.field();
                }
                (parser.expected("an argument's name"))
                    .help("name each argument: `Walk(pace: 2)`")
                    .suggest(action.text, KEYWORDS);
                None
            })?;
        }
        let is_labelled = self.at(Kind::Word)
            && !self.peek(0).starts_line
            && self.peek(1).kind == Kind::OpenBrace
            && !KEYWORDS.contains(&self.text(0));
        if self.at(Kind::OpenBrace) || is_labelled {
            (self
                .cx
                .error(action.span, format_args!("`{action}` is not a node that has children")))
            .help("group nodes with `choose { }` or `then { }`")
            .suggest(action.text, KEYWORDS);
            return None;
        }
        Some(arguments)
    }
}
