//! A suite's TOML file.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use holdfast_model::toml::{Node, Read, document};
use holdfast_model::{Diagnostic, Time};

use crate::test::Test;

const FORMAT_VERSION: i64 = 1;
const MAX_TESTS: usize = 4096;
const KEYS: [&str; 4] = ["format", "name", "timeout", "test"];
const TEST_KEYS: [&str; 7] = ["name", "command", "model", "args", "expect", "reason", "timeout"];
const UNREALIZABLE_REASONS: [&str; 2] = ["no-mechanism", "no-schedule"];

#[derive(Clone, Debug)]
pub struct Suite {
    pub(crate) name: String,
    pub entries: Vec<Entry>,
}

/// One `[[test]]`, with the places to blame for what only its caller can check.
#[derive(Clone, Debug)]
pub struct Entry {
    pub test: Test,
    pub command: Command,
    pub timeout: Option<Time>,
    pub model_span: Range<usize>,
    pub args_span: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Check,
    Verify,
    Synth,
    Build,
    Run,
    Replay,
    Game,
}

impl Command {
    const ALL: [Command; 7] = [
        Command::Check,
        Command::Verify,
        Command::Synth,
        Command::Build,
        Command::Run,
        Command::Replay,
        Command::Game,
    ];

    /// Its name, and its verdicts in the order of their exit statuses.
    fn properties(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Command::Check => ("check", &["valid"]),
            Command::Verify => ("verify", &["holds", "violated"]),
            Command::Synth => ("synth", &["synthesized", "unrealizable"]),
            Command::Build => ("build", &["built", "unrealizable"]),
            Command::Run => ("run", &["pass", "fail"]),
            Command::Replay => ("replay", &["pass", "fail"]),
            Command::Game => ("game", &["won", "lost"]),
        }
    }

    pub(crate) fn verdicts(self) -> &'static [&'static str] {
        self.properties().1
    }

    fn read(node: &Node) -> Read<Command> {
        let (name, names) = (node.string()?, Command::ALL.map(|command| command.properties().0));
        let found = Command::ALL.into_iter().find(|command| command.properties().0 == name);
        found.ok_or_else(|| Diagnostic::unknown(node.span.clone(), "command", name, names))
    }
}

impl Suite {
    /// `default_name` is used if the file has no `name` key.
    pub fn parse(source: &str, default_name: &str) -> Result<Suite, Diagnostic> {
        let document = document(source)?;
        let root = Node::root(&document);
        root.check_format("suite", FORMAT_VERSION)?;
        let root = root.table(&KEYS)?;
        let timeout = root.optional("timeout", Node::positive_time)?;

        let nodes = root.list_of("test")?;
        if let Some(excess) = nodes.get(MAX_TESTS) {
            let error = excess.error(format!("there are more than {MAX_TESTS} tests"));
            return Err(error.with_help("split the suite into several"));
        }
        let (mut entries, mut names) = (Vec::new(), BTreeSet::new());
        for node in nodes {
            let entry = Entry::read(&node, timeout)?;
            if !names.insert(entry.test.name.clone()) {
                return Err(node
                    .error(format!("an earlier test is also called `{}`", entry.test.name))
                    .with_help("give this one a `name` of its own"));
            }
            entries.push(entry);
        }
        if entries.is_empty() {
            return Err(Diagnostic::new(0..0, "the suite has no test")
                .with_help("add a `[[test]]` with a `command` and a `model`"));
        }
        let name = root.optional("name", Node::string)?.unwrap_or(default_name).to_owned();
        Ok(Suite { name, entries })
    }
}

