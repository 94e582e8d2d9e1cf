//! JSON in one fixed form, with the keys of each object in order.
//!
//! Whether `serde_json::Value` sorts its keys depends on a crate feature that any dependency can
//! turn on. What is hashed, stored or printed goes through this module, and so stays the same.

use serde_json::Value;

use crate::Sha256;

pub fn sorted(mut value: Value) -> Value {
    value.sort_all_objects();
    value
}

/// The value with one member on each line, and a final line break.
pub fn pretty(value: Value) -> String {
    format!("{:#}\n", sorted(value))
}

pub fn digest(value: Value) -> Sha256 {
    Sha256::of(sorted(value).to_string())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_digest_is_that_of_the_text_with_sorted_keys() {
        let value = json!([{"b": 1, "a": {"d": 2, "c": 3}}]);
        assert_eq!(digest(value), Sha256::of(r#"[{"a":{"c":3,"d":2},"b":1}]"#));
    }
}
