//! Writes pieces out, with their indentation.

use sbvm_frontend::index::Kind;

use super::pieces::Piece;
use super::spacing::Spacing;

const INDENT: &str = "    ";
const BLANKS: [char; 2] = [' ', '\t'];

pub(super) fn lay_out(pieces: &[Piece<'_>]) -> String {
    let (mut text, mut spacing) = (String::new(), Spacing::default());
    // Each open bracket, and the level of the line that closes it.
    let mut open: Vec<(Option<Kind>, usize)> = Vec::new();
    let (mut level, mut follows_comment) = (0, false);
    for (at, piece) in pieces.iter().enumerate() {
        let inside = open.last().map_or(0, |(_, outer)| outer + 1);
        let closed = open.pop_if(|_| piece.closes()).map(|(_, level)| level);
        let goes_on = match piece.kind {
            None | Some(Kind::OpenBrace) => false,
            _ if open.is_empty() => !piece.is_head,
            _ if matches!(open.last(), Some((Some(Kind::OpenParen), _))) => false,
            _ => spacing.awaits_value() || spacing.is_infix(piece),
        };
        let is_spaced = piece.kind.is_none_or(|kind| spacing.take(piece, kind)) || follows_comment;
        if at > 0 && piece.breaks > 0 {
            level = closed.unwrap_or(inside + usize::from(goes_on));
            text.extend(["\n".repeat(piece.breaks), INDENT.repeat(level)]);
        } else if at > 0 && is_spaced {
            text.push(' ');
        }
        match piece.kind {
            Some(Kind::Prose) => write_prose(&mut text, piece.text, &INDENT.repeat(level)),
            _ => text.push_str(piece.text),
        }
        // A body belongs to its whole head, and not to the last line of that.
        let is_body = piece.kind == Some(Kind::OpenBrace);
        open.extend(piece.opens().then_some((piece.kind, if is_body { inside } else { level })));
        follows_comment = piece.kind.is_none();
    }
    text.extend((!pieces.is_empty()).then_some('\n'));
    text
}

/// Moves a block's lines as one, which keeps its text.
fn write_prose(text: &mut String, block: &str, indent: &str) {
    let Some((first, rest)) = block.split_once('\n') else { return text.push_str(block) };
    let body = rest.rsplit_once('\n').map(|(body, _closer)| body);
    let lines = || body.iter().flat_map(|body| body.split('\n'));
    let is_blank = |line: &str| line.trim_end().is_empty();
    let depth = |line: &str| line.len() - line.trim_start_matches(BLANKS).len();
    let shared = lines().filter(|line| !is_blank(line)).map(depth).min().unwrap_or(0);
    text.push_str(first.trim_end_matches(BLANKS));
    for line in lines() {
        text.push('\n');
        if !is_blank(line) {
            text.extend([indent, line[shared..].trim_end_matches(BLANKS)]);
        }
    }
    text.extend(["\n", indent, "---"]);
}
