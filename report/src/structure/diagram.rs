//! Boxes and arrows, laid out by dagre.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};
use serde_json::{Value as Json, json};

use crate::beat::clipped;

/// The page's diagrams have a font of fixed width, so that text can be measured here.
const CHARACTER: f64 = 7.3;
const LINE: f64 = 24.0;
const LONGEST_LABEL: usize = 34;
const MARGIN: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Across,
    Down,
}

pub(super) struct Diagram {
    flow: Flow,
    /// Each one's text, how often it ran, and whether it stands out.
    nodes: Vec<(String, Option<u64>, bool)>,
    edges: Vec<(usize, usize, String)>,
}

/// A wide character takes two cells.
fn width_of(text: &str) -> f64 {
    clipped(text, LONGEST_LABEL)
        .chars()
        .map(|it| if it < '\u{2e80}' { CHARACTER } else { 2.0 * CHARACTER })
        .sum()
}

impl Diagram {
    pub fn new(flow: Flow) -> Diagram {
        Diagram { flow, nodes: Vec::new(), edges: Vec::new() }
    }

    pub fn node(&mut self, text: &str, count: Option<u64>, stands_out: bool) -> usize {
        self.nodes.push((clipped(text, 200), count, stands_out));
        self.nodes.len() - 1
    }

    pub fn edge(&mut self, from: usize, to: usize, text: &str) {
        self.edges.push((from, to, clipped(text, 200)));
    }

    pub fn into_json(self, title: &str, caption: &str) -> Json {
        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: false });
        for (at, (text, ..)) in self.nodes.iter().enumerate() {
            graph.set_node(
                at.to_string(),
                Some(NodeLabel {
                    width: width_of(text) + 16.0,
                    height: LINE,
                    ..NodeLabel::default()
                }),
            );
        }
        for (at, (from, to, text)) in self.edges.iter().enumerate() {
            let (width, height) = (width_of(text), if text.is_empty() { 0.0 } else { LINE / 2.0 });
            let label = EdgeLabel { width, height, label_offset: 4.0, ..EdgeLabel::default() };
            graph.set_edge(from.to_string(), to.to_string(), Some(label), Some(&at.to_string()));
        }
        let (rankdir, nodesep, ranksep) = match self.flow {
            Flow::Across => (RankDir::LR, 6.0, 26.0),
            Flow::Down => (RankDir::TB, 24.0, 40.0),
        };
        let options = LayoutOptions {
            rankdir,
            nodesep,
            ranksep,
            edgesep: 6.0,
            marginx: MARGIN,
            marginy: MARGIN,
            tie_keep_first: true,
            ..LayoutOptions::default()
        };
        dagre::layout(&mut graph, Some(options));

        let mut corner = [0.0_f64; 2];
        let mut place = |[x, y]: [f64; 2], [width, height]: [f64; 2]| {
            corner = [corner[0].max(x + width / 2.0), corner[1].max(y + height / 2.0)];
            [x, y].map(|it| it.round() as i64)
        };
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for (at, (text, count, stands_out)) in self.nodes.iter().enumerate() {
            let Some(&NodeLabel { x: Some(x), y: Some(y), width, height, .. }) =
                graph.node(&at.to_string())
            else {
                continue;
            };
            nodes.push(json!([
                place([x, y], [width, height]),
                width.round() as i64,
                clipped(text, LONGEST_LABEL),
                count,
                stands_out,
                whole_if_cut(text)
            ]));
        }
        for (at, (from, to, text)) in self.edges.iter().enumerate() {
            let Some(edge) = graph.edge(&from.to_string(), &to.to_string(), Some(&at.to_string()))
            else {
                continue;
            };
            let points = Vec::from_iter(edge.points.iter().map(|it| place([it.x, it.y], [0.0; 2])));
            let middle = edge
                .x
                .zip(edge.y)
                .filter(|_| !text.is_empty())
                .map(|(x, y)| place([x, y], [edge.width, edge.height]));
            edges.push(json!([points, middle, clipped(text, LONGEST_LABEL), whole_if_cut(text)]));
        }
        json!({ "title": title, "caption": caption, "size": corner.map(|it| (it + MARGIN).ceil() as i64), "nodes": nodes, "edges": edges })
    }
}

/// The whole of a text that its label has no room for.
fn whole_if_cut(text: &str) -> Option<&str> {
    text.chars().nth(LONGEST_LABEL).map(|_| text)
}
