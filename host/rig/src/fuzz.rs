//! What must be true of the decoders of what boards and adapters send, whatever they are given.

use crate::emulated::lockstep::{NOTICE_LEN, Notice};
use crate::frame::id_to_word;
use crate::physical::virtual_board::slcan;
use crate::record::{Decoder, END, Record, encode};

/// Each panics at a fault, and otherwise says whether the input was accepted.
pub type Target = (&'static str, fn(&[u8]) -> bool);

pub const TARGETS: [Target; 4] =
    [("serial", serial), ("record", record), ("slcan", slcan), ("lockstep", lockstep)];

fn decode(decoder: &mut Decoder, line: &[u8]) -> Vec<Record> {
    line.iter().filter_map(|&byte| decoder.feed(byte)).collect()
}

/// No noise on the line costs the record that follows it.
fn serial(noise: &[u8]) -> bool {
    let line = encode(&[2, END.into(), 0, 0, 0, 0, 0, u32::MAX]);
    let [sent] = &decode(&mut Decoder::default(), &line)[..] else { panic!("it is a record") };
    let mut decoder = Decoder::default();
    let in_noise = decode(&mut decoder, noise);
    assert_eq!(decode(&mut decoder, &line).last(), Some(sent));
    assert!(decoder.bytes_skipped() <= noise.len() as u64);
    !in_noise.is_empty()
}

/// Any fields, under a right checksum, which a fuzzer would never hit on.
fn record(bytes: &[u8]) -> bool {
    let fields = Vec::from_iter(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes));
    let mut decoder = Decoder::default();
    let records = decode(&mut decoder, &encode(&fields));
    match &records[..] {
        [] => assert!(decoder.bytes_skipped() > 0),
        [Record::Period(record)] => {
            let (incidents, timings) = (record.incidents.len(), record.timings.len());
            assert_eq!(record.period, fields[1]);
            assert_eq!(record.values, fields[7 + 3 * incidents + 2 * timings..]);
        }
        [_] => assert_eq!(decoder.bytes_skipped(), 0),
        _ => panic!("one record became {records:?}"),
    }
    !records.is_empty()
}

fn slcan(line: &[u8]) -> bool {
    let Some(frame) = slcan::parse(line) else { return false };
    let shown = slcan::show(frame);
    assert!(shown.trim_end().as_bytes().eq_ignore_ascii_case(line), "{shown}");
    true
}

fn lockstep(bytes: &[u8]) -> bool {
    let bytes: [u8; NOTICE_LEN] = std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0));
    let notice = Notice::decode(&bytes);
    match notice {
        Some(Notice::Hello { cpu_hz }) => assert_ne!(cpu_hz, 0),
        Some(Notice::Request { mailbox, frame, .. }) => {
            assert_eq!(u32::from(mailbox).to_le_bytes(), bytes[4..8]);
            assert_eq!(id_to_word(frame.id()).to_le_bytes(), bytes[24..28]);
            assert_eq!(frame.data(), &bytes[29..][..bytes[28].into()]);
        }
        _ => {}
    }
    notice.is_some()
}

#[test]
fn every_target_survives_its_seeds_and_damage_to_them() {
    holdfast_fuzz_seeded::run(&TARGETS);
}
