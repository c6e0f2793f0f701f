//! The manual, followed as it is printed.
//!
//! In a `console` block each `$` line is run, beside a copy of `examples/`. The lines after it must
//! be in what it prints, in order, and without a gap except at `...`. A `sh` block needs hardware
//! or files of the reader's own, so its `holdfast` commands are only parsed.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use hil_tests::{Finished, Sandbox, binary, checkout, succeed};

/// A command may end with status 1 only if the manual shows one of these.
const NEGATIVE_VERDICTS: [&str; 4] = ["fail: ", "violated: ", "unrealizable: ", "lost: "];

fn pages() -> Vec<(PathBuf, String)> {
    let docs = checkout().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let read = |path| (fs::read_to_string(&path).unwrap(), path);
    paths.chain([checkout().join("README.md")]).map(read).map(|(text, path)| (path, text)).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn shows(printed: &str, shown: &[&str]) -> bool {
    let mut rest = &Vec::from_iter(printed.lines().map(str::trim_end))[..];
    shown.split(|&line| line == "...").filter(|passage| !passage.is_empty()).all(|passage| {
        let found = rest.windows(passage.len()).position(|lines| lines == passage);
        found.inspect(|start| rest = &rest[start + passage.len()..]).is_some()
    })
}

/// Returns how many commands the page has.
fn follow(page: &str) -> usize {
    let sandbox = Sandbox::new();
    succeed(Command::new("cp").arg("-r").arg(checkout().join("examples")).arg(sandbox.path("")));
    let tool = binary().parent().unwrap().display();
    let path = format!("{tool}:{}", std::env::var("PATH").unwrap());
    let (mut folder, lines) =
        (sandbox.path(""), Vec::from_iter(blocks(page, "console").flat_map(str::lines)));
    let steps = Vec::from_iter(lines.chunk_by(|_, next| !next.starts_with("$ ")));
    for step in &steps {
        let (command, shown) = (step[0].strip_prefix("$ ").unwrap(), &step[1..]);
        if let Some(name) = command.strip_prefix("cd ") {
            folder.push(name);
            continue;
        }
        let mut shell = Command::new("sh");
        shell
            .args(["-c", command])
            .current_dir(&folder)
            .env("PATH", &path)
            .env_remove("CLICOLOR_FORCE");
        let Finished { status, stdout, stderr } = Finished::of(&mut shell);
        let is_negative =
            shown.iter().any(|line| NEGATIVE_VERDICTS.iter().any(|v| line.starts_with(v)));
        assert!(
            status == Some(is_negative.into()) && shows(&stdout, shown),
            "{command}\n{stdout}{stderr}"
        );
    }
    steps.len()
}

#[test]
fn the_tutorial_goes_as_printed_and_quotes_its_model() {
    let page = include_str!("../../../../docs/tutorial.md");
    assert!(follow(page) >= 10);
    let (plain, protected) = (
        include_str!("../../../../examples/brakes/plain.toml"),
        include_str!("../../../../examples/brakes/brakes.toml"),
    );
    assert!(
        blocks(page, "toml").all(|quoted| plain.contains(quoted)) && protected.starts_with(plain)
    );
}

#[test]
fn so_does_every_other_page() {
    let others = pages().into_iter().filter(|(path, _)| !path.ends_with("tutorial.md"));
    assert!(others.map(|(_, page)| follow(&page)).sum::<usize>() >= 8);
}

/// What holdfast's own parser says of each `holdfast` command in a shell script.
fn parse_commands(script: &str) -> Vec<Result<(), String>> {
    let parse = |words: &[String]| match holdfast::command().try_get_matches_from(words) {
        Err(error) if error.use_stderr() => Err(format!("{}\n{error}", words.join(" "))),
        _ => Ok(()),
    };
    let mut results = Vec::new();
    for line in script.replace("\\\n", " ").lines().filter(|line| line.contains("holdfast")) {
        let words = shlex::split(line).unwrap_or_else(|| panic!("a quote is left open: {line}"));
        for command in words.split(|word| ["&&", "||", "|", ";", "&"].contains(&word.as_str())) {
            let command = command.iter().skip_while(|word| word.contains('=') || *word == "sudo");
            let command = Vec::from_iter(command.take_while(|word| !word.contains('>')).cloned());
            if command.first().is_some_and(|name| name.rsplit('/').next() == Some("holdfast")) {
                results.push(parse(&command));
            }
        }
    }
    results
}

#[test]
fn the_commands_that_cannot_be_run_here_are_valid() {
    let pages = pages();
    let scripts = pages.iter().flat_map(|(_, page)| blocks(page, "sh"));
    let results = Vec::from_iter(scripts.flat_map(parse_commands));
    assert!(results.len() >= 10);
    assert_eq!(Vec::from_iter(results.into_iter().filter_map(Result::err)), [""; 0]);
}

#[test]
fn an_invalid_command_in_the_manual_would_be_found() {
    let valid =
        "cd holdfast && CI=1 holdfast suite s.toml --label 'a b' > log  # holdfast nonsense";
    assert_eq!(parse_commands(valid), [Ok(())]);
    for invalid in [
        "holdfast run",
        "holdfast flash model.toml",
        "holdfast run model.toml --fallback qemu",
        "holdfast run model.toml --periods 5 --duration 1s",
        "holdfast run model.toml --periods many",
        "make && ci/holdfast run model.toml \\\n  --no-such-option &",
    ] {
        assert!(matches!(parse_commands(invalid)[..], [Err(_)]), "{invalid}");
    }
}

#[test]
fn every_link_leads_somewhere() {
    let anchor = |heading: &str| {
        let kept = heading.trim().chars().filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        String::from_iter(kept).to_lowercase().replace(' ', "-")
    };
    for (path, page) in pages() {
        let targets = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, wanted) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || {
                let text = fs::read_to_string(&file).unwrap();
                let mut headings = text.lines().filter_map(|line| line.strip_prefix('#'));
                headings.any(|heading| anchor(heading.trim_start_matches('#')) == wanted)
            };
            assert!(
                file.exists() && (wanted.is_empty() || has_anchor()),
                "{}: {target}",
                path.display()
            );
        }
    }
}
