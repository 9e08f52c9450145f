//! `cargo xtask reproduce`: the papers' tables and figures, from real runs.

#[cfg(feature = "reproduce")]
mod bonnans;
#[cfg(feature = "reproduce")]
mod guo_liu;
#[cfg(feature = "reproduce")]
mod history;
#[cfg(feature = "reproduce")]
mod li_fukushima;
#[cfg(feature = "reproduce")]
mod mifflin_sagastizabal;
#[cfg(feature = "reproduce")]
mod mifflin_sun_qi;
#[cfg(feature = "reproduce")]
mod rate;
#[cfg(feature = "reproduce")]
mod report;
#[cfg(feature = "reproduce")]
mod theorem15;

use anyhow::Result;
use clap::ValueEnum;

use crate::relaunch::Build;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// What to reproduce; by default everything.
    #[arg(value_enum)]
    items: Vec<Item>,
    /// Leave out the rows that need OSQP, and so CMake.
    #[arg(long)]
    no_osqp: bool,
}

/// In the order in which they are printed.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Item {
    /// Mifflin and Sagastizábal, Table 2: evaluations and correct digits.
    Table2,
    /// Mifflin and Sagastizábal, Table 1: the problems.
    Table1,
    /// Mifflin and Sagastizábal, Figure 1: convergence on MAXQUAD.
    Figure1,
    /// Mifflin and Sagastizábal, Theorem 15(ii): error ratios tend to 0.
    Theorem15,
    /// Mifflin, Sun and Qi: the resets cease, the step 1 is taken, and error ratios tend to 0.
    MifflinSunQi,
    /// Guo and Liu: convergence as the error of the subgradients shrinks.
    GuoLiu,
    /// Bonnans et al.: the step 2 is taken, and error ratios tend to 0.
    Bonnans,
    /// Li and Fukushima: superlinear convergence on nonconvex functions.
    LiFukushima,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let items = if arguments.items.is_empty() { Item::value_variants() } else { &arguments.items };
    let osqp = !arguments.no_osqp && items.contains(&Item::Table2) && Build::Reproduce.with_osqp();
    print(items, osqp)
}

#[cfg(not(feature = "reproduce"))]
fn print(_: &[Item], _: bool) -> Result<()> {
    Build::Reproduce.hand_over()
}

#[cfg(feature = "reproduce")]
fn print(items: &[Item], osqp: bool) -> Result<()> {
    for item in items {
        match item {
            Item::Table2 => mifflin_sagastizabal::table2(osqp)?,
            Item::Table1 => mifflin_sagastizabal::table1()?,
            Item::Figure1 => mifflin_sagastizabal::figure1()?,
            Item::Theorem15 => theorem15::run()?,
            Item::MifflinSunQi => mifflin_sun_qi::run()?,
            Item::GuoLiu => guo_liu::run()?,
            Item::Bonnans => bonnans::run()?,
            Item::LiFukushima => li_fukushima::run()?,
        }
        println!();
    }
    Ok(())
}
