//! What the hook and larder say to each other.
//!
//! The hook is the CMake code in `hook/`. It sends a [`Request`] when it needs an answer, and a
//! [`Notice`] when it does not.
//!
//! ```text
//! cmake ─_larder_ask→ larder hook ask ─socket→ the session ─→ CMake code, which the hook evaluates
//!                   → or the [`Desk`], with no process ──────↗
//!       ─_larder_tell→ the session's `notices` file
//! ```

mod declarations;
mod desk;
mod fields;
mod findings;
mod hook_files;
mod notice;
mod notice_log;
mod package_calls;
mod request;
mod shipment;
mod site;
mod wire;

pub(crate) use declarations::{Content, Declared, External, OptionWords, Step, StepKind};
pub(crate) use desk::Desk;
pub(crate) use findings::Findings;
pub(crate) use hook_files::{
    HOOK_FILES, LARDER_SCRIPT, LAUNCHER_SCRIPT, MAKE_SIGNS_SCRIPT, PRELOAD, STAND_IN,
    STEP_BATCH_FILE, STEP_SCRIPT,
};
pub(crate) use notice::Notice;
pub(crate) use notice_log::NoticeLog;
pub(crate) use package_calls::{CallResult, PackageCall, PackageNotice, Provide, Way};
pub(crate) use request::Request;
pub(crate) use shipment::Shipment;
pub(crate) use site::Site;
pub(crate) use wire::{
    BUILD_VARIABLE, Connection, Listener, Opening, Reply, SESSION_VARIABLE, STOPPED,
};
