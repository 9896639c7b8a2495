//! Expressions and values. A chain of one precedence is one flat node, however long.

use sbvm_sbir::{Comparison, Operator, Quantifier};

use super::ast::{Edit, Expr, ExprKind, Literal, Scalar};
use super::lexer::{Kind, listed};
use super::parser::{Bracket, Nesting, Parser};
use super::trees::Commas;
use crate::context::Span;
use crate::syntax::ast::Name;

type Parsed<'a> = Option<&'a Expr<'a>>;

/// From the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    None,
    Or,
    And,
    Compare,
    Sum,
    Product,
}

#[derive(Clone, Copy)]
enum Infix {
    Or,
    And,
    Compare(Comparison),
    Arithmetic(Operator),
}

impl Infix {
    fn precedence(self) -> Precedence {
        match self {
            Infix::Or => Precedence::Or,
            Infix::And => Precedence::And,
            Infix::Compare(_) => Precedence::Compare,
            Infix::Arithmetic(Operator::Add | Operator::Subtract) => Precedence::Sum,
            Infix::Arithmetic(_) => Precedence::Product,
        }
    }
}

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed<'a> {
        self.tighter_than(Precedence::None)
    }

    /// An operand, and all that operators tighter than `floor` join to it.
    fn tighter_than(&mut self, floor: Precedence) -> Parsed<'a> {
        let mut left = self.operand()?;
        while let Some(infix) = self.infix().filter(|infix| infix.precedence() > floor) {
            left = self.nested(Nesting::Expression, |parser| parser.chain(left, infix))?;
        }
        Some(left)
    }

    fn infix(&self) -> Option<Infix> {
        Some(match self.peek(0).kind {
            _ if self.is_stuck() => return None,
            Kind::Word if self.at_keyword("or") => Infix::Or,
            Kind::Word if self.at_keyword("and") => Infix::And,
            Kind::Word if self.at_keyword("is") => Infix::Compare(Comparison::Equal),
            Kind::Equal => Infix::Compare(Comparison::Equal),
            Kind::NotEqual => Infix::Compare(Comparison::NotEqual),
            Kind::Less => Infix::Compare(Comparison::Less),
            Kind::LessOrEqual => Infix::Compare(Comparison::LessOrEqual),
            Kind::Greater => Infix::Compare(Comparison::Greater),
            Kind::GreaterOrEqual => Infix::Compare(Comparison::GreaterOrEqual),
            Kind::Plus => Infix::Arithmetic(Operator::Add),
            Kind::Minus => Infix::Arithmetic(Operator::Subtract),
            Kind::Star => Infix::Arithmetic(Operator::Multiply),
            Kind::Slash => Infix::Arithmetic(Operator::Divide),
            Kind::Percent => Infix::Arithmetic(Operator::Remainder),
            _ => return None,
        })
    }

    /// `first`, then all operators as tight as `infix`, with their operands.
    fn chain(&mut self, first: &'a Expr<'a>, infix: Infix) -> Parsed<'a> {
        let level = infix.precedence();
        let (mut operands, mut operators) = (vec![first], Vec::new());
        while let Some(next) = self.infix().filter(|next| next.precedence() == level) {
            if level == Precedence::Compare {
                self.refuse_odd_comparison(operands.len())?;
            }
            if let Infix::Arithmetic(operator) = next {
                operators.push(operator);
            }
            if self.at(Kind::Percent) {
                self.cx.extension(self.span(), "`%`");
            }
            self.take();
            operands.push(self.tighter_than(level)?);
        }
        let kind = match infix {
            Infix::Or => ExprKind::Any(self.slice(operands)),
            Infix::And => ExprKind::All(self.slice(operands)),
            Infix::Compare(comparison) => ExprKind::Compare(comparison, first, operands[1]),
            Infix::Arithmetic(_) => {
                let steps = operators.into_iter().zip(operands.into_iter().skip(1));
                ExprKind::Arithmetic(first, self.cx.arena.alloc_slice_fill_iter(steps))
            }
        };
        self.build(first.span, kind)
    }

    fn refuse_odd_comparison(&self, operands_so_far: usize) -> Option<()> {
        let (message, help) = if operands_so_far > 1 {
            ("comparisons cannot be chained", "join two with `and`: `a < b and b < c`")
        } else if self.text(0) == "is" && self.text(1) == "not" {
            ("`is not` is not an operator", "write `!=`")
        } else {
            return Some(());
        };
        self.cx.error(self.span(), message).help(help);
        None
    }

    fn operand(&mut self) -> Parsed<'a> {
        let start = self.span();
        let prefix: fn(&'a Expr<'a>) -> ExprKind<'a> = if self.eat_keyword("not") {
            ExprKind::Not
        } else if !self.at_number() && self.eat(Kind::Minus) {
            ExprKind::Negate
        } else if self.at_keyword("forall") || self.at_keyword("exists") {
            return self.nested(Nesting::Expression, Self::quantified);
        } else if self.at_conditional() {
            return self.nested(Nesting::Expression, Self::conditional);
        } else {
            let base = if self.at(Kind::OpenParen) { self.parenthesized() } else { self.atom() };
            return self.members(base?);
        };
        let operand = self.nested(Nesting::Expression, Self::operand)?;
        self.build(start, prefix(operand))
    }

    fn parenthesized(&mut self) -> Parsed<'a> {
        let start = self.take().span;
        let inner = self.nested(Nesting::Parentheses, Self::expression)?;
        self.finish_with(Kind::CloseParen, "`)`")?;
        Some(self.cx.arena.alloc(Expr {
            span: self.span_from(start),
            parenthesized: true,
            ..*inner
        }))
    }

    fn quantified(&mut self) -> Parsed<'a> {
        let keyword = self.take();
        let quantifier =
            if keyword.text == "forall" { Quantifier::ForAll } else { Quantifier::Exists };
        self.items_and_condition(keyword.span, quantifier)
    }

    /// Whether an `if` comes next that is no field's name, since an operand follows it.
    fn at_conditional(&self) -> bool {
        use Kind::{Minus, Number, OpenBracket, OpenParen, Path, String, Word};
        self.at_keyword("if")
            && self.peek(2).kind != Kind::Colon
            && matches!(
                self.peek(1).kind,
                Word | Path | Number | String | Minus | OpenParen | OpenBracket
            )
            && !matches!(self.text(1), "and" | "or" | "is")
    }

    fn conditional(&mut self) -> Parsed<'a> {
        let start = self.take().span;
        self.cx.extension(start, "`if` in an expression");
        let condition = self.expression()?;
        let mut branch = |keyword, what| match self.eat_keyword(keyword) {
            true => self.expression(),
            false => self.fail(what).or_else(|| self.missing()),
        };
        let yes = branch("then", "`then` and a value")?;
        let no = branch("else", "`else` and a value")?;
        self.build(start, ExprKind::If([condition, yes, no]))
    }

    /// What follows the name of a function.
    fn call(&mut self, name: Name<'a>) -> Parsed<'a> {
        if name.text == "count" && self.text(2) == "in" {
            self.cx.extension(name.span, "`count`");
            self.take();
            let count = self.items_and_condition(name.span, Quantifier::Count)?;
            self.finish_with(Kind::CloseParen, "`)`")?;
            return self.build(name.span, count.kind);
        }
        let in_list = self.in_list;
        let arguments = self.arguments(name, Commas::PartNumbers)?;
        self.in_list = in_list;
        self.build(name.span, ExprKind::Call(name, arguments))
    }

    /// `x in list`
    pub(super) fn item_and_list(&mut self) -> Option<(Name<'a>, &'a Expr<'a>)> {
        let variable = self.word("a name for each item")?;
        if !self.eat_keyword("in") {
            return self.fail("`in` and a list");
        }
        Some((variable, self.operand()?))
    }

    /// `x in list: condition`
    pub(super) fn items_and_condition(
        &mut self,
        start: Span,
        quantifier: Quantifier,
    ) -> Parsed<'a> {
        let (variable, list) = self.item_and_list()?;
        let body = self.expression_after(Kind::Colon, "`:` and a condition")?;
        self.build(start, ExprKind::Quantified { quantifier, variable, list, body })
    }

    /// A token, and the expression that follows it.
    pub(super) fn expression_after(&mut self, kind: Kind, what: &str) -> Parsed<'a> {
        if self.expect(kind, what).is_some() { self.expression() } else { self.missing() }
    }

    /// Stands for an expression that has been reported, if that is yet to be typed.
    fn missing(&self) -> Parsed<'a> {
        self.is_unfinished().then(|| self.build(self.gap(), ExprKind::Missing))?
    }

    /// `base.a.b`
    pub(super) fn members(&mut self, mut base: &'a Expr<'a>) -> Parsed<'a> {
        while self.eat(Kind::Dot) {
            let Some(name) = self.word("a field's name") else { return self.missing() };
            base = self.build(base.span, ExprKind::Member(base, name))?;
        }
        Some(base)
    }

    // Out of line, to keep its locals off the stack of a deep expression.
    #[inline(never)]
    fn atom(&mut self) -> Parsed<'a> {
        let start = self.span();
        let kind = match self.peek(0).kind {
            Kind::Number | Kind::Minus => match self.number()? {
                low if self.eat(Kind::DoubleDot) => {
                    ExprKind::Range(Scalar::Literal(low), self.upper_bound()?)
                }
                number => ExprKind::Literal(number),
            },
            Kind::String => {
                let string = self.take();
                ExprKind::Literal(Literal::Text(self.unescape(string)?))
            }
            Kind::Prose => ExprKind::Literal(Literal::Text(self.prose().text)),
            Kind::OpenBracket => ExprKind::List(self.parts(Bracket::Square, Self::expression)?),
            Kind::OpenBrace => ExprKind::Object(self.parts(Bracket::Brace, Self::field)?),
            // A field on the next line means that this one's value was left out.
            Kind::Word | Kind::Path if !(self.peek(0).starts_line && self.at_field()) => {
                match self.take() {
                    name if matches!(name.text, "true" | "false") && listed(name.text) => {
                        ExprKind::Literal(Literal::Bool(name.text == "true"))
                    }
                    name if name.text == "alive" && self.at_call() && listed(name.text) => {
                        self.cx.extension(name.span, "`alive`");
                        ExprKind::Alive(self.nested(Nesting::Expression, Self::argument)?)
                    }
                    name if name.text == "entity" && self.at_call() && listed(name.text) => {
                        self.cx.extension(name.span, "a typed reference");
                        self.take();
                        let template = self.path("a template or a species")?;
                        self.expect(Kind::CloseParen, "`)`")?;
                        ExprKind::ReferenceTo(template)
                    }
                    name if self.at_operands() => {
                        return self.nested(Nesting::Expression, |parser| parser.call(name));
                    }
                    name if self.eat(Kind::DoubleDot) => {
                        ExprKind::Range(Scalar::Const(name), self.upper_bound()?)
                    }
                    name if self.eat_keyword("with") => {
                        ExprKind::Override(name, self.parts(Bracket::Brace, Self::edit)?)
                    }
                    name => ExprKind::Name(name),
                }
            }
            Kind::Dot if self.peek(1).kind == Kind::Number => {
                self.expected("a value").help("put a digit before the point: `0.5`");
                return None;
            }
            _ => return self.fail("a value").or_else(|| self.missing()),
        };
        self.build(start, kind)
    }

    fn upper_bound(&mut self) -> Option<Scalar<'a>> {
        if self.at_name() {
            Some(Scalar::Const(self.take()))
        } else {
            self.number().map(Scalar::Literal)
        }
    }

    fn parts<T>(&mut self, bracket: Bracket, part: fn(&mut Self) -> Option<T>) -> Option<&'a [T]> {
        self.nested(Nesting::Value, |parser| parser.list(bracket, part))
    }

    fn edit(&mut self) -> Option<Edit<'a>> {
        if self.eat_keyword("remove") {
            self.word("the field to remove").map(Edit::Remove)
        } else if self.eat_keyword("append") {
            self.field().map(Edit::Append)
        } else {
            self.field().map(Edit::Set)
        }
    }

    /// The expression that began at `start` and has just ended.
    pub(super) fn build(&self, start: Span, kind: ExprKind<'a>) -> Parsed<'a> {
        let (span, mut height) = (self.span_from(start), 1);
        kind.for_each_operand(|operand| height = height.max(operand.height + 1));
        self.allow_depth(Nesting::Expression, height.into(), span)?;
        Some(self.cx.arena.alloc(Expr { kind, span, height, parenthesized: false }))
    }
}
