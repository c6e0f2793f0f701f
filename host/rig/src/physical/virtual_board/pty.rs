//! A pseudo-terminal under a name of the user's choice.

use std::ffi::OsString;
use std::fs;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::physical::serial::{SendBuffer, read_available};

pub struct Pty {
    master: OwnedFd,
    /// Held open, so that the terminal stays raw and does not hang up between its users.
    _slave: OwnedFd,
    device: PathBuf,
    link: PathBuf,
    send_buffer: SendBuffer,
}

impl Pty {
    /// Makes `link` point to a new terminal until this is dropped. The only thing that it replaces
    /// is a link to a terminal that is gone.
    pub fn create(link: &Path) -> io::Result<Pty> {
        if fs::read_link(link).is_ok_and(|old| old.starts_with("/dev/pts") && !old.exists()) {
            fs::remove_file(link)?;
        }
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let device = PathBuf::from(OsString::from_vec(ptsname(&master, Vec::new())?.into_bytes()));
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&device, flags, Mode::empty())?;
        let mut settings = tcgetattr(&slave)?;
        settings.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &settings)?;
        symlink(&device, link)?;
        Ok(Pty {
            master,
            _slave: slave,
            device,
            link: link.to_owned(),
            send_buffer: SendBuffer::default(),
        })
    }

    pub(in crate::physical) fn read_into(&self, bytes: &mut Vec<u8>) -> io::Result<()> {
        read_available(self.as_fd(), bytes)
    }

    /// Sends what there is room for, and keeps the rest for the next call.
    pub(in crate::physical) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.send_buffer.push(bytes);
        self.send_buffer.flush(self.master.as_fd())
    }

    pub(super) fn discard_unsent(&mut self) {
        self.send_buffer = SendBuffer::default();
    }
}

impl AsFd for Pty {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.master.as_fd()
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if fs::read_link(&self.link).is_ok_and(|target| target == self.device) {
            // A link that stays behind is replaced by the next one.
            let _ = fs::remove_file(&self.link);
        }
    }
}
