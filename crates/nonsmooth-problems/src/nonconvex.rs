//! Nonconvex problems without constraints.
//!
//! The optimum is the published minimum from the given start, and a solver may rightly end at
//! another local one: see [`Problem::better_point_nearby`]. On a tie the first piece gives the
//! subgradient, and sign(0) = +1. None offers a Hessian.

mod families;
mod fits;
mod scalable;
mod small;

pub use families::Family;

use crate::Problem;
use crate::random::Random;

/// 32 problems to tune on: each [`Family`] in 3, 6, 12 and 25 variables. The names do not depend on the seed.
pub fn generated(seed: u64) -> Vec<Problem> {
    let mut random = Random::new(seed);
    let sizes = |&family: &Family| [3, 6, 12, 25].map(|n| family.problem(n, random.seed()));
    Family::ALL.iter().flat_map(sizes).collect()
}

/// All 31 problems: [`small`], [`nesterov`], and [`large`] in 50 and in 1,000 variables.
pub fn all() -> Vec<Problem> {
    [small(), nesterov(), large(50), large(1000)].concat()
}

/// The 18 problems of Lukšan and Vlček (2000), in 2 to 10 variables. Some have poles, and some
/// overflow after a long step. Mifflin2 is traditionally among them, although it is convex.
pub fn small() -> Vec<Problem> {
    vec![
        small::rosenbrock(),
        small::crescent(),
        small::mifflin2(),
        small::wf(),
        small::spiral(),
        small::evd52(),
        fits::pbc3(),
        fits::bard(),
        small::polak6(),
        fits::kowalik_osborne(),
        fits::oet5(),
        fits::oet6(),
        fits::exp(),
        fits::pbc1(),
        fits::evd61(),
        fits::el_attar(),
        small::wong1(),
        small::gill(),
    ]
}

/// Nesterov's Chebyshev-Rosenbrock functions (Gürbüzbalaban and Overton, 2012): the first in 2 and
/// 3 variables, and the second in 2. That one is Clarke stationary at (0, −1), which is not a local
/// minimizer.
pub fn nesterov() -> Vec<Problem> {
    vec![small::nesterov1([-1.2, 1.0]), small::nesterov1([-1.2, 1.0, 0.9]), small::nesterov2()]
}

/// ActiveFaces, Brown2, ChainedMifflin2, ChainedCrescentI and ChainedCrescentII (Haarala, Miettinen
/// and Mäkelä, 2004) in `n` variables, or 2 if that is more. A call costs O(n). The optimum of
/// ChainedMifflin2 is known for n = 2, 50 and 1,000.
pub fn large(n: usize) -> Vec<Problem> {
    let n = n.max(2);
    vec![
        scalable::active_faces(n),
        scalable::brown2(n),
        scalable::chained_mifflin2(n),
        scalable::chained_crescent_i(n),
        scalable::chained_crescent_ii(n),
    ]
}
