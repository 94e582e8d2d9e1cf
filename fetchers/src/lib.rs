//! Transports that bring sources into the store.
