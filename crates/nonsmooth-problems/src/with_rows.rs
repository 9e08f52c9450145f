//! Seeded problems with dense linear constraints.

use nonsmooth_core::LinearConstraint;

use crate::Problem;
use crate::random::Random;
use crate::vector::{add_scaled, dot, first_max, sign};

/// A maximum of pieces in `n` variables with a planted optimum, and `count` inequalities of which
/// every third binds there. The start is 0, which breaks some of them.
///
/// A polyhedral function has 2n pieces, and as many tie as make the minimizer a vertex. The other
/// has n / 5 quadratics with diagonal Hessians, and half of them tie.
pub fn planted(
    n: usize,
    count: usize,
    is_polyhedral: bool,
    seed: u64,
) -> (Problem, Vec<LinearConstraint>) {
    let (n, mut random) = (n.max(1), Random::new(seed));
    let (minimizer, optimum) = (random.normals(n), random.normal());
    // The subgradient that the multipliers of the rows balance.
    let (mut balanced, mut rows) = (vec![0.0; n], Vec::new());
    for index in 0..count {
        let (entries, binds) = (random.normals(n), index % 3 == 0);
        let slack = if binds { 0.0 } else { random.uniform(0.1, 1.0) * (n as f64).sqrt() };
        if binds {
            add_scaled(&mut balanced, -random.uniform(0.2, 1.0) / (count as f64).sqrt(), &entries);
        }
        let upper = dot(&entries, &minimizer) + slack;
        rows.push(LinearConstraint::new(entries.into_iter().enumerate(), f64::NEG_INFINITY, upper));
    }
    let (total, active) = match is_polyhedral {
        true => (2 * n, 1 + n.saturating_sub(count.div_ceil(3))),
        false => (n.div_ceil(5), n.div_ceil(10)),
    };
    let mut slopes: Vec<Vec<f64>> = (0..total).map(|_| random.normals(n)).collect();
    for (slope, weight) in slopes.iter().zip(random.weights(active)) {
        add_scaled(&mut balanced, -weight, slope);
    }
    slopes.iter_mut().for_each(|slope| add_scaled(slope, 1.0, &balanced));
    let pieces = slopes.into_iter().enumerate().map(|(index, slope)| {
        let level = optimum - if index < active { 0.0 } else { random.uniform(0.1, 1.0) };
        let curvatures = (0..if is_polyhedral { 0 } else { n }).map(|_| random.power(-1.0, 0.0));
        (level, slope, curvatures.collect::<Vec<f64>>())
    });
    let (pieces, center): (Vec<_>, _) = (pieces.collect(), minimizer.clone());
    let name =
        format!("{}-n{n}-rows{count}", if is_polyhedral { "polyhedral" } else { "quadratics" });
    let problem = Problem::new(name, vec![0.0; n], move |x, g| {
        let offset: Vec<f64> = x.iter().zip(&center).map(|(x, center)| x - center).collect();
        let squares: Vec<f64> = offset.iter().map(|d| 0.5 * d * d).collect();
        let values = pieces.iter().map(|(level, slope, curvatures)| {
            level + dot(slope, &offset) + dot(curvatures, &squares)
        });
        let (index, value) = first_max(values);
        let (_, slope, curvatures) = &pieces[index];
        g.copy_from_slice(slope);
        g.iter_mut()
            .zip(curvatures)
            .zip(offset)
            .for_each(|((g, curvature), d)| *g += curvature * d);
        value
    });
    (problem.with_solution(optimum, minimizer), rows)
}

/// A portfolio's mean loss, in percent, on the worst twentieth of so many `days` (Rockafellar and
/// Uryasev, 2000). The weights are between 0 and 1 and start equal. The optimum is not known.
///
/// Returns the problem, its row Σ w = 1, and a twin that has an exact penalty in place of the row.
pub fn least_cvar(assets: usize, days: usize, seed: u64) -> (Problem, LinearConstraint, Problem) {
    let (assets, days, mut random) = (assets.max(1), days.max(1), Random::new(seed));
    // Each asset follows the market, and has a risk of its own.
    let risks: Vec<_> =
        (0..assets).map(|_| (random.uniform(0.3, 1.5), random.uniform(1.0, 3.0))).collect();
    let day = |_| {
        let market = random.normal();
        risks.iter().map(|(beta, own)| beta * market + own * random.normal() - 0.05).collect()
    };
    let (losses, worst): (Vec<Vec<f64>>, _) = ((0..days).map(day).collect(), days.div_ceil(20));
    let name = format!("cvar-n{assets}-d{days}");
    let mut problem = Problem::new(&name, vec![1.0 / assets as f64; assets], move |x, g| {
        let mut days: Vec<_> = losses.iter().map(|day| (dot(day, x), day)).collect();
        days.select_nth_unstable_by(worst - 1, |a, b| b.0.total_cmp(&a.0));
        days[..worst].iter().for_each(|(_, day)| add_scaled(g, 1.0 / worst as f64, day));
        dot(g, x)
    });
    problem.bounds = Some((vec![0.0; assets], vec![1.0; assets]));
    // The function is homogeneous, so the row's multiplier is the optimum, which is about 1.
    let (inner, weight) = (problem.clone(), 10.0);
    let penalized = Problem::new(name + "-penalized", problem.start.clone(), move |x, g| {
        let (value, excess) = (inner.evaluate(x, g), x.iter().sum::<f64>() - 1.0);
        g.iter_mut().for_each(|g| *g += weight * sign(excess));
        value + weight * excess.abs()
    });
    let penalized = Problem { bounds: problem.bounds.clone(), ..penalized };
    (problem, LinearConstraint::new((0..assets).map(|j| (j, 1.0)), 1.0, 1.0), penalized)
}
