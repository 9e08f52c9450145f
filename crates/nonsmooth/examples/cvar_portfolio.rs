//! The portfolio with the best mean return, under a limit on its conditional value at risk.
//!
//! The CVaR is the mean loss over the worst days. It is convex in the weights, and has a kink
//! wherever the set of those days changes.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth::{LinearConstraint, Solution, Solver, oracle_fn};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ASSETS: usize = 8;
const DAYS: usize = 500;
const WORST_DAYS: usize = 25;
const MAX_WEIGHT: f64 = 0.4;

/// One number for each asset. Returns are in percent.
type ByAsset = [f64; ASSETS];

fn dot(returns: &ByAsset, weights: &[f64]) -> f64 {
    returns.iter().zip(weights).map(|(r, w)| r * w).sum()
}

fn mean(days: &[ByAsset]) -> ByAsset {
    std::array::from_fn(|j| days.iter().map(|day| day[j]).sum::<f64>() / days.len() as f64)
}

fn best_portfolio(days: &[ByAsset], limit: f64) -> Result<Solution, nonsmooth::Error> {
    let (means, mut days) = (mean(days), days.to_vec());
    let oracle = oracle_fn(|weights, answer| {
        answer.set_value(dot(&means, weights));
        answer.subgradient_mut().copy_from_slice(&means);

        days.sort_by(|a, b| dot(a, weights).total_cmp(&dot(b, weights)));
        let losses = mean(&days[..WORST_DAYS]).map(|gain| -gain);
        let cvar = answer.add_constraint(f64::NEG_INFINITY, limit);
        cvar.set_value(dot(&losses, weights));
        cvar.subgradient_mut().copy_from_slice(&losses);
        Ok(())
    });
    Solver::new()
        .bounds(&[0.0; ASSETS], &[MAX_WEIGHT; ASSETS])
        .constraints([LinearConstraint::new((0..ASSETS).map(|j| (j, 1.0)), 1.0, 1.0)])
        .maximize_oracle(oracle, &[0.0; ASSETS])
}

fn main() -> Result<(), Box<dyn Error>> {
    // Later assets earn more, and swing more.
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut draw = |j: usize| (1.0 + j as f64) * (0.05 + random.random_range(-0.5..0.5));
    let days: Vec<ByAsset> = (0..DAYS).map(|_| std::array::from_fn(&mut draw)).collect();

    let (limit, more) = (1.0, 1e-3);
    let best = best_portfolio(&days, limit)?;
    let multiplier = best.multipliers.nonlinear[0];
    writeln!(stdout(), "{best}\nweights      {:.3?}", best.x)?;
    writeln!(stdout(), "multiplier   {multiplier:.4} of mean return for each unit of CVaR")?;

    // The multiplier predicts what a looser limit earns.
    let gain = best_portfolio(&days, limit + more)?.value - best.value;
    assert!(best.status.is_converged() && best.violation <= 1e-8);
    assert!((gain / more - multiplier).abs() < 0.02 * multiplier);
    Ok(())
}
