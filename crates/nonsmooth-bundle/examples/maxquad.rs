//! MAXQUAD (Lemaréchal and Mifflin, 1978): the maximum of five quadratics in ten variables.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth_bundle::{ProxRule, ProximalBundle, Solver};

const OPTIMUM: f64 = -0.841408334596415;

/// The value and the gradient of x·Ax − b·x for the piece `k`.
fn piece(k: f64, x: &[f64]) -> (f64, Vec<f64>) {
    let numbered = || (1..=10).map(f64::from).zip(x);
    let (mut value, mut gradient) = (0.0, Vec::new());
    for (i, x_i) in numbered() {
        // Row i of Ax. The diagonal outweighs the rest of its row, which makes A positive definite.
        let mut product = i / 10.0 * k.sin().abs() * x_i;
        for (j, x_j) in numbered().filter(|&(j, _)| j != i) {
            let entry = (i.min(j) / i.max(j)).exp() * (i * j).cos() * k.sin();
            product += entry * x_j + entry.abs() * x_i;
        }
        let b = (i / k).exp() * (i * k).sin();
        value += x_i * (product - b);
        gradient.push(2.0 * product - b);
    }
    (value, gradient)
}

fn maxquad(x: &[f64], subgradient: &mut [f64]) -> f64 {
    let mut largest = f64::NEG_INFINITY;
    for (value, gradient) in (1..=5).map(|k| piece(f64::from(k), x)) {
        if value > largest {
            largest = value;
            subgradient.copy_from_slice(&gradient);
        }
    }
    largest
}

fn main() -> Result<(), Box<dyn Error>> {
    let method = ProximalBundle::default;
    for (name, method) in [
        ("interpolation", method()),
        ("secant", method().prox_rule(ProxRule::Secant)),
        ("fixed at 10", method().prox_rule(ProxRule::Fixed).prox_parameter(10.0)),
    ] {
        let solution = Solver::new().method(method).minimize(maxquad, &[1.0; 10])?;
        let (status, calls) = (solution.status.name(), solution.evaluations);
        let error = solution.value - OPTIMUM;
        writeln!(stdout(), "{name:13}  {status} in {calls} calls, {error:.1e} above the optimum")?;
    }
    Ok(())
}
