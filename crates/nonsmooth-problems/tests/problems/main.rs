//! Checks every problem against its definition.

mod functions;
