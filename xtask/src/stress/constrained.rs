//! `cargo xtask stress --constrained`: cases with constraints or feasibility cuts.
//!
//! A case starts from a function with a known minimizer x*. Its limits are drawn around that point
//! in the coordinates u = (x − x*) / lengths, with multipliers, and the function is tilted so that
//! the optimality conditions hold there. The seeds have nothing to do with those of the other cases.

mod allowance;
mod audit;
mod case;
mod claims;
mod draft;
mod family;
mod layout;
mod limit;
mod oracle;
mod program;
mod shape;
mod vectors;

pub(super) use case::Case;
pub(super) use family::Family;

#[cfg(test)]
mod tests;
