//! A first rig file, from what is plugged in.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use holdfast_flash::ProbeInfo;
use holdfast_rig::physical::Interface;

use crate::rig_file::{FORMAT_VERSION, Wiring};

const HEADER: &str = "\
# Written by `holdfast rig discover`, which cannot see how the CAN adapters are wired: check each
# `can`. Then try it with `holdfast doctor MODEL --rig FILE`.";

/// The devices that are plugged in. Finding them opens none.
pub struct Inventory {
    pub probes: Vec<ProbeInfo>,
    pub ports: Vec<UsbSerial>,
    pub interfaces: Vec<String>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct UsbSerial {
    /// A name that stays the same while it is in the same socket, if udev gives it one.
    pub path: PathBuf,
    /// As Linux names it, such as `1-2.3`.
    usb_port: String,
}

impl Inventory {
    pub fn scan() -> Inventory {
        let (probes, interfaces) = (holdfast_flash::list_probes(), Interface::list());
        let ports = usb_serial_ports("/".as_ref());
        tracing::info!(?probes, ?ports, ?interfaces, "looked for what is plugged in");
        Inventory { probes, ports, interfaces }
    }

    /// How many boards there seem to be.
    pub fn boards(&self) -> usize {
        self.probes.len().max(self.interfaces.len())
    }

    /// One adapter can serve several `boards` only if they are wired to each other.
    pub fn likely_wiring(&self, boards: usize) -> Wiring {
        if self.interfaces.len() == 1 && boards > 1 { Wiring::Shared } else { Wiring::Gateway }
    }

    /// A rig file with a board for each of `names`. What was not found is left as a comment.
    pub fn draft(&self, names: &[String]) -> String {
        self.draft_with(names, Wiring::Gateway)
    }

