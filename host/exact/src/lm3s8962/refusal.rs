//! Why a peripheral does not carry out an access.

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    /// The chip may have this register or this feature, but the emulator does not.
    NotModelled,
    /// The chip would not work, as this clause says.
    Misuse(String),
}

pub(super) type Access<T = ()> = Result<T, Refusal>;

pub(super) fn require(condition: bool, otherwise: &str) -> Access {
    if condition { Ok(()) } else { Err(Refusal::Misuse(otherwise.to_owned())) }
}
