//! The answers of the last configure, kept so that the next one starts no process for a dependency.
//!
//! They are checked against the lock and the disk as a run starts. Those that still hold go into
//! one file that the hook reads, where each is found by the digest of its request.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Mutex;

use larder_core::{GitSource, PackageName, Result, Sha256, Source, files};
use larder_providers::Pinned;
use serde::{Deserialize, Serialize};

use crate::build_dir::{self, State};
use crate::cmake::text;
use crate::context::{Context, Deviation};
use crate::copies::Copies;
use crate::pinning::Pins;
use crate::population::{Answer, step_warning};
use crate::provenance::Owner;
use crate::sync::hold;

const FILE: &str = "answers.json";

/// What a configure of the top-level build directory leaves for later runs.
#[derive(Serialize, Deserialize)]
pub(super) struct Remembered {
    /// Which larder wrote it. The answers hold its path.
    writer: String,
    answers: Vec<Answer>,
    pub owners: Vec<(PathBuf, Owner)>,
    /// The ways in which the configure did not keep to the lock.
    warnings: Vec<Deviation>,
}

pub(super) struct Answers {
    last: Option<Remembered>,
    /// Those of the last configure that the hook has been given.
    ready: Mutex<BTreeMap<Sha256, Answer>>,
    /// Those that this run's latest configure has used, and its warnings.
    given: Mutex<Vec<Answer>>,
    warnings: Mutex<Vec<Deviation>>,
}

/// The last configure's answers, as far as they hold.
pub(super) struct Offer {
    /// The code that gives the hook those that hold.
    pub code: String,
    /// Why each of the others does not, or `None` if no configure has ended here.
    pub outdated: Option<BTreeMap<PackageName, String>>,
}

impl Offer {
    pub fn outdated_names(&self) -> Option<BTreeSet<PackageName>> {
        self.outdated.as_ref().map(|outdated| outdated.keys().cloned().collect())
    }
}

impl Remembered {
    /// Makes the next `larder build` configure, unless a run writes the file again before that.
    pub fn remove(state: &State) -> Result<()> {
        files::remove(&state.path(FILE))
    }

    pub fn load(state: &State) -> Option<Self> {
        state
            .load(FILE)
            .filter(|remembered: &Self| Some(&remembered.writer) == writer().ok().as_ref())
    }
}

/// The ways in which the last configure and its download steps did not keep to the lock, whichever
/// larder ran them. It is `None` if no configure has ended here.
pub(crate) fn last_deviations(state: &State) -> Option<Vec<Deviation>> {
    let Remembered { answers, mut warnings, .. } = state.load(FILE)?;
    let unpinned = answers.iter().filter(|answer| answer.pin.is_none());
    let of_steps = unpinned.filter_map(|answer| step_warning::load(state, &answer.key));
    warnings
        .extend(of_steps.map(|it| Deviation { text: format!("not pinned: {it}"), checkout: None }));
    Some(warnings)
}

impl Answers {
    pub fn new(last: Option<Remembered>) -> Self {
        Self { last, ready: Mutex::default(), given: Mutex::default(), warnings: Mutex::default() }
    }

    pub fn has_last(&self) -> bool {
        self.last.is_some()
    }

    pub fn offer(&self, cx: &Context, pins: &Pins, copies: &Copies) -> Result<Offer> {
        let Some(last) = &self.last else {
            return Ok(Offer { code: String::new(), outdated: None });
        };
        let (mut code, mut outdated) = (String::new(), BTreeMap::new());
        for answer in last.answers.iter().filter(|answer| !answer.is_volatile) {
            match (find_change(answer, cx, copies), &answer.pin) {
                (None, Some(pin)) => {
                    pins.resolver()?.inspect(&Pinned::Package(answer.name.clone(), pin.clone()));
                    let (key, reply) = (&answer.key, text::quote(&answer.code));
                    code +=
                        &format!("set_property(GLOBAL PROPERTY _larder_answer_{key} {reply})\n");
                    hold(&self.ready).insert(answer.key.clone(), answer.clone());
                }
                (change, _) => {
                    outdated.insert(answer.name.clone(), change.unwrap_or_default());
                }
            }
        }
        Ok(Offer { code, outdated: Some(outdated) })
    }

