//! The frames that keep the clocks together. Their layout is that of `sync.c`.

use holdfast_rig::Frame;

const BYTE_MICROS: usize = 5;
/// The time has 24 bits. The least value stands for one that the sender does not know.
const MICROS_MAX: i32 = 0x7F_FFFF;

pub(crate) struct Reference {
    pub count: u8,
    pub low_period: u16,
    /// How long after the start of that period the reference before this one ended.
    pub micros: Option<i32>,
}

impl Reference {
    pub(crate) fn read(frame: &Frame) -> Option<Reference> {
        let [count, period_0, period_1, _, _, low, middle, high] = frame.data().try_into().ok()?;
        let micros = i32::from_le_bytes([0, low, middle, high]) >> 8;
        let low_period = u16::from_le_bytes([period_0, period_1]);
        Some(Reference {
            count,
            low_period,
            micros: (micros.abs() <= MICROS_MAX).then_some(micros),
        })
    }
}

/// The reference that says that the period began `offset` microseconds later than it did.
pub(crate) fn told_later(reference: Frame, offset: i64) -> Option<Frame> {
    let told = i32::try_from(i64::from(Reference::read(&reference)?.micros?) - offset).ok()?;
    if told.saturating_abs() > MICROS_MAX {
        return None;
    }
    Frame::new(
        reference.id(),
        &[&reference.data()[..BYTE_MICROS], &told.to_le_bytes()[..3]].concat(),
    )
}
