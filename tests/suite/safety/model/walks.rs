//! The test: one walk for each seed, each in a new project.

use std::env;

use super::rules::{Model, Tally};
use super::runner::Runner;
use super::scene::{Scene, Shape, Upstream};
use super::step::{BUILD_DIRECTORIES, Command, Step};

const WALK_LENGTH: u64 = 40;
/// One walk for each of the twelve main shapes, and then for those with shared copies.
const USUAL_STEPS: u64 = 17 * WALK_LENGTH;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Each walk starts with uncommitted work and a build.
fn steps(seed: u64, length: u64) -> Vec<Step> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let start = [Step::EditProject, Step::Run(BUILD_DIRECTORIES[0], Command::Build, None)];
    let rest = std::iter::repeat_with(|| Step::choose(&mut rng));
    start.into_iter().chain(rest).take(length as usize).collect()
}

/// Ends at the first broken rule, and gives it with the steps that led there.
fn walk(mut model: Model<'_>, steps: &[Step]) -> Result<(), String> {
    let mut story = String::new();
    for (number, &step) in steps.iter().enumerate() {
        story += &format!("{number:>4} {step:?}\n");
        model.take(number, step).map_err(|fault| format!("{story}broken: {fault}"))?;
    }
    Ok(())
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn no_step_loses_work_or_builds_another_tree_in_silence() {
    let (first, total) =
        (setting("LARDER_TEST_SEED", 0), setting("LARDER_TEST_STEPS", USUAL_STEPS));
    let (upstream, mut runner, mut tally) = (Upstream::start(), Runner::new(), Tally::new());
    let mut failed = Vec::new();
    for index in 0..total.div_ceil(WALK_LENGTH) {
        let (seed, length) = (first + index, WALK_LENGTH.min(total - index * WALK_LENGTH));
        let shape = Shape::of(seed);
        let model = Model::new(Scene::new(&upstream, shape), &mut runner, &mut tally);
        eprintln!("LARDER_TEST_SEED={seed} LARDER_TEST_STEPS={length}: {shape:?}");
        if let Err(story) = walk(model, &steps(seed, length)) {
            eprintln!("{story}");
            failed.push(seed);
        }
    }
    eprintln!("{tally:#?}");
    assert!(failed.is_empty(), "the walks with these seeds broke a rule: {failed:?}");
    for event in [
        "builds of the locked tree",
        "builds that warned",
        "copies saved",
        "checks",
        "kills",
        "builds of a shared tree",
        "shared trees saved",
    ] {
        assert!(total < USUAL_STEPS || tally.contains_key(event), "the walks had no {event}");
    }
}
