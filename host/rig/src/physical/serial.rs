//! A serial port that one run has to itself, and the boot record that a board sends over it.

use std::cell::{RefCell, RefMut};
use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::ioctl::{Opcode, Updater, ioctl};
use serialport::{ClearBuffer, ErrorKind, SerialPort, TTYPort};
use tracing::{debug, info};

use super::{await_input, device_error, is_transient};
use crate::RigError;
use crate::record::{self, Decoder, Record};

/// Any rate will do until the firmware's is known.
const OPENING_BAUD: u32 = 115_200;
/// What a tty holds.
const READ_BYTES: usize = 4096;
const MOST_UNSENT_BYTES: usize = 1 << 20;
/// Flashing can let the old firmware boot once more, just before the new one does.
const TIMEOUT_AFTER_WRONG_BUILD: Duration = Duration::from_secs(1);
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub struct SerialLine {
    path: PathBuf,
    port: RefCell<TTYPort>,
    /// The same port, without blocking. It holds the lock.
    file: File,
}

/// What a board has written since it booted, starting with the record that says so.
pub struct BootRecord(pub(super) Vec<u8>);

/// Why a board is not known to run the right firmware.
#[derive(Debug)]
pub enum NoBoot {
    /// So many bytes came, and no boot record among them.
    Silent {
        bytes: usize,
    },
    WrongBuild(u64),
    Port(RigError),
}

impl SerialLine {
    /// The lock is `flock`, which terminal programs respect, and which ends with its holder.
    pub fn open(path: &Path) -> Result<SerialLine, RigError> {
        let shown = path.display();
        let busy = || {
            device_error(
                format!("another program is using {shown}"),
                "wait for it to finish, or close it",
            )
        };
        // The crate takes only UTF-8, which a device's own name is even if a link's is not.
        let device = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let builder = serialport::new(device.to_string_lossy(), OPENING_BAUD).exclusive(false);
        let port = builder.open_native().map_err(|error| match error.kind() {
            _ if !path.exists() => device_error(
                format!("there is no serial port {shown}"),
                "plug the board in, or start `holdfast emulate`; \
                 `ls -l /dev/serial/by-path` lists the ports",
            ),
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => device_error(
                format!("this user may not open {shown}"),
                "sudo usermod --append --groups dialout,plugdev \"$USER\", and log in again",
            ),
            ErrorKind::NoDevice => busy(),
            _ => device_error(
                format!("cannot open {shown} as a serial port: {error}"),
                "check its path",
            ),
        })?;
        #[expect(unsafe_code, reason = "serialport gives out only a raw descriptor")]
        // SAFETY: `port` owns the descriptor and outlives the borrow.
        let descriptor = unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }.try_clone_to_owned();
        let file = File::from(descriptor.map_err(|error| lost(path, &error))?);
        file.try_lock().map_err(|_| busy())?;
        rustix::io::ioctl_fionbio(&file, true).map_err(|error| lost(path, &error.into()))?;
        if let Err(error) = ask_for_low_latency(&file) {
            debug!("{shown} has no setting for low latency: {error}");
        }
        info!("opened and locked the serial port {shown}");
        Ok(SerialLine { path: path.to_owned(), port: RefCell::new(port), file })
    }

    /// Whether `path` is another name for this port.
    pub fn is_at(&self, path: &Path) -> bool {
        fs::canonicalize(path)
            .is_ok_and(|path| fs::canonicalize(&self.path).is_ok_and(|own| own == path))
    }

    /// Sets the rate, and forgets what has come so far. Call it before the board is restarted.
    pub fn prepare(&self, baud: u32) -> Result<(), RigError> {
        debug!("setting {} to {baud} baud", self.path.display());
        let mut port = self.port();
        let prepared = port.set_baud_rate(baud).and_then(|()| port.clear(ClearBuffer::Input));
        prepared.map_err(|error| self.lost(&error.into()))
    }

    /// Has a [`VirtualBoard`](super::VirtualBoard) boot afresh. Real firmware ignores this.
    pub fn request_restart(&self) -> Result<(), RigError> {
        self.write(&record::encode_restart())
    }

    /// Waits for the board to announce `build_id`, unless `should_stop` says not to.
    pub fn await_boot(
        &self,
        build_id: u64,
        timeout: Duration,
        should_stop: impl Fn() -> bool,
    ) -> Result<BootRecord, NoBoot> {
        info!("waiting up to {timeout:?} for a boot record on {}", self.path.display());
        let mut deadline = Instant::now() + timeout;
        let (mut decoder, mut heard, mut wrong_build) = (Decoder::default(), Vec::new(), None);
        loop {
            let known = heard.len();
            self.read_into(&mut heard).map_err(|error| NoBoot::Port(self.lost(&error)))?;
            for (index, &byte) in heard.iter().enumerate().skip(known) {
                let Some(Record::Boot { build_id: found, .. }) = decoder.feed(byte) else {
                    continue;
                };
                debug!("{} announced build {found:016x}", self.path.display());
                if found == build_id {
                    let start = heard[..index].iter().rposition(|&byte| byte == record::END);
                    return Ok(BootRecord(heard[start.unwrap_or(0)..].to_vec()));
                }
                wrong_build = Some(NoBoot::WrongBuild(found));
                deadline = deadline.min(Instant::now() + TIMEOUT_AFTER_WRONG_BUILD);
            }
            if Instant::now() >= deadline || should_stop() {
                return Err(wrong_build.unwrap_or(NoBoot::Silent { bytes: heard.len() }));
            }
            await_input([self.as_fd()], STOP_CHECK_INTERVAL);
        }
    }

    pub(super) fn write(&self, bytes: &[u8]) -> Result<(), RigError> {
        io::Write::write_all(&mut &self.file, bytes).map_err(|error| self.lost(&error))
    }

    pub(super) fn read_into(&self, bytes: &mut Vec<u8>) -> io::Result<()> {
        read_available(self.as_fd(), bytes)
    }

    pub(super) fn port(&self) -> RefMut<'_, TTYPort> {
        self.port.borrow_mut()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn lost(&self, error: &io::Error) -> RigError {
        lost(&self.path, error)
    }
}

