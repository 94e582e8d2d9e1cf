//! Interleaved rounds, medians, and the report.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use crate::support::{LARDER, Project};

/// What the forge adds to each request.
pub const LATENCY: Duration = Duration::from_millis(50);

/// Seconds, by what was timed.
#[derive(Default)]
pub struct Times(BTreeMap<&'static str, Vec<f64>>);

pub fn rounds() -> usize {
    env::var("ROUNDS").map_or(7, |text| text.parse().expect("ROUNDS is a number"))
}

pub fn larder(project: &Project, arguments: &[&str]) -> Command {
    let mut command = project.command(LARDER);
    command.args(arguments);
    command
}

pub fn cmake(project: &Project, arguments: &[&str]) -> Command {
    let mut command = project.command("cmake");
    command.args(arguments);
    command
}

/// Removes what is there of these paths, and waits until the disk has caught up.
pub fn remove(project: &Project, paths: &[&str]) {
    paths.iter().filter(|path| project.exists(path)).for_each(|path| drop(project.remove(path)));
    rustix::fs::sync();
}

/// The most memory that a program's own process has had, in megabytes, sampled as it runs.
pub fn peak_memory(mut command: Command) -> f64 {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut kilobytes = 0.0;
    while child.try_wait().unwrap().is_none() {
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
    pub fn take(&mut self, label: &'static str, mut command: Command) {
        let start = Instant::now();
        let output = command.output().unwrap();
        self.0.entry(label).or_default().push(start.elapsed().as_secs_f64());
        assert!(output.status.success(), "{label}: {}", String::from_utf8_lossy(&output.stderr));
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
    }
}
