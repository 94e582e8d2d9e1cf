//! Finds a process's descendants in a list of all processes.

/// `root` and all that it has started, parents first. `parents` has each id with its parent's.
pub fn descendants(root: u32, parents: &[(u32, u32)]) -> Vec<u32> {
    let mut family = vec![root];
    let mut next = 0;
    while let Some(&known) = family.get(next) {
        for &(id, parent) in parents {
            // The list is not taken at one moment, so ids that were used again can form a circle.
            if parent == known && !family.contains(&id) {
                family.push(id);
            }
        }
        next += 1;
    }
    family
}

#[test]
fn parents_come_first_and_a_circle_ends() {
    assert_eq!(descendants(5, &[(9, 7), (7, 5), (8, 1), (6, 5), (5, 9)]), [5, 7, 6, 9]);
}
