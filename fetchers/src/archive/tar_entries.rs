//! Reads a tar stream within the limits, for a caller that puts its files in place itself.

use std::cell::Cell;
use std::io::{self, Read};

use larder_core::settings::Budget;
use larder_core::{IoContext, Result};

use super::tarball::{HEADER_LIMIT, HeaderLimited};

/// Calls `visit` for each entry, once that has been counted against the budget.
pub fn visit_tar(
    stream: impl Read,
    budget: &mut Budget,
    mut visit: impl FnMut(&mut tar::Entry<'_, &mut dyn Read>, &mut Budget) -> Result<()>,
) -> Result<()> {
    let allowance = Cell::new(HEADER_LIMIT);
    let mut stream = HeaderLimited { stream, allowance: &allowance };
    let mut archive = tar::Archive::new(&mut stream as &mut dyn Read);
    for entry in archive.entries().doing("read an archive")? {
        let mut entry = entry.doing("read an archive")?;
        budget.spend_entry()?;
        budget.spend_name(&entry.path_bytes())?;
        budget.spend_name(&entry.link_name_bytes().unwrap_or_default())?;
        budget.spend_bytes(entry.size())?;
        allowance.set(u64::MAX);
        visit(&mut entry, budget)?;
        io::copy(&mut entry, &mut io::sink()).doing("read an archive")?;
        allowance.set(HEADER_LIMIT);
    }
    Ok(())
}
