//! The least time between two of a frame, where the DBC gives one.
//!
//! Every doubt goes the same way. Of two values the shorter counts, and a send type that is not
//! known to keep to the cycle is taken to beat it.

use holdfast_model::Time;

use crate::file::attributes::{
    CYCLE_TIME, DELAY_TIME, FAST_CYCLE_TIME, Owner, SEND_TYPE, SIGNAL_SEND_TYPE,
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
/// The longest that a model may state.
const AN_HOUR_IN_MS: f64 = 3_600_000.0;

/// The error says why there is none.
pub(super) fn least(file: &File, frame: &Frame) -> Result<Time, String> {
    let [cycle, fast, delay] =
        [CYCLE_TIME, FAST_CYCLE_TIME, DELAY_TIME].map(|name| time(file, name, frame));
    let interval = match (event(file, frame), cycle, delay) {
        (None, Some(cycle), _) => cycle,
        (_, _, Some(delay)) => delay,
        (Some(event), _, None) => return Err(format!("{event}, and it has no {DELAY_TIME}")),
        (None, None, None) => return Err(format!("it has no {CYCLE_TIME}")),
    };
    Ok([cycle, fast].into_iter().flatten().fold(interval, Time::min))
}

/// `None` for 0, which is how a DBC says that there is none, and for nonsense.
fn time(file: &File, attribute: &str, frame: &Frame) -> Option<Time> {
    let settings = file.attribute(attribute).of(&Owner::Frame(frame.id)).iter();
    let times = settings.map(|setting| {
        let millis = setting.number().filter(|millis| millis.is_finite()).unwrap_or_default();
        Time::from_nanos((millis.min(AN_HOUR_IN_MS) * 1e6).round() as u64)
    });
    times.min().filter(|&time| time > Time::ZERO)
}

/// What can send the frame ahead of its cycle.
fn event(file: &File, frame: &Frame) -> Option<String> {
    let is_hasty = |label: &String| {
        !KEEP_TO_THE_CYCLE.contains(&label.replace(['_', ' '], "").to_lowercase().as_str())
    };
    let (of_frame, of_signal) = (file.attribute(SEND_TYPE), file.attribute(SIGNAL_SEND_TYPE));
    if let Some(label) = of_frame.labels(of_frame.of(&Owner::Frame(frame.id))).find(is_hasty) {
        return Some(format!("its send type is {label:?}"));
    }
    let by_default = of_signal.labels(of_signal.defaults()).find(is_hasty);
    frame.signals.iter().find_map(|&signal| {
        let label = match of_signal.stated(&Owner::Signal(frame.id, signal.to_owned())) {
            [] => by_default.clone(),
            settings => of_signal.labels(settings).find(is_hasty),
        }?;
        Some(format!("the send type of its signal {signal:.128} is {label:?}"))
    })
}
