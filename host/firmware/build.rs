//! Embeds the C runtime, the boards and the FreeRTOS kernel, so that the binary stands alone.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FIXED_C: [&str; 5] = ["runtime", "platform", "harness", "production", "tools"];
const KERNEL_PARTS: [&str; 6] =
    ["LICENSE.md", "list.c", "queue.c", "tasks.c", "include", "portable/GCC/ARM_CM3"];

fn main() -> io::Result<()> {
    let path_in = |variable| PathBuf::from(env::var_os(variable).expect(variable));
    let workspace = path_in("CARGO_MANIFEST_DIR").join("../..");
    let mut roots = vec![("boards".to_owned(), workspace.join("boards"))];
    let templates = workspace.join("firmware-templates");
    roots.extend(FIXED_C.map(|folder| (folder.to_owned(), templates.join(folder))));
    let kernel = path_in("DEP_FREERTOS_KERNEL");
    roots.extend(KERNEL_PARTS.map(|part| (format!("kernel/{part}"), kernel.join(part))));

    let mut table = String::new();
    for (name, path) in roots {
        println!("cargo::rerun-if-changed={}", path.display());
        embed(&mut table, &name, &path)?;
    }
    fs::write(path_in("OUT_DIR").join("embedded.rs"), format!("&[\n{table}]"))
}

fn embed(table: &mut String, name: &str, path: &Path) -> io::Result<()> {
    if !path.is_dir() {
        let extension = path.extension().and_then(|extension| extension.to_str());
        if matches!(extension, Some("c" | "h" | "ld" | "sh" | "toml" | "md")) {
            writeln!(table, "({name:?}, include_str!({path:?})),").map_err(io::Error::other)?;
        }
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        embed(table, &format!("{name}/{}", entry.file_name().display()), &entry.path())?;
    }
    Ok(())
}
