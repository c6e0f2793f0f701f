//! Whole campaigns on emulated boards behind slow parts. The host needs no CAN for these, so the
//! rig is put together here, and not from a rig file.

use std::io;
use std::process::Command;
use std::rc::Rc;
use std::time::Duration;

use hil_tests::{Sandbox, succeed};
use holdfast_campaign::{Campaign, Plan, Verdict};
use holdfast_hardware::Wiring;
use holdfast_model::{ClosedModel, NetworkId, ProcessId};
use holdfast_rig::physical::{
    Listener, PhysicalBoard, PhysicalRig, Pty, RestartMethod, RoundTrips, Segment, SerialLine,
};
use serde_json::Value;

use crate::scenarios::{ALONE, FOLLOWER_STOPS, FRAME_FAULTS, LIES, NO_FAULT, Scenario};
use crate::slow_parts::{SlowAdapter, buffered_port};
use crate::{Background, PATIENCE, build};

/// The quickest and the slowest of USB adapters, for the boards in turn.
const LATENCIES: [Duration; 2] = [Duration::from_micros(200), Duration::from_millis(2)];

struct SlowRig {
    model: ClosedModel,
    build_ids: Vec<u64>,
    rig: PhysicalRig<SlowAdapter>,
    _boards: Vec<(Background, Pty)>,
    _sandbox: Sandbox,
}

impl SlowRig {
    fn start(text: &str, wiring: Wiring) -> SlowRig {
        let sandbox = Sandbox::with_model(text);
        let (model, build_ids) = build(&sandbox);

        let start = |process: ProcessId| {
            let name = &model[process].name;
            // Each board needs a folder of its own, and a copy saves compiling it again.
            succeed(Command::new("cp").args(["-a", "out", name]).current_dir(sandbox.path("")));
            let arguments = format!("model.toml --process {name} --slcan {name}.can --out {name}");
            let board = Background::board(&sandbox, name, &arguments);
            let port = buffered_port(&sandbox, &format!("{name}.tty"), &format!("{name}.usb"));
            ((board, port), boot(&sandbox, name, build_ids[process.0]))
        };
        let (_boards, mut booted): (_, Vec<_>) = model.process_ids().map(start).unzip();
        let mut listeners = Vec::new();
        match wiring {
            Wiring::Gateway => {
                for (process, board) in model.process_ids().zip(&mut booted) {
                    board.segment = Some(segment(&sandbox, &model, process, &board.serial));
                }
            }
            Wiring::Shared => listeners.push(listener(&sandbox, &model, &booted[0].serial)),
        }
        let rig = PhysicalRig::new("slow".to_owned(), booted).with_listeners(listeners);
        SlowRig { model, build_ids, rig, _boards, _sandbox: sandbox }
    }

    /// Returns the outcome, which must be a pass, as it is in `report.json`.
    #[track_caller]
    fn pass(mut self, plan: &str) -> Value {
        let campaign = Campaign::new(&self.model, Plan::read(plan, &self.model).unwrap());
        let (rig, log) = (&mut self.rig, &mut io::sink());
        let outcome =
            holdfast_campaign::run(&campaign, rig, &self.build_ids, log, |_| true).unwrap();
        let report = serde_json::to_value(&outcome).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Pass, "{report:#}");
        report
    }
}

fn boot(sandbox: &Sandbox, name: &str, build_id: u64) -> PhysicalBoard<SlowAdapter> {
    let serial = Rc::new(SerialLine::open(&sandbox.path(&format!("{name}.usb"))).unwrap());
    serial.request_restart().unwrap();
    let boot_record = serial.await_boot(build_id, PATIENCE, || false).unwrap();
    PhysicalBoard { serial, boot_record, segment: None, restart_method: RestartMethod::Record }
}

/// The latency that is measured through the board on `serial`, of an adapter that hides `hidden`.
fn measure(
    port: &mut SlowAdapter,
    serial: &SerialLine,
    bitrate: u32,
    hidden: Duration,
) -> Duration {
    let latency = RoundTrips::measure(serial, port, Some(bitrate), PATIENCE).unwrap().latency();
    assert!(latency >= hidden, "{latency:?}");
    latency
}

fn segment(
    sandbox: &Sandbox,
    model: &ClosedModel,
    process: ProcessId,
    serial: &SerialLine,
) -> Segment<SlowAdapter> {
    let (hidden, bitrate) = (LATENCIES[process.0 % LATENCIES.len()], model.networks[0].bitrate);
    let mut port = SlowAdapter::open(sandbox, &[format!("{}.can", model[process].name)], hidden);
    let latency = measure(&mut port, serial, bitrate, hidden);
    let limit = Duration::from(model.clock_skew) / 2;
    let references = holdfast_hardware::reference_limit(model, NetworkId(0), limit);
    Segment { port, bus: 0, bitrate, ids: Vec::new(), latency, references }
}

fn listener(sandbox: &Sandbox, model: &ClosedModel, serial: &SerialLine) -> Listener<SlowAdapter> {
    let (bus, hidden) = (holdfast_hardware::shared_buses(model).remove(0), LATENCIES[1]);
    let links = model.processes.iter().map(|process| format!("{}.can", process.name));
    let mut port = SlowAdapter::open(sandbox, &Vec::from_iter(links), hidden);
    let latency = measure(&mut port, serial, bus.bitrate, hidden);
    Listener::new(port, latency, bus)
}

fn run(scenario: &Scenario, wiring: Wiring) -> Value {
    let report = SlowRig::start(&scenario.model(), wiring).pass(scenario.plan);
    (scenario.check)(&report);
    report
}

#[test]
fn the_delay_that_an_early_echo_hides_is_measured_and_counted() {
    let report = run(&NO_FAULT, Wiring::Gateway);
    let transit = report["timing"]["messages"][0]["longest_ns"].as_u64().unwrap();
    assert!(Duration::from_nanos(transit) > LATENCIES.iter().sum(), "{report:#}");
}

#[test]
fn a_board_stops_comes_back_and_is_absent_after_a_restart() {
    run(&FOLLOWER_STOPS, Wiring::Gateway);
}

#[test]
fn the_gateway_alters_drops_and_adds_frames_with_no_header() {
    run(&LIES, Wiring::Gateway);
}

#[test]
fn the_only_member_of_a_network_reads_another_device() {
    run(&ALONE, Wiring::Gateway);
}

#[test]
fn the_receiver_on_a_shared_bus_loses_and_alters_frames() {
    run(&FRAME_FAULTS, Wiring::Shared);
}
