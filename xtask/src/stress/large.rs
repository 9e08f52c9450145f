//! Functions in 50 to 3,000 variables, of the kinds that users bring.

use nonsmooth_problems::generated::{self, Geometry};
use nonsmooth_problems::raw::{self, Columns, Loss};
use nonsmooth_problems::{Problem, smooth};

use super::dice::Dice;

/// A number of variables from 50 to `most`. The small ones come more often, since they cost less.
fn size(dice: &mut Dice, most: f64) -> usize {
    (50.0 * (most / 50.0).powf(dice.between(0.0, 1.0).powi(2))) as usize
}

/// One of the small cases' families, in up to 250 variables.
pub(super) fn dense(dice: &mut Dice) -> Problem {
    let (n, seed, spread) = (size(dice, 250.0), dice.seed(), dice.pick(&[1.0, 1e2, 1e4]));
    let columns = dice.pick(&[Columns::Years, Columns::NearDuplicates, Columns::Duplicates]);
    match dice.count(0, 7) {
        0 => smooth::quadratic(n, spread, seed),
        1 => smooth::log_sum_exp(n, spread, seed),
        2 => generated::lasso(n, dice.count(1, n / 4), spread, seed),
        3 => {
            generated::max_of_quadratics(n, dice.count(2, 10), spread, Geometry::Independent, seed)
        }
        4 => generated::quantile(n, dice.between(0.1, 0.9), spread, seed),
        5 => raw::valley(n, dice.power(2.0, 6.0), dice.chance(0.7), seed),
        _ => raw::fit(
            columns,
            dice.pick(&[Loss::Squares, Loss::Median]),
            n,
            dice.power(-2.0, 0.0),
            seed,
        ),
    }
    .without_hessian()
}

/// A column of a linear program, between 0 and `upper`.
struct Column {
    cost: f64,
    entries: Vec<(usize, f64)>,
    upper: f64,
}

/// The negated dual of min c·x with Ax ≤ b or = b, and boxes of up to 1e6 that stand for no bound. Columns convert one good
/// into another, and those that make up a shortage cost a big M. The prices and the flow are planted in numbers that
/// binary arithmetic holds exactly.
pub(super) fn wide_boxes(dice: &mut Dice) -> Problem {
    let (n, wide, big) =
        (size(dice, 3000.0), dice.pick(&[1e3, 1e4, 1e5, 1e6]), dice.pick(&[0.0, 1e4, 1e6]));
    let is_equality: Vec<bool> = (0..n).map(|_| dice.chance(0.5)).collect();
    let (priced, used) = (dice.pick(&[0.05, 0.3, 1.0]), dice.pick(&[0.05, 0.3]));
    let prices: Vec<f64> =
        (0..n).map(|_| f64::from(dice.chance(priced)) * dice.count(1, 160) as f64 / 8.0).collect();
    let (mut columns, mut limits, mut optimum) = (Vec::new(), vec![0.0; n], 0.0);
    for index in 0..2 * n {
        let factor = dice.pick(&[0.125, 0.5, 1.0, 2.0, 12.0, 50.0, 100.0]);
        let entries = vec![(index % n, 1.0), ((index + dice.count(1, n - 1)) % n, -factor)];
        let worth: f64 = entries.iter().map(|&(row, a)| a * prices[row]).sum();
        let (reduced, flow, upper) = match (dice.chance(used), dice.chance(0.2)) {
            (true, true) => (-(dice.count(1, 8) as f64), 100.0, 100.0),
            (true, false) => (0.0, dice.pick(&[0.0078125, 0.125, 1.0, 40.0]), wide),
            (false, _) => (dice.count(0, 20) as f64, 0.0, wide),
        };
        entries.iter().for_each(|&(row, a)| limits[row] += a * flow);
        optimum -= (reduced - worth) * flow;
        columns.push(Column { cost: reduced - worth, entries, upper });
    }
    for row in (0..n).filter(|_| big > 0.0) {
        columns.push(Column { cost: big, entries: vec![(row, -1.0)], upper: wide });
    }
    for row in (0..n).filter(|&row| !is_equality[row] && prices[row] == 0.0) {
        limits[row] += dice.count(0, 2) as f64;
    }
    let mut problem =
        Problem::new(format!("boxes{wide:.0e}-n{n}-m{big:.0e}"), vec![0.0; n], move |y, g| {
            g.copy_from_slice(&limits);
            let mut value: f64 = limits.iter().zip(y).map(|(b, y)| b * y).sum();
            for Column { cost, entries, upper } in &columns {
                let reduced = cost + entries.iter().map(|&(row, a)| a * y[row]).sum::<f64>();
                if reduced < 0.0 {
                    value -= reduced * upper;
                    entries.iter().for_each(|&(row, a)| g[row] -= a * upper);
                }
            }
            value
        });
    let lower = is_equality.iter().map(|&is_free| if is_free { f64::NEG_INFINITY } else { 0.0 });
    problem.bounds = Some((lower.collect(), vec![f64::INFINITY; n]));
    problem.with_solution(optimum, prices)
}

/// A fit with a dummy for each group beside raw columns, by squares, Huber's loss or absolute values. Each observation
/// has a twin with the opposite residual, so the planted coefficients are optimal under any of them.
pub(super) fn group_effects(dice: &mut Dice) -> Problem {
    let (groups, edge) = (size(dice, 3000.0), dice.pick(&[f64::INFINITY, f64::INFINITY, 1.0, 0.0]));
    let (middle, span) = dice.pick(&[(2012.0, 12.0), (45.0, 25.0), (5e4, 3e4), (300.0, 10.0)]);
    let (degree, pairs) = (dice.count(1, 2), dice.count(2, 4));
    // The planted trend is a power of the centred column, which the raw ones make only together with the dummies.
    let (height, mut minimizer) = (dice.between(1.0, 3.0), vec![0.0; groups + degree]);
    let trend = match degree {
        1 => vec![-middle / span, 1.0 / span],
        _ => [middle * middle, -2.0 * middle, 1.0].map(|own: f64| own / (span * span)).to_vec(),
    };
    minimizer[..groups].fill_with(|| height * trend[0] + dice.between(-2.0, 2.0));
    minimizer[groups..].iter_mut().zip(&trend[1..]).for_each(|(own, trend)| *own = height * trend);
    let predict = move |b: &[f64], group: usize, t: f64| {
        b[group] + t * (b[groups] + if degree == 2 { t * b[groups + 1] } else { 0.0 })
    };
    let loss = move |r: f64| match r.abs() {
        size if edge == 0.0 => (size, r.signum()),
        size if size <= edge => (0.5 * r * r, r),
        size => (edge * (size - 0.5 * edge), edge * r.signum()),
    };
    let (mut data, mut optimum) = (Vec::new(), 0.0);
    for group in (0..groups * pairs).map(|index| index % groups) {
        let (t, noise) = ((middle + dice.between(-span, span)).round(), dice.between(0.0, 1.5));
        data.extend([noise, -noise].map(|noise| (group, t, predict(&minimizer, group, t) + noise)));
        optimum += 2.0 * loss(noise).0;
    }
    let name = format!("groups{groups}-around{middle}-degree{degree}-edge{edge}");
    let fit = move |b: &[f64], g: &mut [f64]| {
        let losses = data.iter().map(|&(group, t, y)| {
            let (value, slope) = loss(predict(b, group, t) - y);
            g[group] += slope;
            g[groups..].iter_mut().zip([t, t * t]).for_each(|(g, column)| *g += slope * column);
            value
        });
        losses.sum()
    };
    Problem::new(name, vec![0.0; groups + degree], fit).with_solution(optimum, minimizer)
}
