//! Moving to other versions: `upgrade`, `remove`, and the messages that lead to them.

mod conda;
mod declared;
mod messages;
mod registry;
