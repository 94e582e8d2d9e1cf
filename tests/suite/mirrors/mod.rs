//! Archives, networks, providers and mirrors.
