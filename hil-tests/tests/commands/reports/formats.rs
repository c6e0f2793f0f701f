//! Holds a JSON format to its page of the manual.

use std::collections::BTreeSet;
use std::fs;

use hil_tests::checkout;
use serde_json::Value;

/// Adds the path of every key, as in `images[].file`.
fn add_keys(path: &str, value: &Value, found: &mut BTreeSet<String>) {
    match value {
        Value::Array(list) => list.iter().for_each(|v| add_keys(&format!("{path}[]"), v, found)),
        Value::Object(object) => {
            for (key, value) in object {
                let path = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
                add_keys(&path, value, found);
                found.insert(path);
            }
        }
        _ => {}
    }
}

/// A key is documented by a table row that has its path in the first column. A `*` there stands
/// for one key.
#[track_caller]
pub(crate) fn assert_documented(page: &str, written: &[&Value]) {
    let manual = fs::read_to_string(checkout().join("docs").join(page)).unwrap();
    let first_columns = manual.lines().filter_map(|line| line.strip_prefix('|')?.split('|').next());
    let documented =
        Vec::from_iter(first_columns.flat_map(|cell| cell.split('`').skip(1).step_by(2)));
    let matches = |pattern: &str, path: &str| {
        pattern.split('.').count() == path.split('.').count()
            && pattern.split('.').zip(path.split('.')).all(|(want, key)| want == "*" || want == key)
    };
    let mut paths = BTreeSet::new();
    written.iter().for_each(|document| add_keys("", document, &mut paths));
    let unknown =
        Vec::from_iter(paths.iter().filter(|path| !documented.iter().any(|d| matches(d, path))));
    assert!(unknown.is_empty(), "docs/{page} has no row for {unknown:?}");
}
