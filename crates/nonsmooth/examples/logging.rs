//! Watches a run through `tracing`. `RUST_LOG` says how closely:
//!
//! ```sh
//! RUST_LOG=nonsmooth_core=trace cargo run -p nonsmooth --example logging
//! ```
//!
//! `info` shows how each run ends, `debug` every iteration, and `trace` every oracle call.

use tracing_subscriber::EnvFilter;

fn main() -> Result<(), nonsmooth::Error> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("debug"));
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    // The larger of the squared distances to (1, 0) and to (−1, 2).
    let oracle = |x: &[f64], g: &mut [f64]| {
        let offsets = [[x[0] - 1.0, x[1]], [x[0] + 1.0, x[1] - 2.0]];
        let squares = offsets.map(|[a, b]| a * a + b * b);
        let farther = usize::from(squares[1] > squares[0]);
        g.copy_from_slice(&offsets[farther].map(|offset| 2.0 * offset));
        squares[farther]
    };
    let solution = nonsmooth::minimize(oracle, &[4.0, 7.0])?;
    tracing::info!(value = solution.value, x = ?solution.x, "the smallest circle around both points");
    Ok(())
}
