//! Locking, fetching and building.

mod forge;
