//! Serves a session to the programs that belong to it, and runs those programs.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Mutex};
use std::{env, mem, thread};

use larder_core::{IoContext, Level, LogFailure, PackageName, Reporter, Result, files};
use larder_lockfiles::{CondaPackage, Document, Facts};
use larder_os::files::with_slashes;

use super::parts::Session;
use super::{dispatch, overrides, polling, recording};
use crate::cmake::text;
use crate::context::{RunSettings, Work};
use crate::copies::{Scope, restore_lost_modes};
use crate::gateway::{Environment, Gateway};
use crate::packages::{self, Assignment, NestedBuild, NestedBuilds, Packages};
use crate::process::child::{self, CleanUp, Reach};
use crate::protocol::{Connection, Listener, Reply, Request, SESSION_VARIABLE};
use crate::sandbox::Children;
use crate::sync::hold;
use crate::{build_dir, compiler_cache};

/// Dropping it ends the session, with its socket, its gateway and its threads.
pub(crate) struct Host {
    pub session: Arc<Session>,
    children: Arc<Children>,
    listener: Arc<Listener>,
    can_print: bool,
}

/// Keeps what a host in the background has to say, for the next client to print.
#[derive(Default)]
struct Mailbox(Mutex<Vec<(Level, String)>>);

/// Starts a host for each of the registry's packages that has to be built.
pub(crate) struct Nesting;

impl Host {
    /// For a run that this process prints for. It puts the hook into the build directory.
    pub fn start(run: RunSettings, reporter: Arc<dyn Reporter>) -> Result<Self> {
        Self::serve(Session::new(run, reporter, None)?, None)?.with_hook()
    }

    /// For a run that this process serves from the background.
    pub fn start_in_background(run: RunSettings) -> Result<Self> {
        let mailbox = Arc::new(Mailbox::default());
        Self::serve(Session::new(run, mailbox.clone(), None)?, Some(mailbox))
    }

    /// Adds the toolchain's solutions to what the run has used. Those of the libraries must fit them.
    pub fn with_toolchain(self, solutions: &Facts<CondaPackage>) -> Self {
        hold(&self.session.pins.facts).conda.absorb(solutions);
        self
    }

    /// The same, for a session that is reached at another's gateway.
    pub(super) fn start_as_guest(run: RunSettings, gateway: &Gateway) -> Result<Self> {
        let mailbox = Arc::new(Mailbox::default());
        Self::serve_at(Session::new(run, mailbox.clone(), None)?, Some(mailbox), Some(gateway))
    }

    pub(super) fn gateway(&self) -> &Gateway {
        self.children.gateway()
    }

    /// Brings the build directory's hook up to date.
    pub fn with_hook(self) -> Result<Self> {
        let run = &self.session.cx.run;
        build_dir::install(&run.state, &run.record()).map(|()| self)
    }

    /// Gets ready for a configure of the top-level build directory, which will use at most the
    /// lock's entries that `is_used` admits. It gives a reason why the last configure no longer
    /// holds, if there is one.
    pub fn prepare_configure(
        &self,
        is_used: &dyn Fn(&PackageName) -> bool,
    ) -> Result<Option<String>> {
        let Session { cx, pins, copies, answers, prefetcher, packages, .. } = &*self.session;
        copies.begin();
        let lists = packages::prepare_lists(packages)?;
        let offer = answers.offer(cx, pins, copies)?;
        files::update(&cx.directory.path().join("answers.cmake"), lists + &offer.code)?;
        prefetcher.start(offer.outdated_names(), is_used);
        if prefetcher.is_running() {
            polling::start(self.session.clone(), Nesting, self.can_print)?;
        }
        let Some(outdated) = offer.outdated else {
            return Ok(Some("this larder has not configured the build directory".into()));
        };
        let of_answer =
            outdated.first_key_value().map(|(name, change)| format!("for `{name}`, {change}"));
        let stale = copies.watcher.find_stale_copy();
        Ok(of_answer.or(stale.map(|name| format!("the copy of `{name}` is out of date"))))
    }

