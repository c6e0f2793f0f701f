use std::path::{Path, PathBuf};

use holdfast_hardware::{Inventory, Wiring};
use holdfast_model::count;
use serde_json::json;

use crate::answer::{Answer, Failure, Status};
use crate::{atomic, input};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Args {
    /// Write a first rig file from the probes, serial ports and CAN interfaces that are plugged in
    Discover {
        /// A model, to name the boards after its processes [default: A, B and so on]
        model: Option<PathBuf>,
        /// Where to write it; a file that exists is never replaced
        #[arg(short, long, value_name = "FILE", default_value = "rig.toml")]
        out: PathBuf,
        /// How the boards are wired [default: shared if there is one CAN interface for several boards]
        #[arg(long, value_enum, value_name = "KIND")]
        wiring: Option<WiringArg>,
    },
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum WiringArg {
    /// Each board has a CAN adapter of its own
    Gateway,
    /// The boards are wired to each other, and to one adapter
    Shared,
}

pub(super) fn execute(args: &Args) -> Result<Answer, Failure> {
    let Args::Discover { model, out, wiring } = args;
    let wiring = wiring.map(|wiring| match wiring {
        WiringArg::Gateway => Wiring::Gateway,
        WiringArg::Shared => Wiring::Shared,
    });
    discover(model.as_deref(), out, wiring)
}

fn discover(model: Option<&Path>, out: &Path, wiring: Option<Wiring>) -> Result<Answer, Failure> {
    let model = model.map(input::read_model).transpose()?;
    if out.symlink_metadata().is_ok() {
        let out = out.display();
        return Err(Failure::bad_input(format!(
            "{out} exists, and will not be replaced; choose another --out"
        )));
    }
    atomic::check_writable(atomic::folder_of(out))
        .map_err(|error| Failure::cannot_write(out, &error))?;
    let inventory = Inventory::scan();
    if inventory.boards() == 0 {
        return Err(Failure::inconclusive(
            "no probe and no CAN adapter is plugged in\nplug in the boards, or try a rig of \
             emulated ones with `holdfast emulate`",
        ));
    }
    let names: Vec<String> = match model {
        Some((_, model)) => model.processes.iter().map(|process| process.name.clone()).collect(),
        None => ('A'..='Z').take(inventory.boards()).map(String::from).collect(),
    };
    let text = inventory.draft_with(&names, wiring.unwrap_or(inventory.likely_wiring(names.len())));
    atomic::write(out, &text)?;

    let summary = format!(
        "{}, {} and {}, in {}",
        count(inventory.probes.len() as u64, "probe"),
        count(inventory.ports.len() as u64, "USB serial port"),
        count(inventory.interfaces.len() as u64, "CAN interface"),
        out.display()
    );
    Ok(Answer::new(Status::Success, "discovered", summary)
        .paragraph(text.lines().map(str::to_owned))
        .keys(json!({ "file": out.to_string_lossy(), "boards": names })))
}
