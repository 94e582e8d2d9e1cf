//! Tells whether one download stood in for another. A request does not say what it is for, so
//! this goes by the names in the two URLs.

/// The length of an MD5 digest, the shortest by which servers name files.
const SHORTEST_DIGEST: usize = 32;

pub(super) fn names_same_file(one: &str, other: &str) -> bool {
    let (first, second) = (file_name(one), file_name(other));
    first == second
        || is_bare_version_of(first, second)
        || is_bare_version_of(second, first)
        || digest(one).is_some_and(|named| digest(other) == Some(named))
}

/// The end of the path, with the query. A plain `download` says nothing without what precedes it.
fn file_name(url: &str) -> &str {
    let path = url.split('?').next().unwrap_or(url).trim_end_matches('/');
    let named = path.trim_end_matches("/download");
    let name = &url[named.rfind('/').map_or(0, |slash| slash + 1)..];
    let name = name.trim_end_matches('/');
    name.trim_end_matches("/download").trim_end_matches(".git")
}

/// A forge's `v1.2.tar.gz` is a mirror's `name-1.2.tar.gz`.
fn is_bare_version_of(short: &str, long: &str) -> bool {
    let version = short.trim_start_matches('v');
    version.starts_with(|c: char| c.is_ascii_digit())
        && long.strip_suffix(version).is_some_and(|name| name.trim_end_matches('v').ends_with('-'))
}

/// The digest by which the URL names its file, as ExternalData's templates do. One that a file's
/// name follows is a commit, which many files share.
fn digest(url: &str) -> Option<&str> {
    let mut words = url.split(|c: char| !c.is_ascii_alphanumeric() && c != '.').rev();
    let last = words.find(|word| !word.is_empty() && *word != "download")?;
    (last.len() >= SHORTEST_DIGEST && last.bytes().all(|b| b.is_ascii_hexdigit())).then_some(last)
}

#[test]
fn a_mirror_of_a_file_is_told_from_another_file() {
    let hex = "0123456789abcdef0123456789abcdef";
    for (one, other, expected) in [
        ("a/data.bin", "mirror/data.bin", true),
        ("archive/v1.2.tar.gz", "lib-1.2.tar.gz", true),
        ("lib.git", "mirror/lib", true),
        ("files/lib.zip/download", "lib.zip", true),
        ("simple/six/", "pypi/six/", true),
        ("MD5/#", "hashsum/md5/#/download", true),
        ("get?algorithm=MD5&checksum=#", "MD5/#", true),
        ("#/a.h", "#/b.h", false),
        ("a/data.bin", "a/more-data.bin", false),
        ("get?id=1", "get?id=2", false),
        ("a.zip/download", "b.zip/download", false),
        ("v1.2.tar.gz", "lib-11.2.tar.gz", false),
    ] {
        let url = |host, path: &str| format!("https://{host}/{}", path.replace('#', hex));
        let found = names_same_file(&url("example.com", one), &url("example.org", other));
        assert_eq!(found, expected, "{one} and {other}");
    }
}
