use std::path::PathBuf;
use std::time::Duration;

use holdfast_firmware::Toolchain;
use holdfast_hardware::{
    Board, CanNeed, Check, Checklist, Inspection, Inventory, State, Wiring, stretch_for,
    stretch_on_shared_bus, udev_cure,
};
use holdfast_model::{Model, Time, count};
use holdfast_rig::Qemu;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::rigs::RigSource;
use crate::{input, table};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// A model, to check that the rig has its boards and its bit rates, and to find its --stretch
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
    let mut stretch = None;
    if let Some(rig) = &rig {
        let boards = match &model {
            Some((_, model)) => rig.boards_for(model)?,
            None => rig.file.boards.iter().map(|entry| (entry, CanNeed::AnyRate)).collect(),
        };
        let mut inspection = Inspection::of(&boards, holdfast_flash::list_probes);
        let is_ready = inspection.checks.messages(State::Problem).is_empty();
        checks.0.append(&mut inspection.checks.0);
        if is_ready && let Ok(boards) = inspection.into_boards() {
            stretch = measure(&boards, model.as_ref().map(|(_, model)| model), &mut checks);
        }
    } else {
        list_devices(&mut checks);
    }
    Ok(answer(&checks).keys(json!({ "stretch": stretch })))
}

/// Returns the `--stretch` that `model` needs, if every board could be measured.
fn measure(boards: &[Board], model: Option<&Model>, checks: &mut Checklist) -> Option<u64> {
    let show = |time: Duration| Time::from_micros(time.as_micros() as u64);
    let mut measured = Vec::new();
    for board in boards {
        let Some(outcome) = board.measure_delays() else { continue };
        let subject = format!("board {}, delay", board.entry.name);
        match &outcome {
            Ok(trips) => {
                let [usual, longest, serial] = [trips.usual, trips.longest, trips.serial].map(show);
                let text = format!(
                    "a CAN round trip takes {usual}, at most {longest}; a serial one {serial}"
                );
                checks.add(&subject, State::Ok, text);
            }
            // A board that has never been flashed cannot answer, and a run can still use it.
            Err(error) => checks.add(&subject, State::Warning, format!("not measured: {error}")),
        }
        measured.push(outcome.ok());
    }
    let measured = Option::<Vec<_>>::from_iter(measured).filter(|all| !all.is_empty())?;
    // An emulated board's frames cross the host, however it is wired.
    let is_direct =
        |board: &Board| board.entry.wiring == Wiring::Shared && !board.entry.is_emulated;
    let needed = if boards.iter().all(is_direct) { stretch_on_shared_bus } else { stretch_for };
    let stretch = model.map(|model| needed(model, &measured));
    let advice = match stretch {
        Some(1) => "this model needs no --stretch".to_owned(),
        Some(stretch) => format!("run this model with --stretch {stretch} or more"),
        None => "name a model, to see the --stretch that it needs".to_owned(),
    };
    checks.add("stretch", State::Ok, advice);
    stretch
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
