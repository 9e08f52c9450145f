//! Fits a decay plus a saturating term to data so that the largest error is least.
//!
//! The model is nonlinear in its rates, so the largest error is not convex, and the minimum that a
//! run finds depends on its start.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth::{Solution, Solver};

/// The errors of a·exp(−bt) + c·(1 − exp(−dt)) at each time, with their gradients.
fn residuals(parameters: &[f64]) -> impl Iterator<Item = (f64, [f64; 4])> {
    let [a, b, c, d] = std::array::from_fn(|j| parameters[j]);
    (0..=100).map(move |i| {
        let t = f64::from(i) / 10.0;
        // A signal that falls and then recovers, and that the model cannot match exactly.
        let datum = 2.0 / (1.0 + t).powi(2) + 1.5 * (t / 4.0).tanh();
        let (decay, rest) = ((-b * t).exp(), (-d * t).exp());
        (a * decay + c * (1.0 - rest) - datum, [decay, -a * t * decay, 1.0 - rest, c * t * rest])
    })
}

/// The gradient of the largest residual is a subgradient of the maximum.
fn largest_error(parameters: &[f64], subgradient: &mut [f64]) -> f64 {
    let mut largest = -1.0;
    for (error, gradient) in residuals(parameters) {
        if error.abs() > largest {
            largest = error.abs();
            subgradient.copy_from_slice(&gradient.map(|entry| error.signum() * entry));
        }
    }
    largest
}

/// Counts the points at which the error is largest, with alternating signs.
fn alternations(fit: &Solution) -> usize {
    let peaks = residuals(&fit.x).filter(|(error, _)| error.abs() > 0.999 * fit.value);
    let mut signs: Vec<bool> = peaks.map(|(error, _)| error > 0.0).collect();
    signs.dedup();
    signs.len()
}

fn fit_from(start: [f64; 4]) -> Result<Solution, Box<dyn Error>> {
    let fit = Solver::new().nonconvex(true).minimize(largest_error, &start)?;
    writeln!(stdout(), "from {start:?}: {}", fit.status.name())?;
    writeln!(stdout(), "  parameters      {:.4?}", fit.x)?;
    writeln!(stdout(), "  largest error   {:.6} at {} points", fit.value, alternations(&fit))?;
    if let Some(radius) = fit.certificate.as_ref().and_then(|proof| proof.radius) {
        writeln!(stdout(), "  radius          {radius:.1e}")?;
    }
    Ok(fit)
}

fn main() -> Result<(), Box<dyn Error>> {
    // At a minimum over n parameters, the error alternates at n + 1 points.
    let best = fit_from([1.0, 1.0, 1.0, 0.1])?;
    assert!(best.status.is_converged() && alternations(&best) >= 5);

    // A start that gives the fall to the saturating term ends at a worse local minimum.
    let other = fit_from([2.0, 0.1, -1.0, 1.0])?;
    assert!(other.status.is_converged() && alternations(&other) >= 5);
    assert!(other.value > 2.0 * best.value);
    Ok(())
}
