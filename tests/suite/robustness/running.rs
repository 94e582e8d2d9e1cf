//! A larder that a test watches, interrupts or kills while it runs.

use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use crate::support::Project;

/// Waits until `condition` holds. The deadline is only there to turn a hang into a failure.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(300);
    while !condition() {
        assert!(Instant::now() < deadline, "never happened: {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// It leads a process group, as a shell's job does, and is killed when dropped.
pub struct Running {
    child: Child,
    output: Arc<Mutex<Vec<u8>>>,
    reader: JoinHandle<()>,
}

impl Running {
    pub fn start(app: &Project, arguments: &str) -> Self {
        // Tests started with `&` or `nohup` ignore some signals, and larder would inherit that.
        let mut command = app.command("env");
        command.args(["--default-signal", "larder"]).args(arguments.split(' '));
        Self::spawn(command)
    }

    pub fn spawn(mut command: Command) -> Self {
        let (mut pipe, writer) = io::pipe().unwrap();
        command.process_group(0);
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let output = Arc::new(Mutex::new(Vec::new()));
        let shared = output.clone();
        let reader = thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = pipe.read(&mut buffer) {
                shared.lock().unwrap().extend(&buffer[..length]);
            }
        });
        Self { child, output, reader }
    }

    /// Both streams, so far.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&self.output.lock().unwrap()).into_owned()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Signals larder alone, as `kill` does, or with its whole group, as a terminal does.
    pub fn signal(&mut self, signal: Signal, to_group: bool) {
        if !self.has_ended() {
            let send = if to_group { kill_process_group } else { kill_process };
            send(Pid::from_child(&self.child), signal).unwrap();
        }
    }

    /// Waits for larder and for all that it started, which hold its output open.
    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the end of larder and of its children", || self.reader.is_finished());
        self.child.wait().unwrap()
    }

    #[track_caller]
    pub fn succeeds(mut self) {
        assert!(self.wait().success(), "expected success\n{}", self.output());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.signal(Signal::KILL, true);
        self.child.wait().unwrap();
    }
}
