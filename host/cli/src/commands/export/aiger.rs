use std::path::Path;

use holdfast_synth::{AIGER_BANNER, Aiger, Verdict};
use serde_json::json;

use super::Args;
use crate::answer::{Answer, Failure, Status};
use crate::out_file::{OutFile, Signature};
use crate::{input, undecided};

const AIGER: Signature =
    Signature { opening: AIGER_BANNER, ending: |hash| format!(" ({})", &hash[..12]) };

pub(super) fn export(args: &Args) -> Result<Answer, Failure> {
    let Some(out) = &args.out else {
        return Err(Failure::bad_input("AIGER is a binary format; name a file with --out"));
    };
    args.out.iter().chain(&args.certificate).try_for_each(|path| check_name(path))?;
    let model = input::read_closed_model(&args.model)?;
    let system_file = OutFile::new(out, &args.model, &AIGER, args.force)?;
    let certificate_file = args.certificate.as_deref().map(|path| {
        if system_file.is_at(path) {
            return Err(Failure::bad_input("--out and --certificate name one file; give two"));
        }
        OutFile::forcible("--certificate", path, &args.model, &AIGER, args.force)
    });
    let certificate_file = certificate_file.transpose()?;

    let exported =
        holdfast_synth::aiger(&model, certificate_file.is_some(), &args.timeout.limits());
    let answer = match exported {
        Ok(Aiger { system, certificate }) => {
            system_file.write(AIGER.sign_bytes(&system))?;
            let (summary, script) = match certificate
                .zip(certificate_file)
                .zip(args.certificate.as_ref())
            {
                None => (out.display().to_string(), format!("read {}; strash; pdr", quoted(out))),
                Some(((certificate, file), path)) => {
                    file.write(AIGER.sign_bytes(&certificate.file))?;
                    let summary = format!("{}, and its proof in {}", out.display(), path.display());
                    (summary, check(out, path, certificate.frames))
                }
            };
            let command = shlex::try_join(["berkeley-abc", "-c", &script]).unwrap_or_default();
            Answer::new(Status::Success, "exported", summary)
                .section("To check it with ABC", &[command])
                .keys(json!({ "abc_script": script }))
        }
        Err(Verdict::Inconclusive(undecided)) => {
            undecided::add_to(Answer::inconclusive(&undecided.why), &undecided)
        }
        Err(_) => {
            let summary = "there is no proof to certify; `holdfast verify` shows the violation";
            Answer::new(Status::Negative, "violated", summary.to_owned())
        }
    };
    Ok(answer.keys(json!({ "model": model.name })))
}

fn check_name(path: &Path) -> Result<(), Failure> {
    let name = path.display().to_string();
    if name.ends_with(".aig") && !name.contains(|c: char| c == '"' || c.is_control()) {
        return Ok(());
    }
    Err(Failure::bad_input(format!(
        "ABC cannot open {name:?}; use a name that ends in .aig and has no quotation mark"
    )))
}

/// That the certificate is about this system, its base case, and its step. `cec` does not compare
/// initial values, so `zero` turns any that a certificate claims into gates.
fn check(system: &Path, certificate: &Path, frames: usize) -> String {
    let (system, read) = (quoted(system), format!("read {}; zero", quoted(certificate)));
    format!("{read}; cone -s -O 0; cec {system}; {read}; orpos; bmc3 -F {frames}; ind -F {frames}")
}

/// As one word of ABC's command line.
fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    let is_plain = path.chars().all(|c| c.is_ascii_alphanumeric() || "._-/".contains(c));
    let path = if path.starts_with('-') { format!("./{path}") } else { path };
    if is_plain { path } else { format!("\"{path}\"") }
}
