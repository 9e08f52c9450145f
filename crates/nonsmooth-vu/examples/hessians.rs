//! The smallest ball around some points, with and without Hessians.
//!
//! The squared radius, max |x − aᵢ|², is a maximum of smooth pieces. With two points on
//! the sphere, it is kinked along the line between them and smooth across it.

#![allow(clippy::print_stdout, reason = "an example shows its result")]

use nonsmooth_vu::{Answer, Error, OracleError, Solver, Vu, oracle_fn};

const POINTS: [[f64; 3]; 4] =
    [[4.0, 1.0, 0.0], [-2.0, -1.0, 2.0], [1.0, 2.0, 1.0], [0.0, 0.0, -1.0]];

fn squared_radius(x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
    let offsets = POINTS.map(|point| [0, 1, 2].map(|j| x[j] - point[j]));
    let square = |offset: &[f64; 3]| offset.iter().map(|entry| entry * entry).sum::<f64>();
    let farthest =
        offsets.iter().max_by(|a, b| square(a).total_cmp(&square(b))).ok_or("no points")?;
    answer.set_value(square(farthest));
    answer.subgradient_mut().copy_from_slice(&farthest.map(|entry| 2.0 * entry));
    if let Some(hessian) = answer.hessian_mut() {
        hessian.iter_mut().step_by(x.len() + 1).for_each(|diagonal| *diagonal = 2.0);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    for (name, hessians) in [("Newton", true), ("Quasi-Newton", false)] {
        let solver = Solver::new().method(Vu::default().use_hessians(hessians)).tolerance(1e-12);
        let solution = solver.minimize_oracle(oracle_fn(squared_radius), &[9.0, -7.0, 5.0])?;
        println!("{name}\n{solution:#}\n");
    }
    Ok(())
}
