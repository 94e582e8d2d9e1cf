//! Projects, a forge and tools for the tests.

#![allow(dead_code, unused_imports)]

mod application;
mod channel;
mod forge;
mod outcome;
mod project;
mod tools;
mod windows;

pub use application::Application;
pub use channel::{Channel, CondaPackage, PLACEHOLDER, conda_platform};
pub use forge::{
    Body, Brand, Download, Exchange, Forge, Form, Format, Node, Repo, Request, Response, Tree,
    sha256,
};
pub use outcome::{Outcome, Run, assert_matches};
pub use project::Project;
pub use tools::{CMake, LARDER, real_source, tool, tools_directory};
