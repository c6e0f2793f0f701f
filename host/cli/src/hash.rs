//! How holdfast tells that a file is still the same.

use sha2::{Digest, Sha256};

/// In hexadecimal, as `sha256sum` prints it.
pub(crate) fn sha256(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
