//! The scenarios of a project: those in its settings, and the presets that its lock remembers.
//!
//! A preset is remembered by the `used-in` of the entries that it uses, as `preset:NAME`.

use std::collections::BTreeSet;

use larder_core::settings::{PROJECT_FILE, Scenario};
use larder_core::{Error, ErrorKind, LogFailure, Result};
use larder_lockfiles::Lock;
use larder_providers::registry::Manifest;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Table, value};

use super::options::Options;
use crate::cmake::presets::Presets;
use crate::context::Project;

const DEFAULT: &str = "default";
const PRESET_PREFIX: &str = "preset:";

/// Those of the settings or else the default one, and then the presets that `lock` remembers.
pub(super) fn all(project: &Project, lock: &Lock) -> Vec<Scenario> {
    let mut scenarios = declared(project);
    let labels = labels(lock);
    let presets = labels.iter().filter_map(|name| name.strip_prefix(PRESET_PREFIX));
    scenarios.extend(presets.filter_map(|preset| of_preset(project, preset)));
    scenarios
}

/// Those that `lock --preset` configures, each with that preset.
pub(super) fn with_preset(project: &Project, preset: &str) -> Vec<Scenario> {
    let remembered = of_preset(project, preset);
    match remembered {
        Some(only) if project.settings.scenarios.is_empty() => vec![only],
        _ => declared(project).into_iter().chain(remembered).collect(),
    }
}

/// Whether `lock` goes on if the scenario does not configure. Nobody has asked for a remembered
/// preset on this machine, and a project that has only been configured by presets may need one.
pub(super) fn is_optional(project: &Project, lock: &Lock, scenario: &Scenario) -> bool {
    if project.settings.scenarios.iter().any(|declared| declared.name == scenario.name) {
        return false;
    }
    scenario.preset.is_some() || all(project, lock).len() > 1 && !labels(lock).contains(DEFAULT)
}

/// The scenario that comes closest to these options, which may be a preset that is not yet one.
pub(super) fn closest(project: &Project, options: &Options) -> Option<Scenario> {
    let of_preset = options.preset.as_ref().and_then(|preset| of_preset(project, preset));
    let matching = declared(project).into_iter().chain(of_preset).filter_map(|scenario| {
        let own = Options::of_scenario(&scenario).filter(|own| options.includes(own))?;
        Some((own.count(), scenario))
    });
    matching.max_by_key(|(count, _)| *count).map(|(_, scenario)| scenario)
}

/// What `used-in` calls a run with these options.
pub(super) fn name_for(project: &Project, options: &Options) -> String {
    closest(project, options).map_or(DEFAULT.into(), |scenario| scenario.name)
}

/// The scenario as which a preset is remembered. There is none for a preset that the settings
/// already have as a scenario, or that other machines lack.
pub(super) fn of_preset(project: &Project, preset: &str) -> Option<Scenario> {
    let scenario = Scenario {
        name: format!("{PRESET_PREFIX}{preset}"),
        preset: Some(preset.into()),
        ..Scenario::default()
    };
    let options = Options::of_scenario(&scenario).filter(|it| it.preset.is_some())?;
    let is_declared =
        declared(project).iter().any(|it| Options::of_scenario(it).as_ref() == Some(&options));
    let shared = Presets::read_shared(&project.directory).or_log("read the presets")?;
    (!is_declared && shared.configure(preset).is_ok()).then_some(scenario)
}

/// The scenarios that the settings lack for them to have `new`. The default scenario exists only
/// while there is no other, so it is among them if `new` is the first.
pub(super) fn additions(project: &Project, new: Scenario) -> Result<Vec<Scenario>> {
    let scenarios = &project.settings.scenarios;
    if new.name.is_empty() {
        return Err(Error::new(ErrorKind::Usage, "a scenario needs a name"));
    }
    match scenarios.iter().find(|known| known.name == new.name) {
        Some(known) if (&known.args, &known.preset) == (&new.args, &new.preset) => Ok(Vec::new()),
        Some(_) => {
            let message = format!("there is already a scenario `{}`, with other options", new.name);
            Err(Error::invalid(message)
                .hint(format_args!("choose another name, or edit {PROJECT_FILE}")))
        }
        None if scenarios.is_empty() && new.name != DEFAULT => {
            Ok([declared(project), vec![new]].concat())
        }
        None => Ok(vec![new]),
    }
}

