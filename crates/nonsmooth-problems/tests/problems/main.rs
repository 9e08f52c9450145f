//! Checks every problem against its definition.

mod constrained;
mod damaged_files;
mod duals;
mod functions;
mod hessian_requests;
mod instances;
mod nonconvex;
mod planted;
mod variables;
