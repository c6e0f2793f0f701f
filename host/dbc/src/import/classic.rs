//! Whether a frame of a DBC is one of classic CAN, which is all that the boards and the analysis know.

use embedded_can::Id;

use crate::file::attributes::{BUS_TYPE, FRAME_FORMAT, Owner};
use crate::file::{File, Frame};

/// The values of `VFrameFormat` that mean CAN FD, in a file that gives them no labels.
const FD_FORMATS: [&str; 2] = ["14", "15"];

/// Why a frame cannot be taken as it is.
pub(super) struct Misfit {
    /// Follows the frame's name in a sentence.
    pub what: String,
    pub cure: &'static str,
}

pub(super) fn id(file: &File, frame: &Frame) -> Result<Id, Misfit> {
    let misfit = |what: &str, cure| Err(Misfit { what: what.to_owned(), cure });
    let (format, bus) = (file.attribute(FRAME_FORMAT), file.attribute(BUS_TYPE));
    let owner = Owner::Frame(frame.id);
    let is_fd =
        |label: String| label.to_uppercase().contains("FD") || FD_FORMATS.contains(&&*label);
    let is_long = |label: String| label.contains("Extended") || label.contains("J1939");
    let may_be_fd = match format.of(&owner) {
        [] => bus.labels(bus.of(&Owner::Bus)).any(is_fd),
        settings => format.labels(settings).any(is_fd),
    };
    match frame.can_id() {
        None => misfit(
            "has an id that does not fit a CAN frame",
            "write a 29-bit id with only bit 31 added",
        ),
        Some(_) if frame.length > 8 => misfit(
            &format!("has {} bytes, and a CAN frame holds 8", frame.length),
            "use a bus of classic CAN; where a transport protocol cuts a long message into frames, \
             omit the message and count those frames",
        ),
        Some(_) if may_be_fd => misfit(
            "is a CAN FD frame",
            "use a bus of classic CAN, as holdfast's boards and analysis do",
        ),
        Some(Id::Standard(_)) if format.labels(format.stated(&owner)).any(is_long) => misfit(
            &format!("has an 11-bit id, but its {FRAME_FORMAT} is for a 29-bit one"),
            "correct the id or the format",
        ),
        Some(id) => Ok(id),
    }
}
