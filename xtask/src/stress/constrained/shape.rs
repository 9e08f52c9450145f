//! The convex functions F(u) that limits are made of.

use nonsmooth_problems::Problem;

use super::vectors::{add_scaled, dot, norm, times};
use crate::stress::dice::Dice;

/// Each has slopes of about 1 at u = 0.
#[derive(Clone, Debug)]
pub(super) enum Shape {
    Affine(Vec<f64>),
    /// ‖u − center‖² / (2·radius)
    Ball {
        center: Vec<f64>,
        radius: f64,
    },
    /// ‖u − center‖
    Norm {
        center: Vec<f64>,
    },
    /// ‖u − center‖₁, which has kinks at 0.
    Taxicab {
        center: Vec<f64>,
    },
    /// axis·u + weight·‖u‖, which has its tip at 0.
    Cone {
        axis: Vec<f64>,
        weight: f64,
    },
    /// The mean of exp(a·u) over these a.
    Exponentials(Vec<Vec<f64>>),
    /// The largest piece. A single one is an ellipsoid, or a paraboloid.
    Maximum(Vec<Piece>),
    /// (f(x) − f(x*)) / unit − u_t, where t is the last variable and f takes the others.
    Epigraph {
        function: Problem,
        lengths: Vec<f64>,
        least: f64,
        unit: f64,
    },
}

/// slope·u + Σ (root·u)² − slack
#[derive(Clone, Debug)]
pub(super) struct Piece {
    slope: Vec<f64>,
    roots: Vec<Vec<f64>>,
    slack: f64,
}

impl Shape {
    /// The ball through 0 whose gradient there is the unit vector `normal`.
    pub(super) fn ball(normal: &[f64], radius: f64) -> Self {
        Self::Ball { center: times(-radius, normal), radius }
    }

    /// A shape and one of its subgradients at 0, made from the unit vectors that `normal` draws.
    pub(super) fn draw(
        dice: &mut Dice,
        is_polyhedral: bool,
        normal: impl Fn(&mut Dice) -> Vec<f64>,
    ) -> (Self, Vec<f64>) {
        let (first, radius) = (normal(dice), dice.power(-1.5, 1.0));
        match dice.count(0, if is_polyhedral { 2 } else { 8 }) {
            0 => (Self::Affine(first.clone()), first),
            1 => {
                let largest = first.iter().fold(0.0, |most: f64, a| most.max(a.abs()));
                let kink = largest * dice.between(0.01, 0.9);
                let slope: Vec<f64> = first.iter().map(|a| (a / kink).clamp(-1.0, 1.0)).collect();
                let center = slope.iter().map(|&s| if s.abs() < 1.0 { 0.0 } else { -radius * s });
                (Self::Taxicab { center: center.collect() }, slope)
            }
            2 => Self::maximum(dice.count(2, 6), 0, dice, normal),
            3 => (Self::ball(&first, radius), first),
            4 => (Self::Norm { center: times(-radius, &first) }, first),
            5 => (Self::Cone { axis: first.clone(), weight: dice.between(0.02, 0.5) }, first),
            6 => {
                let exponents = vec![first, times(dice.between(0.2, 1.0), &normal(dice))];
                let mut slope = times(0.5, &exponents[0]);
                add_scaled(&mut slope, 0.5, &exponents[1]);
                (Self::Exponentials(exponents), slope)
            }
            7 => Self::maximum(1, dice.count(1, first.len() + 1), dice, normal),
            _ => Self::maximum(dice.count(2, 4), dice.count(1, 3), dice, normal),
        }
    }

    fn maximum(
        count: usize,
        rank: usize,
        dice: &mut Dice,
        normal: impl Fn(&mut Dice) -> Vec<f64>,
    ) -> (Self, Vec<f64>) {
        let (mut pieces, mut mean, mut total) = (Vec::new(), Vec::new(), 0.0);
        for index in 0..count {
            let slope = normal(dice);
            let root = |_| times(dice.power(-1.0, 0.7), &dice.direction(slope.len()));
            let roots = (0..rank).map(root).collect();
            let is_active = index == 0 || dice.chance(0.6);
            let weight = if is_active { dice.between(0.2, 1.0) } else { 0.0 };
            mean.resize(slope.len(), 0.0);
            add_scaled(&mut mean, weight, &slope);
            total += weight;
            let slack = if is_active { 0.0 } else { dice.power(-3.0, 0.0) };
            pieces.push(Piece { slope, roots, slack });
        }
        (Self::Maximum(pieces), times(total.recip(), &mean))
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Affine(_) => "affine",
            Self::Ball { .. } => "ball",
            Self::Norm { .. } => "norm",
            Self::Taxicab { .. } => "taxicab",
            Self::Cone { .. } => "cone",
            Self::Exponentials(_) => "exponentials",
            Self::Maximum(pieces) if pieces[0].roots.is_empty() => "polyhedron",
            Self::Maximum(_) => "quadratics",
            Self::Epigraph { .. } => "epigraph",
        }
    }

    /// The value and a subgradient with respect to u, at the point that is `x` and `u`.
    pub(super) fn evaluate(&self, x: &[f64], u: &[f64]) -> (f64, Vec<f64>) {
        let from = |center: &[f64]| u.iter().zip(center).map(|(u, c)| u - c).collect::<Vec<_>>();
        let length = |vector: &[f64]| {
            let length = norm(vector);
            (length, vector.iter().map(|&v| if v == 0.0 { v } else { v / length }).collect())
        };
        match self {
            Self::Affine(slope) => (dot(slope, u), slope.clone()),
            Self::Ball { center, radius } => {
                let offset = from(center);
                (dot(&offset, &offset) / (2.0 * radius), times(radius.recip(), &offset))
            }
            Self::Norm { center } => length(&from(center)),
            Self::Taxicab { center } => {
                let signs: Vec<f64> = from(center).into_iter().map(f64::signum).collect();
                (dot(&signs, &from(center)), signs)
            }
            Self::Cone { axis, weight } => {
                let ((length, direction), mut slope) = (length(u), axis.clone());
                add_scaled(&mut slope, *weight, &direction);
                (dot(axis, u) + weight * length, slope)
            }
            Self::Exponentials(exponents) => {
                let (mut value, mut slope) = (0.0, vec![0.0; u.len()]);
                for exponent in exponents {
                    let term = dot(exponent, u).exp() / exponents.len() as f64;
                    value += term;
                    add_scaled(&mut slope, term, exponent);
                }
                (value, slope)
            }
            Self::Maximum(pieces) => {
                let answers = pieces.iter().map(|piece| piece.evaluate(u));
                answers.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a piece")
            }
            Self::Epigraph { function, lengths, least, unit } => {
                let (last, mut slope) = (u.len() - 1, vec![-1.0; u.len()]);
                slope[..last].fill(0.0);
                let value = function.evaluate(&x[..last], &mut slope[..last]);
                slope[..last].iter_mut().zip(lengths).for_each(|(g, length)| *g *= length / unit);
                ((value - least) / unit - u[last], slope)
            }
        }
    }
}

impl Piece {
    fn evaluate(&self, u: &[f64]) -> (f64, Vec<f64>) {
        let (mut value, mut slope) = (dot(&self.slope, u) - self.slack, self.slope.clone());
        for root in &self.roots {
            let along = dot(root, u);
            value += along * along;
            add_scaled(&mut slope, 2.0 * along, root);
        }
        (value, slope)
    }
}
