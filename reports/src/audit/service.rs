//! OSV's web service: `POST /v1/query`, as <https://google.github.io/osv.dev/post-v1-query/> has it.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use larder_core::{Address, Error, ErrorKind, Result};
use larder_fetchers::http::Method;
use larder_fetchers::{Http, Request};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Advisories, Advisory, Answer, Checkout};

/// A page has up to a thousand records.
const LARGEST_PAGE: u64 = 256 << 20;
const MOST_PAGES: usize = 1000;

pub struct Service {
    http: Http,
    url: String,
    /// Set once the server cannot be reached, so that each source does not wait for it again.
    outage: OnceLock<Error>,
}

/// An empty object means that nothing was found.
#[derive(Deserialize)]
struct Page {
    vulns: Option<Vec<Advisory>>,
    next_page_token: Option<String>,
    /// With which a proxy or the service explains a failure.
    #[serde(alias = "error")]
    message: Option<Value>,
}

impl Service {
    pub const PUBLIC: &str = "https://api.osv.dev";

    pub fn new(http: Http, server: &str) -> Self {
        let url = format!("{}/v1/query", server.trim_end_matches('/'));
        Self { http, url, outage: OnceLock::new() }
    }

    fn query(&self, mut question: Value) -> Result<Vec<Advisory>> {
        let mut advisories = Vec::new();
        let mut tokens = BTreeSet::new();
        loop {
            let page = self.page(&question)?;
            advisories.extend(page.vulns.into_iter().flatten());
            // A page can be empty and still not be the last.
            let Some(token) = page.next_page_token.filter(|token| !token.is_empty()) else {
                return Ok(advisories);
            };
            if !tokens.insert(token.clone()) || tokens.len() > MOST_PAGES {
                return Err(self.unusable("its pages never end"));
            }
            question["page_token"] = token.into();
        }
    }

    fn page(&self, question: &Value) -> Result<Page> {
        if let Some(outage) = self.outage.get() {
            return Err(outage.clone());
        }
        let request = Request::new(Method::POST, &self.url)
            .header("content-type", "application/json")
            .body(question.to_string())
            .repeatable()
            .for_service();
        let response = self.http.send(request).inspect_err(|error| {
            if error.kind() == ErrorKind::Network {
                self.outage.get_or_init(|| error.clone());
            }
        })?;
        let body = response.checked()?.bytes(LARGEST_PAGE)?;
        match serde_json::from_slice(&body).map_err(|cause| self.unusable(cause))? {
            Page { message: Some(message), .. } => Err(self.unusable(message)),
            page => Ok(page),
        }
    }

    fn unusable(&self, cause: impl std::fmt::Display) -> Error {
        let url = Address::redact(&self.url);
        Error::invalid(format_args!("{url} did not answer as OSV does: {cause}"))
    }
}

impl Advisories for Service {
    /// Both are asked, since a commit is also found in a fork, and a tag where no range has it.
    fn affecting(&self, checkout: &Checkout) -> Result<Answer> {
        let by_commit = checkout.commit.as_ref().map(|commit| json!({"commit": commit}));
        let by_tag = checkout.repository.as_ref().zip(checkout.tag.as_ref());
        let by_tag = by_tag.map(|(repository, tag)| {
            let name = format!("https://{repository}.git");
            json!({"package": {"name": name, "ecosystem": "GIT"}, "version": tag})
        });
        let mut answer = Answer::default();
        for question in by_commit.into_iter().chain(by_tag) {
            answer.advisories.extend(self.query(question)?);
        }
        Ok(answer)
    }
}
