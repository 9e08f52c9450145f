//! The option `nonconvex`, against published optima, closed forms and a search around the result.

use nonsmooth::{
    Error, LinearConstraint, Method, Oracle, ProximalBundle, Solution, Solver, Status, oracle_fn,
};
use nonsmooth_problems::{Problem, classic, constrained, nonconvex};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn solver() -> Solver {
    Solver::new().nonconvex(true).max_evaluations(20_000)
}

fn both() -> [Solver; 2] {
    [solver(), solver().method(ProximalBundle::default())]
}

fn solve(solver: Solver, problem: &Problem) -> Solution {
    solver.minimize(|x, g| problem.evaluate(x, g), &problem.start).unwrap()
}

#[track_caller]
fn assert_solved(solution: &Solution, optimum: f64) {
    let error = (solution.value - optimum).abs() / (1.0 + optimum.abs());
    assert!(solution.status.is_converged() && error <= 1e-6, "{optimum}\n{solution:#}");
}

/// |x·x − 1| + x₀/2, which is least at (−1, 0), and has a kink along the whole circle.
fn tilted_ring(x: &[f64], g: &mut [f64]) -> f64 {
    let height = x[0] * x[0] + x[1] * x[1] - 1.0;
    g.copy_from_slice(&[2.0 * x[0] * height.signum() + 0.5, 2.0 * x[1] * height.signum()]);
    height.abs() + 0.5 * x[0]
}

#[test]
fn the_standard_problems_reach_their_published_minima() {
    for problem in [nonconvex::small(), nonconvex::large(2)].concat() {
        assert_solved(&solve(solver(), &problem), problem.optimum.unwrap());
    }
    // Their valleys are so flat at the end that the last digit of a certificate may be out of reach.
    for problem in nonconvex::nesterov() {
        let solution = solve(solver(), &problem);
        let is_near =
            matches!(solution.status, Status::PrecisionLimit { certified, .. } if certified < 1e-7);
        assert!(solution.value < 1e-6 && (solution.status.is_converged() || is_near), "{solution}");
    }
}

#[test]
fn no_point_near_a_generated_problem_s_result_is_better() {
    let mut unconverged = Vec::new();
    for problem in nonconvex::generated(7).into_iter().filter(|own| own.dimension() <= 6) {
        let solution = solve(solver(), &problem);
        let better = problem.better_point_nearby(&solution.x, 1e-6 * (1.0 + solution.value.abs()));
        match solution.status.is_converged() {
            true => assert!(better.is_none(), "{}\n{solution}", problem.name),
            false => unconverged.push(solution),
        }
    }
    // One of these fits has its infimum where two parameters are infinite.
    assert!(unconverged.len() <= 1, "{unconverged:?}");
}

#[test]
fn the_certificate_combines_subgradients_from_within_its_radius() {
    for solver in both() {
        let mut seen = Vec::new();
        let recorded = |x: &[f64], g: &mut [f64]| {
            let value = tilted_ring(x, g);
            seen.push((x.to_vec(), g.to_vec()));
            value
        };
        let solution =
            solver.bounds(&[-9.0; 2], &[9.0; 2]).minimize(recorded, &[0.9, 0.6]).unwrap();
        assert_solved(&solution, -0.5);
        let (x, certificate) = (&solution.x, solution.certificate.as_ref().unwrap());
        let (s, radius) = (&certificate.subgradient, certificate.radius.unwrap());
        assert!(solution.bound.is_none() && radius < 1e-2 && s[0].hypot(s[1]) < 1e-5, "{solution}");
        // In the plane, s is in the hull of some vectors if no half-plane through it misses them all.
        seen.retain(|(z, _)| (z[0] - x[0]).hypot(z[1] - x[1]) <= radius * (1.0 + 1e-9));
        let mut angles: Vec<_> =
            seen.iter().map(|(_, g)| (g[1] - s[1]).atan2(g[0] - s[0])).collect();
        angles.sort_by(f64::total_cmp);
        angles.push(angles[0] + std::f64::consts::TAU);
        assert!(angles.windows(2).all(|pair| pair[1] - pair[0] <= std::f64::consts::PI + 1e-9));
    }
}

#[test]
fn a_start_at_a_saddle_or_on_a_concave_kink_is_left() {
    let saddle = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[2.0 * x[0], 4.0 * x[1] * (x[1] * x[1] - 1.0)]);
        x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2)
    };
    assert_solved(&solver().minimize(saddle, &[1.0, 0.0]).unwrap(), 0.0);
    let peak = |x: &[f64], g: &mut [f64]| {
        g[0] = if x[0] == 0.0 { 0.0 } else { x[0].signum() * (x[0].abs() - 1.0).signum() };
        (x[0].abs() - 1.0).abs()
    };
    assert_solved(&solver().minimize(peak, &[0.0]).unwrap(), 0.0);
}

