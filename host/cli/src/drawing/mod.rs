//! The `--svg` flag of `synth` and `verify`.

mod trace;

use std::path::{self, Path, PathBuf};

use crate::answer::Failure;
use crate::out_file::{OutFile, Signature};

pub(crate) use trace::chart;

#[derive(Debug, clap::Args)]
pub(crate) struct Drawing {
    /// Also draw the schedule as SVG, or the violation if `verify` finds one
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

const SIGNATURE: Signature = Signature {
    opening: "<!-- Drawn by holdfast; the rest has SHA-256",
    ending: |hash| format!(" {hash} -->"),
};

impl Drawing {
    /// Refuses, before work that may be long, a file that could not be written afterwards.
    /// The command also writes `other`.
    pub(crate) fn check(&self, other: Option<&Path>) -> Result<(), Failure> {
        let Some(file) = &self.svg else { return Ok(()) };
        if other.is_some_and(|other| path::absolute(other).ok() == path::absolute(file).ok()) {
            let file = file.display();
            return Err(Failure::bad_input(format!(
                "{file} is also given to --out; give --svg another file"
            )));
        }
        OutFile::named_by("--svg", file, &SIGNATURE).map(drop)
    }

    /// If a drawing was asked for, writes it and returns a line that says so.
    pub(crate) fn save(&self, draw: impl FnOnce() -> String) -> Result<Option<String>, Failure> {
        let Some(file) = &self.svg else { return Ok(None) };
        OutFile::named_by("--svg", file, &SIGNATURE)?.write(SIGNATURE.sign(&draw()))?;
        Ok(Some(format!("Drawn in {}", file.display())))
    }
}
