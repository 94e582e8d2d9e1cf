//! The download, update and patch steps of FetchContent and ExternalProject, as larder does them.

mod answer;
mod archive_file;
mod command_identity;
mod download_command;
mod expressions;
pub(crate) mod external;
pub(crate) mod fetch_content;
mod git_guard;
mod git_scripts;
mod job;
mod occasion;
mod places;
mod populator;
mod step_arguments;
mod step_file;
pub(crate) mod step_warning;
mod steps;

pub(crate) use answer::Answer;
pub(crate) use git_guard::StepGuard;
pub(crate) use populator::Populator;
