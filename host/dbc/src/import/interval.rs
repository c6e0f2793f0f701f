//! The least time between two of a frame, where the DBC gives one.
//!
//! Every doubt goes the same way. Of two values the shorter counts, and a send type that is not
//! known to keep to the cycle is taken to beat it.

use holdfast_model::Time;

use crate::LONGEST_INTERVAL;
use crate::file::attributes::{
    CYCLE_TIME, DELAY_TIME, EXPORTED_SEND_TYPES, FAST_CYCLE_TIME, INTERVAL, MODEL, Owner,
    SEND_TYPE, SIGNAL_SEND_TYPE,
};
use crate::file::{File, Frame};

/// The send types that add nothing to the cycle, in lower case and without `_` or spaces.
const KEEP_TO_THE_CYCLE: [&str; 9] = [
    "cyclic",
    "cycle",
    "periodic",
    "fixedperiodic",
    "nomsgsendtype",
    "nosigsendtype",
    "notused",
    "none",
    "",
];

/// Why a frame has no least interval.
pub(super) struct Unknown {
    pub why: String,
    /// A merge may have removed what the DBC once said, so a default must not take its place.
    pub is_lost: bool,
}

pub(super) fn least(file: &File, frame: &Frame) -> Result<Time, Unknown> {
    let delay = [DELAY_TIME, INTERVAL].into_iter().filter_map(|name| time(file, name, frame)).min();
    let is_lost = has_lost_its_send_type(file, frame, delay);
    let event = match is_lost {
        true => Some("a merge has replaced the definition of its send type".to_owned()),
        false => event(file, frame),
    };
    let why = match (event, time(file, CYCLE_TIME, frame), delay) {
        (None, Some(interval), _) | (_, _, Some(interval)) => {
            return Ok(within_cycle(file, frame, interval));
        }
        (Some(event), _, None) => format!("{event}, and it has no {DELAY_TIME}"),
        (None, None, None) => format!("it has no {CYCLE_TIME}"),
    };
    Err(Unknown { why, is_lost })
}

/// `interval`, unless the frame's cycle is shorter.
pub(super) fn within_cycle(file: &File, frame: &Frame, interval: Time) -> Time {
    let cycles = [CYCLE_TIME, FAST_CYCLE_TIME].into_iter();
    cycles.filter_map(|name| time(file, name, frame)).fold(interval, Time::min)
}

/// When cantools adds an export to a bus's DBC, it keeps only the export's header, definitions and
/// defaults. Each of the bus's own frames then looks cyclic, whatever it was.
fn has_lost_its_send_type(file: &File, frame: &Frame, delay: Option<Time>) -> bool {
    let send_type = file.attribute(SEND_TYPE);
    // Under the bus's own header the definition is also the export's if the bus had none. Then its
    // frames have no sign of a send type.
    let had_one = delay.is_some() || !send_type.stated(&Owner::Frame(frame.id)).is_empty();
    !is_exported(file, frame)
        && send_type.is_defined_as(&EXPORTED_SEND_TYPES)
        && (file.has_exports_header || had_one)
}

fn is_exported(file: &File, frame: &Frame) -> bool {
    !file.attribute(MODEL).stated(&Owner::Frame(frame.id)).is_empty()
}

/// `None` for 0, which is how a DBC says that there is none, and for nonsense.
fn time(file: &File, attribute: &str, frame: &Frame) -> Option<Time> {
    let settings = file.attribute(attribute).of(&Owner::Frame(frame.id)).iter();
    let times = settings.map(|setting| {
        let millis = setting.number().filter(|millis| millis.is_finite()).unwrap_or_default();
        Time::from_nanos((millis * 1e6).round() as u64).min(LONGEST_INTERVAL)
    });
    times.min().filter(|&time| time > Time::ZERO)
}

/// What can send the frame ahead of its cycle.
fn event(file: &File, frame: &Frame) -> Option<String> {
    let is_hasty = |label: &String| {
        !KEEP_TO_THE_CYCLE.contains(&label.replace(['_', ' '], "").to_lowercase().as_str())
    };
    let (of_frame, of_signal) = (file.attribute(SEND_TYPE), file.attribute(SIGNAL_SEND_TYPE));
    let settings = of_frame.of(&Owner::Frame(frame.id));
    // A merge keeps the index that an export wrote, though the labels may now be the bus's.
    let as_exported = settings.iter().filter(|_| is_exported(file, frame)).filter_map(|setting| {
        EXPORTED_SEND_TYPES.get(setting.number()? as usize).map(|&label| label.to_owned())
    });
    if let Some(label) = as_exported.chain(of_frame.labels(settings)).find(is_hasty) {
        return Some(format!("its send type is {label:?}"));
    }
    let by_default = of_signal.labels(of_signal.defaults()).find(is_hasty);
    frame.signals.identifiers().find_map(|signal| {
        let label = match of_signal.stated(&Owner::Signal(frame.id, signal.to_owned())) {
            [] => by_default.clone(),
            settings => of_signal.labels(settings).find(is_hasty),
        }?;
        Some(format!("the send type of its signal {signal:.128} is {label:?}"))
    })
}
