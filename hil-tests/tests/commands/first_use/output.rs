//! Colour, pipes, `-v`, completions and man pages.

use std::io;
use std::process::{Command, Stdio};

use hil_tests::{Finished, Sandbox, binary, example_text, succeed};

/// Each with its exit status: clap's help and error, two verdicts and two mistakes.
const VOICES: [(&str, i32); 6] = [
    ("--help", 0),
    ("check --no-such-option", 2),
    ("check model.toml", 0),
    ("verify model.toml", 1),
    ("check broken.toml", 2),
    ("check absent.toml", 2),
];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_model(&example_text("unprotected"));
    sandbox.write("broken.toml", "perod = '1s'");
    sandbox
}

/// What a terminal receives. An empty `NO_COLOR` counts as none.
fn on_a_terminal(sandbox: &Sandbox, arguments: &str, no_color: &str) -> String {
    let mut script = Command::new("script");
    script.args(["--quiet", "--command", &format!("\"$HOLDFAST\" {arguments}"), "/dev/null"]);
    script.current_dir(sandbox.path("")).env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE");
    script.env("HOLDFAST", binary()).env("SHELL", "/bin/sh");
    succeed(script.env("TERM", "xterm").env("NO_COLOR", no_color))
}

#[test]
fn only_a_terminal_gets_colour_and_only_if_it_is_wanted() {
    let sandbox = sandbox();
    for (arguments, _) in VOICES {
        assert!(on_a_terminal(&sandbox, arguments, "").contains('\x1b'), "{arguments}");
        let Finished { stdout, stderr, .. } = sandbox.holdfast(arguments);
        let (plain, piped) = (on_a_terminal(&sandbox, arguments, "1"), stderr + &stdout);
        assert!(!piped.contains('\x1b'), "{arguments}: {piped}");
        assert_eq!(plain.replace("\r\n", "\n"), piped, "{arguments}");
    }
}

#[test]
fn a_closed_pipe_does_not_change_the_exit_status() {
    let sandbox = sandbox();
    let closed = || Stdio::from(io::pipe().unwrap().1);
    let more = [("completions bash", 0), ("build model.toml --json", 0)];
    for (arguments, status) in VOICES.into_iter().chain(more) {
        let finished = Finished::of(sandbox.command(arguments).stdout(closed()));
        assert_eq!(finished.status, Some(status), "{arguments}: {}", finished.stderr);
        assert!(!finished.stderr.contains("pipe"), "{arguments}: {}", finished.stderr);
        let both = Finished::of(sandbox.command(arguments).stdout(closed()).stderr(closed()));
        assert_eq!(both.status, Some(status), "{arguments}");
    }
}

#[test]
fn verbose_adds_lines_to_standard_error_and_changes_nothing_else() {
    let sandbox = sandbox();
    // The build gets as far as `make`, and stops there.
    sandbox.fake_tool("arm-none-eabi-gcc", "[ \"$1\" = --version ] && echo fake");
    let build = |options: &str| {
        let _ = std::fs::remove_dir_all(sandbox.path("holdfast-out"));
        sandbox.holdfast(&format!("{options} model.toml --json"))
    };
    let [quiet, steps, details] = ["build", "-v build", "build -vv"].map(build);
    let levels = |finished: &Finished| [" INFO ", " DEBUG "].map(|l| finished.stderr.contains(l));
    assert_eq!([&quiet, &steps, &details].map(levels), [[false; 2], [true, false], [true; 2]]);
    assert!(steps.stderr.contains("running make in holdfast-out/model"), "{}", steps.stderr);
    details.expect(3, "inconclusive");
    let verify = |option| sandbox.holdfast(&format!("verify model.toml {option}")).stdout;
    assert_eq!(verify("-vv"), verify(""));
}

#[test]
fn a_suite_passes_verbose_on_and_logs_above_its_progress_line() {
    let sandbox = sandbox();
    let test =
        |name| format!("[[test]]\nname = '{name}'\ncommand = 'check'\nmodel = 'model.toml'\n");
    sandbox.write("suite.toml", Vec::from_iter((1..=4).map(test)).concat());
    let screen = on_a_terminal(&sandbox, "suite suite.toml -o out --jobs 1 -v", "1");
    // What stays of each line is what follows its last erasure.
    let lines = Vec::from_iter(screen.lines().filter_map(|line| line.rsplit("\x1b[K").next()));
    assert_eq!(lines.iter().filter(|line| line.contains("starting")).count(), 4, "{screen}");
    assert!(screen.contains("[1/4]") && !lines.concat().contains("/4]"), "{screen}");
    assert!(sandbox.read("out/tests/1-1/log.txt").contains("read model.toml"));
}

#[test]
fn bash_completes_commands_options_and_values() {
    let sandbox = Sandbox::new();
    sandbox.write("holdfast.bash", sandbox.holdfast("completions bash").stdout);
    let complete = r#"source holdfast.bash; COMP_WORDS=(holdfast "$@"); COMP_CWORD=$#
        _holdfast holdfast "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in
        [("syn", "synth"), ("run --camp", "--campaign"), ("run --campaign b", "burst")]
    {
        let mut bash = Command::new("bash");
        bash.args(["-c", complete, "bash"]).args(typed.split(' ')).current_dir(sandbox.path(""));
        assert_eq!(succeed(&mut bash).trim(), offered);
    }
}

#[test]
fn each_command_has_a_man_page_with_its_examples() {
    let sandbox = Sandbox::new();
    let answer = sandbox.holdfast("man --out man --json").expect(0, "written");
    let pages = answer["files"].as_array().unwrap();
    assert!(pages.contains(&"holdfast-rig-discover.1".into()));
    for page in pages.iter().map(|page| page.as_str().unwrap()) {
        let examples = sandbox.read(&format!("man/{page}"));
        let examples = examples.split_once(".SH EXAMPLES\n.nf\n").expect(page).1;
        let command = page.trim_end_matches(".1").replace('-', " ");
        assert!(examples.lines().any(|line| line.starts_with(&command)), "{page}");
    }
}
