//! The convex problems of Lukšan and Vlček (2000) and of Haarala, Miettinen and Mäkelä (2004).
//!
//! On a tie the first piece gives the subgradient, and sign(0) = +1.

mod scalable;
mod small;

use std::path::Path;

use crate::instance::{ReadError, Transportation};
use crate::{Problem, vu};

/// The 15 small problems that need no data file. The first 11, except Wolfe, offer Hessians.
pub fn small() -> Vec<Problem> {
    vec![
        small::cb2(),
        small::cb3(),
        small::dem(),
        small::ql(),
        small::lq(),
        small::mifflin1(),
        small::wolfe(),
        small::rosen_suzuki(),
        small::shor(),
        vu::maxquad().named("Maxquad"),
        scalable::maxq(20),
        scalable::maxl(20),
        scalable::goffin(50),
        scalable::mxhilb(50),
        scalable::l1hilb(50),
    ]
}

/// The 16th small problem, TR48 (Lemaréchal and Mifflin, 1978), from `classic/tr48.txt` in a data
/// folder.
///
/// # Errors
///
/// The file is missing or malformed.
pub fn tr48(folder: impl AsRef<Path>) -> Result<Problem, ReadError> {
    let instance = Transportation::read(folder.as_ref().join("classic").join("tr48.txt"))?;
    Ok(Problem { optimum: Some(-638565.0), ..instance.problem().named("TR48") })
}

/// GenMAXQ, GenMXHILB, ChainedLQ, ChainedCB3I and ChainedCB3II in `n` variables, or 2 if that is
/// more. A call costs O(n), except GenMXHILB's O(n²). None offers a Hessian.
pub fn large(n: usize) -> Vec<Problem> {
    let n = n.max(2);
    vec![
        scalable::maxq(n).named("GenMAXQ").without_hessian(),
        scalable::mxhilb(n).named("GenMXHILB"),
        scalable::chained_lq(n),
        scalable::chained_cb3_i(n),
        scalable::chained_cb3_ii(n),
    ]
}
