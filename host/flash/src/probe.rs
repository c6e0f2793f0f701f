//! Finds debug probes, and tells them apart.

use std::sync::Arc;
use std::{fmt, io};

use nusb::{DeviceInfo, MaybeFuture};
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem, usb_probe_accessibility};
use probe_rs::probe::{DebugProbeError, DebugProbeSelector, Probe};
use thiserror::Error;

use crate::UsbChannel;
use crate::adapter::{self, Adapter};

/// A probe that is plugged in.
#[derive(Clone)]
pub struct ProbeInfo {
    name: String,
    pub vid: u16,
    pub pid: u16,
    pub serial: Option<String>,
    /// As Linux names it, such as `1-2.3`. It is missing where the probe cannot be opened by it.
    pub usb_port: Option<String>,
    /// Whether this user may open it.
    pub accessible: bool,
    pub(crate) open: Arc<dyn Fn() -> Result<Probe, DebugProbeError> + Send + Sync>,
}

/// How a rig names a probe.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProbeChoice {
    Serial(String),
    UsbPort(String),
}

/// A choice does not lead to one probe that can be used. None has been opened.
#[derive(Debug, Error)]
pub enum ResolveError {
    #[error("no probe has {choice}: plug it in, or name another; {present}")]
    Missing { choice: ProbeChoice, present: String },
    #[error("{count} probes have {choice}: {cure}")]
    Ambiguous { choice: ProbeChoice, count: usize, cure: String },
    #[error("{probe} is named for two boards: give each board a probe of its own")]
    Repeated { probe: String },
    #[error("{probe} may not be opened by this user: install its udev rule (docs/flashing.md)")]
    Forbidden { probe: ProbeInfo },
}

impl ResolveError {
    /// Whether the choice is at fault, as opposed to the rig.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Ambiguous { .. } | Self::Repeated { .. })
    }
}

/// The boards' own adapters, and every probe that probe-rs knows.
pub fn list_probes() -> Vec<ProbeInfo> {
    let devices = usb_devices();
    let mut probes: Vec<ProbeInfo> =
        devices.iter().filter(|d| is_adapter(d)).map(on_board).collect();
    let others = Lister::new().list_all_with_access();
    probes.extend(others.into_iter().map(|item| known_to_probe_rs(item, &devices)));
    probes.sort_by(|a, b| (&a.usb_port, &a.serial).cmp(&(&b.usb_port, &b.serial)));
    // probe-rs lists a probe once for each of its debug interfaces.
    probes.dedup_by(|a, b| a.usb_port.is_some() && a.usb_port == b.usb_port);
    probes
}

/// A machine without USB has none.
fn usb_devices() -> Vec<DeviceInfo> {
    nusb::list_devices().wait().into_iter().flatten().collect()
}

fn is_adapter(device: &DeviceInfo) -> bool {
    (device.vendor_id(), device.product_id()) == adapter::ID
}

fn on_board(device: &DeviceInfo) -> ProbeInfo {
    let identity = |d: &DeviceInfo| (d.serial_number().map(str::to_owned), usb_port(d));
    let listed = identity(device);
    let (serial, port) = listed.clone();
    // It is looked up anew each time, since a power cycle gives it another address.
    let claim = move || match usb_devices().iter().find(|d| is_adapter(d) && identity(d) == listed)
    {
        Some(device) => adapter::claim(device),
        None => Err(io::Error::new(io::ErrorKind::NotFound, "it is no longer plugged in")),
    };
    let accessible = usb_probe_accessibility(device) == Accessibility::Accessible;
    ProbeInfo { accessible, ..ProbeInfo::adapter(serial, port, claim) }
}

