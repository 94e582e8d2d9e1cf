//! `[toolchain]`: takes the compiler, CMake and other programs from the lock, in place of the machine's.

mod front;
mod selection;

pub(crate) use selection::{check_attached, is_pinned, select};
