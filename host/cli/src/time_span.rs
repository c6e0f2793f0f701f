//! Lengths of time on the command line. A model's times stop at an hour, and a search or a soak
//! does not.

use std::time::Duration;

const UNITS: &str = "ms, s, min, h or d";

/// It may be 0, and a bare number is seconds.
pub(crate) fn timeout(text: &str) -> Result<Duration, String> {
    let unit = if text.ends_with(|c: char| c.is_ascii_digit()) { "s" } else { "" };
    parse(&format!("{text}{unit}")).ok_or_else(|| format!("write a number and {UNITS}"))
}

/// It must be above 0.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let span = parse(text).filter(|span| !span.is_zero());
    span.ok_or_else(|| format!("write a number above 0 and {UNITS}"))
}

fn parse(text: &str) -> Option<Duration> {
    let units = [("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let seconds = units.iter().find_map(|(unit, scale)| {
        Some(text.strip_suffix(unit)?.trim_end().parse::<f64>().ok()? * scale)
    });
    // Rounding to microseconds undoes the error of a binary fraction.
    let micros = Some((seconds? * 1e6).round()).filter(|&micros| micros >= 0.0)?;
    Some(Duration::from_micros(micros as u64))
}
