use std::path::PathBuf;

use holdfast_firmware::Toolchain;
use holdfast_hardware::{CanNeed, Check, Checklist, Inspection, Inventory, State, udev_cure};
use holdfast_model::count;
use holdfast_rig::Qemu;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::rigs::RigSource;
use crate::{input, table};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A model, to check that the rig has its boards and its bit rates
    #[arg(requires = "rig")]
    model: Option<PathBuf>,
    /// Check the devices that this rig file names, instead of listing what is plugged in
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let model = args.model.as_deref().map(input::read_model).transpose()?;
    let rig = args.rig.as_deref().map(RigSource::read).transpose()?;

    let mut checks = Checklist::default();
    checks.note("compiler", Toolchain::find(), |toolchain| toolchain.version.clone());
    match Qemu::find() {
        Ok(qemu) => checks.add("emulator", State::Ok, qemu.version),
        // A rig does without it.
        Err(error) if rig.is_some() => checks.add("emulator", State::Warning, error),
        Err(error) => checks.add("emulator", State::Problem, error),
    }
    if let Some(rig) = &rig {
        let boards = match &model {
            Some((_, model)) => rig.boards_for(model)?,
            None => rig.file.boards.iter().map(|entry| (entry, CanNeed::AnyRate)).collect(),
        };
        checks.0.extend(Inspection::of(&boards, holdfast_flash::list_probes).checks.0);
    } else {
        list_devices(&mut checks);
    }
    Ok(answer(&checks))
}

fn list_devices(checks: &mut Checklist) {
    let Inventory { probes, ports, interfaces } = Inventory::scan();
    for probe in probes {
        if probe.accessible {
            checks.add("probe", State::Ok, probe);
        } else {
            checks.add(
                "probe",
                State::Warning,
                format!("this user may not open {probe}\n{}", udev_cure(&probe)),
            );
        }
    }
    ports.iter().for_each(|port| checks.add("serial", State::Ok, port.path.display()));
    interfaces.iter().for_each(|name| checks.add("can", State::Ok, name));
}

fn answer(checks: &Checklist) -> Answer {
    let (mut rows, mut entries) = (Vec::new(), Vec::new());
    for Check { subject, state, text } in &checks.0 {
        let (detail, cure) =
            text.split_once('\n').map_or((text.as_str(), None), |(a, b)| (a, Some(b)));
        rows.push([state.name(), subject, detail].map(str::to_owned));
        rows.extend(
            cure.unwrap_or_default()
                .lines()
                .map(|line| [String::new(), String::new(), format!("  {line}")]),
        );
        entries.push(
            json!({ "subject": subject, "state": state.name(), "detail": detail, "cure": cure }),
        );
    }
    let tally = |state, noun| count(checks.messages(state).len() as u64, noun);
    let summary =
        format!("{}, {}", tally(State::Problem, "problem"), tally(State::Warning, "warning"));
    let answer = if checks.messages(State::Problem).is_empty() {
        Answer::new(Status::Success, "ready", summary)
    } else {
        Answer::inconclusive(summary)
    };
    answer.paragraph(table::columns(&rows)).keys(json!({ "checks": entries }))
}
