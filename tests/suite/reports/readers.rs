//! Other people's programs that read what larder writes.

use serde_json::Value;

use crate::support::{Outcome, Project, Run, tool, tools_directory};

/// Runs one of this directory's scripts with the validators from PyPI.
pub fn python(app: &Project, script: &str, arguments: &[&str]) -> Outcome {
    let script = format!("{}/tests/suite/reports/{script}", env!("CARGO_MANIFEST_DIR"));
    app.command(tools_directory().join("validators/bin/python")).arg(script).args(arguments).run()
}

/// Both bills of materials, CycloneDX first, after their validators have accepted them.
pub fn valid_sboms(app: &Project) -> [Value; 2] {
    let documents = ["cyclonedx", "spdx"].map(|format| {
        let outcome = app.larder(format!("sbom --format {format}")).succeeds();
        app.file(format!("{format}.json"), &outcome.stdout);
        outcome.json()
    });
    python(app, "validate_sboms.py", &["cyclonedx.json", "spdx.json"]).succeeds();
    documents
}

/// The document of `tree --format html` once Chromium has run its script with this search.
pub fn page(app: &Project, search: &str) -> String {
    app.file("page.html", app.larder("tree --format html").succeeds().stdout);
    let mut chromium = app.command(tool("chromium"));
    chromium.args(["--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]);
    chromium.args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]);
    chromium.arg(format!("file://{}#q={search}", app.path("page.html").display()));
    chromium.run().succeeds().stdout
}

/// The text of each cell of the table's rows that are not hidden, still escaped as HTML.
pub fn shown_rows(page: &str) -> Vec<Vec<&str>> {
    let rows = page.split("<tr data-node").skip(1);
    let shown = rows.filter(|row| !row.split('>').next().unwrap().contains("hidden"));
    let cells = shown.map(|row| row.split("<t").skip(1).take(4));
    cells.map(|cells| cells.map(|cell| cell.split(['>', '<']).nth(1).unwrap()).collect()).collect()
}

/// The edges of `tree --format dot`, by the labels that Graphviz would draw.
pub fn graphviz_edges(app: &Project) -> Vec<String> {
    let drawn = app.sh("larder tree --format dot | dot -Tjson").succeeds().json();
    let label = |node: &Value| {
        let steps = drawn["objects"][node.as_u64().unwrap() as usize]["_ldraw_"].as_array();
        steps
            .unwrap()
            .iter()
            .filter_map(|step| step["text"].as_str())
            .collect::<Vec<_>>()
            .join("\n")
    };
    let edges = drawn["edges"].as_array().unwrap().iter();
    edges.map(|edge| format!("{} -> {}", label(&edge["tail"]), label(&edge["head"]))).collect()
}
