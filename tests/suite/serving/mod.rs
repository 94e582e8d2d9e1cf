//! The mirror server and vendoring.
