//! Ctrl-C asks the work to stop and report what it has. A second one ends holdfast at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let requested = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal still ends holdfast, only with less to show.
        let _ = flag::register_conditional_default(signal, Arc::clone(&requested));
        let _ = flag::register(signal, Arc::clone(&requested));
    }
    requested
});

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
