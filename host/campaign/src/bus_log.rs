//! One `bus.log` for several runs from boot, in which time never goes back.
//!
//! ```text
//! (0000000026.400310) can0 7FF#...     the first run's last frame
//! (0000000027.021150) can0 7FF#...     the next run's first, 21.15 ms after its start
//! ```

use std::io::{self, Write};

pub struct BusLog<'a> {
    file: &'a mut dyn Write,
    /// In whole seconds: when this run began, and when the next one would.
    start: u64,
    next_start: u64,
    /// The part of a line that has come so far.
    line: Vec<u8>,
}

impl<'a> BusLog<'a> {
    pub fn new(file: &'a mut dyn Write) -> BusLog<'a> {
        BusLog { file, start: 0, next_start: 0, line: Vec::new() }
    }

    /// What follows is another run's. Returns the second at which that run begins in the log.
    pub fn next_run(&mut self) -> u64 {
        self.line.clear();
        self.start = self.next_start;
        self.start
    }

    fn end_line(&mut self) -> io::Result<()> {
        let parts = str::from_utf8(&self.line).ok().and_then(|line| {
            let (seconds, rest) = line.strip_prefix('(')?.split_once('.')?;
            Some((self.start + seconds.parse::<u64>().ok()?, rest))
        });
        let (seconds, rest) = parts.ok_or(io::ErrorKind::InvalidData)?;
        write!(self.file, "({seconds:010}.{rest}")?;
        self.next_start = self.next_start.max(seconds + 1);
        self.line.clear();
        Ok(())
    }
}

impl Write for BusLog<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = io::BufRead::read_until(&mut &*bytes, b'\n', &mut self.line)?;
        if self.line.ends_with(b"\n") {
            self.end_line()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_begins_at_the_second_after_the_last_frame() {
        let mut file = Vec::new();
        let mut log = BusLog::new(&mut file);
        let mut starts = Vec::new();
        for run in ["(0000000002.900000) can0 100#01\n", "", "(0000000000.000007) can1 200#\n"] {
            starts.push(log.next_run());
            run.as_bytes().chunks(7).for_each(|part| log.write_all(part).unwrap());
        }
        assert_eq!(starts, [0, 3, 3]);
        assert_eq!(file, b"(0000000002.900000) can0 100#01\n(0000000003.000007) can1 200#\n");
    }
}
