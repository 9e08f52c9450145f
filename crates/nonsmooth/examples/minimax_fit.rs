//! Fits a cubic to exp(t) on [−1, 1] so that the largest error is least.

use std::error::Error;
use std::io::{Write, stdout};

fn main() -> Result<(), Box<dyn Error>> {
    let times: Vec<f64> = (-100..=100).map(|i| f64::from(i) / 100.0).collect();

    // The gradient of the largest residual is a subgradient of the maximum.
    let largest_error = |coefficients: &[f64], subgradient: &mut [f64]| {
        let mut largest = -1.0;
        for &t in &times {
            let powers = [1.0, t, t * t, t * t * t];
            let fitted: f64 = coefficients.iter().zip(powers).map(|(c, power)| c * power).sum();
            let residual = fitted - t.exp();
            if residual.abs() > largest {
                largest = residual.abs();
                subgradient.copy_from_slice(&powers.map(|power| residual.signum() * power));
            }
        }
        largest
    };

    let solution = nonsmooth::minimize(largest_error, &[0.0; 4])?;
    writeln!(stdout(), "{solution:#}")?;
    Ok(())
}
