//! Checks every problem against its definition.

mod damaged_files;
mod functions;
mod instances;
mod planted;
