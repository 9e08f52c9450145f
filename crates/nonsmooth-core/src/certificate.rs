//! The proof that comes with a result, and the region over which it is read.

use std::fmt;

use crate::Answer;
use crate::answer::Subgradient;
use crate::feasible_set::norm;

/// A subgradient s and an error e with f(z) ≥ value + s·(z − x) − e for every feasible z, where x
/// and the value are the solution's. When maximizing, f(z) ≤ value + s·(z − x) + e.
///
/// Methods for smooth functions return the gradient and e = 0. If the function is not convex,
/// that shows stationarity only.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Certificate {
    /// The aggregate subgradient s, with the normals of active bounds and constraints included.
    pub subgradient: Vec<f64>,
    /// The aggregate linearization error e.
    pub error: f64,
    /// e + Σ |s_j|·r_j: no point within r_j of x in each coordinate is better by more than this,
    /// and none within k·r_j by more than k times this. The radius r_j is a twentieth of the
    /// variable's scale, taken as the largest of |x_j|, the distance it has moved, and the distance
    /// over which its steepest slope would change f by a hundredth of 1 + |f|, or by 4,000 tolerances if that is more.
    pub gap: f64,
    /// In a [nonconvex](crate::Solver::nonconvex) run, s combines subgradients from points within this Euclidean
    /// distance of x. That shows stationarity, and the inequality holds only as far as f is convex.
    #[cfg_attr(feature = "serde", serde(default))]
    pub radius: Option<f64>,
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let norm = self.subgradient.iter().fold(0.0, |norm: f64, entry| norm.hypot(*entry));
        write!(f, "|s| = {norm:.1e}, e = {:.1e}, gap = {:.1e}", self.error, self.gap)?;
        self.radius.map_or(Ok(()), |radius| write!(f, ", radius = {radius:.1e}"))
    }
}

/// The share of a variable's scale that the gap covers. With a twentieth, a converged run is within
/// 100 tolerances of any minimizer up to five scales away.
const REACH: f64 = 0.05;

/// A variable that has not moved may only be badly scaled, so its scale is at least the distance
/// over which its steepest slope would change f by this share of 1 + |f|.
const VALUE_SHARE: f64 = 0.01;

/// A loose tolerance raises that share, so that the slopes have to fall by this factor before a run
/// converges. Otherwise any start would pass, although one answer cannot show how far a minimizer is.
const LEAST_FALL: f64 = 200.0;

/// A sum of slopes that is less than this share of one of them is rounding.
const CANCELLED: f64 = 1e-14;

/// What the run has shown of each variable's scale. The radii that follow from it change with the
/// units of a variable, so that the gap does not.
#[derive(Clone, Debug)]
pub(crate) struct Scales {
    pub(crate) start: Vec<f64>,
    /// The largest |g_j| seen.
    pub(crate) slopes: Vec<f64>,
}

impl Scales {
    pub(crate) fn new(start: &[f64]) -> Self {
        Self { start: start.to_vec(), slopes: vec![0.0; start.len()] }
    }

    /// Takes in the slopes of an `answer`, which come to `total`. Returns whether a variable has had its first.
    pub(crate) fn observe(&mut self, answer: &Answer, total: &[f64]) -> bool {
        let mut is_news = false;
        for (slope, entry) in self.slopes.iter_mut().zip(total) {
            is_news |= (*slope == 0.0) & (*entry != 0.0);
            *slope = if entry.abs() > *slope { entry.abs() } else { *slope };
        }
        // Where the terms of a sum cancel, theirs are the only slopes that give the variable a unit.
        let mut observe = |(j, entry): (usize, f64)| {
            if total[j].abs() < CANCELLED * entry.abs() {
                self.slopes[j] = self.slopes[j].max(entry.abs());
            }
        };
        for term in Some(answer.terms()).filter(|terms| terms.len() > 1).unwrap_or_default() {
            match term.stored_subgradient() {
                Subgradient::Dense(entries) => {
                    entries.iter().copied().enumerate().for_each(&mut observe)
                }
                Subgradient::Sparse(entries) => entries.iter().copied().for_each(&mut observe),
            }
        }
        is_news
    }

    /// Σ |s_j|·r_j at the point `x`, whose value is `value`.
    pub(crate) fn slope_gap(&self, s: &[f64], x: &[f64], value: f64, tolerance: f64) -> f64 {
        let change = VALUE_SHARE.max(LEAST_FALL / REACH * tolerance) * (1.0 + value.abs());
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let variables = x.iter().zip(&self.start).zip(&self.slopes).zip(s);
        let terms = variables.map(|(((x, start), slope), s)| {
            let moved = s.abs() * larger(x.abs(), (x - start).abs());
            // The entry of s counts as a slope too, which keeps the radius finite.
            let steepest = larger(larger(*slope, s.abs()), f64::MIN_POSITIVE);
            // Without any slope, the entry is what rounding has left of a row.
            if *slope == 0.0 { moved } else { larger(change * (s.abs() / steepest), moved) }
        });
        REACH * terms.sum::<f64>()
    }

    /// The usual size of s·d for a step d within those radii, where their sum is the largest. It does not grow with the
    /// number of variables. A run that has not moved is judged by the term of the average variable.
    pub(crate) fn usual_gap(&self, s: &[f64], x: &[f64], value: f64, tolerance: f64) -> f64 {
        let terms = s.iter().zip(x).zip(&self.start);
        let moved = norm(terms.map(|((s, x), start)| s * x.abs().max((x - start).abs())));
        (REACH * moved).max(self.slope_gap(s, x, value, tolerance) / self.seen().max(1) as f64)
    }

    /// The number of variables that have had a slope.
    fn seen(&self) -> usize {
        self.slopes.iter().filter(|slope| **slope > 0.0).count()
    }
}
