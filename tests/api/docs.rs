//! The manual's excerpts are the examples' own lines.

use std::path::Path;

fn trimmed(text: &str) -> Vec<&str> {
    text.lines().map(str::trim).collect()
}

#[test]
fn every_block_that_is_not_a_doctest_is_an_excerpt() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |name| std::fs::read_to_string(root.join(format!("docs/{name}.md"))).unwrap();
    let page = ["embedding", "c", "csharp", "bevy"].map(read).concat();
    let (parts, mut excerpts) = (page.split("```").collect::<Vec<_>>(), 0);
    for pair in parts.chunks_exact(2) {
        let block = trimmed(pair[1]);
        if matches!(block[0], "rust" | "sh" | "toml")
            || pair[0].trim_end().ends_with("<!-- not run -->")
        {
            continue;
        }
        let source = pair[0].trim_end().strip_suffix(" -->").and_then(|it| it.rsplit_once(' '));
        let source = source.expect("an excerpt should follow `<!-- from PATH -->`").1;
        let example = std::fs::read_to_string(root.join(source)).unwrap();
        let is_there = trimmed(&example).windows(block.len() - 1).any(|it| *it == block[1..]);
        assert!(is_there, "{source} no longer has:\n{}", pair[1]);
        excerpts += 1;
    }
    assert!(excerpts > 0);
}
