//! The log format of can-utils' `candump -L`.

use std::io::{self, Write};

use holdfast_rig::Transmission;

/// Writes a frame as it was sent, stamped with its end. The model's first network is `can0`.
pub(crate) fn write(log: &mut dyn Write, transmission: &Transmission) -> io::Result<()> {
    let Transmission { bus, frame, ended_at, .. } = transmission;
    writeln!(log, "({:010}.{:06}) can{bus} {frame}", ended_at.as_secs(), ended_at.subsec_micros())
}
