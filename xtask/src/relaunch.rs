//! Building this program again with what a command needs, and handing over to that build.

use std::env;
use std::ffi::OsStr;
use std::process::{self, Command};

use anyhow::Result;

use crate::{cmake, workspace};

/// A build of this program. Cargo keeps them side by side, so that changing between them compiles nothing.
#[derive(Clone, Copy)]
pub(crate) enum Build {
    /// Only what `reproduce` needs, compiled quickly.
    Reproduce,
    /// Everything, optimized.
    Measure,
}

/// The arguments of a command that only another build can parse.
#[cfg(not(feature = "measure"))]
#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub(crate) struct Forwarded {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    rest: Vec<std::ffi::OsString>,
}

impl Build {
    /// Runs that build with the same arguments, and exits as it does.
    #[cfg(not(feature = "measure"))]
    pub(crate) fn hand_over(self) -> Result<()> {
        self.run(None)
    }

    /// Whether this program has the OSQP engine. Call it before printing anything.
    ///
    /// Without the engine it tries to hand over to a build that has it, and then never returns. On failure it says why,
    /// and the caller goes on without OSQP and shows [`cmake::REMEDY`].
    pub(crate) fn with_osqp(self) -> bool {
        if !cfg!(feature = "osqp")
            && env::var_os(WITHOUT_OSQP).is_none()
            && let Err(error) = cmake::search_path().and_then(|path| self.run(Some(&path)))
        {
            eprintln!("Going on without OSQP: {error:#}");
        }
        cfg!(feature = "osqp")
    }

    /// With OSQP if there is a `path` that has CMake. It returns only if the build fails.
    fn run(self, path: Option<&OsStr>) -> Result<()> {
        workspace::run("the build of xtask", &mut self.cargo("build", path))?;
        let mut command = self.cargo("run", path);
        if matches!(self, Self::Reproduce) {
            command.env(WITHOUT_OSQP, "1");
        }
        process::exit(command.arg("--").args(env::args_os().skip(1)).status()?.code().unwrap_or(1))
    }

    fn cargo(self, subcommand: &str, path: Option<&OsStr>) -> Command {
        let (profile, feature) = match self {
            Self::Reproduce => ("quick", "reproduce"),
            Self::Measure => ("release", "measure"),
        };
        let mut command = workspace::cargo(subcommand);
        command.args(["--quiet", "--package", "xtask", "--no-default-features"]);
        command.args(["--profile", profile, "--features", feature]);
        if let Some(path) = path {
            command.args(["--features", "osqp"]).env("PATH", path);
        }
        if cfg!(windows) {
            // There a running program cannot be replaced.
            let folder = format!("{feature}-{}", if path.is_some() { "osqp" } else { "plain" });
            command.arg("--target-dir").arg(workspace::build_folder().join(folder));
        }
        command
    }
}

/// Set for a build that is not to try for OSQP again.
const WITHOUT_OSQP: &str = "XTASK_HAS_TRIED_OSQP";
