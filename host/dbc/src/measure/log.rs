//! Reads a candump log line by line, and keeps a few numbers for each id.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, Read};
use std::time::Duration;

use embedded_can::Id;
use holdfast_model::{Time, count, suggest};

use super::candump::{self, Frame, Line};
use crate::LONGEST_INTERVAL;

/// As many as a network can have.
const MAX_IDS: usize = 2048;
const MAX_LINE_LEN: u64 = 1 << 20;
const MOST_INTERFACES_NAMED: usize = 20;

/// What one interface saw.
#[derive(Default)]
pub struct Log {
    pub interface: String,
    pub frames: BTreeMap<Id, Seen>,
    unreadable: Tally,
    remote: Tally,
    errors: Tally,
    fd: Tally,
    steps_back: Tally,
    /// The time of the line before.
    now: Duration,
}

/// The data frames with one id.
#[derive(Default)]
pub struct Seen {
    pub count: u64,
    /// The most data bytes that one had.
    pub length: usize,
    least_gap: Option<Duration>,
    gaps: u64,
    sum_of_gaps: Duration,
    /// When the last one came, and how often time had gone backwards by then.
    last: Option<(Duration, u64)>,
}

/// Lines of one kind.
#[derive(Default)]
struct Tally {
    count: u64,
    first_line: u64,
}

impl Log {
    /// `interface` is needed if the log has several. The error can follow the file's name.
    pub fn read(reader: &mut dyn BufRead, interface: Option<&str>) -> Result<Log, String> {
        let (mut log, mut bytes, mut others) = (Log::default(), Vec::new(), BTreeSet::new());
        let mut follows_error = false;
        for number in 1.. {
            bytes.clear();
            match reader.take(MAX_LINE_LEN).read_until(b'\n', &mut bytes) {
                Ok(0) => break,
                Ok(length) if (length as u64) < MAX_LINE_LEN => {}
                Ok(_) => return Err(format!("line {number} has no end; is this a candump log?")),
                Err(error) => return Err(format!("cannot read line {number}: {error}")),
            }
            let text = String::from_utf8_lossy(&bytes);
            let Some(line) = candump::parse(text.trim_start_matches('\u{FEFF}')) else {
                // `candump -e` explains an error frame on further lines.
                let explains_error = follows_error && text.starts_with('\t');
                if !explains_error && !text.trim().is_empty() {
                    log.unreadable.add(number);
                }
                continue;
            };
            follows_error = matches!(line.frame, Frame::Error);
            if interface.is_none_or(|wanted| wanted == line.interface) {
                log.add(&line, number)?;
            } else if others.len() < MOST_INTERFACES_NAMED && !others.contains(line.interface) {
                others.insert(line.interface.to_owned());
            }
        }
        match interface {
            Some(wanted) if log.interface.is_empty() && !others.is_empty() => {
                Err(format!("no frame is from `{wanted}`; {}", suggest(wanted, others)))
            }
            _ => log.check().map(|()| log),
        }
    }

    fn add(&mut self, line: &Line, number: u64) -> Result<(), String> {
        if self.interface.is_empty() {
            line.interface.clone_into(&mut self.interface);
        } else if self.interface != line.interface {
            return Err(format!(
                "line {number} is from `{}`, and those before it from `{}`; choose one bus with \
                 --interface",
                line.interface, self.interface
            ));
        }
        let time = line
            .time
            .ok_or_else(|| format!("line {number} has no time; record with `candump -L`"))?;
        if time < std::mem::replace(&mut self.now, time) {
            self.steps_back.add(number);
        }
        match line.frame {
            Frame::Data { id, length } => {
                self.frames.entry(id).or_default().add(length, time, self.steps_back.count);
            }
            Frame::Remote => self.remote.add(number),
            Frame::Error => self.errors.add(number),
            Frame::Fd => self.fd.add(number),
        }
        if self.frames.len() > MAX_IDS {
            return Err(format!(
                "by line {number} there are more than {MAX_IDS} ids, which is more than a network \
                 can have"
            ));
        }
        Ok(())
    }

    fn check(&self) -> Result<(), String> {
        let frames: u64 = self.frames.values().map(|seen| seen.count).sum();
        if frames == 0 {
            let cure = "record one with `candump -L can0 > bus.log`";
            return Err(format!("this is not a log with data frames of classic CAN; {cure}"));
        }
        let Tally { count, first_line } = self.steps_back;
        if count > 2 && count > frames / 10 {
            return Err(format!(
                "time goes backwards {count} times, first on line {first_line}, as it does with \
                 `candump -td`; record with `candump -L`"
            ));
        }
        Ok(())
    }

    /// One sentence for each kind of line that could not be used in full.
    pub(super) fn warnings(&self) -> Vec<String> {
        let kinds = [
            (&self.unreadable, "unreadable line", "any frame there is not counted"),
            (&self.remote, "remote frame", "these load the bus, but are not counted"),
            (
                &self.errors,
                "error frame",
                "the analysis does not count errors or what is sent again",
            ),
            (
                &self.fd,
                "CAN FD frame",
                "these are not counted, and holdfast's boards cannot share a bus with them",
            ),
            (&self.steps_back, "backward step", "no interval is measured across one"),
        ];
        let found = kinds.into_iter().filter(|(tally, ..)| tally.count > 0);
        let sentence = |(tally, kind, effect): (&Tally, _, _)| {
            let (these, line) = (count(tally.count, kind), tally.first_line);
            format!("the log has {these}, the first on line {line}; {effect}")
        };
        found.map(sentence).collect()
    }
}

impl Seen {
    fn add(&mut self, length: usize, time: Duration, steps_back: u64) {
        self.count += 1;
        self.length = self.length.max(length);
        if let Some((before, steps_before)) = self.last.replace((time, steps_back))
            && steps_before == steps_back
        {
            let gap = (time - before).min(LONGEST_INTERVAL.into());
            self.least_gap = Some(self.least_gap.map_or(gap, |least| least.min(gap)));
            self.gaps += 1;
            self.sum_of_gaps += gap;
        }
    }

    /// The error says why there is none.
    pub fn least_interval(&self) -> Result<Time, &'static str> {
        match self.least_gap {
            None if self.count == 1 => Err("seen only once"),
            None => Err("time goes backwards between its frames"),
            Some(Duration::ZERO) => Err("two of its frames have the same time"),
            Some(gap) => Ok(gap.into()),
        }
    }

    /// To the microsecond.
    pub fn mean_interval(&self) -> Option<Time> {
        let micros = self.sum_of_gaps.as_micros().checked_div(self.gaps.into())?;
        Some(Time::from_micros(micros as u64))
    }
}

impl Tally {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }
}
