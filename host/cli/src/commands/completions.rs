use clap_complete::Shell;

use crate::answer::{Answer, Failure};
use crate::help;

#[derive(Debug, clap::Args)]
pub(crate) struct CompletionsArgs {
    /// The shell to write for
    #[arg(value_enum)]
    shell: Shell,
}

pub(crate) fn completions(args: &CompletionsArgs) -> Result<Answer, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut help::command(), "holdfast", &mut script);
    Ok(Answer::document("written", &String::from_utf8_lossy(&script)))
}