#[test]
fn a_plane_of_symmetry_is_left() {
    // Two decays whose rates start equal have equal slopes for as long as they stay so.
    let decays = |x: &[f64], g: &mut [f64]| {
        let term = |k: i32| {
            let t = 0.2 * f64::from(k);
            let error = (-x[0] * t).exp() + (-x[1] * t).exp() - (-0.2 * t).exp() - (-1.5 * t).exp();
            (0..2).for_each(|j| g[j] -= error.signum() * t * (-x[j] * t).exp());
            error.abs()
        };
        (1..20).map(term).sum()
    };
    assert_solved(&solver().minimize(decays, &[1.0, 1.0]).unwrap(), 0.0);
    let product = |x: &[f64], g: &mut [f64]| {
        let error = x[0] * x[1] - 6.0;
        g.copy_from_slice(&[error.signum() * x[1], error.signum() * x[0]]);
        error.abs()
    };
    assert_solved(&solver().minimize(product, &[0.0, 0.0]).unwrap(), 0.0);
}

fn uniform(seed: u64, count: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

#[test]
fn a_sparse_penalty_leaves_no_free_place_unused() {
    // A median fit in which all but the three largest coefficients are penalized. Two explain the data.
    for seed in 0..8 {
        let rows = uniform(seed, 30 * 13);
        let trimmed = |x: &[f64], g: &mut [f64]| {
            let mut value = 0.0;
            for row in rows.chunks(13) {
                let fitted: f64 = row.iter().zip(x).map(|(a, x)| a * x).sum();
                let error = fitted - 3.0 * row[0] + 2.0 * row[1] - 0.3 * row[12];
                g.iter_mut().zip(row).for_each(|(g, a)| *g += error.signum() * a);
                value += error.abs();
            }
            let mut order: Vec<_> = (0..12).collect();
            order.sort_by(|&i, &j| x[j].abs().total_cmp(&x[i].abs()));
            order[3..].iter().for_each(|&j| g[j] += 40.0 * x[j].signum());
            value + 40.0 * order[3..].iter().map(|&j| x[j].abs()).sum::<f64>()
        };
        let solution = solver().minimize(trimmed, &[0.0; 12]).unwrap();
        assert!(solution.status.is_converged(), "{solution}");
        for (j, step) in (0..12).flat_map(|j| [(j, 1e-4), (j, -1e-4)]) {
            let mut x = solution.x.clone();
            x[j] += step;
            assert!(
                trimmed(&x, &mut [0.0; 12]) > solution.value - 1e-6,
                "{seed} {j}\n{solution:#}"
            );
        }
    }
}

#[test]
fn many_convex_kinks_do_not_hide_the_way_down() {
    // A 20 × 20 matrix of rank 2 is to be factored, and one entry in 11 is off by 2.
    let product =
        |x: &[f64], k: usize| x[k / 20] * x[40 + k % 20] + x[20 + k / 20] * x[60 + k % 20];
    let planted = uniform(1, 80);
    let fit = |x: &[f64], g: &mut [f64]| {
        let term = |k: usize| {
            let error =
                product(x, k) - product(&planted, k) - 2.0 * f64::from(k.is_multiple_of(11));
            for (i, j) in [(k / 20, 40 + k % 20), (20 + k / 20, 60 + k % 20)] {
                (g[i], g[j]) = (g[i] + error.signum() * x[j], g[j] + error.signum() * x[i]);
            }
            error.abs()
        };
        (0..400).map(term).sum::<f64>()
    };
    let target = fit(&planted, &mut [0.0; 80]) + 1e-4;
    let solution =
        solver().target(target).max_evaluations(1_000).minimize(fit, &uniform(2, 80)).unwrap();
    assert_eq!(solution.status, Status::TargetReached, "{solution}");
}

#[test]
fn five_circles_are_packed_into_a_square() {
    // The centers, and then the radius. Most variables are at first only in constraints that are slack.
    let packing = |x: &[f64], answer: &mut nonsmooth::Answer| {
        answer.set_value(x[10]);
        answer.add_entry(10, 1.0);
        for (i, j) in (0..5).flat_map(|i| (0..i).map(move |j| (2 * i, 2 * j))) {
            let (apart, offset) =
                (answer.add_constraint(0.0, f64::INFINITY), [x[i] - x[j], x[i + 1] - x[j + 1]]);
            apart.set_value(offset[0].powi(2) + offset[1].powi(2) - 4.0 * x[10] * x[10]);
            apart.add_entry(10, -8.0 * x[10]);
            for (k, offset) in offset.into_iter().enumerate() {
                apart.add_entry(i + k, 2.0 * offset);
                apart.add_entry(j + k, -2.0 * offset);
            }
        }
        for (j, side) in (0..10).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            let inside = answer.add_constraint(f64::NEG_INFINITY, 1.0);
            inside.set_value(side * x[j] + x[10]);
            inside.add_entry(j, side);
            inside.add_entry(10, 1.0);
        }
        Ok(())
    };
    let solve = |seed| {
        let start = [uniform(seed, 10), vec![0.1]].concat();
        let solution =
            solver().max_evaluations(500).maximize_oracle(oracle_fn(packing), &start).unwrap();
        assert!(solution.status.is_converged(), "{solution}");
        solution.value
    };
    let best = (0..8).map(solve).fold(0.0, f64::max);
    assert!((best - (2.0_f64.sqrt() - 1.0)).abs() < 1e-7, "{best}");
}

