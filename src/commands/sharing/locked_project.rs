//! Opens a project that must have a lock.

use std::sync::Arc;

use larder_core::{Reporter, Result};
use larder_lockfiles::Document;
use larder_pipeline::Project;
use larder_providers::Resolver;

use crate::project::{ModeArgs, ProjectArgs};

/// The project, as much of its lock as can be had without a build, and a resolver that fetches what the store lacks.
pub fn open(
    project: &ProjectArgs,
    mode: ModeArgs,
    reporter: &Arc<dyn Reporter>,
) -> Result<(Project, Document, Resolver)> {
    let project = project.open()?;
    let resolver = Resolver::new(
        project.store.clone(),
        &project.settings,
        &project.directory,
        mode.mode().offline,
        reporter.clone(),
    )?;
    let Document { lock, annex } = project.lockfile.require_document()?;
    let lock = resolver.without_unrun_commands(&lock);
    let resolver = resolver.with_headers_of(&annex);
    Ok((project, Document { lock, annex }, resolver))
}
