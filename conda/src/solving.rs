//! Solves for one environment on one platform: from the lock alone, or from the channels.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use larder_core::{Error, ErrorKind, LogFailure, Result, text};
use larder_lockfiles::{CondaEnvironment, CondaPackage};
use rattler_conda_types::{GenericVirtualPackage, MatchSpec, Matches, RepoDataRecord};
use rattler_solve::{ChannelPriority, SolveError, SolverImpl, SolverTask, resolvo};

use crate::channels::{Catalogue, Channels};
use crate::parallel::{self, REQUESTS_AT_ONCE};
use crate::records::{self, parse_spec};
use crate::request::Request;

/// Choosing versions is NP-hard, and a channel may be hostile.
const TIME_LIMIT: Duration = Duration::from_secs(120);

pub(crate) struct Problem<'a> {
    pub environment: CondaEnvironment,
    pub platform: &'a str,
    pub requests: &'a [Request],
    pub virtual_packages: Vec<GenericVirtualPackage>,
    /// What a package must meet if it is in the solution.
    pub constraints: Vec<MatchSpec>,
    /// The packages to keep where that is possible.
    pub locked: Vec<&'a CondaPackage>,
}

impl Problem<'_> {
    /// The part of the locked packages that the requests need. The error says why they are not enough.
    pub fn solve_from_lock(&self) -> Result<Vec<CondaPackage>> {
        self.solve_among(&self.locked_records()?)
    }

    pub fn solve(&self, channels: &Channels) -> Result<Vec<CondaPackage>> {
        let catalogue = channels.catalogue(self.platform)?;
        let candidates = self.gather(&catalogue)?;
        for Request { package, .. } in self.requests {
            let is_it =
                |record: &RepoDataRecord| record.package_record.name.as_normalized() == package;
            if !candidates.iter().any(is_it) && catalogue.records(package)?.is_empty() {
                let (asked, platform) = (channels.names().join(", "), self.platform);
                let message = format!("no conda channel has `{package}` for {platform}");
                let error = Error::new(ErrorKind::Missing, message).field("asked", asked);
                return Err(match text::closest(package, catalogue.names()) {
                    Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
                    None => error,
                });
            }
        }
        self.solve_among(&candidates)
    }

    fn locked_records(&self) -> Result<Vec<RepoDataRecord>> {
        let convert = |package: &&CondaPackage| {
            let headline = format!("the lock's `{}` is not valid", package.name);
            records::from_lock(package).map_err(|error| error.context(headline))
        };
        self.locked.iter().map(convert).collect()
    }

    /// The records that the requests can lead to. A build that no spec takes is not followed, which
    /// leaves out most of a large channel's old packages.
    fn gather(&self, catalogue: &Catalogue) -> Result<Vec<RepoDataRecord>> {
        let locked = self.locked_records()?;
        let mut candidates = Vec::new();
        let mut unmatched: BTreeMap<String, Vec<RepoDataRecord>> = BTreeMap::new();
        let mut seen = HashSet::new();
        let mut pending = Vec::from_iter(self.requests.iter().map(|request| request.spec.clone()));
        while !pending.is_empty() {
            let specs =
                pending.drain(..).filter_map(|spec| parse_spec(&spec).or_log("follow a spec"));
            let named =
                |spec: MatchSpec| Some((spec.name.as_exact()?.as_normalized().to_owned(), spec));
            let specs = Vec::from_iter(specs.filter(|spec| !spec.is_virtual()).filter_map(named));
            let new =
                specs.iter().map(|(name, _)| name).filter(|name| !unmatched.contains_key(*name));
            let new = Vec::from_iter(BTreeSet::from_iter(new.cloned()));
            let load = |name: &String| Ok(with_locked(catalogue.records(name)?, &locked, name));
            let loaded = parallel::map(&new, REQUESTS_AT_ONCE, load)?;
            unmatched.extend(new.into_iter().zip(loaded));
            for (name, spec) in specs {
                let records = unmatched.entry(name).or_default();
                for record in records.extract_if(.., |record| spec.matches(&record.package_record))
                {
                    if self.objection(&record).is_none() {
                        let needs = record.package_record.depends.iter();
                        pending.extend(needs.filter(|spec| seen.insert((*spec).clone())).cloned());
                    }
                    candidates.push(record);
                }
            }
        }
        Ok(candidates)
    }

    /// The request whose range rules out a record.
    fn objection(&self, record: &RepoDataRecord) -> Option<&Request> {
        let (name, version) =
            (record.package_record.name.as_normalized(), &record.package_record.version);
        self.requests.iter().find(|it| it.package == name && !it.admits(&version.as_str()))
    }

    fn solve_among(&self, candidates: &[RepoDataRecord]) -> Result<Vec<CondaPackage>> {
        let locked = BTreeSet::from_iter(self.locked.iter().map(|package| package.sha256.as_str()));
        let is_locked = |record: &&RepoDataRecord| {
            locked.contains(&*hex::encode(record.package_record.sha256.unwrap_or_default()))
        };
        let excluded = candidates.iter().filter_map(|record| {
            let reason = format!("they are outside the range {}", self.objection(record)?);
            Some((record.url.clone(), reason.into()))
        });
        let task = SolverTask {
            specs: self.requests.iter().map(|it| parse_spec(&it.spec)).collect::<Result<_>>()?,
            constraints: self.constraints.clone(),
            virtual_packages: self.virtual_packages.clone(),
            locked_packages: candidates.iter().filter(is_locked).collect(),
            excluded_candidates: excluded.collect(),
            // The catalogue has already given each name to one channel.
            channel_priority: ChannelPriority::Disabled,
            timeout: Some(TIME_LIMIT),
            ..SolverTask::from_iter([candidates])
        };
        let solution = resolvo::Solver.solve(task).map_err(|cause| self.unsolved(cause))?;
        let to_lock = |record: &RepoDataRecord| {
            let mut package = records::to_lock(record, self.environment, self.platform)?;
            let answered = self.requests.iter().filter(|request| request.package == package.name);
            package.requested_as = answered.map(|request| request.name.clone()).collect();
            Ok(package)
        };
        solution.records.iter().map(to_lock).collect()
    }

    fn unsolved(&self, cause: SolveError) -> Error {
        let Self { environment, platform, .. } = self;
        let error = Error::failed(format_args!(
            "no set of conda packages fits the {environment} on {platform}"
        ));
        match cause {
            SolveError::Unsolvable(reasons) => {
                reasons.iter().flat_map(|reason| reason.lines()).fold(error, Error::detail)
            }
            SolveError::Cancelled => {
                error.detail(format_args!("the search was given up after {TIME_LIMIT:?}"))
            }
            other => error.detail(other),
        }
    }
}

/// Adds the locked build of a package, unless the channel still has it. If the channel has other bytes
/// under its name, those are left out: only `larder update` moves a pin.
fn with_locked(
    mut records: Vec<RepoDataRecord>,
    locked: &[RepoDataRecord],
    name: &str,
) -> Vec<RepoDataRecord> {
    if let Some(old) =
        locked.iter().find(|record| record.package_record.name.as_normalized() == name)
        && !records.iter().any(|record| record.package_record.sha256 == old.package_record.sha256)
    {
        records.retain(|record| record.identifier.identifier != old.identifier.identifier);
        records.push(old.clone());
    }
    records
}
