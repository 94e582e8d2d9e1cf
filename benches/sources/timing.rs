//! Interleaved rounds, medians, and the report.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use crate::support::{CMake, LARDER, Project};

/// What the forge adds to each request.
pub const LATENCY: Duration = Duration::from_millis(50);

/// The seconds that each run took, by the label of its case.
#[derive(Default)]
pub struct Times(BTreeMap<String, Vec<f64>>);

pub fn rounds() -> usize {
    env::var("ROUNDS").map_or(7, |text| text.parse().expect("ROUNDS is a number"))
}

/// An empty project for the newest CMake.
pub fn new_project() -> Project {
    Project::new().with_cmake(CMake::Newest)
}

pub fn larder(project: &Project, arguments: &[&str]) -> Command {
    let mut command = project.command(LARDER);
    command.args(arguments);
    command
}

/// The same for the other larder that `BASELINE` names, if that variable is set.
pub fn baseline(project: &Project, arguments: &[&str]) -> Option<Command> {
    let program = fs::canonicalize(env::var_os("BASELINE")?).expect("BASELINE names a program");
    let mut command = project.command(program);
    command.args(arguments);
    Some(command)
}

pub fn cmake(project: &Project, arguments: &[&str]) -> Command {
    let mut command = project.command("cmake");
    command.args(arguments);
    command
}

/// Removes those of the paths that exist, and waits until the disk has caught up.
pub fn remove(project: &Project, paths: &[&str]) {
    for path in paths.iter().filter(|path| project.exists(path)) {
        project.remove(path);
    }
    rustix::fs::sync();
}

/// The most memory that a program's own process has had, in megabytes, sampled as it runs.
pub fn peak_memory(mut command: Command) -> f64 {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut kilobytes = 0.0;
    while child.try_wait().unwrap().is_none() {
        // The file is gone if the program has just ended.
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        kilobytes = peak.unwrap_or(kilobytes);
        thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success());
    kilobytes * 1024.0 / 1e6
}

pub fn verdict(case: &str, figure: String, target: &str, holds: bool) {
    println!("{case:<46} {figure:>14}   {:<6} {target}", if holds { "meets" } else { "MISSES" });
}

impl Times {
    pub fn take(&mut self, label: impl Display, mut command: Command) {
        let start = Instant::now();
        let output = command.output().unwrap();
        self.0.entry(label.to_string()).or_default().push(start.elapsed().as_secs_f64());
        assert!(output.status.success(), "{label}: {}", String::from_utf8_lossy(&output.stderr));
    }

    pub fn take_if_any(&mut self, label: &'static str, command: Option<Command>) {
        if let Some(command) = command {
            self.take(label, command);
        }
    }

    fn sorted(&self, label: &str) -> Vec<f64> {
        let mut times = self.0[label].clone();
        times.sort_by(f64::total_cmp);
        times
    }

    pub fn median(&self, label: &str) -> f64 {
        let times = self.sorted(label);
        times[times.len() / 2]
    }

    pub fn ratio(&self, one: &str, other: &str) -> f64 {
        self.median(one) / self.median(other)
    }

    /// Prints each median with its range. Then compares each case that has `baseline` in its label
    /// with the one that has `larder` there.
    pub fn print(&self) {
        println!();
        for label in self.0.keys() {
            let (times, median) = (self.sorted(label), self.median(label));
            println!(
                "{label:<46} {median:>12.4} s   {:.4} to {:.4}",
                times[0],
                times[times.len() - 1]
            );
        }
        println!();
        for theirs in self.0.keys().filter(|label| label.contains("baseline")) {
            let ours = theirs.replace("baseline", "larder");
            let milliseconds = 1e3 * (self.median(&ours) - self.median(theirs));
            let ratio = self.ratio(&ours, theirs);
            println!("{ours:<46} {ratio:>12.2} x the baseline, {milliseconds:+.1} ms");
        }
    }
}