    /// [`Self::prepare_configure`], for a run that configures whatever that finds. CMake can start
    /// at once, while the copies and the last answers are checked.
    pub fn prepare_meanwhile(&self, is_used: &dyn Fn(&PackageName) -> bool) -> Result<()> {
        let Session { cx, copies, answers, packages, .. } = &*self.session;
        let file = cx.directory.path().join("checked-answers.cmake");
        let names = cx.run.locked.packages.iter().map(|entry| &entry.name);
        let used = BTreeSet::from_iter(names.filter(|name| is_used(name)).cloned());
        let lists = packages::prepare_lists(packages)?;
        let (session, path) = (self.session.clone(), file.clone());
        let check_answers = move || {
            let Session { cx, pins, copies, answers, prefetcher, .. } = &*session;
            // Without them the hook asks about each declaration, and any error comes up again.
            if let Some(offer) = answers.offer(cx, pins, copies).or_log("check the last answers") {
                files::update(&path, &offer.code).or_log("offer the last answers");
                prefetcher.start(offer.outdated_names(), &|name| used.contains(name));
            }
        };
        let lock = answers.has_last().then(|| copies.begin_ahead(check_answers)).flatten();
        let Some(lock) = lock else { return self.prepare_configure(is_used).map(drop) };
        let [lock, file] = [&lock, &file].map(|path| text::quote_path(path));
        let code = format!(
            "{lists}set_property(GLOBAL PROPERTY _larder_look_lock {lock})\n\
             set_property(GLOBAL PROPERTY _larder_checked_answers {file})\n"
        );
        files::update(&cx.directory.path().join("answers.cmake"), code)?;
        polling::start(self.session.clone(), Nesting, self.can_print)
    }

    /// Makes the next configure ask about every declaration, since a pin has changed in this run.
    pub fn forget_answers(&self) -> Result<()> {
        let Session { cx, packages, .. } = &*self.session;
        files::update(
            &cx.directory.path().join("answers.cmake"),
            packages::prepare_lists(packages)?,
        )
    }

    /// Gets ready for one custom command, which runs in `directory`.
    pub fn prepare_command(&self, directory: &Path) {
        self.session.cx.phase.set_building(true);
        self.session.copies.watcher.begin(Scope::Command(directory));
    }

    /// The variables to set, or with `None` to remove, for a program of the session.
    pub fn environment(&self) -> Environment {
        let cx = &self.session.cx;
        let mut environment: Environment = vec![
            (SESSION_VARIABLE.into(), Some(with_slashes(cx.directory.path()).into())),
            ("CPM_SOURCE_CACHE".into(), None),
        ];
        let inherited = env::var_os("PATH").unwrap_or_default();
        let pinned = cx.run.tools.toolchain.iter().map(|toolchain| toolchain.programs());
        let first = [cx.run.state.path("bin")].into_iter().chain(pinned);
        let path = env::join_paths(first.chain(env::split_paths(&inherited)));
        if let Some(path) = path.or_log("put the launcher on PATH") {
            environment.push(("PATH".into(), Some(path)));
        }
        let mode = cx.run.mode;
        for (name, is_set) in [("LARDER_LOCKED", mode.locked), ("LARDER_OFFLINE", mode.offline)] {
            if is_set {
                environment.push((name.into(), Some(OsString::from("1"))));
            }
        }
        let of_tools = cx.run.tools.environment();
        environment.extend(of_tools.into_iter().map(|(name, value)| (name, Some(value))));
        environment.extend(self.children.environment());
        environment
    }

    /// Runs a program of the session to its end. `work` says whether it configures or builds.
    pub fn run(&self, mut command: Command, work: Work, reach: Reach) -> Result<ExitStatus> {
        let cx = &self.session.cx;
        tracing::debug!("running {}", command.get_program().display());
        for (name, value) in self.environment() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        cx.phase.set_building(work == Work::Build);
        cx.diagnostics.reporter().share_terminal(true);
        let clean_up = CleanUp::begin();
        let status =
            cx.timings.measure(work, "", || child::wait(|| self.children.spawn(command), reach));
        if child::interruption().is_some() {
            self.stop_work();
        }
        drop(clean_up);
        cx.diagnostics.reporter().share_terminal(false);
        dispatch::catch_up(&self.session);
        cx.phase.end_configure();
        self.children.report();
        recording::settle(&self.session);
        if work == Work::Build && status.as_ref().is_ok_and(|status| !status.success()) {
            overrides::explain_sub_builds(&self.session);
        }
        status
    }

