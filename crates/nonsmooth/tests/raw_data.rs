//! Problems as users bring them: raw columns, odd units, rough starts, and no convexity.

use nonsmooth::{Method, ProximalBundle, Solution, Solver, Status, Vu};
use nonsmooth_problems::generated::{self, Geometry};
use nonsmooth_problems::{Problem, nonconvex};

const DEFAULT_TOLERANCE: f64 = 1e-8;

/// `count` equally spaced values from `first` to `last`.
fn grid(first: f64, last: f64, count: u16) -> Vec<f64> {
    (0..count).map(|i| first + (last - first) * f64::from(i) / f64::from(count - 1)).collect()
}

/// The rows 1, t, …, t^`degree`, each with its target.
fn monomials(points: impl Iterator<Item = (f64, f64)>, degree: i32) -> Vec<(Vec<f64>, f64)> {
    points.map(|(t, y)| ((0..=degree).map(|power| t.powi(power)).collect(), y)).collect()
}

fn residual((row, target): &(Vec<f64>, f64), b: &[f64]) -> f64 {
    row.iter().zip(b).map(|(x, b)| x * b).sum::<f64>() - target
}

/// Σ |Xb − y| from b = 0, on data that `minimizer` fits exactly.
fn median_fit(name: String, data: Vec<(Vec<f64>, f64)>, minimizer: &[f64]) -> Problem {
    let sum = move |b: &[f64], g: &mut [f64]| {
        let losses = data.iter().map(|observation| {
            let residual = residual(observation, b);
            g.iter_mut().zip(&observation.0).for_each(|(g, x)| *g += residual.signum() * x);
            residual.abs()
        });
        losses.sum()
    };
    Problem::new(name, vec![0.0; minimizer.len()], sum).with_solution(0.0, minimizer)
}

/// A trend over `span` seconds, against Unix time in units of 1 / `per_second`.
fn trend(span: f64, per_second: f64) -> Problem {
    let shares = grid(0.0, 1.0, 100).into_iter();
    let points = shares.map(|s| ((1.7e9 + span * s) * per_second, 20.0 + 5.0 * s));
    let minimizer = [20.0 - 5.0 * 1.7e9 / span, 5.0 / (span * per_second)];
    median_fit(format!("{span} s at {per_second:e} a second"), monomials(points, 1), &minimizer)
}

/// A parabola over the ten years from `first`.
fn parabola(first: f64) -> Problem {
    let (years, middle) = (grid(first, first + 10.0, 101).into_iter(), first + 5.0);
    let points = years.map(|t| (t, 50.0 + 2.0 * (t - first) + (t - middle).powi(2)));
    let minimizer = [50.0 - 2.0 * first + middle * middle, 2.0 - 2.0 * middle, 1.0];
    median_fit(format!("years from {first}"), monomials(points, 2), &minimizer)
}

/// The minimax fit of √t on [0, `last`] by monomials.
fn root_fit(last: f64, degree: i32, optimum: f64) -> Problem {
    let data = monomials(grid(0.0, last, 2001).into_iter().map(|t| (t, t.sqrt())), degree);
    let name = format!("√t on [0, {last}] to degree {degree}");
    let mut problem = Problem::new(name, vec![0.0; data[0].0.len()], move |b, g| {
        let residuals = data.iter().map(|observation| (residual(observation, b), &observation.0));
        let (worst, row) = residuals.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap();
        g.iter_mut().zip(row).for_each(|(g, x)| *g = worst.signum() * x);
        worst.abs()
    });
    problem.optimum = Some(optimum);
    problem
}

/// Σ |slopeⱼ·xⱼ − 1| from 0.
fn kinks(slopes: &[f64]) -> Problem {
    let row = |j| (0..slopes.len()).map(|k| if k == j { slopes[j] } else { 0.0 }).collect();
    let data = (0..slopes.len()).map(|j| (row(j), 1.0)).collect();
    let minimizer: Vec<f64> = slopes.iter().map(|slope| slope.recip()).collect();
    median_fit(format!("kinks of slopes {slopes:?}"), data, &minimizer)
}

fn exponential(start: f64) -> Problem {
    let function = |x: &[f64], g: &mut [f64]| {
        g[0] = x[0].exp() - 1.0;
        x[0].exp() - x[0]
    };
    Problem::new(format!("exp(x) − x from {start}"), vec![start], function)
        .with_solution(1.0, [0.0])
}