#[test]
fn bounds_rows_and_maximizing_work() {
    let start = [0.9, 0.6];
    for solver in both() {
        let boxed = solver.clone().bounds(&[-0.6, 0.0], &[2.0, 2.0]);
        assert_solved(&boxed.minimize(tilted_ring, &start).unwrap(), -0.3);
        let above = LinearConstraint::new([(0, 1.0), (1, 1.0)], 0.0, f64::INFINITY);
        let solution = solver.clone().constraints([above]).minimize(tilted_ring, &start).unwrap();
        assert_solved(&solution, -0.5 * 0.5_f64.sqrt());
        let negated = |x: &[f64], g: &mut [f64]| {
            let value = tilted_ring(x, g);
            g.iter_mut().for_each(|g| *g = -*g);
            -value
        };
        assert_solved(&solver.maximize(negated, &start).unwrap(), 0.5);
    }
}

#[test]
fn a_sum_keeps_a_model_for_each_term() {
    // The point at the given distances from five beacons, of which one reports nonsense.
    let beacons = [[0.0, 0.0], [4.0, 0.0], [0.0, 4.0], [4.0, 4.0], [2.0, 5.0]];
    let distance = |x: &[f64], b: &[f64; 2]| (x[0] - b[0]).hypot(x[1] - b[1]);
    let mut ranges = beacons.map(|beacon| distance(&[1.0, 2.0], &beacon));
    ranges[4] += 3.0;
    for solver in both() {
        let oracle = oracle_fn(|x, answer| {
            for (term, (beacon, range)) in
                answer.split(5).iter_mut().zip(beacons.iter().zip(ranges))
            {
                let own = distance(x, beacon);
                term.set_value((own - range).abs());
                (0..2).for_each(|j| {
                    term.add_entry(j, (own - range).signum() * (x[j] - beacon[j]) / own)
                });
            }
            Ok(())
        });
        assert_solved(&solver.minimize_oracle(oracle, &[3.0, 1.0]).unwrap(), 3.0);
    }
}

#[test]
fn cuts_from_before_the_first_value_do_not_pass_for_near_ones() {
    // |x − 1|, and a term that is 0 where x ≥ 0. The first value comes from beyond 1.
    let oracle = oracle_fn(|x, answer| {
        let [distance, domain] = answer.split(2) else { unreachable!() };
        distance.set_value((x[0] - 1.0).abs());
        distance.add_entry(0, (x[0] - 1.0).signum());
        if x[0] >= 0.0 {
            domain.set_value(0.0);
        } else {
            domain.set_infeasible(-x[0]);
            domain.add_entry(0, -1.0);
        }
        Ok(())
    });
    assert_solved(&solver().test_claims(false).minimize_oracle(oracle, &[-900.0]).unwrap(), 0.0);
}

#[test]
fn the_constrained_problems_converge() {
    for problem in constrained::nonconvex() {
        let solution =
            solver().minimize_oracle(problem.oracle(), &problem.objective.start).unwrap();
        assert!(solution.status.is_converged() && problem.error(&solution.x) <= 1e-6, "{solution}");
    }
}

