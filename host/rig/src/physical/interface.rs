//! A SocketCAN interface: whether it is fit for a run, and the claim that keeps other runs off it.

use std::fs;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

use socketcan::nl::{CanState, InterfaceDetails};
use socketcan::{CanCtrlMode, CanInterface};

use super::{SocketPort, device_error};
use crate::RigError;

const SYSFS: &str = "/sys/class/net";
const ARPHRD_CAN: u32 = 280;
/// The default of 10 frames fills in one burst.
const ADVISED_QUEUE_LENGTH: u32 = 1000;
const USUAL_BITRATE: u32 = 500_000;

/// An interface that is up, and that no other holdfast is using.
pub struct Interface {
    name: String,
    details: InterfaceDetails,
    /// An abstract socket name: like the interface it belongs to the network namespace, and it is
    /// given up however its holder ends.
    _claim: UnixDatagram,
}

impl Interface {
    /// The names of this machine's CAN interfaces.
    pub fn list() -> Vec<String> {
        let entries = fs::read_dir(SYSFS).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<String> =
            names.filter(|name| attribute(name, "type") == Some(ARPHRD_CAN)).collect();
        names.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        names
    }

    /// `bitrate` is the one that it should have, if that is known.
    pub fn claim(name: &str, bitrate: Option<u32>) -> Result<Interface, RigError> {
        let details = inspect(name, bitrate)?;
        let address = SocketAddr::from_abstract_name(format!("holdfast/can/{name}"));
        let claim =
            address.and_then(|address| UnixDatagram::bind_addr(&address)).map_err(|_| {
                device_error(format!("another holdfast is using {name}"), "wait for it to finish")
            })?;
        let interface = Interface { name: name.to_owned(), details, _claim: claim };
        interface.open(false).map(|_| interface)
    }

    /// A port for an emulated board, which shares its interface with the run that claims it.
    pub fn join(name: &str, bitrate: u32) -> Result<SocketPort, RigError> {
        inspect(name, Some(bitrate)).and_then(|_| SocketPort::open(name, true))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// `None` for an interface that has none, or whose driver does not know it.
    pub fn bitrate(&self) -> Option<u32> {
        bitrate_of(&self.details)
    }

    /// `peer_is_local` allows for the board being a program on this machine.
    pub fn open(&self, peer_is_local: bool) -> Result<SocketPort, RigError> {
        SocketPort::open(&self.name, peer_is_local)
    }

    /// Settings under which it works, but may spoil a run.
    pub fn weaknesses(&self) -> Vec<RigError> {
        let name = &self.name;
        // An interface with no queue at all, such as vcan, never fills.
        let Some(length @ 1..ADVISED_QUEUE_LENGTH) = attribute(name, "tx_queue_len") else {
            return Vec::new();
        };
        vec![device_error(
            format!("{name} queues only {length} frames"),
            format!("sudo ip link set {name} txqueuelen {ADVISED_QUEUE_LENGTH}"),
        )]
    }
}

fn inspect(name: &str, bitrate: Option<u32>) -> Result<InterfaceDetails, RigError> {
    let present = Interface::list();
    if !present.iter().any(|other| other == name) {
        let others = if present.is_empty() { "none".to_owned() } else { present.join(", ") };
        let problem = format!("there is no CAN interface {name}; this machine has {others}");
        return Err(device_error(
            problem,
            "plug its adapter in; `ip link show type can` lists them",
        ));
    }
    let details = CanInterface::open(name).and_then(|interface| interface.details());
    let details = details.map_err(|error| {
        device_error(
            format!("cannot ask about {name}: {error}"),
            format!("ip -details link show {name}"),
        )
    })?;
    check(name, &details, bitrate).map(|()| details)
}

fn attribute(name: &str, attribute: &str) -> Option<u32> {
    fs::read_to_string(Path::new(SYSFS).join(name).join(attribute)).ok()?.trim().parse().ok()
}

/// slcan gives the greatest value for a rate that was set behind its back.
fn bitrate_of(details: &InterfaceDetails) -> Option<u32> {
    details.can.bit_timing.map(|timing| timing.bitrate).filter(|rate| (1..u32::MAX).contains(rate))
}

/// Never advise `restart-ms`: Linux refuses the whole command for a driver such as `gs_usb`.
fn reconfigure(name: &str, settings: &str) -> String {
    format!("sudo ip link set {name} down && sudo ip link set {name} up type can {settings}")
}

fn check(name: &str, details: &InterfaceDetails, wanted: Option<u32>) -> Result<(), RigError> {
    let actual = bitrate_of(details);
    let rate = format!("bitrate {}", wanted.or(actual).unwrap_or(USUAL_BITRATE));
    let has_mode = |mode| details.can.ctrl_mode.is_some_and(|modes| modes.has_mode(mode));
    // Only a driver that talks to a controller knows its clock. The others cannot set a rate.
    let has_controller = details.can.clock.is_some_and(|clock| clock.freq > 0);
    let (problem, cure) = match (actual, wanted) {
        (Some(actual), Some(wanted)) if actual != wanted => (
            format!("runs at {actual} bit/s, but the model's network at {wanted}"),
            reconfigure(name, &rate),
        ),
        _ if !details.is_up && has_controller => {
            ("is down".to_owned(), format!("sudo ip link set {name} up type can {rate}"))
        }
        _ if !details.is_up => ("is down".to_owned(), format!("sudo ip link set {name} up")),
        _ if has_mode(CanCtrlMode::ListenOnly) => (
            "only listens, so it acknowledges nothing".to_owned(),
            reconfigure(name, "listen-only off"),
        ),
        _ if has_mode(CanCtrlMode::Loopback) => {
            ("is in loopback mode".to_owned(), reconfigure(name, "loopback off"))
        }
        _ if details.can.state == Some(CanState::BusOff) => {
            ("is bus-off: check its wiring".to_owned(), reconfigure(name, &rate))
        }
        _ => return Ok(()),
    };
    Err(device_error(format!("{name} {problem}"), cure))
}

#[cfg(test)]
mod tests {
    use socketcan::nl::{CanBitTiming, CanClock, CanCtrlModes};

    use super::*;

    fn verdict(change: impl Fn(&mut InterfaceDetails)) -> String {
        let mut details = InterfaceDetails { is_up: true, ..InterfaceDetails::default() };
        details.can.bit_timing = Some(CanBitTiming { bitrate: 250_000, ..CanBitTiming::default() });
        details.can.clock = Some(CanClock { freq: 48_000_000 });
        change(&mut details);
        check("can3", &details, Some(250_000)).err().map(|e| e.to_string()).unwrap_or_default()
    }

    #[test]
    fn each_wrong_setting_comes_with_the_command_that_cures_it() {
        let rate =
            |rate| verdict(|details| details.can.bit_timing.as_mut().unwrap().bitrate = rate);
        let mode = |mode| verdict(|d| d.can.ctrl_mode = Some(CanCtrlModes::from_mode(mode, true)));
        assert_eq!([rate(250_000), rate(0), rate(u32::MAX)], ["", "", ""]);
        assert!(rate(125_000).ends_with("sudo ip link set can3 up type can bitrate 250000"));
        assert!(verdict(|details| details.is_up = false).ends_with("up type can bitrate 250000"));
        assert!(mode(CanCtrlMode::ListenOnly).ends_with("listen-only off"));
        assert!(mode(CanCtrlMode::Loopback).ends_with("loopback off"));
        assert!(verdict(|d| d.can.state = Some(CanState::BusOff)).starts_with("can3 is bus-off"));
    }
}
