//! Keeps the JSON Schemas true to the readers.
//!
//! A reader that meets a key or a word which it does not know lists those that it does. So these
//! tests put a stranger into each kind of place in the repository's TOML files, and compare that
//! list with the schema's. A new table needs a file that uses it.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use hil_tests::{Sandbox, succeed};
use serde_json::{Value, json};

use super::specimens::{self, Specimen};

/// Unlike any real word, so that no reader offers only the nearest.
const STRANGER: &str = "qqqqqqqqqqqq";

/// Choices that their reader describes without listing just them.
const UNLISTED: [&str; 3] = [
    "flash#/properties/core",
    "model#/definitions/type",
    "suite#/definitions/test/properties/expect",
];

/// Prints a line for each of `cases.json` that its schema refuses.
const VALIDATE: &str = "
import json, jsonschema
load = lambda path: json.load(open(path, encoding='utf-8'))
for name, kind, content in load('cases.json'):
    schema = load(f'holdfast-schemas/{kind}.json')
    jsonschema.Draft7Validator.check_schema(schema)
    for error in jsonschema.Draft7Validator(schema).iter_errors(content):
        print(f'{name}: {error.json_path}: {error.message!a}')
";

/// The schemas as the binary writes them. A *rule* is a part of one, named as in `rig#/definitions/line`.
struct Schemas {
    sandbox: Sandbox,
    by_format: BTreeMap<String, Value>,
}

/// Where in a specimen a rule applies.
struct Place<'a> {
    specimen: &'a Specimen,
    pointer: String,
    value: &'a Value,
}

impl Schemas {
    fn new() -> Schemas {
        let sandbox = Sandbox::new();
        let answer = sandbox.holdfast("schemas --json").expect(0, "written");
        let files = answer["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap());
        let read = |file: &str| {
            let text = sandbox.read(&format!("holdfast-schemas/{file}"));
            (file.replace(".json", ""), serde_json::from_str(&text).unwrap())
        };
        Schemas { by_format: files.map(read).collect(), sandbox }
    }

    fn get(&self, rule: &str) -> Option<&Value> {
        let (format, pointer) = rule.split_once('#').unwrap();
        self.by_format[format].pointer(pointer)
    }

    /// Every rule that has this keyword, with the keyword's value.
    fn rules_with(&self, keyword: &str) -> BTreeMap<String, &Value> {
        let mut pending = Vec::from_iter(self.by_format.iter().map(|(f, s)| (format!("{f}#"), s)));
        let mut found = BTreeMap::new();
        while let Some((rule, value)) = pending.pop() {
            pending.extend(children(value).into_iter().map(|(k, v)| (format!("{rule}/{k}"), v)));
            found.extend(value.get(keyword).map(|value| (rule, value)));
        }
        found
    }

    /// The places at which each rule applies.
    fn places<'a>(&self, specimens: &'a [Specimen]) -> BTreeMap<String, Vec<Place<'a>>> {
        let root = |s: &'a Specimen| (format!("{}#", s.format), s, String::new(), &s.content);
        let mut pending = Vec::from_iter(specimens.iter().map(root));
        let mut places = BTreeMap::<_, Vec<_>>::new();
        while let Some((rule, specimen, pointer, value)) = pending.pop() {
            let schema = self.get(&rule).unwrap();
            let referred = schema["$ref"].as_str().map(|to| format!("{}{to}", specimen.format));
            let branches = children(&schema["anyOf"]).into_iter();
            for also in branches.map(|(i, _)| format!("{rule}/anyOf/{i}")).chain(referred) {
                pending.push((also, specimen, pointer.clone(), value));
            }
            for (key, child) in children(value) {
                let inner = [&format!("properties/{key}"), "additionalProperties", "items"]
                    .map(|step| format!("{rule}/{step}"))
                    .into_iter()
                    .find(|inner| self.get(inner).is_some_and(Value::is_object));
                pending.extend(inner.map(|r| (r, specimen, format!("{pointer}/{key}"), child)));
            }
            places.entry(rule).or_default().push(Place { specimen, pointer, value });
        }
        places
    }

    /// Takes a list of `[name, format, content]`.
    fn objections(&self, cases: Value) -> String {
        self.sandbox.write("cases.json", cases.to_string());
        let mut python = Command::new("/usr/bin/python3");
        succeed(python.args(["-c", VALIDATE]).current_dir(self.sandbox.path("")))
    }
}

impl Place<'_> {
    fn complaint_after(&self, spoil: impl FnOnce(&mut Value)) -> String {
        let mut content = self.specimen.content.clone();
        spoil(content.pointer_mut(&self.pointer).unwrap());
        self.specimen.complaint_about(&content)
    }

    /// The words that the reader offers in place of the stranger that `spoil` brings in.
    fn offered_after(&self, spoil: impl FnOnce(&mut Value)) -> Vec<String> {
        let complaint = self.complaint_after(spoil);
        let advice = complaint.rsplit_once(&format!("`{STRANGER}`")).unwrap_or_default().1;
        assert!(!advice.contains(", ..."), "the reader cut its list short: {complaint}");
        advice.split('`').skip(1).step_by(2).map(str::to_owned).collect()
    }
}

