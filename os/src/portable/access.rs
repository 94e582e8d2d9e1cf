//! The kinds of permission that larder gives its files.

/// Who may use a new file or directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An ordinary file: whoever the user's umask admits.
    Ordinary,
    /// A script that everyone may run.
    Executable,
    /// A file that only its owner may read.
    Private,
    /// A directory that only its owner may enter.
    PrivateDirectory,
}
