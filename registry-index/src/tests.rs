use std::collections::BTreeMap;
use std::sync::Arc;

use larder_core::{Compatibility, ErrorKind, PackageName, Recipe, Sha256, Source};

use crate::{Package, Range, Release, Requirements, Solution, Version, Wanted, solve, starter};

type Packages = BTreeMap<PackageName, Arc<Package>>;

fn name(text: &str) -> PackageName {
    text.parse().unwrap()
}

fn version(text: &str) -> Version {
    text.parse().unwrap()
}

/// Reads "a ^1; b >=2, <3".
fn needs(text: &str) -> BTreeMap<PackageName, String> {
    let pairs = text.split(';').filter_map(|need| need.trim().split_once(' '));
    pairs.map(|(needed, range)| (name(needed), range.to_owned())).collect()
}

fn requirements(text: &str) -> Requirements {
    needs(text).into_iter().map(|(name, range)| (name, range.parse().unwrap())).collect()
}

/// Reads lines such as "spdlog 1.10: fmt >=8, <10; zlib *".
fn index(text: &str) -> Packages {
    let mut releases: BTreeMap<PackageName, Vec<Release>> = BTreeMap::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (release, dependencies) = line.split_once(':').unwrap_or((line, ""));
        let (package, number) = release.split_once(' ').unwrap();
        let recipe = Recipe { dependencies: needs(dependencies), ..Recipe::default() };
        let release = Release::new(version(number), Source::Command(Sha256::of(line)), recipe);
        releases.entry(name(package)).or_default().push(release.unwrap());
    }
    releases
        .into_iter()
        .map(|(name, all)| (name.clone(), Arc::new(Package::new(name, all))))
        .collect()
}

fn picks(index: &Packages, wanted: &str, preferred: &str) -> String {
    let preferred =
        needs(preferred).into_iter().map(|(name, text)| (name, version(&text))).collect();
    match solve(index, "larder.toml", &requirements(wanted), &preferred) {
        Ok(solution) => {
            let picks =
                solution.iter().map(|(name, release)| format!("{name} {}", release.version));
            picks.collect::<Vec<_>>().join("; ")
        }
        Err(error) => error.to_string(),
    }
}

#[test]
fn versions_order_as_in_cmake() {
    let ascending = ["0.9", "1.2.3-rc.2", "1.2.3-rc.10", "1.2.3", "1.2.3.4", "1.10", "20220623.1"];
    assert!(ascending.map(version).is_sorted_by(|a, b| a < b));
    assert_eq!(version("1.02"), version("1.2.0.0"));
    for bad in ["", "v1", "1..2", "1.", "1.+2", "1-", "99999999999999999999"] {
        assert!(bad.parse::<Version>().is_err(), "{bad}");
    }
}

#[test]
fn ranges_mean_what_the_semver_crate_means() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut dotted = |count: Option<usize>| {
        let count = count.unwrap_or_else(|| random.usize(1..=3));
        let numbers: Vec<String> = (0..count).map(|_| random.u8(0..3).to_string()).collect();
        let suffixes: &[&str] = if count == 3 { &["", "", "-a", "-b"] } else { &["", "", ".*"] };
        let sign = ["", "=", ">", ">=", "<", "<= ", "~", "^"][random.usize(0..8)];
        (sign, numbers.join(".") + suffixes[random.usize(0..suffixes.len())])
    };
    let mut inside = 0;
    for round in 0..20_000 {
        let (_, candidate) = dotted(Some(3));
        // With several comparators, the two differ on a pre-release under a partial bound.
        let count = if candidate.contains('-') { 1 } else { 1 + round % 2 };
        let parts: Vec<String> = (0..count)
            .map(|_| dotted(None))
            .map(|(sign, bound)| format!("{sign}{bound}"))
            .collect();
        let text = parts.join(", ");
        let expected =
            semver::VersionReq::parse(&text).unwrap().matches(&candidate.parse().unwrap());
        let found = text.parse::<Range>().unwrap().contains(&version(&candidate));
        assert_eq!(found, expected, "{candidate} in {text}");
        inside += usize::from(found);
    }
    assert!(inside > 2000, "{inside}");
}

