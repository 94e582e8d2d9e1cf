//! Where sources come from, and in which order.
