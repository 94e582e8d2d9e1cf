//! Runs a command under `sandbox-exec`, with a profile that keeps it off the network.

use std::collections::BTreeMap;
use std::ffi::{CString, OsStr, OsString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{env, io, ptr};

pub use crate::portable::confinement::{Confined, Network, Outcome};
use crate::portable::seatbelt;
pub use crate::portable::traffic::Traffic;

pub const MEANS: &str = "sandbox-exec";
const PROGRAM: &str = "/usr/bin/sandbox-exec";

/// A list of strings as `execve` takes it, made before the fork.
struct Strings {
    _owner: Vec<CString>,
    pointers: Vec<*const c_char>,
}

// SAFETY: the pointers lead only into strings that the value owns, and nothing changes either.
unsafe impl Send for Strings {}
// SAFETY: as above.
unsafe impl Sync for Strings {}

impl Strings {
    fn new(texts: impl IntoIterator<Item = impl AsRef<OsStr>>) -> io::Result<Self> {
        let strings = texts.into_iter().map(|text| CString::new(text.as_ref().as_bytes()));
        let strings = strings.collect::<Result<Vec<_>, _>>()?;
        let pointers = strings.iter().map(|it| it.as_ptr()).chain([ptr::null()]).collect();
        Ok(Self { _owner: strings, pointers })
    }

    fn as_slice(&self) -> &[*const c_char] {
        &self.pointers
    }
}

pub fn spawn(command: &mut Command, network: Network) -> io::Result<Outcome> {
    let profile = seatbelt::profile(&[&[network.gateway], &network.relayed[..]].concat());
    // A process that is in a sandbox already, as under Homebrew or Nix, gets no second one.
    match Command::new(PROGRAM).args(["-p", &profile, "/usr/bin/true"]).output() {
        Ok(trial) if trial.status.success() => {}
        Ok(trial) => {
            let reason = String::from_utf8_lossy(&trial.stderr).trim().to_owned();
            return Ok(Outcome::Refused(io::Error::other(reason)));
        }
        Err(error) => return Ok(Outcome::Refused(error)),
    }
    let start = [PROGRAM.as_ref(), "-p".as_ref(), profile.as_ref(), command.get_program()];
    let arguments = Strings::new(start.into_iter().chain(command.get_args()))?;
    let environment = Strings::new(environment_of(command))?;
    // A command's program cannot be changed, and its streams cannot be moved to another command. So
    // the child, which has its streams and its directory by now, runs another program instead.
    let run_sandboxed = move || {
        let (arguments, environment) = (arguments.as_slice(), environment.as_slice());
        // SAFETY: each list holds strings that end in a null byte, and ends in a null pointer.
        unsafe { libc::execve(arguments[0], arguments.as_ptr(), environment.as_ptr()) };
        Err(io::Error::last_os_error())
    };
    // SAFETY: it makes one system call, on memory that was allocated before the fork.
    unsafe { command.pre_exec(run_sandboxed) }.spawn().map(Outcome::Filtered)
}

/// Loopback is always up.
pub fn raise_loopback() -> io::Result<()> {
    Ok(())
}

/// This process's variables with the command's changes, each as `NAME=VALUE`.
fn environment_of(command: &Command) -> Vec<OsString> {
    let mut variables = BTreeMap::from_iter(env::vars_os());
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => variables.insert(name.to_owned(), value.to_owned()),
            None => variables.remove(name),
        };
    }
    variables.into_iter().map(|(name, value)| [name, value].join(OsStr::new("="))).collect()
}
