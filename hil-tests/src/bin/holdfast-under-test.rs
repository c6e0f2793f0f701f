//! The same program as `holdfast`. Before it runs a test, Cargo rebuilds only the binaries of that
//! test's own package. With this one here, no test can run a binary that is old or missing.

fn main() -> std::process::ExitCode {
    holdfast::main()
}
