//! The registry index format and the version solver.
