//! Times the solver on seeded graphs of 250 and 1,000 packages with 10 versions each.
//!
//! Every version needs the next package and up to four later ones, each from a random version on.
//! One range in ten also has a random upper bound. Version 5 of everything is one solution, but
//! newer versions clash, so the solver has to backtrack.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use larder_core::{PackageName, Recipe, Result, Sha256, Source};
use larder_registry_index::{Package, Range, Release, solve};

const VERSIONS: u32 = 10;
const SAFE: u32 = 5;

fn name(number: usize) -> Result<PackageName> {
    format!("p{number}").parse()
}

fn graph(size: usize) -> Result<BTreeMap<PackageName, Arc<Package>>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut packages = BTreeMap::new();
    for number in 0..size {
        let steps = [1, random.usize(2..10), random.usize(2..50), random.usize(2..200), 200];
        let mut releases = Vec::new();
        for version in 1..=VERSIONS {
            let mut recipe = Recipe::default();
            for needed in steps.map(|step| number + step).into_iter().filter(|&other| other < size)
            {
                let low = random.u32(1..=version);
                let high = random.u32(version.saturating_sub(2).max(low)..=VERSIONS);
                let high = if random.u32(..10) == 0 { high } else { VERSIONS };
                let high = if version == SAFE { high.max(SAFE) } else { high };
                recipe.dependencies.insert(name(needed)?, format!(">={low}, <={high}"));
            }
            let source = Source::Command(Sha256::of(""));
            releases.push(Release::new(format!("{version}.0.0").parse()?, source, recipe)?);
        }
        packages.insert(name(number)?, Arc::new(Package::new(name(number)?, releases)));
    }
    Ok(packages)
}

/// The median of five runs, each checked.
fn time(size: usize) -> Result<Duration> {
    let (index, wanted) = (graph(size)?, BTreeMap::from([(name(0)?, Range::any())]));
    let mut times = Vec::new();
    for _ in 0..5 {
        let start = Instant::now();
        let solution = solve(&index, "the benchmark", &wanted, &BTreeMap::new())?;
        times.push(start.elapsed());
        assert_eq!(solution.len(), size);
        let mut needs = solution.values().flat_map(|release| &release.needs);
        assert!(needs.all(|(name, range)| range.contains(&solution[name].version)));
    }
    times.sort();
    Ok(times[2])
}

fn main() -> Result<()> {
    let (small, large) = (time(250)?, time(1000)?);
    println!("  250 packages: {small:.1?}");
    println!("1,000 packages: {large:.1?}, {:.1} times as long", large.div_duration_f64(small));
    Ok(())
}
