//! Programs boards through probe-rs.
//!
//! [`resolve`] picks a board's probe from [`list_probes`] without opening any, and [`Image::load`]
//! refuses a bad image before any chip is touched. [`check_chip`] and [`flash`] then each attach,
//! do their job and let go. All that they know of the chip comes from its board's `flash.toml` and
//! flash algorithm.

mod adapter;
mod chip;
mod elf;
mod error;
mod image;
mod probe;
mod program;
mod sequence;

pub use adapter::{UDEV_RULES, UsbChannel};
pub use error::{FlashError, ImageError, ResolveError};
pub use image::Image;
pub use probe::{ProbeChoice, ProbeInfo, list_probes, resolve};
pub use program::{FlashOptions, Flashed, Progress, Step, check_chip, flash};
