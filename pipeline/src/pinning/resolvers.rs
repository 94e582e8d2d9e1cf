//! The run's two chains of providers. Each is set up when it is first needed.

use std::sync::OnceLock;

use larder_conda::Channels;
use larder_core::{Error, Result};
use larder_providers::Resolver;

use crate::context::{Context, Project, Purpose};

#[derive(Default)]
pub(super) struct Resolvers {
    online: OnceLock<Result<Resolver>>,
    offline: OnceLock<Result<Resolver>>,
    channels: OnceLock<Result<Channels>>,
}

impl Resolvers {
    pub fn channels(&self, cx: &Context) -> Result<&Channels> {
        let create = || Channels::new(self.get(cx, false)?.context(), &cx.run.project.settings);
        self.channels.get_or_init(create).as_ref().map_err(Error::clone)
    }

    /// The resolver, kept off the network if the run is offline or the project is `disconnected`.
    pub fn get(&self, cx: &Context, disconnected: bool) -> Result<&Resolver> {
        let offline = cx.run.mode.offline || disconnected;
        let Project { directory, settings, store, .. } = &cx.run.project;
        let reporter = cx.diagnostics.reporter();
        let cell = if offline { &self.offline } else { &self.online };
        // A scratch directory, or one in the store, is no place that the user has settings for.
        let build = cx.run.state.build();
        let is_users = cx.run.purpose != Purpose::Lock && !build.starts_with(store.root());
        let create = || {
            Resolver::new(store.clone(), settings, directory, offline, reporter.clone()).map(|it| {
                it.with_headers_of(&cx.run.annex).building_in(if is_users {
                    build.into()
                } else {
                    directory.join("build")
                })
            })
        };
        cell.get_or_init(create).as_ref().map_err(Error::clone)
    }
}
