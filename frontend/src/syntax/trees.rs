//! Nodes of behavior trees.

use sbvm_sbir::{Mode, Outcome, Quantifier};

use super::ast::{Decorator, Expr, ExprKind, Field, Literal, Name, Node, NodeKind};
use super::lexer::{Kind, listed};
use super::parser::{Bracket, Nesting, Parser};
use crate::notes::Hint;

pub(crate) const NODE_WORDS: [&str; 26] = [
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
    "on",
    "wait",
    "find",
    "chance",
    "pick",
    "weight",
    "restart_on",
    "restart_if_interrupted",
    "every",
    "set",
    "together",
    "race",
    "try",
    "each",
    "send",
];

const GROUPS: [(&str, Mode); 3] =
    [("together", Mode::Together), ("race", Mode::Race), ("try", Mode::Try)];

/// How `1,5` is read among arguments.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Commas {
    PartNumbers,
    /// As a slip, since most arguments there have names.
    MayBeDecimal,
}

impl<'a> Parser<'a> {
    pub(super) fn node(&mut self) -> Option<Node<'a>> {
        self.nested(Nesting::Tree, |parser| {
            let (head, kind) = parser.node_header()?;
            let children = match kind {
                NodeKind::Condition(_)
                | NodeKind::Action(_)
                | NodeKind::Include(..)
                | NodeKind::Wait(_) => &[],
                _ => parser
                    .list(Bracket::Brace, Self::node)
                    .or(parser.is_unfinished().then_some(&[]))?,
            };
            Some(Node { head, kind, children })
        })
    }

    // Out of line, to keep its locals off the stack of a deep tree.
    #[inline(never)]
    fn node_header(&mut self) -> Option<(Name<'a>, NodeKind<'a>)> {
        let is_action_with_arguments = self.peek(3).kind == Kind::Colon;
        if self.text(0) == "guard"
            && self.peek(1).kind == Kind::OpenParen
            && !is_action_with_arguments
        {
            self.unsupported("`guard`").help("write `if(condition) { ... }`");
            return None;
        }
        let head = self.path("an action or a node such as `then` or `if`")?;
        if NODE_WORDS.contains(&head.text) || head.text == "include" {
            listed(head.text);
        }
        let kind = match head.text {
            "choose" => NodeKind::Choose(self.label()),
            "then" => NodeKind::Then(self.label()),
            "include" => {
                let behavior = self.path("a behavior")?;
                if self.at(Kind::OpenParen) {
                    self.cx.extension(self.span(), "an `include` with arguments");
                }
                let arguments = self.arguments(behavior, Commas::MayBeDecimal)?;
                self.note_unnamed(arguments);
                NodeKind::Include(behavior, arguments)
            }
            "if" | "when" => match self.argument()? {
                condition if self.at(Kind::OpenBrace) => {
                    NodeKind::Decorated(Decorator::If(condition))
                }
                condition => NodeKind::Condition(condition),
            },
            "invert" => NodeKind::Decorated(Decorator::Invert),
            "succeed_always" => NodeKind::Decorated(Decorator::SucceedAlways),
            "fail_always" => NodeKind::Decorated(Decorator::FailAlways),
            "repeat" if self.at(Kind::OpenBrace) => NodeKind::Decorated(Decorator::Forever),
            "repeat" => NodeKind::Decorated(Decorator::Repeat(self.argument()?)),
            "retry" => NodeKind::Decorated(Decorator::Retry(self.argument()?)),
            "timeout" => NodeKind::Decorated(Decorator::Timeout(self.argument()?)),
            "cooldown" => NodeKind::Decorated(self.cooldown()?),
            _ => match self.extension(head.text) {
                Some(kind) => {
                    kind.inspect(|_| self.cx.extension(head.span, format_args!("`{head}`")))?
                }
                None => self.action_or_every(head)?,
            },
        };
        Some((head, kind))
    }

    /// The rest of one of sbvm's own nodes, unless what follows `word` makes it an action's name.
    fn extension(&mut self, word: &str) -> Option<Option<NodeKind<'a>>> {
        // An action of such a name may come before another node.
        let is_labelled = self.at(Kind::Word)
            && self.peek(1).kind == Kind::OpenBrace
            && !NODE_WORDS.contains(&self.text(0));
        if let Some(&(_, mode)) = GROUPS
            .iter()
            .find(|it| it.0 == word)
            .filter(|_| is_labelled || self.at(Kind::OpenBrace))
        {
            return Some(Some(NodeKind::Group(mode, self.label())));
        }
        let decorator: fn(&'a Expr<'a>) -> Decorator<'a> = match word {
            "pick" if self.at(Kind::OpenBrace) => return Some(Some(NodeKind::Pick)),
            "restart_if_interrupted" if self.at(Kind::OpenBrace) => {
                return Some(Some(NodeKind::Decorated(Decorator::RestartIfInterrupted)));
            }
            _ if !self.at_expression_in_parentheses() => return None,
            "wait" => return Some(self.argument().map(NodeKind::Wait)),
            "find" => return Some(self.search().map(NodeKind::Decorated)),
            "each" if self.peek(1).kind == Kind::Word && self.text(2) == "in" => {
                return Some(self.each().map(NodeKind::Decorated));
            }
            "on" => Decorator::On,
            "chance" => Decorator::Chance,
            "weight" => Decorator::Weight,
            "restart_on" => Decorator::RestartOn,
            _ => return None,
        };
        Some(self.argument().map(decorator).map(NodeKind::Decorated))
    }

    fn search(&mut self) -> Option<Decorator<'a>> {
        self.take();
        let search = self.items_and_condition(self.span(), Quantifier::Exists)?;
        let mut key = None;
        if self.eat(Kind::Comma) {
            if !self.eat_key("by") {
                return self.fail("`by:` and a number to rank the items by");
            }
            key = Some(self.expression()?);
        }
        self.finish_with(Kind::CloseParen, "`)`").map(|()| Decorator::Find(search, key))
    }

    fn each(&mut self) -> Option<Decorator<'a>> {
        self.take();
        let (variable, list) = self.item_and_list()?;
        let body = self.build(self.gap(), ExprKind::Literal(Literal::Bool(true)))?;
        let items = self.build(
            variable.span,
            ExprKind::Quantified { quantifier: Quantifier::Exists, variable, list, body },
        )?;
        if self.at(Kind::Colon) {
            self.expected("`)`").help("`each` takes every item; to pass some over, test them inside: `choose { if(...) ... }`");
            return None;
        }
        self.finish_with(Kind::CloseParen, "`)`").map(|()| Decorator::Each(items))
    }

    fn cooldown(&mut self) -> Option<Decorator<'a>> {
        self.expect(Kind::OpenParen, "`(`")?;
        let (duration, mut after) = (self.expression()?, None);
        if self.eat(Kind::Comma) {
            let start = self.span();
            if !self.eat_key("after") {
                return self.fail("`after: success` or `after: failure`");
            }
            self.cx.extension(start, "`after:`");
            after = Some(match self.eat_keyword("success") {
                true => Outcome::Success,
                false if self.eat_keyword("failure") => Outcome::Failure,
                false => return self.fail_among("`success` or `failure`", ["success", "failure"]),
            });
        }
        self.finish_with(Kind::CloseParen, "`)`").map(|()| Decorator::Cooldown(duration, after))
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

    pub(super) fn argument(&mut self) -> Option<&'a Expr<'a>> {
        self.expect(Kind::OpenParen, "`(`")?;
        let argument = self.expression()?;
        self.finish_with(Kind::CloseParen, "`)`")?;
        Some(argument)
    }

    /// The arguments in parentheses, if there are any. One without a name is named by its position.
    pub(super) fn arguments(
        &mut self,
        callee: Name<'a>,
        commas: Commas,
    ) -> Option<&'a [Field<'a>]> {
        if !self.at(Kind::OpenParen) {
            return Some(&[]);
        }
        let (mut count, mut is_after_name) = (0_usize, false);
        self.list(Bracket::Paren, |parser| {
            count += 1;
            parser.in_list = commas == Commas::PartNumbers;
            parser.cx.hint(parser.span(), Hint::Argument(callee.span));
            if parser.at_field() {
                is_after_name = true;
                return parser.field();
            }
            // Without a comma, `Walk(pace 2)` would pass for two arguments.
            if is_after_name || (count > 1 && !parser.follows(Kind::Comma)) {
                parser.expected("an argument's name").help("name each argument: `Walk(pace: 2)`");
                return None;
            }
            let value = parser.expression()?;
            let text = parser.cx.arena.alloc_str(&(count - 1).to_string());
            Some(Field { name: Name { text, span: value.span }, value })
        })
    }

    fn note_unnamed(&self, arguments: &[Field<'a>]) {
        for argument in arguments.iter().filter(|it| it.position().is_some()) {
            self.cx.extension(argument.value.span, "an argument without a name");
        }
    }

    /// Only the brace after them tells an `every` from an action of that name.
    fn action_or_every(&mut self, action: Name<'a>) -> Option<NodeKind<'a>> {
        self.refuse_assignment_in_tree(action.text)?;
        if action.text == "wait" && self.at(Kind::Number) {
            let duration = self.text(0);
            self.expected("`(`")
                .write(action.span.to(self.span()), format_args!("wait({duration})"));
            return None;
        }
        let arguments = self.arguments(action, Commas::MayBeDecimal)?;
        if action.text == "every" && self.at(Kind::OpenBrace) {
            self.cx.extension(action.span, "`every`");
            if let Some((_, extra)) =
                arguments.iter().enumerate().find(|(at, it)| *at > 0 || it.position().is_none())
            {
                (self.cx.error(extra.name.span, "`every` takes one duration, or nothing"))
                    .help("write `every(1s) { ... }`");
            }
            return Some(NodeKind::Decorated(Decorator::Every(
                arguments.first().map(|it| it.value),
            )));
        }
        if !matches!(action.text, "set" | "send") {
            self.note_unnamed(arguments);
        }
        let is_labelled = self.at(Kind::Word)
            && !self.peek(0).starts_line
            && self.peek(1).kind == Kind::OpenBrace
            && !NODE_WORDS.contains(&self.text(0));
        if self.at(Kind::OpenBrace) || is_labelled {
            (self
                .cx
                .error(action.span, format_args!("`{action}` is not a node that has children")))
            .help("group nodes with `choose { }` or `then { }`")
            .suggest(action.text, NODE_WORDS);
            return None;
        }
        Some(NodeKind::Action(arguments))
    }
}
