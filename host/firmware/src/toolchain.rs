//! Runs the cross-compiler, through the project's Makefile.

use std::path::Path;
use std::process::{Command, Output};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{fs, io, thread};

use crate::purity::References;
use crate::supervised::{self, Patience};
use crate::user_errors::{user_error, user_warnings};
use crate::{BuildError, Contents, Image, Project};

const COMPILER: &str = "arm-none-eabi-gcc";
const COMPILER_PACKAGES: &str = "gcc-arm-none-eabi libnewlib-arm-none-eabi";
const MOST_LINES_SHOWN: usize = 30;
const FOR_A_VERSION: Patience =
    Patience { silence: Duration::from_secs(10), in_all: Duration::from_secs(10) };
/// `make` prints each command once it has finished, and one takes about a second.
const FOR_A_BUILD: Patience =
    Patience { silence: Duration::from_mins(1), in_all: Duration::from_hours(1) };
/// How the tools say, in the C locale, that the fault is the disk's.
const DISK_COMPLAINTS: [&str; 4] = [
    "No space left on device",
    "Disk quota exceeded",
    "File size limit exceeded",
    "Read-only file system",
];

/// A cross-compiler and a `make` that have been seen to run.
#[derive(Clone, Debug)]
pub struct Toolchain {
    /// The first line of the compiler's `--version`.
    pub version: String,
    cancel: Arc<AtomicBool>,
}

pub struct Compiled {
    /// In the order of the project's images.
    pub images: Vec<Contents>,
    /// What the compiler had to say of the user's C, if it compiled any.
    pub warnings: Option<String>,
}

impl Toolchain {
    /// Looks for the tools on `PATH`.
    pub fn find() -> Result<Toolchain, BuildError> {
        Toolchain::find_cancellable(Arc::default())
    }

    /// Like [`Toolchain::find`]. Setting `cancel` ends whichever tool is running, now or later.
    pub fn find_cancellable(cancel: Arc<AtomicBool>) -> Result<Toolchain, BuildError> {
        let version = version_of(COMPILER, COMPILER_PACKAGES, &cancel)?;
        version_of("make", "make", &cancel)?;
        Ok(Toolchain { version, cancel })
    }

    /// Builds `project`, whose files are in `folder`, and measures each image.
    pub fn compile(&self, project: &Project, folder: &Path) -> Result<Compiled, BuildError> {
        let jobs = thread::available_parallelism().map_or(1, usize::from);
        let mut make = Command::new("make");
        make.current_dir(folder).args(["--output-sync", "--keep-going", &format!("--jobs={jobs}")]);
        // Whatever holdfast itself was started from must not change the build.
        for inherited in ["MAKEFLAGS", "GNUMAKEFLAGS", "MAKEFILES", "MAKELEVEL", "CROSS_COMPILE"] {
            make.env_remove(inherited);
        }
        make.args(["--file", "Makefile"]).env("LC_ALL", "C");
        let output = supervised::run(&mut make, FOR_A_BUILD, &self.cancel);
        let output = output.map_err(|cause| match cause.kind() {
            io::ErrorKind::TimedOut => BuildError::Hung { cause, folder: folder.to_owned() },
            _ => BuildError::Tool { tool: "make", cause: cause.to_string(), packages: "make" },
        })?;
        let failure = |output| BuildError::Compile { output, packages: COMPILER_PACKAGES };
        let stderr = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            let output = complaint(&output);
            if let Some(cause) = DISK_COMPLAINTS.into_iter().find(|cause| stderr.contains(cause)) {
                return Err(BuildError::Disk { cause, output });
            }
            user_error(project, folder, &stderr).map_or(Ok(()), Err)?;
            let is_too_large = output.contains("overflowed by");
            return Err(if is_too_large {
                BuildError::TooLarge { output }
            } else {
                failure(output)
            });
        }
        for image in project.images.iter().filter(|image| !image.functions.is_empty()) {
            let references = references(image, folder);
            let references = references.map_err(|why| failure(format!("{}: {why}", image.file)))?;
            image.functions.iter().try_for_each(|function| references.check(function))?;
        }
        let measure = |file: &str| {
            Contents::of(&folder.join(file)).map_err(|why| failure(format!("{file}: {why}")))
        };
        let images =
            project.images.iter().map(|image| measure(&image.file)).collect::<Result<_, _>>()?;
        Ok(Compiled { images, warnings: user_warnings(project, &stderr) })
    }
}

fn references(image: &Image, folder: &Path) -> io::Result<References> {
    let objects = image.user_objects.iter().map(|object| fs::read(folder.join(object)));
    References::among(&objects.collect::<io::Result<Vec<_>>>()?).map_err(io::Error::other)
}

fn version_of(
    tool: &'static str,
    packages: &'static str,
    cancel: &AtomicBool,
) -> Result<String, BuildError> {
    let output = supervised::run(Command::new(tool).arg("--version"), FOR_A_VERSION, cancel);
    let output =
        output.map_err(|cause| BuildError::Tool { tool, cause: cause.to_string(), packages })?;
    if !output.status.success() {
        return Err(BuildError::Tool { tool, cause: complaint(&output), packages });
    }
    Ok(String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or_default().to_owned())
}

fn complaint(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<&str> = text.lines().take(MOST_LINES_SHOWN).collect();
    if lines.is_empty() { output.status.to_string() } else { lines.join("\n") }
}
