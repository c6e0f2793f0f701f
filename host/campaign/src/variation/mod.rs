//! What the model allows a bus and the clocks to do, and an ideal rig never would: frames that are
//! slow or come twice, clocks that are apart, and other nodes' traffic. None of it is a fault.

mod background;
mod delays;
mod offsets;

pub(crate) use background::Traffic;
pub(crate) use delays::DelayInjector;
pub(crate) use offsets::{OffsetInjector, Offsets, max_offset, own_error};
