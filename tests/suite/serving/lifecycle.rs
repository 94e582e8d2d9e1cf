//! Starting, stopping and being killed.

use std::io::{BufRead, Write};

use rustix::process::Signal;

use super::server::{Reply, Server, object, wait_until};
use super::writing::{TOKEN, writable};
use crate::mirrors::sample::locked_archives;
use crate::support::{Forge, Project};

#[test]
fn it_listens_on_loopback_unless_told_otherwise() {
    let project = Project::new();

    project.larder("serve --help").succeeds().says("[default: 127.0.0.1:8080]");
    let server = Server::start(&project, "--root .");

    assert!(server.url.starts_with("http://127.0.0.1:"));
    let taken = server.url.trim_start_matches("http://");
    project
        .larder(format!("serve --root . --listen {taken}"))
        .fails()
        .says(&format!("cannot listen on {taken}"));
}

#[test]
fn wrong_arguments_are_explained() {
    let project = Project::new();

    for (arguments, said) in [
        ("--root CMakeLists.txt", "give a directory or an s3:// URL"),
        ("--root mirror --upstream example.com", "is not the start of a URL"),
        ("--root mirror --upstream /srv/git/", "is not the start of a URL"),
        ("--root mirror --state .", "holds other files"),
    ] {
        project.larder(format!("serve --listen 0 {arguments}")).fails().says(said);
    }
}

#[test]
fn a_download_in_progress_finishes_after_the_signal_to_stop() {
    let content = "x".repeat(32 << 20);
    let project = Project::new().file(format!("mirror/{}", object(&content)), &content);
    let mut server = Server::start(&project, "--root mirror");
    let _idle = server.connect().unwrap();
    let mut download = server.begin(&format!("GET {}", object(&content)), &[], 0);
    download.fill_buf().unwrap();

    server.signal(Signal::TERM);
    wait_until(|| server.connect().is_err());

    assert!(Reply::read(&mut download, true).body == content);
    assert!(server.wait().success());
    assert!(!Server::start(&project, "--root mirror").get("").body.contains("never"));
}

#[test]
fn a_kill_during_an_upload_leaves_nothing_behind() {
    let project = Project::new();
    let mut server = writable(&project);
    server.put(&object("kept"), "secret", "kept");
    let temporaries = || project.sh("find .. -name '.larder-tmp-*' -size +0").line();
    let content = "x".repeat(4 << 20);
    let mut upload = server.begin(&format!("PUT {}", object(&content)), &[TOKEN], content.len());
    upload.get_mut().write_all(&content.as_bytes()[1..]).unwrap();
    wait_until(|| !temporaries().is_empty());

    server.signal(Signal::KILL);
    server.wait();

    let server = writable(&project);
    assert_eq!(server.get(&object(&content)).status, 404);
    assert_eq!(server.get(&object("kept")).body, "kept");
    assert_eq!(server.put(&object(&content), "secret", &content).status, 201);
    assert_eq!(temporaries(), "");
}

#[test]
fn a_lost_or_damaged_index_is_rebuilt_from_the_files() {
    let forge = Forge::start();
    let app = locked_archives(&forge, &["pushed"]);
    app.larder("push mirror").succeeds();
    let page = || Server::start(&app, "--root mirror --state state").get("").body;
    let first = page();
    assert!(first.contains(&forge.url("pushed.tar.gz")));

    for harm in ["rm -r state/index", "yes | head -c 100000 | tee state/index/db >state/index/conf"]
    {
        app.sh(harm).succeeds();
        assert_eq!(page(), first);
    }
}

#[test]
fn newer_files_are_refused_and_left_untouched() {
    for file in ["mirror/larder-layout", "state/larder-serve"] {
        let project = Project::new().file(file, "2\n").with_env("LARDER_TOKEN", "secret");
        let before = project.tree("");

        project
            .larder("serve --listen 0 --root mirror --state state")
            .fails()
            .says("written by a newer larder");

        project.tree("").assert_same(&before);
    }
}
