//! Maximizes the Lagrangian dual of a set-covering problem, and recovers a fractional cover.
//!
//! The problem is to minimize c·y over y in {0, 1} so that every row is covered. With a price u ≥ 0
//! for each row, the dual function is Σ u_i + Σ_j min(0, c_j − Σ u_i over the rows of column j).

use std::error::Error;
use std::io::{Write, stdout};

use nonsmooth::{Solver, oracle_fn};

const ROWS: usize = 6;

/// Each column's cost, and the rows that it covers.
const COLUMNS: [(f64, &[usize]); 8] = [
    (2.0, &[0, 1]),
    (2.0, &[1, 2]),
    (2.0, &[0, 2]),
    (3.0, &[3, 4]),
    (2.0, &[4, 5]),
    (3.0, &[3, 5]),
    (5.0, &[0, 3, 4]),
    (4.0, &[2, 5]),
];

fn main() -> Result<(), Box<dyn Error>> {
    let dual = oracle_fn(|prices, answer| {
        // The supergradient is what the chosen columns leave uncovered of each row.
        let mut value: f64 = prices.iter().sum();
        answer.subgradient_mut().fill(1.0);
        for (cost, rows) in COLUMNS {
            let reduced_cost = cost - rows.iter().map(|&row| prices[row]).sum::<f64>();
            let chosen = reduced_cost < 0.0;
            if chosen {
                value += reduced_cost;
                rows.iter().for_each(|&row| answer.subgradient_mut()[row] -= 1.0);
            }
            if let Some(primal) = answer.primal_mut() {
                primal.push(f64::from(chosen));
            }
        }
        answer.set_value(value);
        Ok(())
    });

    let solution = Solver::new()
        .bounds(&[0.0; ROWS], &[f64::INFINITY; ROWS])
        .recover_primal(true)
        .maximize_oracle(dual, &[0.0; ROWS])?;

    let cost: f64 = COLUMNS.iter().zip(&solution.primal).map(|(column, y)| column.0 * y).sum();
    writeln!(stdout(), "{solution}")?;
    writeln!(stdout(), "prices       {:.3?}", solution.x)?;
    writeln!(stdout(), "cover        {:.3?}, which costs {cost:.6}", solution.primal)?;
    Ok(())
}
