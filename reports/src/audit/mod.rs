//! Known vulnerabilities of the locked sources, from OSV.
//!
//! OSV knows C and C++ code by its repository, its tags and its commits. A source that has none of
//! these is reported as unchecked, since finding nothing says nothing about it.

mod advisory;
mod database;
mod finding;
mod service;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use larder_core::{Commit, Error, Pin, Repository, Result, Revision, text};
use larder_lockfiles::Lock;
use serde::Serialize;

use crate::{Entry, parallel, plain};
use advisory::Advisory;
pub use database::Database;
use finding::Finding;
pub use service::Service;

/// One checkout: a package, or one of its submodules. It has a commit, or a repository and a tag.
pub struct Checkout {
    repository: Option<Repository>,
    tag: Option<String>,
    commit: Option<Commit>,
}

#[derive(Default)]
pub struct Answer {
    advisories: Vec<Advisory>,
    /// Why there may be more.
    doubt: Option<String>,
}

pub trait Advisories: Sync {
    fn affecting(&self, checkout: &Checkout) -> Result<Answer>;
}

#[derive(Serialize)]
pub struct Audit<'a> {
    packages: Vec<Audited<'a>>,
    /// The first question that got no answer.
    #[serde(skip)]
    failure: Option<Error>,
}

#[derive(Serialize)]
struct Audited<'a> {
    #[serde(flatten)]
    entry: Entry<'a>,
    status: Status,
    findings: Vec<Finding>,
    /// Why it, or a part of it, could not be checked.
    unchecked: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Status {
    Vulnerable,
    Unchecked,
    /// It has findings, and all are ignored.
    Ignored,
    Clean,
}

/// Each checkout of an entry with its path, if it is a submodule; or why it has none.
fn checkouts(entry: Entry<'_>) -> Result<Vec<(Option<&str>, Checkout)>, &'static str> {
    let checkout = |part| {
        let path =
            if let Entry::Submodule(submodule) = part { Some(&*submodule.path) } else { None };
        (path, Checkout { repository: part.repository(), tag: part.tag(), commit: part.commit() })
    };
    match (entry, entry.pin(), entry.revision()) {
        (_, Some(Pin::Git(_)), _) | (_, _, Some(Revision::Tag(_) | Revision::Commit(_))) => {
            Ok([entry].into_iter().chain(entry.submodules()).map(checkout).collect())
        }
        (_, _, Some(Revision::Branch(_))) => Err("its address names no release or commit"),
        (Entry::Clone(_), ..) => Err("the lock does not say which commit the build checks out"),
        (_, Some(Pin::Vcs(_) | Pin::Command(_)), _) => Err("it does not come from git"),
        _ => Err("its address names no repository"),
    }
}

impl<'a> Audit<'a> {
    /// `ignore` gives the reason for ignoring an advisory, by its identifier or an alias.
    pub fn run(
        lock: &'a Lock,
        advisories: &dyn Advisories,
        ignore: &BTreeMap<String, String>,
    ) -> Result<Self> {
        if let Some((id, _)) = ignore.iter().find(|(_, reason)| reason.trim().is_empty()) {
            return Err(Error::invalid(format_args!("{} is ignored without a reason", plain(id)))
                .hint("say why it does not apply, as its value under [audit.ignore]"));
        }
        let audit = |&entry: &Entry<'a>| Audited::new(entry, advisories, ignore);
        let (packages, failures): (_, Vec<_>) =
            parallel::ask(&Entry::all(lock), audit).into_iter().unzip();
        Ok(Self { packages, failure: failures.into_iter().flatten().next() })
    }

    /// Fails if a finding is not ignored, if OSV did not answer, or if an unchecked source matters.
    pub fn verdict(&self, deny_unchecked: bool) -> Result<()> {
        let (vulnerable, unchecked) =
            (self.count(Status::Vulnerable), self.count(Status::Unchecked));
        if let Some(failure) = &self.failure {
            Err(failure.clone().context("the audit is incomplete"))
        } else if vulnerable > 0 {
            let sources = text::count(vulnerable, "source");
            Err(Error::failed(format_args!("known vulnerabilities affect {sources}")).hint(
                "`larder outdated` lists newer versions. If a finding does not apply, give its \
                 identifier and the reason under [audit.ignore] in larder.toml",
            ))
        } else if deny_unchecked && unchecked > 0 {
            let sources = text::count(unchecked, "source");
            Err(Error::failed(format_args!("{sources} could not be checked")))
        } else {
            Ok(())
        }
    }

    /// Whether a finding has this identifier or alias.
    pub fn has_finding(&self, id: &str) -> bool {
        let mut findings = self.packages.iter().flat_map(|package| &package.findings);
        findings.any(|finding| finding.is_called(id))
    }

    fn count(&self, status: Status) -> usize {
        self.packages.iter().filter(|package| package.status == status).count()
    }
}

impl<'a> Audited<'a> {
    fn new(
        entry: Entry<'a>,
        advisories: &dyn Advisories,
        ignore: &BTreeMap<String, String>,
    ) -> (Self, Option<Error>) {
        let (mut findings, mut unchecked, mut failure) = (Vec::new(), Vec::new(), None);
        let checkouts = checkouts(entry).map_err(|reason| unchecked.push(reason.to_owned()));
        for (submodule, checkout) in checkouts.unwrap_or_default() {
            let answer = advisories.affecting(&checkout).unwrap_or_else(|error| Answer {
                doubt: Some(failure.insert(error).message().to_owned()),
                ..Answer::default()
            });
            let place = submodule.map(|path| format!("submodule {path}: ")).unwrap_or_default();
            unchecked.extend(answer.doubt.map(|doubt| place + &doubt));
            let mut seen = BTreeSet::new();
            for advisory in answer.advisories.iter().filter(|found| found.withdrawn.is_none()) {
                if seen.insert(&advisory.id) {
                    findings.push(Finding::new(advisory, submodule, ignore));
                }
            }
        }
        findings.sort_by(|a, b| (&a.submodule, &a.id).cmp(&(&b.submodule, &b.id)));
        let status = match findings.iter().any(|finding| finding.ignored.is_none()) {
            true => Status::Vulnerable,
            false if !unchecked.is_empty() => Status::Unchecked,
            false if !findings.is_empty() => Status::Ignored,
            false => Status::Clean,
        };
        (Self { entry, status, findings, unchecked }, failure)
    }
}

impl fmt::Display for Audit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut counts = Vec::new();
        for (status, word) in [
            (Status::Vulnerable, "vulnerable"),
            (Status::Ignored, "with ignored findings"),
            (Status::Unchecked, "unchecked"),
        ] {
            for package in self.packages.iter().filter(|package| package.status == status) {
                writeln!(f, "{}: {word}", plain(package.entry.label()))?;
                let lines = package.findings.iter().flat_map(Finding::lines);
                let lines = lines.chain(package.unchecked.iter().cloned());
                lines.map(plain).try_for_each(|line| writeln!(f, "  {line}"))?;
            }
            counts
                .extend((self.count(status) > 0).then(|| format!("{} {word}", self.count(status))));
        }
        let gap = if counts.is_empty() { "" } else { "\n" };
        counts.push(format!("{} with no known vulnerability", self.count(Status::Clean)));
        writeln!(f, "{gap}{}: {}", text::count(self.packages.len(), "source"), counts.join(", "))
    }
}