#[test]
fn ranges_take_versions_that_semver_does_not() {
    for (range, inside, outside) in [
        ("^1.2.3.4", "1.2.3.5", "1.2.3.3"),
        ("=1.2.3", "1.2.3.0", "1.2.3.4"),
        ("1.2.3.*", "1.2.3.4", "1.2.4"),
        (">=20220623.1", "20230125", "20220623"),
    ] {
        let range: Range = range.parse().unwrap();
        assert!(range.contains(&version(inside)) && !range.contains(&version(outside)), "{range}");
    }
    for bad in ["", ">=1 <2", "1 || 2", "latest", "^", "1,"] {
        assert!(bad.parse::<Range>().is_err(), "{bad}");
    }
}

#[test]
fn a_call_becomes_a_range() {
    use Compatibility::*;
    for (argument, exact, rule, range) in [
        ("", false, ExactVersion, "*"),
        ("9", false, AnyNewerVersion, ">=9"),
        ("1.10", false, SameMajorVersion, "^1.10"),
        ("0.6", false, SameMajorVersion, ">=0.6, <1"),
        ("1", false, SameMinorVersion, "~1.0"),
        ("0.12", false, ExactVersion, "0.12.0.*"),
        ("1.2.3", true, AnyNewerVersion, "=1.2.3"),
        ("8...9", false, AnyNewerVersion, ">=8, <=9.0.0"),
        ("8...<10", false, AnyNewerVersion, ">=8, <10"),
    ] {
        assert_eq!(Wanted::parse(argument, exact).unwrap().range(rule).unwrap().to_string(), range);
    }
}

const LOGGING: &str = "
    app 2.0: spdlog ^1
    spdlog 1.9: fmt >=8, <10
    spdlog 1.10: fmt >=8, <10
    spdlog 2.0: fmt ^11; gone *
    fmt 8.1.1
    fmt 9.1.0
    fmt 10.2.1
    fmt 11.0.0-rc.1";

#[test]
fn newer_versions_win_unless_one_is_preferred() {
    let index = index(LOGGING);
    assert_eq!(picks(&index, "fmt *", ""), "fmt 10.2.1");
    assert_eq!(picks(&index, "fmt *; spdlog *", ""), "fmt 9.1.0; spdlog 1.10");
    assert_eq!(picks(&index, "spdlog *", "fmt 8.1.1; spdlog 1.9"), "fmt 8.1.1; spdlog 1.9");
    assert_eq!(picks(&index, "fmt *; spdlog *", "fmt 10.2.1"), "fmt 9.1.0; spdlog 1.10");
}

#[test]
fn a_conflict_is_a_chain_of_who_needs_what() {
    let index = index(LOGGING);
    assert_eq!(
        picks(&index, "app *; fmt ^10", ""),
        "no set of versions meets every range
  larder.toml needs app *
    app 2.0 needs spdlog ^1
      spdlog (1.9, 1.10) needs fmt >=8, <10
  larder.toml needs fmt ^10"
    );
    assert!(
        picks(&index, "fmt ^7", "")
            .ends_with("needs fmt ^7, but the registry has 8.1.1, 9.1.0, 10.2.1, 11.0.0-rc.1")
    );
    assert!(picks(&index, "gone *", "").ends_with("needs gone *, which no registry has"));
}

/// Twelve packages that each need one of eleven others to themselves. The proof is exponential.
#[test]
fn a_search_without_end_is_given_up() {
    let lines = (1..=12).flat_map(|bird| {
        (1..=11).flat_map(move |hole| {
            [format!("bird{bird} {hole}: hole{hole} ={bird}\n"), format!("hole{hole} {bird}\n")]
        })
    });
    let wanted: String = (1..=12).map(|bird| format!("bird{bird} *;")).collect();
    let outcome = picks(&index(&lines.collect::<String>()), &wanted, "");
    assert!(outcome.starts_with("gave up choosing versions: `"), "{outcome}");
}

fn meets(requirements: &Requirements, solution: &Solution) -> bool {
    let all = solution.values().flat_map(|release| &release.needs);
    requirements.iter().chain(all).all(|(name, range)| {
        solution.get(name).is_some_and(|release| range.contains(&release.version))
    })
}

/// Every way to give each package one of its versions, or none.
fn every_choice(index: &Packages) -> Vec<Solution> {
    index.values().fold(vec![Solution::new()], |mut choices, package| {
        for choice in choices.clone() {
            for release in package.releases() {
                choices.push(choice.clone());
                choices.last_mut().unwrap().insert(package.name.clone(), release.clone());
            }
        }
        choices
    })
}