/// 3x₀ + 4x₁ subject to x·x = `square`.
fn on_circle(square: f64) -> impl Oracle {
    oracle_fn(move |x, answer| {
        answer.set_value(3.0 * x[0] + 4.0 * x[1]);
        answer.subgradient_mut().copy_from_slice(&[3.0, 4.0]);
        let circle = answer.add_constraint(square, square);
        circle.set_value(x[0] * x[0] + x[1] * x[1]);
        circle.subgradient_mut().copy_from_slice(&[2.0 * x[0], 2.0 * x[1]]);
        Ok(())
    })
}

#[test]
fn an_equality_may_be_curved() {
    for start in [[0.0, 0.0], [1.0, 0.0], [5.0, 7.0]] {
        let solution = solver().minimize_oracle(on_circle(1.0), &start).unwrap();
        assert_solved(&solution, -5.0);
        assert!(solution.violation <= 1e-8, "{solution}");
        assert!((solution.multipliers.nonlinear[0] - 2.5).abs() < 1e-2, "{solution:?}");
    }
}

#[test]
fn constraints_that_are_never_met_prove_nothing() {
    let solution = solver().minimize_oracle(on_circle(-1.0), &[2.0, 1.0]).unwrap();
    assert!(matches!(solution.status, Status::NoProgress { .. }), "{solution}");
    assert!((1.0..1.01).contains(&solution.violation), "{solution}");
    assert!(solution.to_string().contains("no feasible point was found"), "{solution}");
}

#[test]
fn it_steps_back_from_poles_and_overflow() {
    for (solver, fault) in both().into_iter().zip([f64::NAN, f64::INFINITY]) {
        let mut faults = 0;
        let fenced = |x: &[f64], g: &mut [f64]| {
            let is_outside = x[0].hypot(x[1]) > 1.1;
            faults += usize::from(is_outside);
            if is_outside { fault } else { tilted_ring(x, g) }
        };
        assert_solved(&solver.minimize(fenced, &[0.5, 0.3]).unwrap(), -0.5);
        assert!(faults > 0);
    }
}

#[test]
fn convex_functions_cost_at_most_half_as_much_again() {
    let calls = |is_set: bool| -> usize {
        let run = |problem: &Problem| {
            let solution = solve(solver().nonconvex(is_set), problem);
            assert_solved(&solution, problem.optimum.unwrap());
            solution.evaluations
        };
        classic::small().iter().map(run).sum()
    };
    let (with, without) = (calls(true), calls(false));
    assert!(2 * with <= 3 * without, "{with} against {without}");
}

#[test]
fn a_run_without_the_option_names_it() {
    for name in ["Rosenbrock", "Bard", "El-Attar", "Gill", "ChainedCrescentII-n50"] {
        let problem = nonconvex::all().into_iter().find(|own| own.name == name).unwrap();
        let status = solve(Solver::new(), &problem).status;
        assert!(status.to_string().contains("`nonconvex`"), "{name}: {status}");
    }
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let rosenbrock = nonconvex::small().remove(0);
    let run = |solver: Solver| solver.minimize_oracle(rosenbrock.oracle(), &rosenbrock.start);
    for method in Method::all() {
        let name = method.to_string();
        let honours = name.starts_with("mbfgs")
            || ["variable-metric-bundle", "proximal-bundle"].contains(&&*name);
        match run(solver().method(method)) {
            Ok(solution) if honours => assert_solved(&solution, 0.0),
            Err(error @ Error::Unsupported { .. }) if !honours => {
                assert!(error.to_string().contains("`mbfgs`"), "{error}");
            }
            other => panic!("{name}: {other:?}"),
        }
    }
    for solver in [solver().radius(1.0), solver().keep_cuts(true)] {
        assert!(matches!(run(solver), Err(Error::InvalidArgument { .. })));
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_run_that_is_saved_and_loaded_at_every_call_gives_the_same_bits() {
    let (valley, curved) = (nonconvex::nesterov().remove(0), constrained::nonconvex().remove(3));
    let kinds: [(&mut dyn Oracle, _); 2] =
        [(&mut valley.oracle(), &valley.start), (&mut curved.oracle(), &curved.objective.start)];
    for (oracle, start) in kinds {
        let straight = solver().minimize_oracle(&mut *oracle, start).unwrap();
        let mut run = solver().start_minimizing(start).unwrap();
        while run.ask().is_some() {
            run.tell_oracle(&mut *oracle).unwrap();
            run = ciborium::Value::serialized(&run).unwrap().deserialized().unwrap();
        }
        let resumed = run.solution().unwrap();
        assert_eq!((&resumed.x, resumed.evaluations), (&straight.x, straight.evaluations));
        assert!(resumed.status.is_converged() && resumed.certificate == straight.certificate);
    }
}
