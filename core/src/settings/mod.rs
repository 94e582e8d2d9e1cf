//! Settings: the machine's file, the user's on top of it, and the project's `larder.toml` on top.
//!
//! A project may come from anyone, so its file can tighten the policy and the limits but never
//! loosen them. It can neither name a program to run nor read a credential.

mod binaries;
mod build;
mod conda;
mod dependency;
mod environment;
mod extended;
mod file;
mod host;
mod limits;
mod merged;
mod option_value;
mod package;
mod policy;
mod provider;
mod reports;
mod scope;
mod toolchain;

pub use binaries::{BinaryOptions, PublicKey};
pub use build::{BuildOptions, CompilerCache};
pub use conda::{CONDA_FORGE, CondaProvider, CondaSettings, is_conda_word};
pub use dependency::{Dependency, GitOrigin, Origin};
pub use environment::{store_directory, user_directory, variable};
pub use extended::Extended;
pub use file::{GatewaySettings, SandboxSettings, Scenario};
pub use host::{HostOptions, SecretValue};
pub use limits::{Budget, Limits, parse_size};
pub use merged::{PROJECT_FILE, Settings};
pub use option_value::OptionValue;
pub use package::{CopyMode, PackageOptions, PackageSettings};
pub use policy::{Permission, Policy, host_matches};
pub use provider::{HostSettings, ProviderEntry, ProviderSettings};
pub use reports::{AuditSettings, LicenseSettings};
pub use scope::Scope;
pub use toolchain::ToolchainSettings;
