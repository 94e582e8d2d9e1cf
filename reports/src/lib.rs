//! What is made from a lock.
