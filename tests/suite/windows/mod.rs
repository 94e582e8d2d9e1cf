//! What differs on Windows, and what passes between Windows and Linux. `portable.txt` lists the
//! other tests that also run there.

mod application;
mod builds;
mod machine;
mod names;
mod team;
