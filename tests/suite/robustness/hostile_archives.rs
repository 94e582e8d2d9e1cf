use std::fs;
use std::io::{Cursor, Write};
use std::os::unix::fs::PermissionsExt;

use zip::write::SimpleFileOptions;

use super::entries::{assert_nothing_escaped, tar_of};
use crate::support::{Forge, Project, Tree};

const FILE: u8 = b'0';
const HARD_LINK: u8 = b'1';
const LINK: u8 = b'2';

fn zip_of(entries: &[(u8, &str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(kind, path, text) in entries {
        if kind == LINK {
            zip.add_symlink(path, text, SimpleFileOptions::default()).unwrap();
        } else {
            zip.start_file(path, SimpleFileOptions::default()).unwrap();
            zip.write_all(text.as_bytes()).unwrap();
        }
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn an_entry_that_would_leave_its_directory_is_refused() {
    let forge = Forge::start();
    let app = Project::new().file("mine.txt", "mine");
    let outside = app.path("").display().to_string();
    let (absolute, mine) = (format!("{outside}/escaped"), format!("{outside}/mine.txt"));
    let climbs = [(FILE, "top/../../escaped", "x")];
    let rooted = [(FILE, absolute.as_str(), "x")];
    let through = [(LINK, "link", outside.as_str()), (FILE, "link/escaped", "x")];
    let twinned = [(LINK, "link", ".."), (HARD_LINK, "twin", "link"), (FILE, "twin/escaped", "x")];
    let (leaves, follows) = ("outside its directory", "through a link");
    for (name, bytes, problem) in [
        ("1.tar", tar_of(&climbs), leaves),
        ("2.zip", zip_of(&climbs), leaves),
        ("3.zip", zip_of(&[(FILE, "..\\escaped", "x")]), leaves),
        ("4.tar", tar_of(&rooted), leaves),
        ("5.zip", zip_of(&rooted), leaves),
        ("6.tar", tar_of(&through), follows),
        ("7.zip", zip_of(&through), follows),
        ("8.tar", tar_of(&twinned), follows),
        ("9.tar", tar_of(&[(HARD_LINK, "escaped", &mine)]), "not in the archive"),
    ] {
        app.cmakelists("").fetches("dep", forge.file(name, bytes));
        app.larder("configure").exits(1).says("`dep`").says("escaped\"").says(problem);
        assert_nothing_escaped(&app);
        assert!(!app.exists("build/_deps/dep-src/link"), "{name}");
    }
}

#[test]
fn only_plain_files_and_links_reach_a_build() {
    let forge = Forge::start();
    let app = Project::new().file("mine.txt", "mine");
    let mine = app.path("mine.txt").display().to_string();
    let archive = tar_of(&[
        (FILE, "setuid", "program"),
        (b'3', "device", ""),
        (b'6', "pipe", ""),
        (FILE, ".git/config", "[core]\nfsmonitor = touch escaped"),
        (FILE, "below/.GIT", "gitdir: .."),
        (LINK, "outward", "../../elsewhere"),
        (LINK, "absolute", &mine),
        (LINK, "replaced", &mine),
        (FILE, "replaced", "theirs"),
    ]);
    app.fetches("dep", forge.file("dep.tar", archive));
    app.larder("configure").succeeds().says("`dep` holds devices or pipes");

    let copy = app.at("build/_deps/dep-src");
    let expected = (Tree::new().executable("setuid", "program").executable("replaced", "theirs"))
        .link("outward", "../../elsewhere")
        .link("absolute", &mine)
        .directory("below");
    assert!(![".git", "device", "pipe"].iter().any(|name| copy.exists(name)));
    copy.tree("").assert_same(&expected);
    assert_eq!(fs::metadata(copy.path("setuid")).unwrap().permissions().mode() & 0o7000, 0);
    assert_eq!(app.read("mine.txt"), "mine");
}