    /// The answer that the hook was given for the request with this digest.
    pub fn ready(&self, key: &Sha256) -> Option<Answer> {
        hold(&self.ready).get(key).cloned()
    }

    pub fn start_configure(&self) {
        hold(&self.given).clear();
        hold(&self.warnings).clear();
    }

    pub fn note_given(&self, answer: Answer) {
        hold(&self.given).push(answer);
    }

    pub fn note_warnings(&self, warnings: Vec<Deviation>) {
        hold(&self.warnings).extend(warnings);
    }

    /// The requests that got no pin, in this run's configure if it has had one, or else in the last.
    pub fn unpinned_keys(&self, has_configured: bool) -> Vec<Sha256> {
        let given = hold(&self.given);
        let last = self.last.as_ref().filter(|_| !has_configured);
        let answers = last.map_or(&*given, |last| &last.answers).iter();
        answers.filter(|answer| answer.pin.is_none()).map(|answer| answer.key.clone()).collect()
    }

    pub fn last_warnings(&self) -> &[Deviation] {
        self.last.as_ref().map_or(&[], |last| &last.warnings)
    }

    pub fn save(&self, state: &State, owners: Vec<(PathBuf, Owner)>) -> Result<()> {
        let warnings = BTreeSet::from_iter(hold(&self.warnings).clone()).into_iter().collect();
        let answers = hold(&self.given).clone();
        // An ExternalProject's answer holds the project's commands, and so any password in them.
        state.save_private(FILE, &Remembered { writer: writer()?, answers, owners, warnings })
    }
}

fn writer() -> Result<String> {
    Ok(format!("{} {}", env!("CARGO_PKG_VERSION"), build_dir::larder_program()?.display()))
}

/// Why an answer no longer holds, if it does not.
fn find_change(answer: &Answer, cx: &Context, copies: &Copies) -> Option<String> {
    let run = &cx.run;
    let (Some(source), Some(pin)) = (&answer.source, &answer.pin) else {
        return Some("it has no pin".into());
    };
    if run.locked.find(&answer.name, source).is_none_or(|entry| entry.pin != *pin) {
        return Some("its entry in the lock has changed".into());
    }
    let is_changed_alike = cx.changes.digest(&answer.name).is_ok_and(|it| it == answer.changes);
    if !is_changed_alike || cx.check_patches(&answer.name).is_err() {
        return Some("its override or its patches have changed".into());
    }
    let has_history = run.project.settings.packages.get(&answer.name).is_some_and(|it| it.history);
    if matches!(source, Source::Git(git) if git.history != has_history) {
        return Some("its `history` setting has changed".into());
    }
    if let Source::Git(git) = source {
        let was_left_out = git.config.iter().any(|item| item == GitSource::WITHOUT_LFS);
        if run.project.leaves_out_lfs(&answer.name) != Ok(was_left_out) {
            return Some("its `lfs` setting has changed".into());
        }
    }
    if answer.copy.as_ref().is_some_and(|it| it.wants_sharing != copies.wants_sharing(&it.name)) {
        return Some("its `copy` setting has changed".into());
    }
    // An ExternalProject's copy is the business of its own steps.
    let made_by_configure = answer.copy.as_ref().filter(|used| used.download_stamp.is_none());
    if made_by_configure.is_some_and(|used| !copies.watcher.is_ready(used)) {
        return Some("its copy was removed or replaced, or its patch has changed".into());
    }
    let changed = answer.inputs.iter().find(|input| !input.is_unchanged())?;
    Some(format!("{} has changed", changed.path.display()))
}
