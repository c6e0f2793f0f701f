//! An EK-LM3S8962 as its USB port shows it, so that the product's own code can flash it.
//!
//! ```text
//! USB ─ ft2232 ─ tap ─ dap ─ cpu ─┬─ qemu: instructions, RAM, UART
//!                                 └─ system: flash controller, clock, identity
//! ```
//!
//! Each part panics on what the real one would not put up with, such as a wrong pin or a wrong
//! microsecond count, and on a commit of flash protection. Firmware only gets time to run in
//! [`VirtualBoard::first_record`], so nothing depends on the speed of the host.

mod cpu;
mod dap;
mod ft2232;
mod qemu;
mod system;
mod tap;

use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use holdfast_flash::{ProbeInfo, UsbChannel};
use holdfast_rig::record::Record;

use cpu::Cpu;
use ft2232::Ft2232;
pub use system::{FLASH_BYTES, PAGE_BYTES};

/// What can be wrong with a board. Nothing is, by default.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    /// The chip is another one: a register has this value, or with `None` is not there.
    pub identity: Option<(u32, Option<u32>)>,
    /// The lowest bit of the byte at this address cannot be programmed.
    pub worn_byte: Option<u32>,
    /// The address of a page that may be neither erased nor programmed.
    pub protected_page: Option<u32>,
    /// The flash controller never finishes.
    pub is_controller_stuck: bool,
    /// The cable is pulled once this many pages have been programmed.
    pub unplug_after_pages: Option<usize>,
    /// For this many more connections, TDO stays high.
    pub silent_connections: usize,
    /// No access to the chip's bus ever ends.
    pub is_asleep: bool,
    /// How many cycles of TCK each access to the chip's bus takes.
    pub access_cycles: u64,
    /// For how many cycles of TCK a reset holds up the chip's bus.
    pub reset_cycles: u64,
    /// A reset fails the access that asks for it, and powers the debug port down.
    pub does_reset_upset_port: bool,
    /// The adapter takes commands, and never replies.
    pub is_adapter_mute: bool,
}

/// Its QEMU ends when the last clone and the last probe are dropped, or the creating thread ends.
#[derive(Clone)]
pub struct VirtualBoard(Arc<Mutex<Ft2232>>);

impl VirtualBoard {
    /// A board that has just been powered, with its flash erased.
    pub fn new(faults: Faults) -> VirtualBoard {
        VirtualBoard(Arc::new(Mutex::new(Ft2232::new(Cpu::new(faults)))))
    }

    pub fn probe(&self, serial: &str, usb_port: &str) -> ProbeInfo {
        let board = self.clone();
        ProbeInfo::adapter(Some(serial.to_owned()), usb_port.to_owned(), move || board.claim())
    }

    /// Opens its adapter's debug channel.
    pub fn claim(&self) -> io::Result<VirtualBoard> {
        self.over_usb()?.claim();
        Ok(self.clone())
    }

    pub fn set_faults(&self, faults: Faults) {
        self.with_cpu(|cpu| cpu.system.faults = faults);
    }

    pub fn flash_contents(&self) -> Vec<u8> {
        self.with_cpu(|cpu| cpu.system.flash.clone())
    }

    pub fn pages_erased(&self) -> usize {
        self.with_cpu(|cpu| cpu.system.pages_erased)
    }

    /// How often the debugger has reset the chip.
    pub fn resets(&self) -> usize {
        self.with_cpu(|cpu| cpu.resets)
    }

    /// Whether the chip has been left to run the code in its flash.
    pub fn is_running_firmware(&self) -> bool {
        self.with_cpu(Cpu::is_running_firmware)
    }

    /// Gives the firmware time, until a record comes from its UART.
    pub fn first_record(&self) -> Record {
        self.with_cpu(Cpu::run_until_record)
    }

    fn with_cpu<T>(&self, action: impl FnOnce(&mut Cpu) -> T) -> T {
        action(self.0.lock().expect("the board has been misused").cpu())
    }

    fn over_usb(&self) -> io::Result<MutexGuard<'_, Ft2232>> {
        // After a panic probe-rs still says goodbye, which must not panic again.
        let mut adapter = self.0.lock().map_err(|_| io::Error::other("the board is broken"))?;
        if adapter.cpu().system.is_unplugged() {
            return Err(io::Error::new(io::ErrorKind::ConnectionAborted, "device disconnected"));
        }
        Ok(adapter)
    }
}

impl UsbChannel for VirtualBoard {
    fn control(&mut self, request: u8, value: u16) -> io::Result<()> {
        self.over_usb().map(|mut adapter| adapter.control(request, value))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.over_usb().map(|mut adapter| adapter.write(bytes))
    }

    fn read_packet(&mut self) -> io::Result<Vec<u8>> {
        self.over_usb().map(|mut adapter| adapter.read_packet())
    }
}
