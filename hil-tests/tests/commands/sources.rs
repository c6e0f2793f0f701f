//! No modules of one parent import each other in a circle, so each can be read without the others.
//!
//! A module counts together with all that is below it. It may use what its parent defines.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use hil_tests::checkout;

/// The text of each module without its tests, by a path such as `crate::judge::goals`.
type Modules = BTreeMap<String, String>;

fn read_modules(folder: &Path, parent: &str, modules: &mut Modules) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = match path.file_stem().unwrap().to_str().unwrap() {
            "tests" | "main" => continue,
            "lib" | "mod" => parent.to_owned(),
            name => format!("{parent}::{name}"),
        };
        if path.is_dir() {
            read_modules(&path, &name, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            modules.insert(name, text.split("\nmod tests {").next().unwrap().to_owned());
        }
    }
}

/// `a::{b, c}` becomes `a::b` and `a::c`.
fn expand(tree: &str) -> BTreeSet<String> {
    let Some((head, tail)) = tree.split_once('}') else { return [tree.to_owned()].into() };
    let (head, items) = head.rsplit_once('{').unwrap();
    let items = items.split(',').map(str::trim).filter(|item| !item.is_empty());
    items.flat_map(|item| expand(&format!("{head}{item}{tail}"))).collect()
}

/// Every path that `module` names, from the crate's root.
fn paths_in(module: &str, text: &str) -> Vec<String> {
    let code = Vec::from_iter(text.lines().filter(|line| !line.trim_start().starts_with("//")));
    let code = code.join("\n");
    let uses =
        code.match_indices("use ").filter(|(at, _)| !code[..*at].ends_with(char::is_alphabetic));
    let uses = uses.filter_map(|(at, word)| Some(code[at + word.len()..].split_once(';')?.0));
    let is_a_tree =
        |tree: &&str| tree.chars().all(|c| c.is_alphanumeric() || "_:{},* \n".contains(c));
    let words = code.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
    let words = words.filter(|word| !word.ends_with(':'));
    let inline = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    let absolute = |path: String| {
        let (mut base, mut rest) = (module, path.split(' ').next().unwrap());
        while let Some(inner) = rest.strip_prefix("super::") {
            (base, rest) = (base.rsplit_once("::").unwrap().0, inner);
        }
        if rest.starts_with("crate::") { rest.to_owned() } else { format!("{base}::{rest}") }
    };
    let trees = uses.filter(is_a_tree).filter(|tree| tree.contains("::"));
    trees.flat_map(expand).chain(inline.map(str::to_owned)).map(absolute).collect()
}

/// The child of `parent` that `path` is in.
fn child(parent: &str, path: &str) -> Option<String> {
    let name = path.strip_prefix(parent)?.strip_prefix("::")?.split("::").next()?;
    Some(format!("{parent}::{name}"))
}

/// The imports that are part of a circle.
fn circles(modules: &Modules) -> Vec<String> {
    let paths =
        BTreeMap::from_iter(modules.iter().map(|(name, text)| (name, paths_in(name, text))));
    let mut imports = BTreeSet::new();
    for (parent, parents_paths) in &paths {
        // `crate::Frame` leads to `crate::frame` if the parent has `use frame::Frame`.
        let sibling = |path: &String| {
            let named = child(parent, path)?;
            let item = &named[parent.len()..];
            let sources = parents_paths.iter().filter(|path| path.ends_with(item));
            let candidates = sources.filter_map(|path| child(parent, path));
            [named.clone()].into_iter().chain(candidates).find(|name| modules.contains_key(name))
        };
        for (module, paths) in &paths {
            let Some(from) = child(parent, module) else { continue };
            let others = paths.iter().filter_map(sibling).filter(|to| *to != from);
            imports.extend(others.map(|to| (from.clone(), to)));
        }
    }
    let leads_to = |start: &String, goal: &String| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(module) = pending.pop() {
            let next = imports.iter().filter(|(from, to)| from == module && seen.insert(to));
            pending.extend(next.map(|(_, to)| to));
        }
        seen.contains(goal)
    };
    let circular = imports.iter().filter(|(from, to)| leads_to(to, from));
    circular.map(|(from, to)| format!("{from} uses {to}")).collect()
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let crates = checkout().join("host").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut found = BTreeMap::new();
    for folder in crates {
        let mut modules = Modules::new();
        read_modules(&folder.join("src"), "crate", &mut modules);
        found.insert(folder.file_name().unwrap().to_owned(), circles(&modules));
    }
    found.retain(|_, imports| !imports.is_empty());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_circle_is_found_through_a_re_export_and_a_submodule() {
    let modules = [
        ("crate", "pub use a::{Apple, Pear};"),
        ("crate::a", "use super::{b::{self, Bean}, c};"),
        ("crate::b", "// use crate::c;"),
        ("crate::b::inner", "fn eat(_: crate::Pear) {}"),
        ("crate::c", "use std::fmt;"),
    ];
    let modules = modules.map(|(name, text)| (name.to_owned(), text.to_owned())).into();
    assert_eq!(circles(&modules), ["crate::a uses crate::b", "crate::b uses crate::a"]);
}
