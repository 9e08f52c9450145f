//! What goes wrong with oracles, options and files, and what must then happen, for every method.
//!
//! A new method joins by a line in `methods.rs`.

mod arguments;
mod awkward_functions;
mod checker;
#[cfg(feature = "serde")]
mod checkpoint_fuzz;
mod faulty_oracles;
mod isolation;
mod limits;
mod messages;
mod methods;
mod observers;
mod support;
