//! A stand-in for OSV's `POST /v1/query`, written from its documentation.

use serde_json::{Value, json};

use crate::support::{Forge, Response};

/// A record for the commits of `repository` from `introduced` on, with these tags.
pub fn record(id: &str, repository: &str, introduced: &str, tags: &[&str]) -> Value {
    let events = json!([{"introduced": introduced}, {"fixed": "f".repeat(40)}]);
    json!({
        "id": id,
        "modified": "2024-01-01T00:00:00Z",
        "aliases": [id.replace("OSV", "CVE")],
        "details": "Heap overflow\n\nMore about it.",
        "affected": [{
            "ranges": [{"type": "GIT", "repo": repository, "events": events}],
            "versions": tags,
        }],
    })
}

/// Answers with one record a page, after a first page that holds only a token.
pub fn serve(records: Vec<Value>) -> Forge {
    let forge = Forge::start();
    forge.handle(move |request| {
        let query: Value = serde_json::from_slice(&request.body).ok()?;
        let is_one_kind = query.get("commit").is_some() != query.get("version").is_some();
        if (&*request.method, &*request.path, is_one_kind) != ("POST", "/v1/query", true) {
            return Some(Response::new(400));
        }
        let found: Vec<_> = records.iter().filter(|record| matches(record, &query)).collect();
        let page = query["page_token"].as_str().map_or(0, |token| token.parse().unwrap());
        let mut answer = json!({});
        if page > 0 {
            answer["vulns"] = json!([found[page - 1]]);
        }
        if page < found.len() {
            answer["next_page_token"] = (page + 1).to_string().into();
        }
        Some(Response::ok(answer.to_string()))
    });
    forge
}

fn matches(record: &Value, query: &Value) -> bool {
    let bare =
        |url: &Value| Some(url.as_str()?.split_once("://")?.1.trim_end_matches(".git").to_owned());
    let affected = &record["affected"][0];
    let range = &affected["ranges"][0];
    query["commit"] == range["events"][0]["introduced"]
        || query["package"]["ecosystem"] == "GIT"
            && bare(&query["package"]["name"]) == bare(&range["repo"])
            && affected["versions"].as_array().unwrap().contains(&query["version"])
}
