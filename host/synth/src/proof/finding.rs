//! What a proof finds.

use crate::period::Counterexample;

/// The longest run that is looked for: enough for a 16-bit counter to wrap.
pub(super) const MAX_PERIODS: usize = 70_000;

pub(crate) enum Finding<R = Counterexample, P = String> {
    /// By default, how it was proven.
    Holds(P),
    /// A run whose last period breaks the property.
    Fails(R),
}
