//! Seeded families of nonconvex problems.

use crate::Problem;
use crate::generated::{Geometry, chebyshev, max_of_quadratics, quantile};
use crate::random::Random;
use crate::vector::{add_scaled, dot, first_max, sign};

/// A kind of generated problem. Where the optimum is stated it is the global one, and only the first
/// three kinds have no other local minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// A maximum of convex quadratics, after a change of variables that bends its valleys.
    BentQuadratics,
    /// A linear minimax fit, bent likewise.
    BentMinimax,
    /// A linear quantile fit, bent likewise.
    BentQuantile,
    /// The largest error of a sum of decays, peaks, waves and fractions, on noisy data. It has poles.
    MinimaxFit,
    /// The sum of the absolute errors of such a model.
    RobustFit,
    /// A maximum of indefinite quadratics, plus a quartic.
    Saddles,
    /// The mean of |(a·x)² − b| over 4n measurements.
    PhaseRetrieval,
    /// A linear robust fit less a maximum of affine functions, which gives it concave kinks.
    Difference,
}

impl Family {
    /// Each of them.
    pub const ALL: &[Self] = &[
        Self::BentQuadratics,
        Self::BentMinimax,
        Self::BentQuantile,
        Self::MinimaxFit,
        Self::RobustFit,
        Self::Saddles,
        Self::PhaseRetrieval,
        Self::Difference,
    ];

    /// A problem in `n` variables, or in 2 if that is more. The two fits have at most 8.
    pub fn problem(self, n: usize, seed: u64) -> Problem {
        let (n, random) = (n.max(2), &mut Random::new(seed));
        let (name, problem) = match self {
            Self::BentQuadratics => {
                let (pieces, shape) = (1 + random.below(n + 1), Geometry::Independent);
                ("bent-quadratics", bend(max_of_quadratics(n, pieces, 10.0, shape, seed), random))
            }
            Self::BentMinimax => ("bent-minimax", bend(chebyshev(n, 1.0, seed), random)),
            Self::BentQuantile => ("bent-quantile", bend(quantile(n, 0.5, 1.0, seed), random)),
            Self::MinimaxFit => ("minimax-fit", fit(n.min(8), true, random)),
            Self::RobustFit => ("robust-fit", fit(n.min(8), false, random)),
            Self::Saddles => ("saddles", saddles(n, random)),
            Self::PhaseRetrieval => ("phase-retrieval", phase_retrieval(n, random)),
            Self::Difference => ("difference", difference(n, random)),
        };
        problem.named(format!("{name}-n{n}"))
    }
}

/// Adds to each variable a sine of those before it. That map is smooth and one-to-one, so it keeps the
/// stationary points of the `convex` problem, and it leaves the minimizer in place.
fn bend(convex: Problem, random: &mut Random) -> Problem {
    let (n, center) = (convex.dimension(), convex.minimizer.clone().unwrap_or_default());
    let length = (dot(&center, &center) / n as f64).sqrt();
    let height = length * random.uniform(0.3, 1.0);
    let wave = |j: usize| -> Vec<f64> {
        random.normals(j).iter().map(|entry| entry / (length * (j as f64).sqrt())).collect()
    };
    let (waves, inner): (Vec<_>, _) = ((0..n).map(wave).collect(), convex.clone());
    let bent = Problem::new("", convex.start, move |x, g| {
        let offset: Vec<_> = x.iter().zip(&center).map(|(x, center)| x - center).collect();
        let angles: Vec<_> = waves.iter().map(|wave| dot(wave, &offset[..wave.len()])).collect();
        let y: Vec<_> = x.iter().zip(&angles).map(|(x, angle)| x + height * angle.sin()).collect();
        let value = inner.evaluate(&y, g);
        for (j, wave) in waves.iter().enumerate() {
            let factor = g[j] * height * angles[j].cos();
            add_scaled(&mut g[..j], factor, wave);
        }
        value
    });
    Problem { optimum: convex.optimum, minimizer: convex.minimizer, ..bent }
}

/// A function of t and of one parameter, with its derivative in that.
type Curve = fn(f64, f64) -> (f64, f64);

const CURVES: [Curve; 4] = [
    |t, rate| ((-2.0 * rate * t).exp(), -2.0 * t * (-2.0 * rate * t).exp()),
    |t, place| {
        let peak = (-(5.0 * t - 2.0 * place).powi(2)).exp();
        (peak, 4.0 * (5.0 * t - 2.0 * place) * peak)
    },
    |t, pace| ((6.0 * pace * t).sin(), 6.0 * t * (6.0 * pace * t).cos()),
    |t, half| (t / (t + 0.2 * half), -0.2 * t / (t + 0.2 * half).powi(2)),
];

