//! Matches the commands that git ran with the copies, and asks for what a copy lacked.

use std::mem;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use larder_core::{Access, GitPin, Level, LogFailure, Pin, files};
use larder_fetchers::git;
use larder_lockfiles::GitDepth;

use super::need::{Holdings, Need};
use crate::build_dir::State;
use crate::context::Context;
use crate::copies::{Copies, CopyUse};
use crate::pinning::Pins;
use crate::sandbox::{GitCommand, GitLog};
use crate::sync::hold;

pub(crate) struct GitReview {
    cx: Arc<Context>,
    pins: Arc<Pins>,
    copies: Arc<Copies>,
    log: Mutex<GitLog>,
    /// The commands that have been read, and not yet matched with a copy.
    unmatched: Mutex<Vec<GitCommand>>,
    may_repeat: AtomicBool,
    outgrown: Mutex<Vec<(State, CopyUse)>>,
}

impl GitReview {
    pub fn new(cx: Arc<Context>, pins: Arc<Pins>, copies: Arc<Copies>) -> Self {
        let log = Mutex::new(GitLog::new(cx.directory.path()));
        let (unmatched, may_repeat, outgrown) = Default::default();
        Self { cx, pins, copies, log, unmatched, may_repeat, outgrown }
    }

    /// Promises to run each program again for which [`Self::take_outgrown`] gives a copy.
    pub fn promise_repeats(&self) {
        self.may_repeat.store(true, Ordering::SeqCst);
    }

    /// Reviews every copy. It is for when a program of the run has ended.
    pub fn review_all(&self) {
        if !self.read_log() {
            return;
        }
        for (state, used) in self.copies.watcher.uses() {
            if self.review(&used, self.may_repeat.load(Ordering::SeqCst)) {
                hold(&self.outgrown).push((state, used));
            }
        }
        hold(&self.unmatched).clear();
    }

    /// Reviews a copy that has just been patched. If this is true, the caller populates it again.
    pub fn review_patched(&self, used: &CopyUse) -> bool {
        self.read_log() && self.review(used, true)
    }

    /// The copies whose pins are to get more history, each with the build directory that uses it.
    pub fn take_outgrown(&self) -> Vec<(State, CopyUse)> {
        mem::take(&mut hold(&self.outgrown))
    }

    /// Says whether there is any command to review.
    fn read_log(&self) -> bool {
        let mut unmatched = hold(&self.unmatched);
        unmatched.extend(hold(&self.log).commands());
        !unmatched.is_empty()
    }

    fn take_commands_in(&self, work_tree: &Path) -> Vec<GitCommand> {
        // No command ran in a directory that is not there.
        let Ok(work_tree) = files::canonicalize(work_tree) else { return Vec::new() };
        hold(&self.unmatched).extract_if(.., |command| command.work_tree == work_tree).collect()
    }

    /// Says whether the copy's pin is to get more history. It warns if the pin should, and cannot.
    fn review(&self, used: &CopyUse, may_repeat: bool) -> bool {
        let Some(pin @ Pin::Git(git)) = used.expected.as_ref().map(|it| &it.pin) else {
            return false;
        };
        self.review_submodules(used, git);
        let holdings = Holdings::new(git);
        let has = GitDepth::of(pin);
        let commands = self.take_commands_in(&used.path);
        let depths = commands.iter().map(|it| (self.depth_for(it, used, git, &holdings, has), it));
        let Some((depth, command)) = depths.filter(|it| it.0 > has).max_by_key(|it| it.0) else {
            return false;
        };
        let (name, asked) = (&used.name, &command.name);
        let lacking = if depth == GitDepth::Clone { "other branches and tags" } else { "history" };
        if may_repeat && self.may_pin() && self.pins.histories.want(name, &git.commit, depth) {
            let text = format!(
                "`git {asked}` needed the {lacking} of `{name}`, so larder pins more and tries again"
            );
            self.cx.diagnostics.say(Level::Note, &text);
            return true;
        }
        let lock = if self.cx.phase.is_build_time() { "lock --build" } else { "lock" };
        let setting = if depth == GitDepth::Clone {
            ""
        } else {
            &format!(", or set `history = true` under [package.{name}]")
        };
        self.cx.diagnostics.deviation(&format!(
            "`git {asked}` needed the {lacking} of `{name}`, which this run cannot pin\n  \
             its answer may be wrong, and this build directory may keep that answer\n\n\
             hint: run `larder {lock}`{setting}; then use a new build directory"
        ));
        false
    }

    /// The depth at which the command answers as in plain CMake's clone, as far as it shows.
    fn depth_for(
        &self,
        command: &GitCommand,
        used: &CopyUse,
        pin: &GitPin,
        holdings: &Holdings,
        has: GitDepth,
    ) -> GitDepth {
        // Plain CMake's clone has no ancestors either, or the copy has all that there are.
        let lacks_ancestors = !used.is_shallow && is_shallow(&used.path);
        let reads_tags = matches!(command.name.as_str(), "describe" | "tag");
        match Need::of(command, holdings) {
            Need::Clone => GitDepth::Clone,
            Need::Revision if !lacks_ancestors => GitDepth::Clone,
            Need::Ancestors | Need::Revision if lacks_ancestors => GitDepth::Ancestors,
            Need::Ancestors | Need::Tags
                if has == GitDepth::Commit && reads_tags && self.lacks_a_tag(pin, holdings) =>
            {
                GitDepth::Ancestors
            }
            _ => GitDepth::Commit,
        }
    }

    /// Whether the commit is known to have a tag that the copy has not.
    fn lacks_a_tag(&self, pin: &GitPin, holdings: &Holdings) -> bool {
        let (url, commit) = (&pin.source.url, &pin.commit);
        let ask = || {
            let resolver = self.pins.resolver()?;
            git::list_tags(resolver.context(), url, commit, &Access::default())
        };
        let tags = match git::known_tags(&self.cx.run.project.store, url, commit) {
            None if self.may_pin() => ask().or_log(format_args!("list the tags of {url}")),
            known => known,
        };
        tags.is_some_and(|tags| tags.refs.keys().any(|name| !holdings.has_tag(name)))
    }

    /// A pin has no place for a submodule's history.
    fn review_submodules(&self, used: &CopyUse, pin: &GitPin) {
        for submodule in &pin.submodules {
            let commands = self.take_commands_in(&used.path.join(&submodule.path));
            let needs_more = |it: &&GitCommand| Need::of(it, &Holdings::default()) != Need::Nothing;
            if let Some(GitCommand { name: asked, .. }) = commands.iter().find(needs_more) {
                let (name, path) = (&used.name, &submodule.path);
                self.cx.diagnostics.deviation(&format!(
                    "`git {asked}` ran in the submodule {path} of `{name}`, which has one commit \
                     and no tags\n  its answer may be wrong\n\n\
                     hint: declare {} as a dependency of its own",
                    submodule.git
                ));
            }
        }
    }

    fn may_pin(&self) -> bool {
        !self.cx.run.mode.locked && !self.cx.run.mode.offline
    }
}

/// Whether the repository lacks some commit's parents.
fn is_shallow(work_tree: &Path) -> bool {
    work_tree.join(".git/shallow").exists()
}
