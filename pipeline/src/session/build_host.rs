//! One process and one gateway for all custom commands of a build that larder did not start.
//!
//! Most commands never need larder, so joining costs no process: the shell reads its variables from
//! a file. They name a session after the shell's process id, and that session is started only when
//! the command uses it. Each has its own, so that a refusal fails the command that caused it.
//!
//! ```text
//! socket        takes an `Opening`
//! ID            a link to the command's session directory, once that exists
//! ID.git        git's log of events, once the command has run git
//! ID.wgetrc     the proxy for wget, with the command's user name
//! ```

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use larder_core::{Error, IoContext, LogFailure, Result, files};
use larder_os::process_tree;

use super::host::Host;
use crate::build_dir::State;
use crate::context::RunSettings;
use crate::process::{PrivateDirectory, shell};
use crate::protocol::{BUILD_VARIABLE, Connection, Listener, Opening, SESSION_VARIABLE};
use crate::sandbox::git_events_file;
use crate::sync::hold;

/// Stands for the shell's process id in a text, until that is quoted.
const ID: &str = "\0";
/// A command's user name at the gateway is this and its id.
const USER_PREFIX: &str = "command-";

pub(crate) struct BuildHost {
    /// It owns the gateway, and serves no command itself.
    own: Host,
    directory: PrivateDirectory,
    listener: Listener,
    commands: Mutex<BTreeMap<u32, Arc<Host>>>,
    command_ended: Condvar,
}

impl BuildHost {
    pub fn start(state: &State) -> Result<Arc<Self>> {
        let directory = PrivateDirectory::new()?;
        let build = Arc::new(Self {
            own: Host::start_in_background(RunSettings::attached(state)?)?,
            listener: Listener::bind(directory.path())?,
            directory,
            commands: Mutex::default(),
            command_ended: Condvar::new(),
        });
        let weak = Arc::downgrade(&build);
        build.own.gateway().admit_guests(Box::new(move |user| {
            let process = user.strip_prefix(USER_PREFIX)?.parse().ok()?;
            let host = weak.upgrade()?.host_of(process).or_log("start a command's session")?;
            Some(host.gateway().as_guest())
        }));
        let serving = build.clone();
        thread::Builder::new().spawn(move || serving.accept()).doing("start a thread")?;
        Ok(build)
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    /// The shell code with which a command joins. It fails if this host is gone.
    pub fn joining_code(&self) -> Result<String> {
        let (gateway, own) = (self.own.gateway(), self.own.session.cx.directory.path());
        let (url, guest_url) =
            (gateway.url(None), gateway.url(Some(&format!("{USER_PREFIX}{ID}"))));
        let word = |text: &str| {
            let text = text.replace(&url, &guest_url);
            Vec::from_iter(text.split(ID).map(shell::quote)).join("$$")
        };
        let file = |suffix: &str| self.directory.path().join(format!("{ID}{suffix}"));

        let socket = shell::quote_path(&self.directory.path().join("socket"));
        let mut code =
            format!("kill -0 {} 2>/dev/null && [ -O {socket} ] || return 1\n", std::process::id());
        let build = (OsString::from(BUILD_VARIABLE), Some(self.directory.path().into()));
        for (name, value) in self.own.environment().into_iter().chain([build]) {
            let name = name.to_string_lossy();
            let Some(mut value) = value.map(PathBuf::from) else {
                code += &format!("unset {name}\n");
                continue;
            };
            if name == SESSION_VARIABLE {
                value = file("");
            } else if value == git_events_file(own) {
                value = file(".git");
            } else if name == "WGETRC" {
                let text = fs::read(&value).at("read", &value)?;
                value = file(".wgetrc");
                let [text, path] = [String::from_utf8_lossy(&text), value.to_string_lossy()];
                code += &format!("printf %s {} >{} || return 1\n", word(&text), word(&path));
            }
            code += &format!("export {name}={}\n", word(&value.to_string_lossy()));
        }
        Ok(code)
    }

    /// Waits for the commands that have a session, and removes this host's files.
    pub fn close(&self) {
        self.listener.stop();
        drop(self.command_ended.wait_while(hold(&self.commands), |all| !all.is_empty()));
        self.own.session.close();
        self.directory.remove();
    }

    fn accept(self: Arc<Self>) {
        while let Some(connection) = self.listener.accept() {
            let build = self.clone();
            let open = move || build.open(connection).or_log("open a command's session");
            thread::Builder::new().spawn(open).or_log("start a thread");
        }
    }

    fn open(self: Arc<Self>, mut connection: Connection) -> Result<()> {
        let Opening { process, directory } = connection.receive()?;
        let opened = self.host_of(process).map(|host| host.prepare_command(&directory));
        connection.send(&opened)
    }

    /// The session of the command whose shell is `process`. It lasts as long as that shell.
    fn host_of(self: Arc<Self>, process: u32) -> Result<Arc<Host>> {
        let mut commands = hold(&self.commands);
        if let Some(host) = commands.get(&process) {
            return Ok(host.clone());
        }
        if !process_tree::is_running(process) {
            return Err(Error::failed("the build's command that started this program has ended"));
        }
        tracing::info!("starting a session for the command with the process id {process}");
        let run = RunSettings::attached(&self.own.session.cx.run.state)?;
        let host = Arc::new(Host::start_as_guest(run, self.own.gateway())?);
        host.session.cx.phase.set_building(true);

        let session = host.session.cx.directory.path();
        let link = self.directory.path().join(process.to_string());
        let events = link.with_extension("git");
        link_to(&events, &git_events_file(session)).and_then(|()| link_to(session, &link))?;
        let build = self.clone();
        let end = move || {
            process_tree::wait_until_ended(process);
            let mut commands = hold(&build.commands);
            for path in [link, events] {
                files::remove(&path).or_log("remove a command's file");
            }
            drop(commands.remove(&process));
            build.command_ended.notify_all();
        };
        thread::Builder::new().spawn(end).doing("start a thread")?;
        commands.insert(process, host.clone());
        Ok(host)
    }
}

fn link_to(target: &Path, link: &Path) -> Result<()> {
    files::symlink(target, link).at("write", link)
}
