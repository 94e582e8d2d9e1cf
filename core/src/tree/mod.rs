//! Directories as one byte stream, in Nix's archive serialisation (NAR).
//!
//! Every token is its length as a little-endian `u64`, its bytes, and zeros up to a multiple of 8:
//!
//! ```text
//! archive = "nix-archive-1" node
//! node    = "(" "type" "regular" ["executable" ""] "contents" bytes ")"
//!         | "(" "type" "symlink" "target" bytes ")"
//!         | "(" "type" "directory" {"entry" "(" "name" bytes "node" node ")"} ")"
//! ```
//!
//! Entries are sorted by the bytes of their names. Times and owners are left out, so the SHA-256 of
//! the stream identifies the content: `nix-hash --type sha256 DIR` prints the same digest.
//!
//! Archives and checkouts become a tree in a [`TreeBuilder`], never on disk. Only [`unpack`] creates
//! files under names that came from outside, so it alone has to keep them inside their directory.

mod builder;
mod directory;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use builder::TreeBuilder;
pub(crate) use directory::write_within;
pub use directory::{digest_directory, unpack, write_directory};
pub use reader::{Entry, read};

/// No real tree nests this deep; the bound keeps recursion off the end of the stack.
const MAX_DEPTH: usize = 256;
/// The longest name or link target.
const MAX_TOKEN: u64 = 4096;

/// Whether `name` is a single path component.
fn is_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..") && !name.contains(&b'/') && !name.contains(&0)
}

/// Whether git would read an entry as a repository, whose settings can run programs.
fn is_git_directory(name: &[u8]) -> bool {
    name.eq_ignore_ascii_case(b".git")
}