    /// The same, for either `wiring`. A shared bus gets the first interface.
    pub fn draft_with(&self, names: &[String], wiring: Wiring) -> String {
        let mut text = format!("{HEADER}\nformat = {FORMAT_VERSION}\n");
        text += match wiring {
            Wiring::Gateway => {
                "wiring = \"gateway\" # or \"shared\", if the boards are wired to each other\n"
            }
            Wiring::Shared => {
                "wiring = \"shared\" # or \"gateway\", if each board has its own adapter\n"
            }
        };
        for (index, name) in names.iter().enumerate() {
            let probe = self.probes.get(index);
            let usb_port = probe.and_then(|probe| probe.usb_port.as_ref());
            let port = self.ports.iter().find(|port| Some(&port.usb_port) == usb_port);
            let interface = match wiring {
                Wiring::Gateway => self.interfaces.get(index),
                Wiring::Shared => self.interfaces.first(),
            };
            let settings = [
                ("probe", probe.and_then(|probe| self.name_for(probe)), r#"{ usb_port = "1-2" }"#),
                (
                    "serial",
                    port.map(|port| quote(&port.path.to_string_lossy())),
                    r#""/dev/ttyUSB0""#,
                ),
                ("can", interface.map(|name| quote(name)), r#""can0""#),
            ];
            let _ = writeln!(text, "\n[board.{name}]");
            for (key, value, example) in settings {
                let _ = match value {
                    Some(value) => writeln!(text, "{key} = {value}"),
                    None => writeln!(text, "# none found: {key} = {example}"),
                };
            }
        }
        text
    }

    /// A serial number goes with the board, so it is the better name, unless a twin has it too.
    fn name_for(&self, probe: &ProbeInfo) -> Option<String> {
        let is_unique =
            self.probes.iter().filter(|other| other.serial == probe.serial).count() == 1;
        let serial =
            probe.serial.as_ref().filter(|_| is_unique).map(|text| ("serial_number", text));
        let (key, text) = serial.or(probe.usb_port.as_ref().map(|port| ("usb_port", port)))?;
        Some(format!("{{ {key} = {} }}", quote(text)))
    }
}

/// A device chooses its own serial number, so that may be any text.
fn quote(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

/// In sysfs a USB serial port lies below its interface, whose name is like `1-2.3:1.1`.
fn usb_serial_ports(root: &Path) -> Vec<UsbSerial> {
    let list = |folder: &str| {
        let entries = fs::read_dir(root.join(folder)).into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        paths.sort();
        paths
    };
    let stable_names = list("dev/serial/by-path");
    let port = |tty: PathBuf| {
        let device = fs::canonicalize(tty.join("device")).ok()?;
        let interface =
            device.ancestors().find(|folder| folder.join("bInterfaceNumber").exists())?;
        let (usb_port, _) = interface.file_name()?.to_str()?.split_once(':')?;
        let leads_here =
            |link: &&PathBuf| fs::read_link(link).is_ok_and(|to| to.file_name() == tty.file_name());
        let path = stable_names.iter().find(leads_here).cloned();
        Some(UsbSerial {
            path: path.or(Some(root.join("dev").join(tty.file_name()?)))?,
            usb_port: usb_port.to_owned(),
        })
    };
    list("sys/class/tty").into_iter().filter_map(port).collect()
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::os::unix::fs::symlink;

    use holdfast_flash::{ProbeChoice, UsbChannel};

    use super::*;
    use crate::rig_file::parse;

    enum Unopened {}

    impl UsbChannel for Unopened {
        fn control(&mut self, _: u8, _: u16) -> io::Result<()> {
            match *self {}
        }

        fn write(&mut self, _: &[u8]) -> io::Result<()> {
            match *self {}
        }

        fn read_packet(&mut self) -> io::Result<Vec<u8>> {
            match *self {}
        }
    }

    /// A machine with three boards' serial ports, of which udev has named the first, and a UART.
    fn machine() -> tempfile::TempDir {
        let root = tempfile::tempdir().unwrap();
        let make = |folder: String| {
            fs::create_dir_all(root.path().join(&folder)).unwrap();
            root.path().join(folder)
        };
        for (tty, usb_port) in [("ttyUSB2", "1-2.1"), ("ttyUSB0", "1-2.2"), ("ttyUSB1", "1-3")] {
            let device = make(format!("sys/devices/usb1/{usb_port}/{usb_port}:1.1/{tty}"));
            fs::write(device.with_file_name("bInterfaceNumber"), "01").unwrap();
            symlink(device, make(format!("sys/class/tty/{tty}")).join("device")).unwrap();
        }
        let uart = make("sys/devices/pci0000:00".to_owned());
        symlink(uart, make("sys/class/tty/ttyS0".to_owned()).join("device")).unwrap();
        symlink("../../ttyUSB2", make("dev/serial/by-path".to_owned()).join("usb-0:2.1")).unwrap();
        root
    }

    #[test]
    fn each_probe_is_paired_with_its_own_port_and_named_without_ambiguity() {
        let (root, odd) = (machine(), "\"\\\n");
        let probe = |(serial, port): (&str, &str)| {
            let open = || Err::<Unopened, _>(io::Error::other("discovery opens nothing"));
            ProbeInfo::adapter(Some(serial.to_owned()), port.to_owned(), open)
        };
        let inventory = Inventory {
            probes: [("twin", "1-2.1"), ("twin", "1-2.2"), (odd, "1-3")].map(probe).to_vec(),
            ports: usb_serial_ports(root.path()),
            interfaces: vec!["can0".to_owned(), "can1".to_owned()],
        };
        assert_eq!((inventory.ports.len(), inventory.boards()), (3, 3));
        let text = inventory.draft(&["A", "B", "C"].map(str::to_owned));
        let found: Vec<_> = (parse(&text, "".as_ref()).unwrap().into_iter())
            .map(|entry| (entry.probe.unwrap(), entry.serial, entry.can))
            .collect();
        let (dev, can) = (root.path().join("dev"), |name: &str| Some(name.to_owned()));
        let expected = [
            (
                ProbeChoice::UsbPort("1-2.1".into()),
                dev.join("serial/by-path/usb-0:2.1"),
                can("can0"),
            ),
            (ProbeChoice::UsbPort("1-2.2".into()), dev.join("ttyUSB0"), can("can1")),
            (ProbeChoice::Serial(odd.into()), dev.join("ttyUSB1"), None),
        ];
        assert_eq!(found, expected);

        assert_eq!(inventory.likely_wiring(3), Wiring::Gateway);
        let inventory = Inventory { interfaces: vec!["can0".to_owned()], ..inventory };
        let text = inventory.draft_with(&["A", "B"].map(str::to_owned), inventory.likely_wiring(2));
        let found =
            parse(&text, "".as_ref()).unwrap().into_iter().map(|entry| (entry.wiring, entry.can));
        assert_eq!(Vec::from_iter(found), vec![(Wiring::Shared, can("can0")); 2]);
    }
}
