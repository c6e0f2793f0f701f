use clap_complete::Shell;

use crate::answer::{Answer, Failure};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The shell to write for
    #[arg(value_enum)]
    shell: Shell,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::command(), "holdfast", &mut script);
    Ok(Answer::document("written", &String::from_utf8_lossy(&script)))
}
