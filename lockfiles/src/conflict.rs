//! Reads a lock that git left with merge-conflict markers.

use larder_core::Result;

use crate::Document;

pub(crate) fn has_markers(text: &str) -> bool {
    text.lines().any(|line| line.starts_with("<<<<<<<") || line.starts_with(">>>>>>>"))
}

/// The entries of both sides. If they pin one declaration differently, the first side's pin wins.
pub(crate) fn merge_sides(origin: &str, text: &str) -> Result<Document> {
    enum Region {
        Shared,
        Ours,
        Base,
        Theirs,
    }

    let (mut ours, mut theirs) = (String::new(), String::new());
    let mut region = Region::Shared;
    for line in text.split_inclusive('\n') {
        match (line.get(..7), &region) {
            (Some("<<<<<<<"), _) => region = Region::Ours,
            (Some("|||||||"), _) => region = Region::Base,
            (Some("======="), _) => region = Region::Theirs,
            (Some(">>>>>>>"), _) => region = Region::Shared,
            (_, Region::Shared) => {
                ours += line;
                theirs += line;
            }
            (_, Region::Ours) => ours += line,
            (_, Region::Theirs) => theirs += line,
            (_, Region::Base) => {}
        }
    }
    let Document { mut lock, annex: our_annex } =
        Document::parse(format_args!("our side of {origin}"), &ours)?;
    let Document { lock: their_lock, mut annex } =
        Document::parse(format_args!("their side of {origin}"), &theirs)?;
    lock.absorb(&their_lock);
    // The next solution prefers the packages of both sides, so neither may displace the other.
    let mut conda = annex.conda.clone();
    our_annex.conda.iter().for_each(|package| conda.insert(package.clone()));
    annex.absorb(&our_annex);
    annex.conda = conda;
    Ok(Document { lock, annex })
}
