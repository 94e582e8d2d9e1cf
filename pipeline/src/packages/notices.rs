//! Takes in what the hook reports about `find_package` and pkg-config calls.

use larder_core::Result;
use larder_core::settings::Permission;

use super::calls::Calls;
use super::state::Packages;
use super::{lists, locating, machine_report};
use crate::cmake::text;
use crate::protocol::{PackageNotice, Site, Way};
use crate::provenance::Owner;

pub(crate) fn take_notice(packages: &Packages, notice: PackageNotice) -> Result<()> {
    let is_top = |site: &Site| site.state == packages.cx.run.state.directory();
    match notice {
        PackageNotice::Start(site) if is_top(&site) => {
            *packages.calls() = Calls::default();
            if let Some(assignment) = &packages.assignment {
                let owner = Owner::project().child(&assignment.name);
                packages.provenance.claim(&assignment.directory, owner);
            }
        }
        PackageNotice::Call(mut call) => {
            // The hook does not tell the two apart in a call that it only reports.
            if call.way == Way::System && lists::is_tool(&call.name) {
                call.way = Way::Tool;
            }
            tracing::debug!("find_package({}) goes this way: {:?}", call.name, call.way);
            packages.calls().add(call, None);
        }
        PackageNotice::Result { state, depth, findings } => {
            let denies = packages.cx.run.project.settings.policy.system == Permission::Deny;
            if let Some(call) = packages.calls().latest(&state, depth) {
                let result = findings.map(|it| locating::result(&call.asked, &it, denies));
                call.result = Some(result.unwrap_or_default());
            }
        }
        PackageNotice::Module(call, result) => packages.calls().add(call, Some(result)),
        PackageNotice::Finish(site) if is_top(&site) => machine_report::write(packages)?,
        PackageNotice::Start(_) | PackageNotice::Finish(_) => {}
    }
    Ok(())
}

/// Code that sets `refusal`, if the call that has just ended found a package that it may not use.
pub(crate) fn verdict(packages: &Packages, site: &Site, depth: u32) -> String {
    let mut calls = packages.calls();
    let refusal = calls.latest(&site.state, depth).and_then(|call| {
        let (name, path) = (&call.asked.name, call.refused_path()?.display());
        Some(format!("larder refuses this machine's {name}, at {path}"))
    });
    refusal.map(|it| format!("set(refusal {})\n", text::quote(it))).unwrap_or_default()
}
