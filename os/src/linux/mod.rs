//! What needs Linux's own interfaces: `/proc`, process handles and namespaces.

pub mod process_tree;
pub mod sandbox;
pub mod stoppable;