/// `larder.toml`, with those of the project's scenarios that it lacks at its end.
pub(super) fn extended_settings(project: &Project) -> Result<Manifest> {
    let mut manifest = Manifest::read(&project.directory)?;
    manifest.set_text(with_scenarios(manifest.text(), &project.settings.scenarios)?);
    Ok(manifest)
}

fn with_scenarios(old: &str, scenarios: &[Scenario]) -> Result<String> {
    let document: DocumentMut = old.parse().map_err(Error::invalid)?;
    let written = match document.get("scenario").map(|item| item.as_array_of_tables()) {
        Some(None) => {
            let message =
                format!("{PROJECT_FILE} has its scenarios inline, so larder cannot add one");
            return Err(Error::invalid(message).hint("write each as a [[scenario]] table"));
        }
        written => written.flatten(),
    };
    let is_written = |name: &str| {
        let mut tables = written.into_iter().flatten();
        tables.any(|table| table.get("name").and_then(|it| it.as_str()) == Some(name))
    };
    let tables = scenarios.iter().filter(|it| !is_written(&it.name)).map(|scenario| {
        let mut table = Table::new();
        table["name"] = value(&scenario.name);
        for (key, text) in [("preset", &scenario.preset), ("host", &scenario.host)] {
            table.extend(text.iter().map(|text| (key, text.as_str())));
        }
        if !scenario.args.is_empty() {
            table["args"] = value(Array::from_iter(&scenario.args));
        }
        table
    });
    let mut addition = DocumentMut::new();
    addition["scenario"] = ArrayOfTables::from_iter(tables).into();
    let gap = if old.trim().is_empty() { "" } else { "\n\n" };
    Ok(format!("{}{gap}{addition}", old.trim_end()))
}

/// `name`, with a number if a scenario has it already.
pub(super) fn unused_name(project: &Project, name: &str) -> String {
    let is_taken = |name: &str| project.settings.scenarios.iter().any(|it| it.name == name);
    let mut names = [name.to_owned()].into_iter().chain((2..).map(|it| format!("{name}-{it}")));
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

fn declared(project: &Project) -> Vec<Scenario> {
    match &project.settings.scenarios[..] {
        [] => vec![Scenario { name: DEFAULT.into(), ..Scenario::default() }],
        declared => declared.to_vec(),
    }
}

/// The names of the scenarios that the lock's entries are used in.
fn labels(lock: &Lock) -> BTreeSet<&str> {
    lock.packages.iter().flat_map(|package| &package.used_in).map(|label| name_in(label)).collect()
}

/// The scenario's name in a `used-in` label.
pub(super) fn name_in(label: &str) -> &str {
    label.rsplit_once(' ').map_or(label, |(name, _target)| name)
}

#[test]
fn scenarios_follow_the_text_that_is_there() {
    let named = |name: &str| Scenario { name: name.into(), ..Scenario::default() };
    let new =
        Scenario { args: vec!["-DA=\"\n[x]".into()], preset: Some("p".into()), ..named("new") };
    let old = "[[scenario]]\nname = 'old' # mine\n\n[gateway]\n# the end";
    let text = with_scenarios(old, &[named("old"), new.clone()]).unwrap();
    assert!(text.starts_with(old), "{text}");

    let document: DocumentMut = text.parse().unwrap();
    let tables = document["scenario"].as_array_of_tables().unwrap();
    assert_eq!(
        Vec::from_iter(tables.iter().map(|it| it["name"].as_str().unwrap())),
        ["old", "new"]
    );
    assert_eq!(tables.get(1).unwrap()["args"][0].as_str(), Some(&*new.args[0]));
    assert!(with_scenarios("scenario = []", &[new]).is_err());
}
