//! Least-squares fits with one awkward column, whose valley a run is likely to stop in.

use nonsmooth::{Method, ProximalBundle, Solver, Vu};

/// Numbers between −1 and 1 that follow no pattern.
fn noise(row: usize, column: usize) -> f64 {
    2.0 * (((row * 7919 + column * 104_729 + 1) as f64).sin() * 43_758.545).fract().abs() - 1.0
}

/// What the last column is made of, from the second column and some noise of its own.
type Column = fn(f64, f64) -> f64;

const YEARS: Column = |_, own| 2010.0 + (10.0 * own).round();
const IDS: Column = |_, own| 1e7 + (500.0 * own).round();
const NEAR_DUPLICATE: Column = |other, own| other + 1e-3 * own;
const FAHRENHEIT: Column = |celsius, own| 32.0 + 1.8 * celsius + 1e-3 * own;

/// An intercept, plain columns and an awkward one, with targets that follow the noise in that.
struct Fit {
    rows: Vec<Vec<f64>>,
    minimizer: Vec<f64>,
}

impl Fit {
    fn new(n: usize, awkward: Column, effect: f64) -> Self {
        let row = |i| {
            let plain = (1..n - 1).map(|j| noise(i, j));
            [1.0].into_iter().chain(plain).chain([awkward(noise(i, 1), noise(i, n))]).collect()
        };
        // Coefficients under which all of the last column cancels but its noise.
        let (offset, weight) =
            (awkward(0.0, 0.0), effect / (awkward(0.0, 1.0) - awkward(0.0, 0.0)));
        let mut minimizer: Vec<f64> = (0..n).map(|j| noise(0, 2 * n + j)).collect();
        minimizer[0] -= weight * offset;
        minimizer[1] -= weight * (awkward(1.0, 0.0) - offset);
        minimizer[n - 1] = weight;
        Self { rows: (0..4 * n + 40).map(row).collect(), minimizer }
    }

    /// The mean squared residual, plus 1.
    fn evaluate(&self, b: &[f64], g: &mut [f64]) -> f64 {
        let count = self.rows.len() as f64;
        let squares = self.rows.iter().map(|row| {
            let terms = row.iter().zip(b).zip(&self.minimizer);
            let residual: f64 = terms.map(|((x, b), best)| x * (b - best)).sum();
            g.iter_mut().zip(row).for_each(|(g, x)| *g += 2.0 * residual * x / count);
            residual * residual / count
        });
        1.0 + squares.sum::<f64>()
    }

    /// Each coefficient keeps the sign that it has at the minimizer, so the start is on every bound.
    fn with_signs(&self, solver: Solver) -> Solver {
        let side = |limit: f64| -> Vec<f64> {
            self.minimizer.iter().map(|b| if b * limit > 0.0 { limit } else { 0.0 }).collect()
        };
        solver.bounds(&side(f64::NEG_INFINITY), &side(f64::INFINITY))
    }

    fn assert_solved_by(&self, solver: Solver, tolerance: f64) {
        let start = vec![0.0; self.minimizer.len()];
        let solution = solver.tolerance(tolerance).minimize(|b, g| self.evaluate(b, g), &start);
        let solution = solution.unwrap();
        let is_solved = solution.status.is_converged() && solution.value - 1.0 < 20.0 * tolerance;
        assert!(is_solved, "for the minimizer {:?}\n{solution}", self.minimizer);
    }
}

fn small_fits() -> impl Iterator<Item = Fit> {
    [3, 6, 10].into_iter().flat_map(|n| {
        let effects =
            move |column| [-1.0, -0.3, 0.3, 1.0].map(|effect| Fit::new(n, column, effect));
        [YEARS, IDS, NEAR_DUPLICATE].into_iter().flat_map(effects)
    })
}

#[test]
fn a_valley_that_leads_away_from_a_bound_is_followed() {
    for fit in small_fits() {
        for tolerance in [1e-4, 1e-6] {
            fit.assert_solved_by(fit.with_signs(Solver::new()), tolerance);
        }
    }
}

#[test]
fn a_loose_tolerance_does_not_hide_a_wide_valley() {
    for fit in small_fits() {
        for method in [Method::default(), ProximalBundle::default().into(), Vu::default().into()] {
            fit.assert_solved_by(Solver::new().method(method), 1e-4);
        }
    }
}

#[test]
fn a_valley_is_found_among_more_variables_than_there_are_subgradients() {
    for column in [YEARS, IDS, NEAR_DUPLICATE, FAHRENHEIT] {
        for n in [80, 210] {
            Fit::new(n, column, 1.0).assert_solved_by(Solver::new(), 1e-4);
        }
    }
}

#[test]
fn so_is_one_that_leads_away_from_a_bound() {
    let fit = Fit::new(210, FAHRENHEIT, 1.0);
    fit.assert_solved_by(fit.with_signs(Solver::new()), 1e-4);
}

#[cfg(feature = "serde")]
#[test]
fn the_search_for_it_goes_on_from_a_checkpoint() {
    let (fit, folder) = (Fit::new(60, FAHRENHEIT, 1.0), tempfile::tempdir().unwrap());
    let mut oracle = nonsmooth::oracle_fn(|b, answer| {
        let value = fit.evaluate(b, answer.subgradient_mut());
        answer.set_value(value);
        Ok(())
    });
    let mut run = Solver::new().tolerance(1e-4).start_minimizing(&[0.0; 60]).unwrap();
    let straight = run.clone().finish(&mut oracle, ()).unwrap();
    while run.ask().is_some() {
        run.tell_oracle(&mut oracle).unwrap();
        run.save(folder.path().join("run")).unwrap();
        run = nonsmooth::Run::load(folder.path().join("run")).unwrap();
    }
    assert!(straight.value - 1.0 < 1e-3, "{straight}");
    assert_eq!(run.solution().unwrap().x, straight.x);
}
