//! Fits the 10%, 50% and 90% quantiles of rents, whose spread grows with the floor area.

use std::error::Error;
use std::io::{Write, stdout};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn main() -> Result<(), Box<dyn Error>> {
    // Made-up data. The columns are an intercept, the area and the year, each in its own units.
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sample = |_| {
        let (area, year) = (random.random_range(25.0..160.0), random.random_range(1950.0..2020.0));
        let rent = area * random.random_range(8.0..14.0) + 3.0 * (year - 1900.0);
        ([1.0, area, year], rent)
    };
    let data: Vec<([f64; 3], f64)> = (0..2_000).map(sample).collect();

    for level in [0.1, 0.5, 0.9] {
        // The pinball loss weighs a residual by `level` above the fit, and by `level` − 1 below it.
        let loss = |coefficients: &[f64], subgradient: &mut [f64]| {
            let mut loss = 0.0;
            for (row, rent) in &data {
                let residual = rent - row.iter().zip(coefficients).map(|(a, c)| a * c).sum::<f64>();
                let weight = if residual > 0.0 { level } else { level - 1.0 };
                loss += weight * residual;
                subgradient.iter_mut().zip(row).for_each(|(g, a)| *g -= weight * a);
            }
            loss
        };
        let fit = nonsmooth::minimize(loss, &[0.0; 3])?;
        let (status, calls) = (fit.status.name(), fit.evaluations);
        writeln!(stdout(), "level {level}: {:.2?}, {status} in {calls} calls", fit.x)?;
    }
    Ok(())
}
