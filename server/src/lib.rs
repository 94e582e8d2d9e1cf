//! The mirror server.
