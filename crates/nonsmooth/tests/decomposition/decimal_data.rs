//! Duals of linear programs whose rows hold exactly in decimal, and so only nearly in binary.

use nonsmooth::{ProximalBundle, Solver};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 25;

#[test]
fn a_row_that_holds_up_to_rounding_does_not_make_the_dual_unbounded() {
    for seed in 0..10 {
        // min c·y with Ay = b and 0 ≤ y ≤ 1, around planted prices and a planted y.
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let prices: Vec<f64> = (0..ROWS).map(|_| rng.random_range(-2.0..2.0)).collect();
        let (mut tenths, mut columns, mut optimum) = ([0; ROWS], Vec::new(), 0.0);
        for _ in 0..30 {
            let is_taken = rng.random_bool(0.6);
            let mut cost = if is_taken { -1.0 } else { 1.0 };
            let entries = [(); 3].map(|()| {
                let (row, entry) = (rng.random_range(0..ROWS), rng.random_range(1..30));
                tenths[row] += i32::from(is_taken) * entry;
                cost += prices[row] * f64::from(entry) / 10.0;
                (row, f64::from(entry) / 10.0)
            });
            optimum += if is_taken { cost } else { 0.0 };
            columns.push((cost, entries));
        }
        let dual = |u: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&tenths.map(|b| f64::from(b) / 10.0));
            let mut value = 0.0;
            for (cost, entries) in &columns {
                if *cost < entries.iter().map(|&(row, a)| a * u[row]).sum::<f64>() {
                    value += cost;
                    entries.iter().for_each(|&(row, a)| g[row] -= a);
                }
            }
            value + g.iter().zip(u).map(|(g, u)| g * u).sum::<f64>()
        };
        for solver in [Solver::new(), Solver::new().method(ProximalBundle::default())] {
            let solution = solver.maximize(dual, &[0.0; ROWS]).unwrap();
            let is_right = (solution.value - optimum).abs() < 1e-7 * (1.0 + f64::abs(optimum));
            assert!(solution.status.is_converged() && is_right, "seed {seed}: {solution}");
        }
    }
}
