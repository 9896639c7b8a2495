//! The editor layer's values as the protocol has them.

use std::ops::Range;

use lsp_types as lsp;
use sbvm_ide::{Finding, Hover, Offer, Point, Severity, Sort, Symbol};

use crate::client::Kinds;

pub fn point(position: lsp::Position) -> Point {
    Point { line: position.line, column: position.character }
}

pub fn points(range: lsp::Range) -> Range<Point> {
    point(range.start)..point(range.end)
}

pub fn range(points: &Range<Point>) -> lsp::Range {
    let [start, end] = [points.start, points.end].map(|it| lsp::Position::new(it.line, it.column));
    lsp::Range { start, end }
}

pub fn diagnostic(finding: &Finding) -> lsp::Diagnostic {
    let help = finding.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    lsp::Diagnostic {
        range: range(&finding.region.range),
        severity: Some(match finding.severity {
            Severity::Error => lsp::DiagnosticSeverity::ERROR,
            _ => lsp::DiagnosticSeverity::WARNING,
        }),
        source: Some("sbvm".into()),
        message: finding.message.clone() + &help,
        ..Default::default()
    }
}

pub fn hover(Hover { region, code, notes, help }: Hover, in_markdown: bool) -> lsp::Hover {
    let code = Some(code).filter(|it| !it.is_empty());
    let (kind, code, notes) = match in_markdown {
        true => (
            lsp::MarkupKind::Markdown,
            code.as_deref().map(fenced),
            notes.iter().map(|it| escaped(it)).collect(),
        ),
        false => (lsp::MarkupKind::PlainText, code, notes),
    };
    let paragraphs = code.into_iter().chain(notes).chain(help.map(str::to_owned));
    let value = paragraphs.collect::<Vec<_>>().join("\n\n");
    lsp::Hover {
        contents: lsp::HoverContents::Markup(lsp::MarkupContent { kind, value }),
        range: Some(range(&region.range)),
    }
}

fn fenced(code: &str) -> String {
    let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    format!("{fence}storybook\n{code}\n{fence}")
}

/// A writer's text stays text: it makes no link, picture or element.
fn escaped(note: &str) -> String {
    let marked = note.chars().flat_map(|c| ["\\`*_[]<>&#|~!".contains(c).then_some('\\'), Some(c)]);
    marked.flatten().collect()
}

pub fn kinds(sort: Sort, known: Kinds) -> (lsp::SymbolKind, lsp::CompletionItemKind) {
    use lsp::{CompletionItemKind as Item, SymbolKind as Symbol};
    let is_old = known == Kinds::First;
    match sort {
        Sort::Variant | Sort::State | Sort::Block | Sort::Event | Sort::Const if is_old => {
            (Symbol::CONSTANT, Item::VALUE)
        }
        Sort::Entity if is_old => (Symbol::VARIABLE, Item::VALUE),
        Sort::Schedule | Sort::LifeArc if is_old => (Symbol::CLASS, Item::CLASS),
        Sort::Variable | Sort::Argument => (Symbol::VARIABLE, Item::VARIABLE),
        Sort::Field => (Symbol::FIELD, Item::FIELD),
        Sort::Variant | Sort::State | Sort::Block => (Symbol::ENUM_MEMBER, Item::ENUM_MEMBER),
        Sort::Event => (Symbol::EVENT, Item::EVENT),
        Sort::Const => (Symbol::CONSTANT, Item::CONSTANT),
        Sort::Action => (Symbol::METHOD, Item::METHOD),
        Sort::Behavior | Sort::Function => (Symbol::FUNCTION, Item::FUNCTION),
        Sort::Entity => (Symbol::OBJECT, Item::VALUE),
        Sort::Template => (Symbol::CLASS, Item::CLASS),
        Sort::Enum => (Symbol::ENUM, Item::ENUM),
        Sort::Schedule | Sort::LifeArc => (Symbol::STRUCT, Item::STRUCT),
        Sort::Module => (Symbol::MODULE, Item::MODULE),
        Sort::Keyword => (Symbol::KEY, Item::KEYWORD),
    }
}

pub fn completion(offer: Offer, range: lsp::Range, known: Kinds) -> lsp::CompletionItem {
    let new_text = format!("{}{}", offer.word, if offer.is_key { ": " } else { "" });
    lsp::CompletionItem {
        label: new_text.trim_end().to_owned(),
        kind: Some(kinds(offer.sort, known).1),
        detail: Some(offer.detail).filter(|it| !it.is_empty()),
        sort_text: Some(format!("{:02}{}", offer.sort as u8, offer.word)),
        text_edit: Some(lsp::TextEdit { range, new_text }.into()),
        ..Default::default()
    }
}

#[expect(deprecated, reason = "the protocol still has the field")]
pub fn symbol(
    Symbol { sort, name, region, extent, children }: Symbol,
    known: Kinds,
) -> lsp::DocumentSymbol {
    lsp::DocumentSymbol {
        name,
        detail: None,
        kind: kinds(sort, known).0,
        tags: None,
        deprecated: None,
        range: range(&extent.range),
        selection_range: range(&region.range),
        children: Some(children.into_iter().map(|it| symbol(it, known)).collect()),
    }
}