/// The variables are pairs of a weight and a parameter, and an odd one is a constant.
fn fit(n: usize, is_minimax: bool, random: &mut Random) -> Problem {
    let curves = random.shuffled(CURVES.to_vec());
    let model = move |x: &[f64], t: f64, factor: f64, g: &mut [f64]| -> f64 {
        let term = |((x, g), curve): ((&[f64], &mut [f64]), &Curve)| {
            let (value, slope) = x.get(1).map_or((1.0, 0.0), |&own| curve(t, own));
            g[0] += factor * value;
            g.iter_mut().skip(1).for_each(|g| *g += factor * x[0] * slope);
            x[0] * value
        };
        x.chunks(2).zip(g.chunks_mut(2)).zip(&curves).map(term).sum()
    };
    let truth: Vec<_> = (0..n).map(|_| random.uniform(0.5, 2.0)).collect();
    let (count, noise) = (10 + 5 * n, random.power(-3.0, -1.5));
    let times = (1..=count).map(|i| i as f64 / count as f64);
    let point = |t| (t, model(&truth, t, 0.0, &mut vec![0.0; n]) + noise * random.normal());
    let points: Vec<_> = times.map(point).collect();
    let start = truth.iter().map(|x| x * (0.3 * random.normal()).exp()).collect();
    Problem::new("", start, move |x, g| {
        let errors: Vec<_> = points.iter().map(|&(t, y)| model(x, t, 0.0, g) - y).collect();
        let worst = first_max(errors.iter().map(|error| error.abs())).0;
        let counted = (0..count).filter(|&i| !is_minimax || i == worst);
        let add = |i: usize| {
            model(x, points[i].0, sign(errors[i]), g);
            errors[i].abs()
        };
        counted.map(add).sum()
    })
}

fn saddles(n: usize, random: &mut Random) -> Problem {
    let count = 2 + random.below(2 * n);
    let piece = |_| {
        let (square, spread) = (random.normals(n * n), 1.0 / (n as f64).sqrt());
        let entry = |k: usize| spread * (square[k] + square[k % n * n + k / n]);
        ((0..n * n).map(entry).collect::<Vec<_>>(), random.normals(n), random.normal())
    };
    let pieces: Vec<_> = (0..count).map(piece).collect();
    Problem::new("", random.normals(n), move |x, g| {
        let image =
            |hessian: &[f64]| -> Vec<_> { hessian.chunks(n).map(|row| dot(row, x)).collect() };
        let values = pieces.iter().map(|(h, b, c)| 0.5 * dot(&image(h), x) + dot(b, x) + c);
        let ((top, value), square) = (first_max(values), dot(x, x));
        g.copy_from_slice(&image(&pieces[top].0));
        add_scaled(g, 1.0, &pieces[top].1);
        add_scaled(g, square / n as f64, x);
        value + square * square / (4.0 * n as f64)
    })
}

fn phase_retrieval(n: usize, random: &mut Random) -> Problem {
    let signal = random.normals(n);
    let rows: Vec<_> = (0..4 * n).map(|_| random.normals(n)).collect();
    let squares: Vec<_> = rows.iter().map(|row| dot(row, &signal).powi(2)).collect();
    let start = signal.iter().map(|x| x + 0.7 * random.normal()).collect();
    let function = move |x: &[f64], g: &mut [f64]| {
        let error = |(row, square): (&Vec<f64>, &f64)| {
            let (product, weight) = (dot(row, x), 1.0 / rows.len() as f64);
            add_scaled(g, 2.0 * weight * product * sign(product * product - square), row);
            weight * (product * product - square).abs()
        };
        rows.iter().zip(&squares).map(error).sum()
    };
    Problem::new("", start, function).with_solution(0.0, signal)
}

fn difference(n: usize, random: &mut Random) -> Problem {
    let mut rows = |count: usize| -> Vec<_> {
        (0..count).map(|_| (random.normals(n), random.normal())).collect()
    };
    let (convex, concave) = (rows(2 * n), rows(3 * n));
    Problem::new("", random.normals(n), move |x, g| {
        let (top, highest) = first_max(concave.iter().map(|(row, limit)| dot(row, x) - limit));
        add_scaled(g, 0.2, x);
        add_scaled(g, -1.5, &concave[top].0);
        let error = |(row, limit): &(Vec<f64>, f64)| {
            add_scaled(g, sign(dot(row, x) - limit), row);
            (dot(row, x) - limit).abs()
        };
        convex.iter().map(error).sum::<f64>() + 0.1 * dot(x, x) - 1.5 * highest
    })
}
