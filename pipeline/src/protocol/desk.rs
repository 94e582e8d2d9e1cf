//! Requests that the hook makes through files, which spares it a process for each.
//!
//! CMake can wait for nothing but a process or a file's lock. So the host holds the lock of the
//! current turn until it has answered, and `_larder_ask_at_desk` waits for that lock.
//!
//! ```text
//! turn          the number N of the current turn
//! turn.N        the lock
//! question.N    the request, which the hook renames into place
//! answer.N.KEY  CMake code. KEY is the digest of the request, in case another CMake has left one behind
//! failure.N.KEY or why the configure must stop. With neither, the hook starts a process after all
//! ```
//!
//! A host that is killed loses its lock too, so CMake never waits in vain.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use larder_core::{IoContext, LogFailure, Result, Sha256, files};
use larder_os::files::as_given_to_cmake;

const TURN: &str = "turn";

pub(crate) struct Desk {
    directory: PathBuf,
    turn: u64,
    lock: File,
}

impl Desk {
    /// `None` if the session has had one. Once that is dropped, its last turn is free and unanswered.
    pub fn open(session_directory: &Path) -> Option<Self> {
        if session_directory.join(TURN).exists() {
            return None;
        }
        let lock = begin_turn(session_directory, 0).or_log("take requests through files")?;
        Some(Self { directory: session_directory.to_owned(), turn: 0, lock })
    }

    /// The request that waits for an answer, if one does.
    pub fn question(&self) -> Option<Vec<u8>> {
        fs::read(self.directory.join(format!("question.{}", self.turn))).ok().map(as_given_to_cmake)
    }

    /// Ends the turn. Without an outcome, the hook asks again through a process.
    pub fn answer(
        &mut self,
        question: &[u8],
        outcome: Option<std::result::Result<&str, &str>>,
    ) -> Result<()> {
        if let Some(outcome) = outcome {
            let (name, text) = match outcome {
                Ok(code) => ("answer", code),
                Err(text) => ("failure", text),
            };
            let draft = self.directory.join("next-answer");
            let path =
                self.directory.join(format!("{name}.{}.{}", self.turn, Sha256::of(question)));
            fs::write(&draft, text).and_then(|()| fs::rename(&draft, &path)).at("write", &path)?;
        }
        self.turn += 1;
        let next = begin_turn(&self.directory, self.turn)?;
        drop(std::mem::replace(&mut self.lock, next));
        Ok(())
    }
}

fn begin_turn(directory: &Path, turn: u64) -> Result<File> {
    let path = directory.join(format!("{TURN}.{turn}"));
    let begin = || {
        let lock = File::create(&path)?;
        larder_os::locks::take_as_cmake_does(&lock)?;
        // The hook must never read half of the number.
        let draft = directory.join("next-turn");
        fs::write(&draft, turn.to_string())?;
        files::rename(&draft, &directory.join(TURN)).map(|()| lock)
    };
    begin().at("lock", &path)
}