fn children(value: &Value) -> Vec<(String, &Value)> {
    match value {
        Value::Object(table) => table.iter().map(|(key, child)| (key.clone(), child)).collect(),
        Value::Array(list) => list.iter().enumerate().map(|(i, v)| (i.to_string(), v)).collect(),
        _ => Vec::new(),
    }
}

fn keys(table: &Value) -> BTreeSet<String> {
    table.as_object().unwrap().keys().cloned().collect()
}

fn words(list: &Value) -> BTreeSet<String> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn a_schema_has_just_the_keys_that_its_reader_takes() {
    let (schemas, specimens) = (Schemas::new(), specimens::all());
    let places = schemas.places(&specimens);
    for (rule, properties) in schemas.rules_with("properties") {
        let tables = places.get(&rule).into_iter().flatten().filter(|p| p.value.is_object());
        // Which keys a reader takes can depend on those that are there.
        let forms = BTreeMap::from_iter(tables.map(|place| (keys(place.value), place)));
        assert!(!forms.is_empty(), "no TOML file in the repository has a {rule}");
        let offered = forms.values().flat_map(|p| p.offered_after(|t| t[STRANGER] = json!(1)));
        assert_eq!(BTreeSet::from_iter(offered), keys(properties), "the reader and {rule}");
        assert_eq!(schemas.get(&rule).unwrap()["additionalProperties"], false, "{rule}");
        for (key, property) in children(properties) {
            assert!(property["description"].is_string(), "describe `{key}` in {rule}");
        }
    }
}

#[test]
fn a_schema_offers_just_the_words_that_its_reader_takes() {
    let (schemas, specimens) = (Schemas::new(), specimens::all());
    let places = schemas.places(&specimens);
    for (rule, choices) in schemas.rules_with("enum") {
        if !UNLISTED.contains(&rule.as_str()) {
            let place = places.get(&rule).into_iter().flatten().find(|p| p.value.is_string());
            let place = place.unwrap_or_else(|| panic!("no TOML file has a {rule}"));
            let offered = place.offered_after(|word| *word = json!(STRANGER));
            assert_eq!(BTreeSet::from_iter(offered), words(choices), "the reader and {rule}");
        }
    }
}

#[test]
fn a_schema_requires_nothing_that_its_reader_can_do_without() {
    let (schemas, specimens) = (Schemas::new(), specimens::all());
    let places = schemas.places(&specimens);
    let required = schemas.rules_with("required");
    for (rule, required) in required.iter().filter(|(rule, _)| !rule.contains("/oneOf/")) {
        let place = places[rule].iter().find(|place| place.value.is_object()).unwrap();
        for key in words(required) {
            let complaint =
                place.complaint_after(|t| drop(t.as_object_mut().unwrap().remove(&key)));
            assert!(complaint.contains(&key), "{rule} without `{key}`: {complaint}");
        }
    }
}

#[test]
fn every_toml_file_in_the_repository_is_valid() {
    let (schemas, specimens) = (Schemas::new(), specimens::all());
    let formats = BTreeSet::from_iter(specimens.iter().map(|s| s.format));
    assert!(schemas.by_format.keys().eq(formats));
    let cases = specimens.iter().map(|s| json!([s.path.to_string_lossy(), s.format, s.content]));
    assert_eq!(schemas.objections(cases.collect()), "");
}

#[test]
fn the_schema_and_the_reader_agree_on_values() {
    let types = ["bool", "u0", "u1", "u32", "u33", "i1", "i2", "i32", "i33", "f32"];
    let times = ["1.5 ms", " 250us ", "250µs", "250\u{3bc}s", ".5ms", "1.ms", "1", "1,5ms", "-1ms"];
    let actions = [
        json!({}),
        json!({ "slots": 1 }),
        json!({ "slots": 64, "pool": "skip" }),
        json!({ "slots": 65, "pool": "skip" }),
        json!({ "slots": 1, "pool": "skip", "do": "skip" }),
        json!({ "slots": 1, "pool": "skip", "window": ["0ms", "1ms"] }),
        json!({ "do": "skip", "window": ["0ms"] }),
    ];
    let processes = (types.map(|ty| json!({ "vars": { "x": ty } })).into_iter())
        .chain(times.map(|time| json!({ "actions": [{ "do": "skip", "wcet": time }] })))
        .chain(actions.map(|action| json!({ "actions": [action] })))
        .chain(["_x1", "1x", "a-b"].map(|name| json!({ "vars": { name: "u8" } })));
    let models =
        processes.map(|p| json!({ "period": "1s", "goal": "true", "process": { "A": p } }));
    let models = Vec::from_iter(models);

    let cases = models.iter().map(|model| json!([model.to_string(), "model", model]));
    let objections = Schemas::new().objections(cases.collect());
    for model in models {
        let read = holdfast_model::parse(&toml_edit::ser::to_string(&model).unwrap(), "");
        assert_eq!(objections.contains(&model.to_string()), read.is_err(), "{model}");
    }
}