    /// Stops the scripts that run for this session, and waits until what they left is on record.
    /// After that, nothing changes a copy.
    fn stop_work(&self) {
        Listener::withdraw(self.session.cx.directory.path());
        self.session.copies.stop_changes();
    }

    fn serve(session: Session, mailbox: Option<Arc<Mailbox>>) -> Result<Self> {
        Self::serve_at(session, mailbox, None)
    }

    fn serve_at(
        session: Session,
        mailbox: Option<Arc<Mailbox>>,
        gateway: Option<&Gateway>,
    ) -> Result<Self> {
        restore_lost_modes(&session.cx);
        let session = Arc::new(session);
        let (cx, notified) = (&session.cx, session.clone());
        overrides::offer_options(cx)?;
        let before_request = Box::new(move || dispatch::catch_up(&notified));
        let gateway = match gateway {
            Some(gateway) => gateway.for_guest(cx.clone(), session.pins.clone(), before_request)?,
            None => Gateway::start(cx.clone(), session.pins.clone(), before_request)?,
        };
        let children = Arc::new(Children::new(cx.clone(), gateway)?);
        compiler_cache::offer(cx, &children.environment(), mailbox.is_none())?;
        let listener = Arc::new(Listener::bind(cx.directory.path())?);
        let host = Self {
            session: session.clone(),
            children: children.clone(),
            listener: listener.clone(),
            can_print: mailbox.is_none(),
        };
        let accept = move || {
            while let Some(connection) = listener.accept() {
                let (session, children, mailbox) =
                    (session.clone(), children.clone(), mailbox.clone());
                let converse = move || {
                    converse(&session, &children, mailbox.as_deref(), connection)
                        .or_log("answer a request");
                };
                thread::Builder::new().spawn(converse).or_log("start a thread");
            }
        };
        thread::Builder::new().spawn(accept).doing("start a thread")?;
        Ok(host)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.listener.stop();
        self.children.stop();
        self.stop_work();
        self.session.close();
        let cx = &self.session.cx;
        if cx.run.choices.timings {
            cx.diagnostics.reporter().say(Level::Status, &cx.timings.report());
        }
    }
}

impl NestedBuild for Host {
    fn run(&self, cmake: Command, work: Work) -> Result<ExitStatus> {
        self.run(cmake, work, Reach::Descendants)
    }

    fn packages(&self) -> &Packages {
        &self.session.packages
    }

    fn used(&self) -> Document {
        recording::used(&self.session, "").0
    }
}

impl NestedBuilds for Nesting {
    fn start(
        &self,
        run: RunSettings,
        reporter: Arc<dyn Reporter>,
        assignment: Assignment,
    ) -> Result<Box<dyn NestedBuild>> {
        let host =
            Host::serve(Session::new(run, reporter, Some(assignment))?, None)?.with_hook()?;
        host.prepare_configure(&|_| false)?;
        Ok(Box::new(host))
    }
}

impl Reporter for Mailbox {
    fn say(&self, level: Level, text: &str) {
        hold(&self.0).push((level, text.to_owned()));
    }
}

fn converse(
    session: &Session,
    children: &Children,
    mailbox: Option<&Mailbox>,
    mut connection: Connection,
) -> Result<()> {
    let request: Request = connection.receive()?;
    if matches!(request, Request::Detach) {
        dispatch::catch_up(session);
        children.report();
    }
    let answer = dispatch::answer_on_terminal(session, &request, &mut connection, &Nesting);
    for (level, text) in
        mailbox.map(|mailbox| mem::take(&mut *hold(&mailbox.0))).unwrap_or_default()
    {
        connection.send(&Reply::Say(level, text))?;
    }
    connection.send(&match answer {
        Ok(code) => Reply::Answer(code),
        Err(error) if mailbox.is_some() => {
            tracing::info!("answering with an error: {}", error.message());
            Reply::Failed(error)
        }
        Err(error) => {
            dispatch::keep_error(session, error);
            Reply::Stopped
        }
    })
}
