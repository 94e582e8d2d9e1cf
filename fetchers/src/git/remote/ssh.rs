//! The user's ssh command, chosen as git chooses it.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

use larder_core::{Error, Result};

use super::target::Target;

/// The shell line that starts ssh, or `None` if `GIT_SSH` names the program.
fn line(target: &Target) -> Option<String> {
    let configured = target.config().get("core", None, "sshcommand").map(str::to_owned);
    let usual = || env::var_os("GIT_SSH").is_none().then(|| "ssh".to_owned());
    env::var("GIT_SSH_COMMAND").ok().or(configured).or_else(usual)
}

/// A value for `GIT_SSH_COMMAND` with which ssh fails where it would ask. It is `None` if the
/// user's command may not take OpenSSH's options.
pub fn without_questions(target: &Target) -> Option<String> {
    let line = line(target)?;
    let is_openssh = Path::new(line.split_whitespace().next()?).file_stem()? == "ssh";
    is_openssh.then(|| format!("{line} -o BatchMode=yes"))
}

/// The command that asks the server where its LFS files are. The answer is in JSON.
pub fn lfs_authenticate(target: &Target) -> Result<Command> {
    let url =
        gix::url::parse(target.url.expose()).map_err(|_| Error::invalid("it is not a git URL"))?;
    let host = match (url.user(), url.host().unwrap_or_default()) {
        (Some(user), host) => format!("{user}@{host}"),
        (None, host) => host.to_owned(),
    };
    if host.starts_with('-') || url.path.starts_with(b"-") {
        return Err(Error::invalid("ssh would read its address as an option"));
    }
    let mut ssh = match line(target) {
        Some(line) if !larder_os::process::HAS_POSIX_SHELL => {
            // This splits a plain line into words, and leaves any other to the shell that git brings.
            let prepared = gix::command::prepare(line);
            let prepared = prepared.command_may_be_shell_script_allow_manual_argument_splitting();
            Command::try_from(prepared).map_err(Error::invalid)?
        }
        Some(line) => {
            let mut shell = larder_os::process::shell(&format!("{line} \"$@\""));
            // This is the shell's `$0`.
            shell.arg("ssh");
            shell
        }
        None => Command::new(env::var_os("GIT_SSH").unwrap_or_default()),
    };
    ssh.args(url.port.iter().flat_map(|port| ["-p".into(), port.to_string()]));
    let path = gix::quote::single(url.path.as_ref());
    ssh.arg(host).arg(format!("git-lfs-authenticate {path} download")).stdin(Stdio::null());
    Ok(ssh)
}
