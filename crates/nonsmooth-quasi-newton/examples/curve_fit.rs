//! Fits a·exp(−bt)·cos(ct) to samples, which is a nonconvex least-squares problem.

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth_quasi_newton::{Armijo, ArmijoSolver, MbfgsArmijo, Solver};

/// The model at time `t`, and its gradient in the parameters.
fn model(x: &[f64], t: f64) -> (f64, [f64; 3]) {
    let (decay, (sine, cosine)) = ((-x[1] * t).exp(), (x[2] * t).sin_cos());
    let value = x[0] * decay * cosine;
    (value, [decay * cosine, -t * value, -t * x[0] * decay * sine])
}

fn main() -> Result<(), Box<dyn Error>> {
    let times = (0..50).map(|i| 0.1 * f64::from(i));
    let samples: Vec<_> = times.map(|t| (t, model(&[2.0, 0.5, 3.0], t).0)).collect();
    let misfit = |x: &[f64], g: &mut [f64]| {
        let squares = samples.iter().map(|&(t, datum)| {
            let (value, gradient) = model(x, t);
            g.iter_mut().zip(gradient).for_each(|(g, slope)| *g += (value - datum) * slope);
            0.5 * (value - datum).powi(2)
        });
        squares.sum()
    };

    let start = [1.0, 1.0, 2.0];
    writeln!(stdout(), "{:#}\n", Solver::new().minimize(misfit, &start)?)?;
    let method = MbfgsArmijo::default().line_search(Armijo::default().contraction(0.3));
    writeln!(stdout(), "{:#}", ArmijoSolver::new().method(method).minimize(misfit, &start)?)?;
    Ok(())
}
