//! A source as tokens and comments, with the line breaks that it is to have between them.

use sbvm_frontend::index::{Kind, tokens};

/// A token or a comment.
#[derive(Clone, Copy)]
pub(super) struct Piece<'t> {
    pub text: &'t str,
    /// A comment has none.
    pub kind: Option<Kind>,
    /// How many line breaks come before it: at most two.
    pub breaks: usize,
    /// Whether it begins a declaration or an import.
    pub is_head: bool,
}

impl Piece<'_> {
    pub fn opens(&self) -> bool {
        matches!(self.kind, Some(Kind::OpenBrace | Kind::OpenBracket | Kind::OpenParen))
    }

    pub fn closes(&self) -> bool {
        matches!(self.kind, Some(Kind::CloseBrace | Kind::CloseBracket | Kind::CloseParen))
    }
}

/// `text` has no syntax error. `declarations` are the offsets at which those begin.
pub(super) fn split<'t>(text: &'t str, declarations: &[usize]) -> Vec<Piece<'t>> {
    let (mut pieces, mut end) = (Vec::new(), 0);
    let mut depth = 0;
    for (kind, range) in tokens(text) {
        let breaks = add_comments(&text[end..range.start], &mut pieces);
        end = range.end;
        let is_head = declarations.binary_search(&range.start).is_ok()
            || (depth == 0 && &text[range.clone()] == "use" && (breaks > 0 || ends_item(&pieces)));
        let piece = Piece { text: &text[range], kind: Some(kind), breaks, is_head };
        depth = depth + i32::from(piece.opens()) - i32::from(piece.closes());
        pieces.push(piece);
    }
    add_comments(&text[end..], &mut pieces);
    settle_breaks(&mut pieces);
    pieces
}

fn ends_item(pieces: &[Piece<'_>]) -> bool {
    let last = pieces.iter().rev().find_map(|piece| piece.kind);
    matches!(last, None | Some(Kind::Semicolon | Kind::CloseBrace))
}

/// Adds the comments of a gap between tokens, and returns the line breaks after the last.
fn add_comments<'t>(mut gap: &'t str, pieces: &mut Vec<Piece<'t>>) -> usize {
    loop {
        let (blank, rest) = gap.split_at(gap.find('/').unwrap_or(gap.len()));
        let breaks = blank.matches('\n').count().min(2);
        let length = match rest.strip_prefix("/*") {
            _ if rest.is_empty() => return breaks,
            Some(inside) => inside.find("*/").map_or(rest.len(), |at| at + "/**/".len()),
            None => rest.find('\n').unwrap_or(rest.len()),
        };
        pieces.push(Piece { text: rest[..length].trim_end(), kind: None, breaks, is_head: false });
        gap = &rest[length..];
    }
}

/// Each declaration starts a line. Braces and square brackets that span lines end and start one.
fn settle_breaks(pieces: &mut [Piece<'_>]) {
    // Each open bracket's position, and whether it spans lines so far.
    let mut open: Vec<(usize, bool)> = Vec::new();
    for at in 0..pieces.len() {
        let piece = pieces[at];
        let follows_token = at > 0 && (pieces[at - 1].kind.is_some() || pieces[at - 1].breaks == 0);
        if piece.is_head && follows_token {
            pieces[at].breaks = piece.breaks.max(1);
        }
        if let Some((_, spans_lines)) = open.last_mut() {
            *spans_lines |= piece.breaks > 0 || piece.text.contains('\n');
        }
        if piece.opens() {
            open.push((at, false));
        } else if let Some((opener, true)) = open.pop_if(|_| piece.closes()) {
            open.last_mut().into_iter().for_each(|outer| outer.1 = true);
            let is_block = usize::from(piece.kind != Some(Kind::CloseParen));
            // A comment may stay beside the bracket.
            let first =
                (opener + 1..at).find(|&it| pieces[it].kind.is_some() || pieces[it].breaks > 0);
            for edge in first.into_iter().chain([at]) {
                pieces[edge].breaks = pieces[edge].breaks.clamp(is_block, 1);
            }
        }
    }
}