impl Entry {
    fn read(node: &Node, default_timeout: Option<Time>) -> Read<Entry> {
        let table = node.table(&TEST_KEYS)?;
        let command = Command::read(table.require("command", r#""run""#)?)?;
        let model_node = table.require("model", r#""resend.toml""#)?;
        let (verb, model) = (command.properties().0, model_node.string()?);
        let stem = Path::new(model).file_stem().unwrap_or_default().to_string_lossy();
        let name = table.optional("name", Node::string)?.filter(|name| !name.trim().is_empty());
        let expect = table.optional("expect", |node| expectation(node, command))?;
        let expect = expect.unwrap_or(command.verdicts()[0]);
        let args = table.list_of("args")?;
        let test = Test {
            name: name.map_or_else(|| format!("{verb} {stem}"), str::to_owned),
            command: verb.to_owned(),
            model: model.to_owned(),
            args: args.iter().map(|arg| arg.string().map(str::to_owned)).collect::<Read<_>>()?,
            expect: expect.to_owned(),
            reason: table.optional("reason", |node| reason(node, expect))?,
            result: None,
        };
        Ok(Entry {
            test,
            command,
            timeout: table.optional("timeout", Node::positive_time)?.or(default_timeout),
            model_span: model_node.span.clone(),
            args_span: table.get("args").unwrap_or(node).span.clone(),
        })
    }
}

fn expectation(node: &Node, command: Command) -> Read<&'static str> {
    let (wanted, (verb, verdicts)) = (node.string()?, command.properties());
    verdicts.iter().copied().find(|&verdict| verdict == wanted).ok_or_else(|| {
        let cause = match wanted {
            "inconclusive" | "invalid" => {
                format!("`{wanted}` is never a pass, so it cannot be expected")
            }
            _ => format!("`{verb}` has no verdict `{wanted}`"),
        };
        node.error(cause).with_help(format!("expect `{}`", verdicts.join("` or `")))
    })
}

fn reason(node: &Node, expect: &str) -> Read<String> {
    let reason = node.string()?;
    match expect {
        "unrealizable" if !UNREALIZABLE_REASONS.contains(&reason) => {
            Err(Diagnostic::unknown(node.span.clone(), "reason", reason, UNREALIZABLE_REASONS))
        }
        "unrealizable" | "fail" => Ok(reason.to_owned()),
        _ => Err(node
            .key_error(format!("the verdict `{expect}` has no reason"))
            .with_help("`reason` goes with `unrealizable` and `fail`")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEST: &str = "[[test]]\ncommand = 'synth'\nmodel = 'a/b.toml'\n";

    #[test]
    fn a_test_has_a_name_a_verdict_and_a_timeout_by_default() {
        let suite = Suite::parse(&format!("timeout = '5s'\n{TEST}"), "stem").unwrap();
        let Entry { test, timeout, .. } = &suite.entries[0];
        assert_eq!([&suite.name, &test.name, &test.expect], ["stem", "synth b", "synthesized"]);
        assert_eq!(*timeout, Some(Time::from_millis(5000)));
    }

    #[test]
    fn each_mistake_has_its_place_and_its_cause() {
        for (text, place, cause) in [
            (String::new(), (1, 1), "no test"),
            ("format = 2\nnew = 1".to_owned(), (1, 10), "format 2"),
            (format!("{TEST}expct = 'x'"), (4, 1), "unknown key"),
            (format!("{TEST}expect = 'pass'"), (4, 10), "`synth` has no verdict `pass`"),
            (format!("{TEST}expect = 'inconclusive'"), (4, 10), "never a pass"),
            (format!("{TEST}reason = 'no-schedule'"), (4, 1), "has no reason"),
            (format!("{TEST}expect = 'unrealizable'\nreason = 'x'"), (5, 10), "unknown reason"),
            (format!("{TEST}args = ['--seed', 7]"), (4, 19), "needs a string"),
            (format!("{TEST}{TEST}"), (4, 1), "also called `synth b`"),
            (TEST.replace("synth", "suite"), (2, 11), "unknown command"),
            ("[[test]]\ncommand = 'run'".to_owned(), (1, 1), "`model` is missing"),
        ] {
            let error = Suite::parse(&text, "").unwrap_err();
            assert_eq!(error.position(&text), place, "{text}");
            assert!(error.message.contains(cause), "{error}");
        }
    }
}
