//! The status of each source, and the audit's verdict.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use larder_core::{Error, Result, text};
use larder_lockfiles::{Annex, Lock};
use serde::Serialize;

use super::checkout::{Advisories, Answer, checkouts};
use super::finding::Finding;
use crate::{Entry, Item, parallel, plain};

#[derive(Serialize)]
pub struct Audit<'a> {
    packages: Vec<Audited<'a>>,
    /// The first query that failed.
    #[serde(skip)]
    failure: Option<Error>,
}

#[derive(Serialize)]
struct Audited<'a> {
    #[serde(flatten)]
    entry: Item<'a>,
    status: AuditStatus,
    findings: Vec<Finding>,
    /// Why it, or a part of it, could not be checked.
    unchecked: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum AuditStatus {
    Vulnerable,
    Unchecked,
    /// It has findings, and all are ignored.
    Ignored,
    Clean,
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

    /// The same report, which names the annex's conda packages as unchecked.
    pub fn with_conda(mut self, annex: &'a Annex) -> Self {
        self.packages.extend(Item::of_annex(annex).into_iter().map(|entry| Audited {
            entry,
            status: AuditStatus::Unchecked,
            findings: Vec::new(),
            unchecked: vec!["the lock names no repository for a conda package".into()],
        }));
        self
    }

    /// Fails if OSV did not answer or a finding is not ignored. With `deny_unchecked`, it also
    /// fails if a source could not be checked.
    pub fn verdict(&self, deny_unchecked: bool) -> Result<()> {
        let (vulnerable, unchecked) =
            (self.count(AuditStatus::Vulnerable), self.count(AuditStatus::Unchecked));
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

    /// Whether every query was answered.
    pub fn is_complete(&self) -> bool {
        self.failure.is_none()
    }

    /// Whether a finding has this identifier or alias.
    pub fn has_finding(&self, id: &str) -> bool {
        let mut findings = self.packages.iter().flat_map(|package| &package.findings);
        findings.any(|finding| finding.is_called(id))
    }

    fn count(&self, status: AuditStatus) -> usize {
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
        let checkouts = checkouts(entry).unwrap_or_else(|reason| {
            unchecked.push(reason.to_owned());
            Vec::new()
        });
        for (submodule, checkout) in checkouts {
            let mut answer = advisories
                .affecting(&checkout)
                .unwrap_or_else(|error| Answer { failure: Some(error), ..Answer::default() });
            if let Some(error) = answer.failure {
                answer.doubt = Some(error.message().to_owned());
                failure = Some(error);
            }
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
        let status = if findings.iter().any(|finding| finding.ignored.is_none()) {
            AuditStatus::Vulnerable
        } else if !unchecked.is_empty() {
            AuditStatus::Unchecked
        } else if !findings.is_empty() {
            AuditStatus::Ignored
        } else {
            AuditStatus::Clean
        };
        (Self { entry: Item::Source(entry), status, findings, unchecked }, failure)
    }
}

impl fmt::Display for Audit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut counts = Vec::new();
        for (status, word) in [
            (AuditStatus::Vulnerable, "vulnerable"),
            (AuditStatus::Ignored, "with ignored findings"),
            (AuditStatus::Unchecked, "unchecked"),
        ] {
            let packages = self.packages.iter().filter(|package| package.status == status);
            let (conda, sources): (Vec<_>, Vec<_>) =
                packages.partition(|it| it.entry.conda().is_some());
            for package in sources {
                writeln!(f, "{}: {word}", plain(package.entry.label()))?;
                let lines = package.findings.iter().flat_map(Finding::lines);
                let lines = lines.chain(package.unchecked.iter().cloned());
                lines.map(plain).try_for_each(|line| writeln!(f, "  {line}"))?;
            }
            // There are dozens, all for one reason.
            if let Some(reason) = conda.first().and_then(|package| package.unchecked.first()) {
                let labels = BTreeSet::from_iter(conda.iter().map(|it| plain(it.entry.label())));
                writeln!(f, "{}: {word}\n  {reason}", Vec::from_iter(labels).join(", "))?;
            }
            if self.count(status) > 0 {
                counts.push(format!("{} {word}", self.count(status)));
            }
        }
        let gap = if counts.is_empty() { "" } else { "\n" };
        counts.push(format!("{} with no known vulnerability", self.count(AuditStatus::Clean)));
        writeln!(f, "{gap}{}: {}", text::count(self.packages.len(), "source"), counts.join(", "))
    }
}
