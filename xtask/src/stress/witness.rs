//! The oracle of a case, which injects its fault and remembers what the solver did.

use std::fmt;

use nonsmooth::{Answer, Error, Observer, Oracle, OracleError, Solution, Solver};

use super::case::Case;
use super::dice::Dice;
use super::fault::Fault;
use crate::fingerprint::Fingerprint;

pub(super) struct Witness<'a> {
    case: &'a Case,
    dice: Dice,
    pub(super) calls: usize,
    pub(super) points: Fingerprint,
    /// The least finite value that was returned, and its point.
    pub(super) best: Option<(f64, Vec<f64>)>,
    /// The first point that was not finite or was outside the bounds.
    pub(super) trespass: Option<Vec<f64>>,
}

impl<'a> Witness<'a> {
    fn new(case: &'a Case) -> Self {
        Self {
            case,
            dice: Dice::new(case.seed),
            calls: 0,
            points: Fingerprint::default(),
            best: None,
            trespass: None,
        }
    }

    pub(super) fn run(case: &'a Case, observer: impl Observer) -> (Result<Solution, Error>, Self) {
        let (mut witness, start) = (Self::new(case), &case.planted.problem.start);
        let outcome = match (case.is_stepwise, case.maximize) {
            (true, _) => witness.step_through(),
            (false, true) => case.solver().observer(observer).maximize_oracle(&mut witness, start),
            (false, false) => case.solver().observer(observer).minimize_oracle(&mut witness, start),
        };
        (outcome, witness)
    }

    fn step_through(&mut self) -> Result<Solution, Error> {
        let case = self.case;
        let begin = if case.maximize { Solver::start_maximizing } else { Solver::start_minimizing };
        let mut run = begin(&case.solver(), &case.planted.problem.start)?;
        while run.ask().is_some() {
            match run.tell_oracle(&mut *self) {
                // A call that failed is answered again, if there is a result to go on from.
                Ok(())
                | Err(
                    Error::Oracle { best: Some(_), .. }
                    | Error::InvalidAnswer { best: Some(_), .. },
                ) => {}
                Err(error) => return Err(error),
            }
        }
        run.solution()
    }

    fn is_allowed(&self, x: &[f64]) -> bool {
        let within = |(lower, upper): &(Vec<f64>, Vec<f64>)| {
            (0..x.len()).all(|j| lower[j] <= x[j] && x[j] <= upper[j])
        };
        x.iter().all(|x| x.is_finite()) && self.case.planted.bounds.as_ref().is_none_or(within)
    }

    fn is_outside_domain(&self, x: &[f64], margin: f64) -> bool {
        let planted = &self.case.planted;
        (0..x.len()).any(|j| {
            let (start, end) = (planted.problem.start[j], planted.minimizer[j]);
            let margin = margin * planted.typical_length(j);
            x[j] < start.min(end) - margin || x[j] > start.max(end) + margin
        })
    }

    /// Applies the fault to the answer of the function that is minimized.
    fn spoil(&mut self, x: &[f64], answer: &mut Answer) {
        let is_non_finite = match self.case.fault {
            Fault::Sporadic(share) => self.calls > 1 && self.dice.chance(share),
            Fault::Lasting(call) => self.calls >= call,
            _ => false,
        };
        let (value, index) = (answer.value(), self.dice.count(0, x.len() - 1));
        match self.case.fault {
            _ if is_non_finite => {
                let number = self.dice.pick(&[f64::NAN, f64::INFINITY]);
                match self.dice.count(0, 2) {
                    0 => answer.subgradient_mut()[index] = self.dice.pick(&[number, -number]),
                    _ => answer.set_value(number),
                }
            }
            Fault::Domain(margin) if self.is_outside_domain(x, margin) => {
                answer.set_value(f64::INFINITY);
            }
            Fault::Inexact(share) => {
                let error = share * (1.0 + self.case.planted.optimum.abs());
                answer.set_value(value - error * self.dice.between(0.0, 1.0));
                answer.set_value_error(error);
            }
            Fault::Hessian(factor) if answer.hessian().is_some() => {
                answer.hessian_mut().into_iter().flatten().for_each(|entry| *entry *= factor);
            }
            Fault::Dirty(share) => {
                for entry in answer.subgradient_mut().iter_mut().filter(|entry| **entry == 0.0) {
                    *entry = f64::from(self.dice.chance(share)) * self.dice.between(-2e-15, 2e-15);
                }
            }
            Fault::Lies(share) if self.dice.chance(share) => {
                let size = self.dice.pick(&[0.0, 1e-310, 1e-150, 0.999, 2.0, 1e20, 1e150, 1e305]);
                let factor = size * self.dice.pick(&[-1.0, 1.0]);
                match self.dice.count(0, 2) {
                    0 => answer.set_value(factor * value),
                    1 => answer.subgradient_mut()[index] *= factor,
                    _ => answer.subgradient_mut().iter_mut().for_each(|entry| *entry *= factor),
                }
            }
            _ => {}
        }
    }
}

impl Oracle for Witness<'_> {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let (case, planted, sign) = (self.case, &self.case.planted, self.case.sign());
        self.calls += 1;
        self.points.add(x);
        if !self.is_allowed(x) {
            self.trespass.get_or_insert_with(|| x.to_vec());
        }
        if case.fault == Fault::Blank(self.calls) {
            return Ok(());
        }
        let terms = if case.is_split {
            answer.split(1 + planted.kinks.len())
        } else {
            std::slice::from_mut(answer)
        };
        let main = &mut terms[0];
        planted.problem.oracle().evaluate(x, main)?;
        if case.fault == Fault::Fails(self.calls) {
            return Err(fmt::Error.into());
        }
        self.spoil(x, main);
        let mut total = main.value();
        main.set_value(sign * total);
        main.subgradient_mut().iter_mut().for_each(|entry| *entry *= sign);
        if main.hessian().is_some() {
            main.hessian_mut().into_iter().flatten().for_each(|entry| *entry *= sign);
        }
        for (position, kink) in planted.kinks.iter().enumerate() {
            let (value, slope) = planted.kink(kink, x);
            total += value;
            let (term, value) = if case.is_split { (1 + position, value) } else { (0, total) };
            terms[term].set_value(sign * value);
            terms[term].add_entry(kink.index, sign * slope);
        }
        if total.is_finite() && self.best.as_ref().is_none_or(|best| total < best.0) {
            self.best = Some((total, x.to_vec()));
        }
        Ok(())
    }
}
