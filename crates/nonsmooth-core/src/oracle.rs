//! The function to optimize, as the solvers see it.

use crate::{Answer, OracleError};

/// A function known through its value and one subgradient at any point.
///
/// A plain closure is enough for [`Solver::minimize`](crate::Solver::minimize). Implement this
/// trait, or use [`oracle_fn`], for an oracle that can fail or has more to say: see [`Answer`].
///
/// ```
/// use nonsmooth_core::{Answer, Oracle, OracleError};
///
/// struct Distance(f64);
///
/// impl Oracle for Distance {
///     fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
///         answer.set_value((x[0] - self.0).abs());
///         answer.subgradient_mut()[0] = (x[0] - self.0).signum();
///         Ok(())
///     }
/// }
/// ```
pub trait Oracle {
    /// Fills in `answer`, which arrives blank, for the point `x`.
    ///
    /// Outside the function's domain, answer with a [feasibility cut](Answer::set_infeasible), or
    /// else with an infinite value, from which the solver steps back.
    ///
    /// # Errors
    ///
    /// Any error ends the run, and comes back inside [`Error::Oracle`](crate::Error::Oracle).
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError>;
}

impl<O: Oracle + ?Sized> Oracle for &mut O {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        (**self).evaluate(x, answer)
    }
}

impl<O: Oracle + ?Sized> Oracle for Box<O> {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        (**self).evaluate(x, answer)
    }
}

/// Makes an [`Oracle`] of a closure with the signature of [`Oracle::evaluate`].
pub fn oracle_fn(
    evaluate: impl FnMut(&[f64], &mut Answer) -> Result<(), OracleError>,
) -> impl Oracle {
    FromFn(evaluate)
}

/// Makes an [`Oracle`] of a closure that returns the value and writes a subgradient.
pub(crate) fn plain(mut function: impl FnMut(&[f64], &mut [f64]) -> f64) -> impl Oracle {
    oracle_fn(move |x, answer| {
        let value = function(x, answer.subgradient_mut());
        answer.set_value(value);
        Ok(())
    })
}

struct FromFn<F>(F);

impl<F: FnMut(&[f64], &mut Answer) -> Result<(), OracleError>> Oracle for FromFn<F> {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        (self.0)(x, answer)
    }
}
