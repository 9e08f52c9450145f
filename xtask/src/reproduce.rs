//! `cargo xtask reproduce`: the papers' tables and figures, from real runs.

mod mifflin_sagastizabal;

use anyhow::Result;
use clap::ValueEnum;

use crate::cmake;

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
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let items = if arguments.items.is_empty() { Item::value_variants() } else { &arguments.items };
    let osqp = !arguments.no_osqp && items.contains(&Item::Table2) && cmake::with_osqp();
    for item in items {
        match item {
            Item::Table2 => mifflin_sagastizabal::table2(osqp)?,
            Item::Table1 => mifflin_sagastizabal::table1()?,
            Item::Figure1 => mifflin_sagastizabal::figure1()?,
        }
        println!();
    }
    Ok(())
}
