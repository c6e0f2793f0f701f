use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::help;
use crate::out_dir::OutDir;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The folder for the pages
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let mut tool = super::command().disable_help_subcommand(true);
    tool.build();
    let pages: BTreeMap<String, String> = help::family(&tool)
        .into_iter()
        .map(page)
        .collect::<Result<_, _>>()
        .expect("it is in memory");
    OutDir::open(&args.out)?.install(&pages, &[])?;
    let summary = format!("{}, in {}", count(pages.len() as u64, "page"), args.out.display());
    Ok(Answer::new(Status::Success, "written", summary)
        .keys(json!({ "files": Vec::from_iter(pages.keys()) })))
}

/// A page's file name and text.
fn page(command: &Command) -> io::Result<(String, String)> {
    // Left to clap_mangen, the examples would be run together as prose, under the heading EXTRA.
    let man = Man::new(command.clone().after_help(None).version(None))
        .date("\"\"")
        .source(concat!("holdfast ", env!("CARGO_PKG_VERSION")))
        .manual("holdfast manual");
    let mut text = Vec::new();
    man.render(&mut text)?;

    let mut roff = Roff::new();
    for line in command.get_after_help().map(ToString::to_string).unwrap_or_default().lines() {
        match line.strip_suffix(':').filter(|_| !line.starts_with(' ')) {
            Some(heading) => roff.control("SH", [&*heading.to_uppercase()]).control("nf", []),
            None => roff.text([roman(line.strip_prefix("  ").unwrap_or(line))]),
        };
    }
    roff.control("SH", ["SEE ALSO"]).control("fi", []);
    roff.text([roman(
        "The manual is in /usr/share/doc/holdfast/docs, and in the source's docs folder.",
    )]);
    roff.to_writer(&mut text)?;
    Ok((man.get_filename(), String::from_utf8_lossy(&text).into_owned()))
}
