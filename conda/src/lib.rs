//! Binary packages from conda channels: solving, unpacking and relocation, through the rattler crates.
