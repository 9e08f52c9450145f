//! A run with a slow oracle that is saved after every call. Interrupt it, and start it again.
//!
//! `cargo run --features serde --example checkpoint -- depot.run`

use std::error::Error;
use std::io::{Write, stdout};
use std::path::PathBuf;
use std::time::Duration;

use nonsmooth::{Run, Solver};

const TOWNS: [[f64; 2]; 4] = [[0.0, 0.0], [9.0, 1.0], [7.0, 8.0], [-2.0, 6.0]];

/// The distance from a depot to the farthest town. It stands for a job on a cluster.
fn slow_oracle(depot: &[f64]) -> (f64, [f64; 2]) {
    std::thread::sleep(Duration::from_millis(200));
    let answers = TOWNS.map(|town| {
        let offset = [depot[0] - town[0], depot[1] - town[1]];
        let distance = offset[0].hypot(offset[1]);
        (distance, offset.map(|entry| entry / distance))
    });
    answers.into_iter().fold(answers[0], |far, next| if next.0 > far.0 { next } else { far })
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(std::env::args_os().nth(1).ok_or("usage: checkpoint FILE")?);
    // A file that cannot be loaded is an error, since starting afresh would overwrite it.
    let mut run = match path.try_exists()? {
        true => Run::load(&path)?,
        false => Solver::new().start_minimizing(&[20.0, -10.0])?,
    };
    while let Some(depot) = run.ask() {
        let (distance, subgradient) = slow_oracle(depot);
        run.tell(distance, &subgradient)?;
        run.save(&path)?;
        writeln!(stdout(), "call {:2}: {distance:.9}", run.solution()?.evaluations)?;
    }
    writeln!(stdout(), "{:#}", run.solution()?)?;
    Ok(())
}
