//! The editors' grammars know each of the lexer's keywords. `.ci/editors` runs them.

use sbvm_ide::KEYWORDS;

#[test]
fn no_grammar_lacks_a_keyword() {
    let words = |text: &'static str| text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let quoted = |text: &'static str| text.split('"').collect::<Vec<_>>();
    let textmate = include_str!("../../../editors/vscode/syntaxes/storybook.tmLanguage.json");
    let patterns =
        textmate.lines().filter(|line| line.contains("\"match\"") || line.contains("\"begin\""));
    for (grammar, known) in [
        ("tree-sitter", quoted(include_str!("../../../editors/tree-sitter/grammar.js"))),
        ("highlights", quoted(include_str!("../../../editors/tree-sitter/queries/highlights.scm"))),
        ("TextMate", patterns.flat_map(words).collect()),
    ] {
        let lacking: Vec<_> = KEYWORDS.iter().filter(|word| !known.contains(word)).collect();
        assert!(lacking.is_empty(), "{grammar} lacks {lacking:?}");
    }
}