fn solve(solver: Solver, problem: &Problem) -> Result<Solution, String> {
    let outcome = solver.minimize(|x, g| problem.evaluate(x, g), &problem.start);
    outcome.map_err(|error| format!("{}: {error}", problem.name))
}

fn certified(status: Status) -> Option<f64> {
    match status {
        Status::StoppingTest { certified, .. }
        | Status::PrecisionLimit { certified, .. }
        | Status::OracleAccuracy { certified, .. }
        | Status::NoProgress { certified, .. } => Some(certified),
        _ => None,
    }
}

/// A run must converge to within `accuracy`. Only where the oracle's rounding comes near the
/// `tolerance` may it end at the precision limit, and then as close as that rounding allows.
fn judge(problem: &Problem, solution: &Solution, tolerance: f64, accuracy: f64) -> Verdict {
    let (error, status) = (problem.error(solution.value), solution.status);
    let place = problem.minimizer.as_ref().unwrap_or(&solution.x);
    let rounding = 4.0 * problem.rounding(place) / (1.0 + problem.optimum.unwrap().abs());
    let is_right = match status {
        Status::Converged => error.abs() <= accuracy,
        Status::PrecisionLimit { .. } => {
            100.0 * rounding >= tolerance && error.abs() <= accuracy.max(rounding)
        }
        _ => false,
    };
    let is_candid = certified(status).is_none_or(|figure| 10.0 * figure >= error - rounding);
    if is_right && is_candid {
        return Ok(());
    }
    let (name, calls) = (&problem.name, solution.evaluations);
    Err(format!("{name}: {status:?} in {calls} calls, {error:.1e} off; rounding {rounding:.1e}"))
}

type Verdict = Result<(), String>;

/// Reports every failure, and not only the first.
fn assert_all(verdicts: impl IntoIterator<Item = Verdict>) {
    let verdicts: Vec<Verdict> = verdicts.into_iter().collect();
    let (count, failures) = (verdicts.len(), verdicts.into_iter().filter_map(Result::err));
    let failures: Vec<String> = failures.collect();
    assert!(count > 0, "there is nothing to check");
    assert!(failures.is_empty(), "{} of {count} failed:\n{}", failures.len(), failures.join("\n"));
}

fn assert_solves(method: impl Into<Method>, problems: impl IntoIterator<Item = Problem>) {
    let method = method.into();
    assert_all(problems.into_iter().map(|problem| {
        let solution = solve(Solver::new().method(method.clone()), &problem)?;
        judge(&problem, &solution, DEFAULT_TOLERANCE, 1e-6)
    }));
}

#[test]
fn a_trend_over_a_day_of_timestamps_is_found() {
    assert_solves(Method::default(), [1e3, 1.0, 1e6, 1e9].map(|unit| trend(86_400.0, unit)));
}

#[test]
fn a_trend_over_a_year_of_timestamps_is_found() {
    assert_solves(Method::default(), [1e9, 1.0, 1e3, 1e6].map(|unit| trend(3e7, unit)));
}

#[test]
fn a_restart_from_the_best_constant_finds_the_trend() {
    // The constant 22.5 can be made from either column.
    let starts = [vec![22.5, 0.0], vec![0.0, 22.5 / 1.7e12]];
    let restarts = starts.map(|start| {
        let mut problem = trend(86_400.0, 1e3);
        problem.start = start;
        problem
    });
    assert_solves(Method::default(), restarts);
}

const FIRST_YEARS: [f64; 3] = [2010.0, 1950.0, 1990.0];

#[test]
fn a_parabola_in_years_is_found() {
    assert_solves(Method::default(), FIRST_YEARS.map(parabola));
}

#[test]
fn a_parabola_in_years_is_found_at_a_loose_tolerance() {
    assert_all(FIRST_YEARS.map(parabola).iter().map(|problem| {
        judge(problem, &solve(Solver::new().tolerance(1e-4), problem)?, 1e-4, 2e-4)
    }));
}

#[test]
fn a_parabola_in_years_is_found_by_the_proximal_bundle_method() {
    assert_solves(ProximalBundle::default(), FIRST_YEARS.map(parabola));
}

#[test]
fn a_parabola_in_years_is_found_by_the_vu_method() {
    assert_solves(Vu::default(), FIRST_YEARS.map(parabola));
}

