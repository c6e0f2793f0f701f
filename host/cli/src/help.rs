//! What `--help` and the man pages show below the options.

use clap::Command;

const OVERVIEW: &str = "\
Examples:
  # Start a project, and take its model through proof, firmware and injected faults
  holdfast init
  holdfast run model.toml
  # See a command's own options and examples
  holdfast run --help

Exit status:
  0  valid, holds, synthesized, built, pass, and any other success
  1  violated, unrealizable, fail, lost
  2  bad input or usage
  3  inconclusive: a missing tool, a rig fault, a time limit

Environment:
  NO_COLOR  Turns colour off, as a pipe does";

/// A purpose, and the arguments that serve it. Each is shown by the command that it names.
#[rustfmt::skip]
const EXAMPLES: &[(&str, &str)] = &[
    ("Start a project in a new folder", "init brake"),
    ("Add what is missing to this folder", "init"),
    ("Find mistakes, and see the load on the bus", "check model.toml"),
    ("Prove a model, and draw its schedule or how it fails", "verify closed.toml --svg proof.svg"),
    ("Find how many faults it would survive", "verify closed.toml --margin"),
    ("Write a closed model to review and commit", "synth model.toml -o closed.toml"),
    ("Send the fewest frames, and stop after a minute", "synth model.toml --minimize frames --timeout 60s"),
    ("Build images for real boards", "build model.toml --target board --out firmware"),
    ("Try every placement of faults on emulated boards", "run model.toml"),
    ("Inject random faults for an hour of the boards' time", "run model.toml --campaign random --duration 1h --seed 7"),
    ("Share a day of random faults among four cores", "run model.toml --campaign random --duration 24h --jobs 4"),
    ("Run on real boards, with time for slow CAN adapters", "run model.toml --rig rig.toml --stretch 10"),
    ("Flash every board", "flash model.toml --rig rig.toml"),
    ("Flash one board, even if it already holds the image", "flash model.toml --rig rig.toml --process Brake --force"),
    ("Write rig.toml, with a board for each process", "rig discover model.toml"),
    ("Check the tools, and list what is plugged in", "doctor"),
    ("Check that a rig can run a model", "doctor model.toml --rig rig.toml"),
    ("Emulate one board on a virtual bus", "emulate model.toml --process Brake --serial brake.tty --can vcan0"),
    ("Solve a game whose players move one at a time", "game game.toml --interleaved"),
    ("Run a suite, and show what changed since last time", "suite suite.toml --out results --baseline results"),
    ("Run the first half on this machine", "suite suite.toml --shard 1/2 --out shards/1"),
    ("Join two halves", "merge shards/1 shards/2 --out results"),
    ("List the patterns", "patterns"),
    ("Start a pattern of your own from a built-in one", "patterns repeat > mine.toml"),
    ("Describe the frames to CAN tools", "export dbc closed.toml -o frames.dbc"),
    ("Check the model again with SPIN", "export promela closed.toml -o model.pml"),
    ("Check the proof with ABC", "export aiger closed.toml -o model.aig --certificate proof.aig"),
    ("List a bus's frames as background traffic", "measure bus.log"),
    ("Find the intervals that a model's DBC lacks", "measure bus.log --model model.toml"),
    ("Repeat a failure", "replay holdfast-out/model/replay.toml"),
    ("Stop one board for a debugger", "replay holdfast-out/model/replay.toml --gdb Brake"),
    ("Bring a project's schemas up to date after an upgrade", "schemas"),
    ("Complete commands in fish", "completions fish > ~/.config/fish/completions/holdfast.fish"),
    ("Install the pages for one user", "man --out ~/.local/share/man/man1"),
];

/// Adds the overview to `tool`, and to each of its commands that command's examples.
pub(crate) fn with_examples(tool: Command) -> Command {
    tool.after_help(OVERVIEW).mut_subcommands(|command| with_own_examples(command, &[]))
}

fn with_own_examples(command: Command, parents: &[&str]) -> Command {
    let name = command.get_name().to_owned();
    let path = [parents, &[name.as_str()]].concat();
    let examples: String = (EXAMPLES.iter())
        .filter(|(_, arguments)| Vec::from_iter(arguments.split(' ')).starts_with(&path))
        .map(|(purpose, arguments)| format!("\n  # {purpose}\n  holdfast {arguments}"))
        .collect();
    let command = command.mut_subcommands(|child| with_own_examples(child, &path));
    if examples.is_empty() { command } else { command.after_help(format!("Examples:{examples}")) }
}

/// `command` and every command below it.
pub(crate) fn family(command: &Command) -> Vec<&Command> {
    [command].into_iter().chain(command.get_subcommands().flat_map(family)).collect()
}

#[cfg(test)]
mod tests {
    use clap::error::ErrorKind;

    use super::*;
    use crate::command;

    #[test]
    fn every_command_has_examples_that_parse() {
        let mut shown = Vec::new();
        for member in family(&command()) {
            let text = member.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples = text.lines().filter_map(|line| line.strip_prefix("  holdfast "));
            let examples = Vec::from_iter(examples.map(str::to_owned));
            assert!(!examples.is_empty(), "add an example of `{member}` to EXAMPLES");
            shown.extend(examples);
        }
        for (_, arguments) in EXAMPLES {
            assert!(shown.iter().any(|s| s == arguments), "no command shows `{arguments}`");
        }
        for example in shown {
            let words = example.split(' ').take_while(|&word| word != ">");
            if let Err(error) =
                command().try_get_matches_from(["holdfast"].into_iter().chain(words))
            {
                assert_eq!(error.kind(), ErrorKind::DisplayHelp, "{example}: {error}");
            }
        }
    }
}
