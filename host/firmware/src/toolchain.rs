//! Runs the cross-compiler, through the project's Makefile.

use std::fmt::Display;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{fs, io, thread};

use crate::diagnosis::{BuildLog, first_lines};
use crate::makefile::COMPILER_VARIABLES;
use crate::purity::References;
use crate::subprocess::{self, TimeLimits};
use crate::{BuildError, Contents, Image, Project};

const COMPILER: &str = "arm-none-eabi-gcc";
const COMPILER_PACKAGES: &str = "gcc-arm-none-eabi libnewlib-arm-none-eabi";
const FOR_A_VERSION: TimeLimits =
    TimeLimits { silence: Duration::from_secs(10), in_all: Duration::from_secs(10) };
/// `make` prints each command once it has finished, and one takes about a second.
const FOR_A_BUILD: TimeLimits =
    TimeLimits { silence: Duration::from_mins(1), in_all: Duration::from_hours(1) };
/// The variables of the environment that `make` obeys, and the Makefile's own one.
const MAKE_VARIABLES: [&str; 5] =
    ["MAKEFLAGS", "GNUMAKEFLAGS", "MAKEFILES", "MAKELEVEL", "CROSS_COMPILE"];
/// It needs the compiler proper, the assembler, the linker, and the C library with its headers.
const TEST_PROGRAM: &str = "#include <assert.h>\n#include <math.h>\n#include <stdbool.h>\n\
    #include <stdint.h>\n#include <string.h>\n\
    bool _start(char *text, uint64_t n) { return strlen(text) / n > sqrt(n); }\n";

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
    /// The compiler's warnings about the user's C, if it compiled any.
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
        let output = self.make(folder)?;
        let log = BuildLog { project, folder, text: &String::from_utf8_lossy(&output.stderr) };
        if !output.status.success() {
            log.machine_error().map_or(Ok(()), Err)?;
            self.test_compiler()?;
            return Err(log.source_error());
        }
        let unreadable = |image: &Image, why: &dyn Display| {
            let (image, cause) = (folder.join(&image.file), why.to_string());
            self.test_compiler().err().unwrap_or(BuildError::Unreadable { image, cause })
        };
        for image in project.images.iter().filter(|image| !image.functions.is_empty()) {
            let references = references(image, folder).map_err(|why| unreadable(image, &why))?;
            image.functions.iter().try_for_each(|function| references.check(function))?;
        }
        let measure = |image: &Image| {
            Contents::of(&folder.join(&image.file)).map_err(|why| unreadable(image, &why))
        };
        let images = project.images.iter().map(measure).collect::<Result<_, _>>()?;
        Ok(Compiled { images, warnings: log.user_warnings() })
    }

    fn make(&self, folder: &Path) -> Result<Output, BuildError> {
        let jobs = thread::available_parallelism().map_or(1, usize::from);
        let mut make = command("make");
        make.current_dir(folder).args(["--file", "Makefile", "--output-sync", "--keep-going"]);
        make.arg(format!("--jobs={jobs}"));
        tracing::info!("running make in {}, with {}", folder.display(), self.version);
        let output = subprocess::run(&mut make, FOR_A_BUILD, &self.cancel);
        let output = output.map_err(|cause| match cause.kind() {
            io::ErrorKind::TimedOut => BuildError::Hung { cause, folder: folder.to_owned() },
            _ => BuildError::Tool { tool: "make", cause: cause.to_string(), packages: "make" },
        })?;
        for stream in [&output.stdout, &output.stderr] {
            String::from_utf8_lossy(stream).lines().for_each(|line| tracing::debug!("{line}"));
        }
        Ok(output)
    }

    /// Fails if the compiler cannot build a trivial program. Only then is the compiler at fault.
    fn test_compiler(&self) -> Result<(), BuildError> {
        tracing::info!("testing {COMPILER} on a trivial program");
        let write_program = || {
            let folder = tempfile::Builder::new().prefix("holdfast-").tempdir()?;
            fs::write(folder.path().join("test.c"), TEST_PROGRAM).map(|()| folder)
        };
        let folder = write_program().map_err(|why| BuildError::Disk {
            cause: "there is no usable temporary folder",
            output: why.to_string(),
        })?;
        let mut compiler = command(COMPILER);
        compiler.current_dir(&folder).args(["-mcpu=cortex-m3", "-mthumb", "-nostartfiles"]);
        compiler.args(["test.c", "-lm", "-o", "test.elf"]);
        let output = match subprocess::run(&mut compiler, FOR_A_BUILD, &self.cancel) {
            Err(why) => why.to_string(),
            Ok(output) if !output.status.success() => complaint(&output),
            Ok(_) => match Contents::of(&folder.path().join("test.elf")) {
                Ok(_) => return Ok(()),
                Err(why) => format!("it wrote no usable image: {why}"),
            },
        };
        Err(BuildError::Compiler { output, packages: COMPILER_PACKAGES })
    }
}

/// A command for `tool`, without the variables of holdfast's environment that would change a build.
fn command(tool: &str) -> Command {
    let mut command = Command::new(tool);
    for variable in MAKE_VARIABLES.iter().chain(COMPILER_VARIABLES.into_iter().flatten()) {
        command.env_remove(variable);
    }
    command.env("LC_ALL", "C");
    command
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
    let output = subprocess::run(command(tool).arg("--version"), FOR_A_VERSION, cancel);
    let output =
        output.map_err(|cause| BuildError::Tool { tool, cause: cause.to_string(), packages })?;
    if !output.status.success() {
        return Err(BuildError::Tool { tool, cause: complaint(&output), packages });
    }
    Ok(String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or_default().to_owned())
}

fn complaint(output: &Output) -> String {
    let said = first_lines(&String::from_utf8_lossy(&output.stderr));
    if said.is_empty() { output.status.to_string() } else { said }
}