#[test]
fn minimax_fits_by_monomials_reach_their_optima() {
    // Stretching the interval by c multiplies the optimum by √c.
    let fits = [(100.0, 8, 0.174667829884), (1000.0, 7, 0.63076628684)].into_iter();
    let stretched = fits.flat_map(|(last, degree, optimum)| {
        [1.0, 0.01, 100.0].map(|c: f64| root_fit(c * last, degree, c.sqrt() * optimum))
    });
    assert_solves(Method::default(), stretched);
}

#[test]
fn a_steep_variable_does_not_hide_a_gentle_one() {
    let slopes = [1e15, 1e8, 1e22, 1e30, 1e-8, 1e-15, 1e-30];
    assert_solves(Method::default(), slopes.map(|slope| kinks(&[slope, 1.0])));
}

#[test]
fn the_units_of_one_variable_do_not_matter() {
    let problems = [
        generated::standardized_median(4, 1),
        generated::standardized_chebyshev(4, 1),
        generated::lasso(4, 2, 1.0, 1),
        generated::max_of_quadratics(4, 3, 10.0, Geometry::Independent, 1),
    ];
    let factors = [1e-30, 1e-20, 1e-10, 1e10, 1e20, 1e30];
    let variants = problems.iter().flat_map(|problem| {
        factors.map(|factor| {
            let name = format!("{} with one unit of {factor:e}", problem.name);
            problem.clone().in_units(&[1.0, factor, 1.0, 1.0]).named(name)
        })
    });
    assert_solves(Method::default(), variants);
}

#[test]
fn slopes_up_to_1e300_work() {
    let steep = [1e100, 1e160, 1e200, 1e300].into_iter().flat_map(|slope| {
        let high = kinks(&[1.0, 0.3]).shift_value(1.0).scale_value(slope);
        // The minimizers of these are 1/slope from the start, a step whose square has to be a number.
        let near =
            [kinks(&[slope]), kinks(&[slope, -slope])].into_iter().filter(move |_| slope <= 1e160);
        near.chain([high.named(format!("kinks times {slope:e}"))])
    });
    assert_solves(Method::default(), steep);
}

#[test]
fn an_exponential_is_descended_from_far_up() {
    assert_solves(Method::default(), [360.0, 100.0, 690.0].map(exponential));
}

#[test]
fn a_subgradient_of_zero_over_zero_at_the_start_leads_to_a_nearby_point() {
    const SITES: [[f64; 2]; 5] = [[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]];
    let distances = |x: &[f64], g: &mut [f64]| {
        let lengths = SITES.iter().map(|site| {
            let length = (x[0] - site[0]).hypot(x[1] - site[1]);
            (0..2).for_each(|j| g[j] += (x[j] - site[j]) / length);
            length
        });
        lengths.sum()
    };
    let from = |site: [f64; 2]| {
        Problem::new(format!("distances from {site:?}"), site.to_vec(), distances)
            .with_solution(4.0, SITES[0])
    };
    assert_solves(Method::default(), SITES.map(from));
}

#[test]
fn no_point_of_a_nonconvex_function_is_claimed_that_can_be_improved_nearby() {
    let problems = nonconvex::all().into_iter().filter(|problem| problem.dimension() <= 50);
    assert_all(problems.map(|problem| {
        let Solution { status, x, value, .. } = solve(Solver::new(), &problem)?;
        let claim = match certified(status) {
            Some(figure) => (10.0 * figure).max(1e-6),
            None if status.is_converged() => 1e-6,
            None => return Ok(()),
        };
        let better = problem.better_point_nearby(&x, claim * (1.0 + value.abs()));
        better.map_or(Ok(()), |better| {
            let (name, lower) = (&problem.name, problem.value(&better));
            Err(format!("{name}: {status:?} at {value}, with {lower} nearby"))
        })
    }));
}

#[test]
fn skewed_problems_take_a_few_calls_for_each_variable() {
    let problems = nonsmooth_problems::skewed::suite(7);
    for problem in problems.iter().filter(|problem| problem.dimension() <= 40) {
        let solver = Solver::new().tolerance(1e-6).max_evaluations(40 * problem.dimension());
        let solution = solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
        let is_solved = solution.status.is_converged() && problem.error(solution.value) <= 1e-6;
        assert!(is_solved, "{}: {solution}", problem.name);
    }
}
