//! Reports, drawings and suites, read back with the tools that users read them with.

mod drawings;
mod formats;
mod run_reports;
mod shards;
mod stopping;
mod suites;

use std::process::Command;

use hil_tests::{Sandbox, checkout, example_text, succeed};

/// Every character up to U+00FF, and what ends or opens markup, as a TOML string's content.
fn hostile_text() -> String {
    let bytes: String = (0..256).map(|code| format!("\\u{code:04X}")).collect();
    format!("<script>'\\\"]]>--></style>&amp;\\u001B[3\\uFFFF{bytes}")
}

/// The value of an XPath expression in a file, which must be well-formed XML.
#[track_caller]
fn xpath(sandbox: &Sandbox, file: &str, expression: &str) -> String {
    let value =
        succeed(Command::new("xmllint").args(["--xpath", expression]).arg(sandbox.path(file)));
    value.trim().to_owned()
}

/// How many test cases a JUnit file has, how many failures and how many errors. The file must
/// be valid under the schema.
#[track_caller]
fn junit_counts(sandbox: &Sandbox, file: &str) -> [u32; 3] {
    let schema = checkout().join("hil-tests/tests/commands/reports/junit.xsd");
    succeed(Command::new("xmllint").arg("--schema").arg(schema).arg(sandbox.path(file)));
    ["testcase", "failure", "error"]
        .map(|element| xpath(sandbox, file, &format!("count(//{element})")).parse().unwrap())
}

/// A sandbox with `suite.toml` and the examples that it names.
fn with_suite(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("suite.toml", text);
    for example in ["resend", "resend-no-time", "resend-published", "unprotected"] {
        sandbox.write(&format!("{example}.toml"), example_text(example));
    }
    sandbox
}

/// One `[[test]]`, with any further `keys`.
fn test(command: &str, model: &str, keys: &str) -> String {
    format!("[[test]]\ncommand = '{command}'\nmodel = '{model}.toml'\n{keys}\n")
}
