//! CMake, which the OSQP engine needs to build and a fresh machine lacks.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use crate::workspace;

/// What to tell someone whose results lack OSQP.
pub(crate) const REMEDY: &str = "OSQP needs a C compiler, make and CMake. Put `cmake` on PATH \
    (`apt install cmake`, `brew install cmake` or `pip install cmake`) and run this again.";

/// Ways to run pip, in the order in which they are tried.
const INSTALLERS: [(&str, &[&str]); 4] =
    [("python3", &["-m", "pip"]), ("python", &["-m", "pip"]), ("pip3", &[]), ("uv", &["pip"])];

/// A value for `PATH` that has CMake on it. If the present one has none, PyPI's is installed into
/// the build folder, once.
pub(crate) fn search_path() -> Result<OsString> {
    let path = env::var_os("PATH").unwrap_or_default();
    if works(Path::new("cmake")) {
        return Ok(path);
    }
    let folder = workspace::build_folder().join("cmake");
    let programs = folder.join("cmake").join("data").join("bin");
    if !works(&programs.join("cmake")) {
        eprintln!("CMake is not on PATH; installing PyPI's into {}", folder.display());
        let installed = INSTALLERS.iter().any(|(program, prefix)| {
            let mut pip = Command::new(program);
            pip.args(*prefix).args(["install", "--quiet", "--upgrade", "--only-binary", ":all:"]);
            pip.arg("--target").arg(&folder).arg("cmake").env("PIP_RETRIES", "1");
            pip.env("PIP_ROOT_USER_ACTION", "ignore").env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
            pip.stdout(std::io::stderr());
            pip.status().is_ok_and(|status| status.success()) && works(&programs.join("cmake"))
        });
        if !installed {
            bail!("CMake is not on PATH, and pip could not install it");
        }
    }
    env::join_paths([programs].into_iter().chain(env::split_paths(&path)))
        .context("cannot put CMake on PATH")
}

/// Lets a script build with the feature `osqp`.
pub(crate) fn print_search_path() -> Result<()> {
    println!("{}", search_path().context(REMEDY)?.to_string_lossy());
    Ok(())
}

fn works(cmake: &Path) -> bool {
    let mut command = Command::new(cmake);
    command.arg("--version").stdout(Stdio::null()).stderr(Stdio::null());
    command.status().is_ok_and(|status| status.success())
}
