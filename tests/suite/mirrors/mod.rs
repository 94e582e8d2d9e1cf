//! Archives, networks, providers and mirrors.

mod s3;
pub mod servers;
