//! The gateway, the sandbox, sub-builds and scenarios.
