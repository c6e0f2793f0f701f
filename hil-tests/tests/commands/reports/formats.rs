//! Holds a JSON format to its fixture and to its page of the manual.

use std::collections::BTreeSet;
use std::fs;

use hil_tests::checkout;
use serde_json::Value;

pub(crate) fn fixture(name: &str) -> String {
    fs::read_to_string(checkout().join("hil-tests/tests/commands/reports/fixtures").join(name))
        .unwrap()
}

/// Every key by its path, as in `images[].file`, with the kind of its value.
fn keys(path: &str, value: &Value, found: &mut BTreeSet<(String, &'static str)>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(list) => {
            list.iter().for_each(|element| keys(&format!("{path}[]"), element, found));
            "list"
        }
        Value::Object(object) => {
            let dot = if path.is_empty() { "" } else { "." };
            object.iter().for_each(|(key, value)| keys(&format!("{path}{dot}{key}"), value, found));
            "object"
        }
    };
    if !path.is_empty() && !path.ends_with("[]") {
        found.insert((path.to_owned(), kind));
    }
}

fn all_keys<'a>(
    documents: impl IntoIterator<Item = &'a Value>,
) -> BTreeSet<(String, &'static str)> {
    let mut found = BTreeSet::new();
    documents.into_iter().for_each(|document| keys("", document, &mut found));
    found
}

#[track_caller]
pub(crate) fn assert_still_written(fixture_name: &str, written: &[&Value]) {
    let (old, new) =
        (all_keys([&fixture(fixture_name).parse().unwrap()]), all_keys(written.to_vec()));
    let is_kept = |(path, kind): &&(String, &str)| {
        new.iter().any(|(p, k)| p == path && (k == kind || *kind == "null"))
    };
    let lost = Vec::from_iter(old.iter().filter(|key| !is_kept(key)));
    assert!(
        lost.is_empty(),
        "{fixture_name} has keys that are gone or have changed type: {lost:?}"
    );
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
    let paths = BTreeSet::from_iter(all_keys(written.to_vec()).into_iter().map(|(path, _)| path));
    let unknown =
        Vec::from_iter(paths.iter().filter(|path| !documented.iter().any(|d| matches(d, path))));
    assert!(unknown.is_empty(), "docs/{page} has no row for {unknown:?}");
}
