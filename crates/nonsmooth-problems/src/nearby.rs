//! A search for a better point close to a given one, which shares no code with any solver.
//!
//! It is the BFGS method with a weak Wolfe line search, which Lewis and Overton (2013) found to
//! follow narrow and kinked valleys, convex or not. It starts from random points at several
//! distances, so that it also leaves stationary points that are not minimizers.

use crate::Problem;
use crate::random::Random;
use crate::vector::{add_scaled, dot};

/// The distances of the starts from the point, as shares of the radii.
const DISTANCES: [f64; 8] = [1e-6, 1e-3, 0.03, 0.03, 1.0, 1.0, 1.0, 1.0];

/// The trials of one line search.
const TRIALS: usize = 50;

impl Problem {
    /// A point within the bounds, and within (1 + |xⱼ|) / 1000 of `x` in each variable, whose value
    /// is better by more than `amount`. Such a point is a proof; `None` is only evidence.
    pub fn better_point_nearby(&self, x: &[f64], amount: f64) -> Option<Vec<f64>> {
        let radii: Vec<f64> = x.iter().map(|x| 1e-3 * (1.0 + x.abs())).collect();
        self.better_point_within(x, &radii, amount)
    }

    /// As [`better_point_nearby`](Self::better_point_nearby), with a radius for each variable. The
    /// search takes O(n) steps of O(n²) operations.
    ///
    /// # Panics
    ///
    /// Unless `x` and `radii` have an entry for each variable.
    pub fn better_point_within(&self, x: &[f64], radii: &[f64], amount: f64) -> Option<Vec<f64>> {
        assert_eq!([x.len(), radii.len()], [self.dimension(); 2], "{}: lengths", self.name);
        let sign = if self.maximize { -1.0 } else { 1.0 };
        let goal = sign * self.value(x) - amount;
        let mut search =
            Search { problem: self, center: x, radii, sign, goal, wall: 0.0, found: None };
        let mut random = Random::new(0);
        DISTANCES.into_iter().find_map(|distance| {
            search.descend(x.iter().map(|_| random.uniform(-distance, distance)).collect());
            search.found.take()
        })
    }
}

/// It works on offsets from the center, in units of the radii.
struct Search<'a> {
    problem: &'a Problem,
    center: &'a [f64],
    radii: &'a [f64],
    sign: f64,
    goal: f64,
    /// The slope with which the function is continued outside the region.
    wall: f64,
    found: Option<Vec<f64>>,
}

struct Point {
    offset: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Search<'_> {
    /// Calls the function at the nearest point of the region.
    fn evaluate(&mut self, offset: Vec<f64>) -> Point {
        let n = offset.len();
        let (mut x, mut beyond) = (vec![0.0; n], vec![0.0; n]);
        for j in 0..n {
            let (center, radius) = (self.center[j], self.radii[j]);
            let (mut low, mut high) = (center - radius, center + radius);
            if let Some((lower, upper)) = &self.problem.bounds {
                (low, high) = (low.max(lower[j]), high.min(upper[j]));
            }
            let free = center + radius * offset[j];
            x[j] = free.max(low).min(high);
            beyond[j] = if free == x[j] { 0.0 } else { (free - x[j]) / radius };
        }
        let mut gradient = vec![0.0; n];
        let mut value = self.sign * self.problem.evaluate(&x, &mut gradient);
        if value < self.goal {
            self.found = Some(x);
        }
        gradient.iter_mut().zip(self.radii).for_each(|(g, radius)| *g *= self.sign * radius);
        if self.wall == 0.0 {
            self.wall = dot(&gradient, &gradient).sqrt();
        }
        for (g, beyond) in gradient.iter_mut().zip(beyond).filter(|(_, beyond)| *beyond != 0.0) {
            *g = self.wall * beyond.signum();
            value += *g * beyond;
        }
        Point { offset, value, gradient }
    }

    fn descend(&mut self, start: Vec<f64>) {
        let n = start.len();
        self.wall = 0.0;
        let mut point = self.evaluate(start);
        let mut inverse = vec![0.0; n * n];
        inverse.iter_mut().step_by(n + 1).for_each(|entry| *entry = self.wall.recip());
        let times = |matrix: &[f64], vector: &[f64]| -> Vec<f64> {
            matrix.chunks_exact(n).map(|row| dot(row, vector)).collect()
        };
        for _ in 0..100 + 20 * n {
            let Some(next) = self.line_search(&point, &times(&inverse, &point.gradient)) else {
                return;
            };
            let (mut step, mut change) = (next.offset.clone(), next.gradient.clone());
            add_scaled(&mut step, -1.0, &point.offset);
            add_scaled(&mut change, -1.0, &point.gradient);
            let (curvature, image) = (dot(&step, &change), times(&inverse, &change));
            let weight = 1.0 + dot(&change, &image) / curvature;
            for (i, row) in inverse.chunks_exact_mut(n).enumerate() {
                add_scaled(row, (weight * step[i] - image[i]) / curvature, &step);
                add_scaled(row, -step[i] / curvature, &image);
            }
            point = next;
        }
    }

    /// A point along −`ascent` that meets the weak Wolfe conditions, unless the search is over.
    fn line_search(&mut self, from: &Point, ascent: &[f64]) -> Option<Point> {
        let fall =
            Some(dot(&from.gradient, ascent)).filter(|fall| fall.is_finite() && *fall > 0.0)?;
        let (mut short, mut length, mut long) = (0.0, 1.0, f64::INFINITY);
        for _ in 0..TRIALS {
            let mut offset = from.offset.clone();
            add_scaled(&mut offset, -length, ascent);
            let trial = self.evaluate(offset);
            if self.found.is_some() {
                break;
            } else if trial.value.is_nan() || trial.value >= from.value - 1e-4 * length * fall {
                long = length;
            } else if dot(&trial.gradient, ascent) > 0.5 * fall {
                short = length;
            } else {
                return Some(trial);
            }
            length = if long.is_finite() { f64::midpoint(short, long) } else { 2.0 * length };
        }
        None
    }
}
