//! The updates, the line searches and the methods, through the public interface.

/// Runs the body once for each method, with `$solver` making its solver.
macro_rules! for_both {
    (|$solver:ident| $body:block) => {{
        let $solver = nonsmooth_quasi_newton::Solver::new;
        $body
        let $solver = nonsmooth_quasi_newton::ArmijoSolver::new;
        $body
    }};
}

mod faults;
mod line_searches;
mod methods;
mod updates;