impl AsFd for SerialLine {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

/// An FTDI adapter holds a short packet for 16 ms, and with this flag for 1 ms. Any user may set it.
#[expect(unsafe_code, reason = "neither serialport nor rustix has this request")]
fn ask_for_low_latency(port: &File) -> rustix::io::Result<()> {
    const TIOCGSERIAL: Opcode = 0x541E;
    const TIOCSSERIAL: Opcode = 0x541F;
    const ASYNC_LOW_LATENCY: u32 = 1 << 13;
    /// Linux's `serial_struct`, with room to spare on any machine.
    #[derive(Default)]
    #[repr(C)]
    struct Settings {
        before: [u32; 4],
        flags: u32,
        after: [u32; 27],
    }

    let mut settings = Settings::default();
    // SAFETY: each request touches one `serial_struct`, which is smaller than `settings`.
    unsafe {
        ioctl(port, Updater::<TIOCGSERIAL, _>::new(&mut settings))?;
        settings.flags |= ASYNC_LOW_LATENCY;
        ioctl(port, Updater::<TIOCSSERIAL, _>::new(&mut settings))
    }
}

fn lost(path: &Path, error: &io::Error) -> RigError {
    device_error(format!("the serial port {} failed: {error}", path.display()), "check its cable")
}

/// Appends what a terminal has ready, which may be nothing.
pub(super) fn read_available(terminal: BorrowedFd, bytes: &mut Vec<u8>) -> io::Result<()> {
    let mut buffer = [0; READ_BYTES];
    match rustix::io::read(terminal, &mut buffer).map_err(io::Error::from) {
        Ok(0) => Err(io::Error::other("it was disconnected")),
        Ok(count) => {
            bytes.extend(&buffer[..count]);
            Ok(())
        }
        Err(error) if is_transient(&error) => Ok(()),
        Err(error) => Err(error),
    }
}

/// Bytes that a terminal has not yet had room for.
#[derive(Default)]
pub(super) struct SendBuffer(VecDeque<u8>);

impl SendBuffer {
    /// If nobody reads for long, whole messages are lost, as they would be on a wire.
    pub(super) fn push(&mut self, message: &[u8]) {
        if self.0.len() < MOST_UNSENT_BYTES {
            self.0.extend(message);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn flush(&mut self, terminal: BorrowedFd) -> io::Result<()> {
        while !self.is_empty() {
            match rustix::io::write(terminal, self.0.as_slices().0).map_err(io::Error::from) {
                Ok(0) => break,
                Ok(count) => drop(self.0.drain(..count)),
                Err(error) if is_transient(&error) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physical::Pty;

    fn boot(build_id: u32) -> Vec<u8> {
        record::encode(&[1, 1, 0, build_id, 50_000_000, 0])
    }

    /// What comes of waiting for build 7, if the board has said these things.
    fn await_seven(before_restart: &[u8], after: &[u8]) -> Result<Vec<u8>, NoBoot> {
        let folder = tempfile::tempdir().unwrap();
        let mut board = Pty::create(&folder.path().join("tty")).unwrap();
        let line = SerialLine::open(&folder.path().join("tty")).unwrap();
        let mut say = |bytes: &[u8]| {
            board.write(bytes).unwrap();
            await_input(
                bytes.first().map(|_| line.as_fd()),
                Duration::from_secs(bytes.len() as u64),
            );
        };
        say(before_restart);
        line.prepare(500_000).unwrap();
        say(after);
        line.await_boot(7, Duration::from_millis(200), || false).map(|record| record.0)
    }

    #[test]
    fn only_a_fresh_boot_record_with_the_right_id_will_do() {
        let eventually = [b"noise".to_vec(), boot(6), boot(7)].concat();
        assert_eq!(await_seven(&[], &eventually).unwrap(), boot(7));
        assert!(matches!(await_seven(&[], &boot(6)), Err(NoBoot::WrongBuild(6))));
        assert!(matches!(await_seven(&boot(7), b"noise"), Err(NoBoot::Silent { bytes: 5 })));
    }

    #[test]
    fn a_port_has_one_user_at_a_time() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("tty");
        let _board = Pty::create(&path).unwrap();
        let first = SerialLine::open(&path).unwrap();
        let refusal = SerialLine::open(&path).err().unwrap().to_string();
        assert!(refusal.starts_with("another program is using"), "{refusal}");
        drop(first);
        assert!(SerialLine::open(&path).is_ok());
    }
}
