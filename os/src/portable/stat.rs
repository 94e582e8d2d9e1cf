//! What tells whether a file has changed.

/// The facts by which git's index, too, knows that a file is unchanged without reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stat {
    pub size: u64,
    /// When its contents were last written, in nanoseconds since 1970. Programs can set this.
    pub modified: i64,
    /// When anything about it last changed, in nanoseconds since 1970. Programs cannot set this.
    pub changed: i64,
    /// Its number in its file system.
    pub file_id: u64,
}
