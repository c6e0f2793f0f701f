//! Ctrl-C asks the work to stop and report what it has. A second one ends holdfast at once.
//!
//! SIGTERM does the same, and so does SIGHUP, which comes when the terminal closes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let requested = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal still ends holdfast, only with less to show.
        let _ = flag::register_conditional_default(signal, Arc::clone(&requested));
        let _ = flag::register(signal, Arc::clone(&requested));
    }
    // A terminal that closes may send two, so a second one must not end holdfast.
    if would_end_holdfast(SIGHUP) {
        let _ = flag::register(SIGHUP, Arc::clone(&requested));
    }
    requested
});

/// False if holdfast was started with `signal` ignored, as `nohup` does, or if that is not known.
fn would_end_holdfast(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|ignored| ignored & (1 << (signal - 1)) == 0)
}

/// The flag that a signal sets. Signals are caught from the first call on.
pub(crate) fn flag() -> Arc<AtomicBool> {
    Arc::clone(&REQUESTED)
}

pub(crate) fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Makes a write past `ulimit -f` an error that can be reported, instead of the end of holdfast.
pub(crate) fn survive_file_size_limit() {
    let _ = flag::register(SIGXFSZ, Arc::default());
}
