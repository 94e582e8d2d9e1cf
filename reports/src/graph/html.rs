//! The graph as one page that loads nothing. Only its search needs a script.

use base64::prelude::{BASE64_STANDARD, Engine};
use larder_core::{Sha256, text};

use super::layout::Layout;
use super::nodes::{Graph, ROOT};
use crate::licenses::Licenses;
use crate::{Item, plain};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

const WIDTH: f32 = 200.0;
const HEIGHT: f32 = 42.0;
const GAP: f32 = 64.0;
/// How many characters fit in a node.
const ROOM: usize = 23;

impl Graph<'_> {
    pub fn html(&self, project: &str, licenses: &Licenses) -> String {
        let license = |node: usize| match node {
            ROOT => "the project".into(),
            _ => licenses.expression(node - 1).unwrap_or("unknown").to_owned(),
        };
        let parents = self.parents();
        let row = |(node, entry)| self.row(node, entry, &license(node), &parents[node], project);
        let rows: String = self.entries().map(row).collect();
        let drawing = self.drawing(project, license);
        let (project, count) = (escape(project), text::count(self.len() - 1, "source"));
        let script = hex::decode(Sha256::of(SCRIPT).as_str()).expect("a digest is hex");
        let script = BASE64_STANDARD.encode(script);
        format!(
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{script}'">
<title>Dependencies of {project}</title>
<style>{STYLE}</style>
<header>
<h1>Dependencies of {project}</h1>
<output id="count" for="search">{count}</output>
<input id="search" type="search" placeholder="Search names, licences and addresses" aria-label="Search">
</header>
<figure>{drawing}</figure>
<table>
<thead><tr><th>Name<th>Version<th>Licence<th>Needed by<th>Source</thead>
<tbody>
{rows}</tbody>
</table>
<script>{SCRIPT}</script>
</html>
"#
        )
    }

    fn row(&self, node: usize, entry: Item, license: &str, by: &[usize], project: &str) -> String {
        let name = |&node: &usize| self.entry(node).map_or_else(|| project.into(), Item::name);
        let needed_by = by.iter().map(name).collect::<Vec<_>>().join(", ");
        let origin = escape(&entry.origin());
        let origin = match entry.url().map(|url| url.as_str()) {
            Some(url) if url.starts_with("https://") || url.starts_with("http://") => {
                format!(r#"<a href="{}">{origin}</a>"#, escape(url))
            }
            _ => origin,
        };
        let pin = entry.pin().map_or_else(|| entry.kind().into(), |pin| pin.summary());
        let class = if license == "unknown" { r#" class="unknown""# } else { "" };
        let [name, version, license, needed_by, pin] =
            [&entry.name(), &entry.version().unwrap_or_default(), license, &needed_by, &pin]
                .map(escape);
        format!(
            "<tr data-node=\"{node}\"><th>{name}<td>{version}<td{class}>{license}\
             <td class=\"parents\">{needed_by}<td class=\"source\">{origin} <small>{pin}</small>\n"
        )
    }

    fn drawing(&self, project: &str, license: impl Fn(usize) -> String) -> String {
        let Layout { slots, routes, height } = Layout::of(self);
        let corner = |slot: usize| (slots[slot].column as f32 * (WIDTH + GAP) + 1.0, slots[slot].y);
        let edges = routes.iter().map(|route| {
            let (from, to) = (route[0], route[route.len() - 1]);
            let steps = route.windows(2).map(|step| {
                let ((x0, y0), (x1, y1)) = (corner(step[0]), corner(step[1]));
                let (x0, bend) = (x0 + WIDTH, GAP / 2.0);
                let (after, before) = (x0 + bend, x1 - bend);
                format!("H{x0} C{after},{y0:.0} {before},{y1:.0} {x1},{y1:.0} ")
            });
            let (x, y) = corner(from);
            let path = format!("M{},{y:.0} {}", x + WIDTH, steps.collect::<String>());
            let class = if slots[to].column > slots[from].column { "edge" } else { "edge back" };
            format!(
                "<path class=\"{class}\" data-from=\"{from}\" data-to=\"{to}\" d=\"{path}\"/>\n"
            )
        });
        let nodes = (0..self.len()).map(|node| {
            let (x, y) = corner(node);
            let label = if node == ROOT { project.into() } else { self.label(node) };
            format!(
                "<g class=\"node\" data-node=\"{node}\" transform=\"translate({x},{:.0})\">\
                 <title>{}</title><rect width=\"{WIDTH}\" height=\"{HEIGHT}\" rx=\"6\"/>\
                 <text x=\"10\" y=\"18\">{}</text><text x=\"10\" y=\"34\">{}</text></g>\n",
                y - HEIGHT / 2.0,
                escape(&label),
                escape(&shorten(&label)),
                escape(&shorten(&license(node))),
            )
        });
        let width = (0..self.len()).map(|node| corner(node).0).fold(0.0, f32::max) + WIDTH + GAP;
        let shapes: String = edges.chain(nodes).collect();
        // A wide graph shrinks to fit while it stays legible, and then scrolls.
        format!(
            "<svg viewBox=\"0 0 {width} {height:.0}\" style=\"max-width:{width}px;min-width:{:.0}px\" \
             role=\"img\" aria-label=\"The dependency graph\">\n{shapes}</svg>",
            width * 0.72
        )
    }
}

fn shorten(text: &str) -> String {
    let text = plain(text);
    if text.chars().count() <= ROOM {
        return text;
    }
    text.chars().take(ROOM - 1).chain(['…']).collect()
}

/// Escapes text for an element, or for an attribute in double quotes.
fn escape(text: &str) -> String {
    let text = plain(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
