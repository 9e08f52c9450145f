//! The oracle of a case, which injects its fault and remembers what the solver did.

use std::fmt;

use nonsmooth::{Answer, Oracle, OracleError};

use super::Dice;
use super::case::Case;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    None,
    /// This share of the answers after the first has a NaN or an infinity.
    Sporadic(f64),
    /// Every answer from this call on has one.
    Lasting(usize),
    /// The function is infinite beyond this many typical lengths from the start and the minimizer.
    Domain(f64),
    /// This call fails, after writing half an answer.
    Fails(usize),
    /// This call sets no value.
    Blank(usize),
    /// Values are too low by up to this share of 1 + |f*|, and say so.
    Inexact(f64),
    /// Hessians are multiplied by this.
    Hessian(f64),
    /// This share of the answers is finite but false.
    Lies(f64),
    /// This share of the zeros in a subgradient is about 1e-15, as in the solutions of a MIP solver.
    Dirty(f64),
}

impl Fault {
    pub(super) fn draw(dice: &mut Dice) -> Self {
        let (call, share) = (dice.count(1, 40), dice.power(-2.0, -0.3));
        match dice.count(0, 17) {
            0 | 1 => Self::Sporadic(share),
            2 => Self::Lasting(call),
            3 => Self::Domain(dice.power(-2.0, 1.0)),
            4 => Self::Fails(call),
            5 => Self::Blank(call),
            6 => Self::Inexact(dice.power(-12.0, -3.0)),
            7 => Self::Hessian(dice.pick(&[f64::NAN, 0.0, -1.0, 1e-12, 1e300])),
            8 | 9 => Self::Lies(share),
            _ => Self::None,
        }
    }
}

pub(super) struct Witness<'a> {
    case: &'a Case,
    dice: Dice,
    pub(super) calls: usize,
    /// The least finite value that was returned, and its point.
    pub(super) best: Option<(f64, Vec<f64>)>,
    /// The first point that was not finite or was outside the bounds.
    pub(super) trespass: Option<Vec<f64>>,
}

impl<'a> Witness<'a> {
    pub(super) fn new(case: &'a Case) -> Self {
        Self { case, dice: Dice::new(case.seed), calls: 0, best: None, trespass: None }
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
