//! The oracle of a case.

use nonsmooth::{Answer, Oracle, OracleError, Sum, oracle_fn};

use super::case::Case;
use super::limit::Role;
use super::vectors::times;

/// A pure function of x.
impl Oracle for &Case {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let (case, layout) = (*self, self.layout);
        let cuts: Vec<_> = (0..layout.terms).map(|term| case.cut(term, x)).collect();
        let has_constraints = layout.are_constraints_with_cut || cuts.iter().all(Option::is_none);
        let term = |term: usize| {
            let cut = &cuts[term];
            oracle_fn(move |x, answer| {
                case.answer_term(term, cut.as_ref(), x, answer);
                if has_constraints && layout.are_constraints_in_term && term + 1 == layout.terms {
                    case.add_constraints(x, answer);
                }
                Ok(())
            })
        };
        if has_constraints && !layout.are_constraints_in_term {
            case.add_constraints(x, answer);
        }
        match layout.terms {
            1 => term(0).evaluate(x, answer),
            count => Sum::new((0..count).map(term)).groups(layout.groups).evaluate(x, answer),
        }
    }
}

impl Case {
    /// The violation and the slope of the feasibility cut that a `term` has at `x`.
    fn cut(&self, term: usize, x: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (program, layout) = (&self.program, &self.layout);
        let limits = program.with_role(Role::Cut).skip(term).step_by(layout.terms);
        let mut cuts = limits.filter_map(|limit| {
            let (value, slope) = program.evaluate(limit, x);
            let violation = limit.excess(value);
            (violation > limit.factor * program.cut_tolerance).then_some((violation, slope))
        });
        if layout.is_cut_deepest { cuts.max_by(|a, b| a.0.total_cmp(&b.0)) } else { cuts.next() }
    }

    fn answer_term(
        &self,
        term: usize,
        cut: Option<&(f64, Vec<f64>)>,
        x: &[f64],
        answer: &mut Answer,
    ) {
        match cut {
            None => {
                let (value, slope) = self.objective(term, x);
                answer.set_value(self.sign() * value);
                self.layout.write(&times(self.sign(), &slope), answer);
            }
            Some((violation, slope)) if slope.iter().chain([violation]).all(|v| v.is_finite()) => {
                answer.set_infeasible(*violation);
                self.layout.write(slope, answer);
            }
            // The cut has overflowed.
            Some(_) => answer.set_value(self.sign() * f64::INFINITY),
        }
    }

    /// A `term` of the function that is minimized.
    fn objective(&self, term: usize, x: &[f64]) -> (f64, Vec<f64>) {
        let (program, sharers) = (&self.program, self.layout.terms - 1);
        let (mut value, mut slope) = (0.0, vec![0.0; x.len()]);
        if term == 0 {
            let (base, n) = (&program.base.problem, program.base.minimizer.len());
            value = if program.has_base {
                base.evaluate(&x[..n], &mut slope[..n])
            } else {
                program.offset
            };
        }
        for (j, u) in program.coordinates(x).into_iter().enumerate() {
            if sharers == 0 || term == 1 + j % sharers {
                value += program.tilt[j] * u;
                slope[j] += program.tilt[j] / program.lengths[j];
            }
        }
        (value, slope)
    }

    fn add_constraints(&self, x: &[f64], answer: &mut Answer) {
        for limit in self.program.with_role(Role::Nonlinear) {
            let ((value, slope), (lower, upper)) = (self.program.evaluate(limit, x), limit.sides());
            let answer = answer.add_constraint(lower, upper);
            answer.set_value(limit.shown(value));
            self.layout.write(&slope, answer);
        }
    }

    /// The function that is minimized, as a solver adds it up. It is +∞ outside the domain.
    pub(super) fn value(&self, x: &[f64]) -> f64 {
        let value = Answer::evaluate(self, x).map_or(f64::NAN, |answer| answer.value());
        if value.is_finite() { self.sign() * value } else { f64::INFINITY }
    }
}
