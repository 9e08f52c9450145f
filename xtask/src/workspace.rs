//! Where things are, whichever folder the command was started in.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

/// The folder of the workspace's `Cargo.toml`.
pub(crate) fn root() -> PathBuf {
    // Cargo sets this at run time too, which stays right if checkouts share a build folder.
    let package = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let package = package.filter(|folder| folder.ends_with("xtask"));
    let mut folder = package.unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    folder.pop();
    folder
}

/// The folder for builds and tools: `CARGO_TARGET_DIR`, or else `target`.
pub(crate) fn build_folder() -> PathBuf {
    let chosen = env::var_os("CARGO_TARGET_DIR").and_then(|path| std::path::absolute(path).ok());
    chosen.unwrap_or_else(|| root().join("target"))
}

/// Writes a result to `target/<path>`, and says so. Results stay at their documented place even if
/// builds go elsewhere.
pub(crate) fn write_result(path: impl AsRef<Path>, contents: &str) -> Result<()> {
    let shown = Path::new("target").join(path);
    let path = root().join(&shown);
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| fs::write(&path, contents));
    written.with_context(|| format!("cannot write {}", path.display()))?;
    println!("Wrote {}", shown.display());
    Ok(())
}

/// `cargo <subcommand>` on this workspace. It keeps the current folder, so that relative paths in
/// arguments and in the environment keep their meaning.
pub(crate) fn cargo(subcommand: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.arg(subcommand).arg("--manifest-path").arg(root().join("Cargo.toml"));
    command
}

/// Runs `command`, which `name` stands for in messages, and fails if it does.
pub(crate) fn run(name: &str, command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot start {name}"))?;
    ensure!(status.success(), "{name} failed ({status})");
    Ok(())
}
