//! From the options to a run: the checks, the memory and the policy.

use nonsmooth_core::method::{Algorithm, Driver, Monitor};
use nonsmooth_core::{Error, Observer, Oracle, Solution};

use crate::algorithm::{self, Plan};
use crate::decomposition::Decomposition;
use crate::first_basis::orthonormalize;
use crate::options::{Rules, Vu};
use crate::policy::Policy;
use crate::policy::adaptive::Adaptive;
use crate::policy::paper::Paper;

const NAME: &str = "vu";

impl Vu {
    fn policy(&self) -> &'static dyn Policy {
        match self.rules {
            Rules::Adaptive => &Adaptive,
            Rules::Paper => &Paper,
        }
    }

    /// Checks U₀. Without `hessians` it has no use, and there may be no room for its complement.
    fn first_spaces(&self, n: usize, hessians: bool) -> Result<Option<Decomposition>, Error> {
        let Some(vectors) = &self.initial_u_basis else { return Ok(None) };
        let basis = orthonormalize(vectors, n)?;
        Ok(hessians.then(|| Decomposition::with_u_basis(n, &basis)))
    }

    /// The number of cuts, and whether there is room for a Hessian beside each.
    fn plan_memory(&self, monitor: &Monitor) -> Result<(usize, bool), Error> {
        let n = monitor.dimension();
        // The pairs and their projections, and the vectors of three track points.
        let reserved = (4.0 * self.memory as f64 + 20.0) * n as f64;
        // A cut has its point, a copy in the γ-QP, and a column in the bases of two track points.
        // Going back to the iterate's cuts takes a second bundle.
        let per_cut = if self.keep_inactive_cuts { 4 * n } else { 6 * n };
        let cuts = self.bundle.capacity(NAME, monitor, reserved, per_cut)?;
        // Besides those of the cuts, some ten matrices serve answers and the Newton system.
        let copies = if self.keep_inactive_cuts { 1.0 } else { 2.0 };
        let hessians = (copies * cuts as f64 + 10.0) * (n as f64).powi(2);
        let with_hessians = self.bundle.capacity(NAME, monitor, reserved + hessians, per_cut);
        Ok((cuts, self.use_hessians && with_hessians.is_ok_and(|fewer| fewer == cuts)))
    }
}

impl Algorithm for Vu {
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        self.validate()?;
        let (cuts, hessians) = self.plan_memory(&monitor)?;
        let first_spaces = self.first_spaces(monitor.dimension(), hessians)?;
        let plan = Plan { options: self, policy: self.policy(), cuts, first_spaces };
        Driver::run(NAME, monitor, oracle, observer, |driver| {
            driver.want_hessian(hessians);
            algorithm::run(plan, driver)
        })
    }
}