fn known_to_probe_rs(item: ProbeListItem, devices: &[DeviceInfo]) -> ProbeInfo {
    // probe-rs opens the first device that its selector matches. If several do, it cannot be
    // held to a port.
    let selector = DebugProbeSelector { interface: None, ..DebugProbeSelector::from(&item.info) };
    let matching: Vec<_> = devices.iter().filter(|device| selector.matches(device)).collect();
    ProbeInfo {
        name: item.info.identifier.clone(),
        vid: item.info.vendor_id,
        pid: item.info.product_id,
        serial: item.info.serial_number.clone().filter(|serial| !serial.is_empty()),
        usb_port: if let [only] = matching[..] { Some(usb_port(only)) } else { None },
        accessible: item.accessibility == Accessibility::Accessible,
        open: Arc::new(move || item.info.open()),
    }
}

fn usb_port(device: &DeviceInfo) -> String {
    let hops: Vec<String> = device.port_chain().iter().map(u8::to_string).collect();
    format!("{}-{}", device.busnum(), hops.join("."))
}

/// The one probe that `choice` names, provided that none of the choices in `taken` names it too.
pub fn resolve<'a>(
    choice: &ProbeChoice,
    taken: &[ProbeChoice],
    present: &'a [ProbeInfo],
) -> Result<&'a ProbeInfo, ResolveError> {
    let matching = Vec::from_iter(present.iter().filter(|probe| probe.has(choice)));
    let choice = choice.clone();
    match matching[..] {
        [] => Err(ResolveError::Missing { choice, present: summary(present) }),
        [only] if taken.iter().any(|other| only.has(other)) => {
            Err(ResolveError::Repeated { probe: only.to_string() })
        }
        [only] if !only.accessible => Err(ResolveError::Forbidden { probe: only.clone() }),
        [only] => Ok(only),
        _ => {
            let (count, cure) = (matching.len(), how_to_tell_apart(matching.into_iter()));
            Err(ResolveError::Ambiguous { choice, count, cure })
        }
    }
}

fn summary(present: &[ProbeInfo]) -> String {
    let names: Vec<String> = present.iter().map(ProbeInfo::to_string).collect();
    if names.is_empty() {
        "none is plugged in".to_owned()
    } else {
        format!("plugged in: {}", names.join("; "))
    }
}

fn how_to_tell_apart<'a>(twins: impl Iterator<Item = &'a ProbeInfo>) -> String {
    match twins.map(|probe| probe.usb_port.as_deref()).collect::<Option<Vec<_>>>() {
        Some(ports) => format!("name each by its USB port ({})", ports.join(", ")),
        None => "probe-rs cannot tell them apart, so use probes whose numbers differ".to_owned(),
    }
}

impl ProbeInfo {
    /// An evaluation board's own adapter, whose debug channel `claim` opens.
    pub fn adapter<C: UsbChannel + 'static>(
        serial: Option<String>,
        usb_port: String,
        claim: impl Fn() -> io::Result<C> + Send + Sync + 'static,
    ) -> ProbeInfo {
        ProbeInfo {
            name: adapter::NAME.to_owned(),
            vid: adapter::ID.0,
            pid: adapter::ID.1,
            serial: serial.filter(|serial| !serial.is_empty()),
            usb_port: Some(usb_port),
            accessible: true,
            open: Arc::new(move || {
                let channel = claim().map_err(DebugProbeError::Usb)?;
                Ok(Probe::new(Adapter::new(Box::new(channel))))
            }),
        }
    }

    fn has(&self, choice: &ProbeChoice) -> bool {
        match choice {
            ProbeChoice::Serial(serial) => self.serial.as_ref() == Some(serial),
            ProbeChoice::UsbPort(port) => self.usb_port.as_ref() == Some(port),
        }
    }
}

impl fmt::Display for ProbeInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:04x}:{:04x}", self.name.escape_debug(), self.vid, self.pid)?;
        let serial = self.serial.clone().map(ProbeChoice::Serial);
        for choice in serial.into_iter().chain(self.usb_port.clone().map(ProbeChoice::UsbPort)) {
            write!(f, ", {choice}")?;
        }
        f.write_str(")")
    }
}

impl fmt::Debug for ProbeInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for ProbeChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ProbeChoice::Serial(serial) => write!(f, "serial number {}", serial.escape_debug()),
            ProbeChoice::UsbPort(port) => write!(f, "USB port {}", port.escape_debug()),
        }
    }
}
