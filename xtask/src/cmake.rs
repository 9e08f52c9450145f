//! CMake, which the OSQP engine needs to build and a fresh machine lacks.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{self, Command, Stdio};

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

/// Whether this program has the OSQP engine. Call it before printing anything.
///
/// A program built without the engine tries to build itself with it, and on success hands over to
/// that one, with the same arguments, and never returns. On failure it says why, and the caller
/// goes on without OSQP and shows [`REMEDY`].
pub(crate) fn with_osqp() -> bool {
    if cfg!(feature = "osqp") {
        return true;
    }
    match run_with_feature() {
        Ok(code) => process::exit(code),
        Err(error) => eprintln!("Going on without OSQP: {error:#}"),
    }
    false
}

/// Cargo keeps both builds of xtask side by side and shares their other dependencies, so that
/// changing between them compiles nothing.
fn run_with_feature() -> Result<i32> {
    let path = search_path()?;
    let cargo = |subcommand| {
        let mut command = workspace::cargo(subcommand);
        command.args(["--quiet", "--release", "--package", "xtask", "--features", "osqp"]);
        if cfg!(windows) {
            // There a running program cannot be replaced.
            command.arg("--target-dir").arg(workspace::build_folder().join("osqp"));
        }
        command.env("PATH", &path);
        command
    };
    workspace::run("the build with OSQP", &mut cargo("build"))?;
    let status = cargo("run").arg("--").args(env::args_os().skip(1)).status()?;
    Ok(status.code().unwrap_or(1))
}

fn works(cmake: &Path) -> bool {
    let mut command = Command::new(cmake);
    command.arg("--version").stdout(Stdio::null()).stderr(Stdio::null());
    command.status().is_ok_and(|status| status.success())
}