fn random_needs(random: &mut fastrand::Rng, except: usize) -> String {
    let mut text = String::new();
    // The index never has p4.
    for other in (0..5).filter(|&other| other != except) {
        if random.u8(0..20) < if other == 4 { 1 } else { 8 } {
            let sign = ["^", ">=", ">=", "<=", "<"][random.usize(0..5)];
            text += &format!("p{other} {sign}{};", random.u8(1..=3));
        }
    }
    text
}

#[test]
fn the_solver_agrees_with_brute_force() {
    let mut solved = 0;
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = String::new();
        for package in 0..4 {
            for major in 1..=random.u8(2..=3) {
                text += &format!("p{package} {major}: {}\n", random_needs(&mut random, package));
            }
        }
        let (index, wanted) = (index(&text), requirements(&random_needs(&mut random, 4)));
        let valid: Vec<Solution> =
            every_choice(&index).into_iter().filter(|choice| meets(&wanted, choice)).collect();
        let case = format!("seed {seed}: {wanted:?}\n{text}");
        match solve(&index, "root", &wanted, &BTreeMap::new()) {
            Err(error) => {
                assert!(valid.is_empty(), "{case}");
                assert!(error.details()[0].starts_with("root needs "), "{case}");
            }
            Ok(solution) => {
                solved += 1;
                assert!(valid.contains(&solution), "{case}");
                for name in solution.keys() {
                    let needs = |release: &Release| release.needs.contains_key(name);
                    assert!(wanted.contains_key(name) || solution.values().any(needs), "{case}");
                }
                // Any valid choice, once locked, is kept.
                let locked = &valid[random.usize(0..valid.len())];
                let preferred = locked
                    .iter()
                    .map(|(name, pick)| (name.clone(), pick.version.clone()))
                    .collect();
                let again = solve(&index, "root", &wanted, &preferred).unwrap();
                assert!(again.iter().all(|(name, pick)| locked[name] == *pick), "{case}");
            }
        }
    }
    assert!((100..350).contains(&solved), "{solved} of 400 have a solution");
}

#[test]
fn a_faulty_entry_names_its_fault() {
    let sha256 = format!("sha256 = '{}'", "0".repeat(64));
    let good = format!("name = 'a'\n[[version]]\nversion = '1'\nurl = 'https://x/a'\n{sha256}\n");
    let parse = |text: &str| Package::parse("a.toml", &name("a"), text);
    let options = &parse(&format!("{good}options = {{ A = true, B = 3 }}")).unwrap();
    assert_eq!(options.releases()[0].recipe.options.values().collect::<Vec<_>>(), ["ON", "3"]);
    for (text, fault) in [
        (good.replace("'a'", "'b'"), "describes `b`, not `a`"),
        (good.replace(&sha256, ""), "either `url` and `sha256`"),
        (good.replace("https://x", ""), "cannot hold the path /a"),
        (good.replace("'1'", "'one'"), "a.toml:3: \"one\" is not a version"),
        (good.clone() + &good[11..].replace("'1'", "'1.0'"), "listed twice"),
        (good.clone() + "subdirectory = '../x'", "not inside the source"),
        (good.clone() + "options = { 'A=B' = 'C' }", "not the name of an option"),
        (good.clone() + "dependencies = { b = 'new' }", "not a version range"),
        (good.clone() + "dependencies = { A = '*' }", "depends on itself"),
        (good.clone() + "option = {}", "did you mean `options`?"),
    ] {
        let error = parse(&text).unwrap_err().to_string();
        assert!(error.contains(fault), "{error}");
    }
    assert_eq!(parse("format = 2\nnovel = 1").unwrap_err().kind(), ErrorKind::TooNew);
}

#[test]
fn the_starter_index_is_whole_and_solves() {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/starter/packages");
    assert_eq!(std::fs::read_dir(directory).unwrap().count(), starter::ENTRIES.len());
    let parse = |&(package, text): &(&str, &str)| {
        (name(package), Arc::new(Package::parse(package, &name(package), text).unwrap()))
    };
    let index: Packages = starter::ENTRIES.iter().map(parse).collect();
    let everything = index.keys().map(|name| (name.clone(), Range::any())).collect();
    let solution = solve(&index, "all", &everything, &BTreeMap::new()).unwrap();
    assert!(solution.len() >= 20);
    assert!(solution.values().all(|release| release.recipe.license.is_some()));
}
