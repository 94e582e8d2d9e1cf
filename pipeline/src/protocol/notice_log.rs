//! The file to which every CMake of a session appends its notices, each after its length.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use larder_core::{LogFailure, Result};
use larder_os::files::as_given_to_cmake;

use super::fields::split_word;
use super::notice::Notice;

pub(crate) struct NoticeLog {
    path: PathBuf,
    /// It does not exist until the first notice is written.
    file: Option<File>,
    /// Bytes of the file, as CMake wrote them.
    unread: Vec<u8>,
    /// The start of a notice that is still being written.
    pending: Vec<u8>,
}

impl NoticeLog {
    pub fn new(session_directory: &Path) -> Self {
        let path = session_directory.join("notices");
        Self { path, file: None, unread: Vec::new(), pending: Vec::new() }
    }

    /// The notices that have come since the last call.
    pub fn read(&mut self) -> Vec<Result<Notice>> {
        if self.file.is_none() {
            self.file = File::open(&self.path).ok();
        }
        if let Some(file) = &mut self.file {
            file.read_to_end(&mut self.unread).or_log("read the hook's notices");
        }
        // A return at the very end may be the first half of a line end.
        let whole = self.unread.len() - usize::from(self.unread.ends_with(b"\r"));
        self.pending.extend(as_given_to_cmake(self.unread.drain(..whole).collect()));
        let mut notices = Vec::new();
        let mut rest = self.pending.as_slice();
        while let Some((bytes, after)) = split_word(rest) {
            notices.push(Notice::parse(bytes));
            rest = after;
        }
        self.pending = rest.to_vec();
        notices
    }
}
