//! Locking, fetching and building.
