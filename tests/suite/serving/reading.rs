//! Downloads, health and metrics.

use std::io::{BufReader, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::server::{Reply, Server, object};
use crate::support::{Project, sha256};

/// Text in which every position has its own content.
fn numbered(length: usize) -> String {
    let mut text: String = (0..length.div_ceil(64)).map(|line| format!("{line:063}\n")).collect();
    text.truncate(length);
    text
}

fn holding(contents: &[&str]) -> Project {
    let project = Project::new();
    for content in contents {
        project.file(format!("mirror/{}", object(content)), content);
    }
    project
}

#[test]
fn files_of_every_size_arrive_whole_and_in_order_on_one_connection() {
    let contents = [9 << 20, 0, 16 << 10, (16 << 10) + 1, 1, 4 << 20, 100_000].map(numbered);
    let project = holding(&contents.each_ref().map(String::as_str));
    let server = Server::start(&project, "--root mirror");
    let mut stream = BufReader::new(server.connect().unwrap());

    for content in &contents {
        for method in ["HEAD", "GET"] {
            write!(
                stream.get_mut(),
                "{method} /{} HTTP/1.1\r\nHost: test\r\n\r\n",
                object(content)
            )
            .unwrap();
        }
    }

    for content in &contents {
        let head = Reply::read(&mut stream, false).head;
        assert!(head.contains(&format!("content-length: {}\n", content.len())), "{head}");
        assert!(Reply::read(&mut stream, true).body == *content, "{} bytes", content.len());
    }
}

#[test]
fn a_download_can_be_resumed_and_revalidated() {
    let content = numbered(100_000);
    let project = holding(&[&content]);
    let server = Server::start(&project, "--root mirror");
    let ask = |headers: &[&str]| server.ask(&format!("GET {}", object(&content)), headers, "");
    let tag = format!("\"{}\"", sha256(&content));

    let rest = ask(&["Range: bytes=1000-", &format!("If-Range: {tag}")]);
    assert!(rest.status == 206 && rest.body == content[1000..]);
    assert!(rest.head.contains("content-range: bytes 1000-99999/100000"));
    assert_eq!(ask(&["Range: bytes=120-130"]).body, content[120..=130]);
    assert_eq!(ask(&["Range: bytes=100000-"]).status, 416);
    assert_eq!(ask(&["Range: bytes=5-", "If-Range: \"other\""]).status, 200);
    assert_eq!(ask(&[&format!("If-None-Match: {tag}")]).status, 304);
}

#[test]
fn only_the_layouts_own_names_are_served() {
    let project = holding(&["public"]).file("mirror/notes.txt", "x").file("mirror/sha256/x", "x");
    project.file(format!("mirror/{}/inside", object("a directory")), "x");
    let server = Server::start(&project, "--root mirror");

    assert_eq!(server.get("larder-layout").body, "1\n");
    for path in [
        "notes.txt",
        "sha256/x",
        "sha256/",
        "../CMakeLists.txt",
        "sha256/..%2Fnotes.txt",
        &object("a directory"),
    ] {
        assert_eq!(server.get(path).status, 404, "{path}");
    }
}

#[test]
fn reads_can_be_made_to_need_a_token() {
    let project = holding(&["private"]).with_env("LARDER_TOKEN", "writer");
    let server = Server::start(&project.with_env("LARDER_READ_TOKEN", "reader"), "--root mirror");
    let login = format!("Basic {}", BASE64_STANDARD.encode("anyone:reader"));

    for path in ["", "metrics", "larder-layout", &object("private")] {
        assert_eq!(server.get(path).status, 401, "{path}");
        for (offer, status) in
            [("Bearer reader", 200), ("Bearer writer", 200), (&login, 200), ("Bearer read", 401)]
        {
            let reply =
                server.ask(&format!("GET {path}"), &[&format!("Authorization: {offer}")], "");
            assert_eq!(reply.status, status, "{path} with {offer}");
        }
    }
    assert_eq!(server.ask("POST pull", &[], "").status, 401);
    assert_eq!(server.put(&object("new"), "reader", "new").status, 401);
    assert_eq!(server.get("healthz").status, 200);
    assert_eq!(Server::start(&project, "--root mirror --private").get("").status, 401);
    project.without_env("LARDER_TOKEN").larder("serve --root mirror --listen 0 --private").exits(2);
}

#[test]
fn metrics_count_requests_and_holdings() {
    let project = holding(&["12345", "678"]);
    let server = Server::start(&project, "--root mirror");
    for content in ["12345", "12345", "absent"] {
        server.get(&object(content));
    }

    let metrics = server.get("metrics");

    assert!(metrics.head.contains("content-type: text/plain; version=0.0.4"));
    let lines: Vec<_> = metrics.body.lines().filter(|line| !line.starts_with("# HELP")).collect();
    assert_eq!(
        lines.join("\n"),
        r#"# TYPE larder_requests_total counter
larder_requests_total{method="GET",code="200"} 2
larder_requests_total{method="GET",code="404"} 1
# TYPE larder_sent_bytes_total counter
larder_sent_bytes_total 10
# TYPE larder_pulls_total counter
larder_pulls_total{outcome="done"} 0
larder_pulls_total{outcome="failed"} 0
# TYPE larder_objects gauge
larder_objects 2
# TYPE larder_stored_bytes gauge
larder_stored_bytes 8"#
    );
}
