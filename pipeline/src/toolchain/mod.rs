//! `[toolchain]`: takes the compiler, CMake and other programs from the lock, in place of the machine's.

mod front;
mod selection;

pub(crate) use selection::{check_attached, cmake_for, is_pinned, select};
