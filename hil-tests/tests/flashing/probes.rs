//! Telling a rig's probes apart.

use std::io;

use hil_tests::virtual_chip::VirtualBoard;
use holdfast_flash::ProbeChoice::{Serial, UsbPort};
use holdfast_flash::{ProbeChoice, ProbeInfo, UDEV_RULES, resolve};

fn probe(serial: &str, port: &str) -> ProbeInfo {
    let claim = || -> io::Result<VirtualBoard> { panic!("resolving must open nothing") };
    ProbeInfo::adapter(Some(serial.to_owned()), port.to_owned(), claim)
}

fn refusal(choice: ProbeChoice, present: &[ProbeInfo]) -> (bool, String) {
    let error = resolve(&choice, &[], present).unwrap_err();
    (error.is_bad_input(), error.to_string())
}

#[test]
fn each_choice_gets_its_own_probe() {
    let present = [probe("twin", "1-1"), probe("twin", "1-2"), probe("C", "1-2.1")];
    let choices = [Serial("C".into()), UsbPort("1-2".into()), UsbPort("1-1".into())];
    let port = |n: usize| resolve(&choices[n], &choices[..n], &present).unwrap().usb_port.clone();
    assert_eq!([0, 1, 2].map(|n| port(n).unwrap()), ["1-2.1", "1-2", "1-1"]);
}

#[test]
fn a_missing_probe_is_the_rigs_fault() {
    let message = "no probe has serial number B: plug it in, or name another; plugged in: \
                   Stellaris Evaluation Board (0403:bcd9, serial number A, USB port 1-1)";
    assert_eq!(refusal(Serial("B".into()), &[probe("A", "1-1")]), (false, message.into()));
    assert!(refusal(Serial("B".into()), &[]).1.ends_with("none is plugged in"));
}

#[test]
fn an_empty_serial_number_names_no_probe() {
    assert!(refusal(Serial(String::new()), &[probe("", "1-1")]).1.starts_with("no probe"));
}

#[test]
fn a_serial_number_that_two_probes_share_is_refused() {
    let mut present = [probe("twin", "1-1"), probe("twin", "1-2")];
    let message = "2 probes have serial number twin: name each by its USB port (1-1, 1-2)";
    assert_eq!(refusal(Serial("twin".into()), &present), (true, message.into()));

    present.iter_mut().for_each(|probe| probe.usb_port = None);
    assert!(refusal(Serial("twin".into()), &present).1.contains("cannot tell them apart"));
}

#[test]
fn one_probe_cannot_serve_two_boards_under_different_names() {
    let taken = [Serial("A".into())];
    let error = resolve(&UsbPort("1-1".into()), &taken, &[probe("A", "1-1")]).unwrap_err();
    assert!(error.is_bad_input());
    assert!(error.to_string().contains("is named for two boards"), "{error}");
}

#[test]
fn a_forbidden_probe_is_cured_by_the_udev_rule() {
    let mut present = [probe("A", "1-1")];
    present[0].accessible = false;
    let (is_bad_input, message) = refusal(Serial("A".into()), &present);
    assert!(!is_bad_input && message.contains("udev rule"), "{message}");

    let ProbeInfo { vid, pid, .. } = present[0];
    let ids = format!(r#"ATTR{{idVendor}}=="{vid:04x}", ATTR{{idProduct}}=="{pid:04x}""#);
    assert!(UDEV_RULES.contains(&ids));
}
