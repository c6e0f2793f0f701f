//! The names by which the generated C and the user's C know each other.

/// How the name of each hook starts.
pub(crate) const HOOK_PREFIX: &str = "hook_";
/// How the C name of each of the user's functions starts.
pub(crate) const FUNCTION_PREFIX: &str = "pure_";

/// What the user's C calls the model's function `name`.
pub(crate) fn function_symbol(name: &str) -> String {
    format!("{FUNCTION_PREFIX}{name}")
}

/// The generated function through which an action calls it, so that the supervisor is told.
pub(crate) fn function_wrapper(name: &str) -> String {
    format!("call_{name}")
}
