//! The prox term (μ/2)·d·Md, and the rules that choose it.
//!
//! [`ProxTerm`] alone holds μ and M. A [`Rule`] proposes changes to them from each trial.

mod rule;
#[cfg(feature = "serde")]
mod saving;
mod scalar;
mod term;
mod trial;
mod variable;

pub(crate) use rule::Rule;
pub use scalar::ProxRule;
pub(crate) use scalar::ScalarRule;
pub use term::first_prox_parameter;
pub(crate) use term::{Effect, ProxTerm};
pub(crate) use trial::Trial;
pub(crate) use variable::{Part, Parts, Plan, VariableRule};
