//! Registries: the indexes that answer `find_package`.
//!
//! They are asked in the order of the settings, and the starter index last. A name belongs to the
//! first that has it. A registry that cannot be read is an error and is never skipped, because a
//! later one may have a different package of that name. A name that `[dependencies]` takes from a
//! git repository is never looked up in one.

mod entry;
mod location;
mod lookup;
mod manifest;
mod remote;
mod repositories;
mod selection;
mod suggestions;

pub use lookup::{Found, Registries};
pub use manifest::{Manifest, add_line, write_dependencies};
pub use repositories::tagged_package;
pub use selection::{Freedom, requirements};
pub use suggestions::starter_name;
