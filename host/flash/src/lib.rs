//! Programs boards through probe-rs.
//!
//! [`resolve`] picks a board's probe from [`list_probes`] without opening any, and [`Image::load`]
//! refuses a bad image before any chip is touched. [`check_chip`], [`flash`] and [`restart`] then
//! each attach, do their job and let go. All that they know of the chip comes from its board's
//! `flash.toml` and flash algorithm.
//!
//! ```text
//! let probes = list_probes();
//! let probe = resolve(&ProbeChoice::UsbPort("1-2.3".into()), &[], &probes)?;
//! let image = Image::load(&firmware_elf, &algorithm_elf, &flash_toml)?;
//! flash(probe, &image, FlashOptions::default(), |progress| println!("{progress:?}"))?;
//! ```
//!
//! None of this has run on silicon. On a real board, these errors suggest a wrong fact in the code:
//!
//! | Error | Look at |
//! |---|---|
//! | the adapter does not reply | the USB requests in `adapter/mpsse.rs` |
//! | its JTAG IDCODE reads `0xffffffff` or `0x00000000` | the pins there; it should be `0x3ba00477` |
//! | the chip is not the expected LM3S8962 | the `[[identity]]` values in `flash.toml` |
//! | erasing failed, or the flash holds another byte | the clock in `flash_init` |

mod adapter;
mod chip;
mod elf;
mod error;
mod image;
mod probe;
mod program;
mod progress;
mod sequence;

pub use adapter::{UDEV_RULES, UsbChannel};
pub use error::FlashError;
pub use image::{Image, ImageError};
pub use probe::{ProbeChoice, ProbeInfo, ResolveError, list_probes, resolve};
pub use program::{FlashOptions, Flashed, check_chip, flash, restart};
pub use progress::{Progress, Step};
