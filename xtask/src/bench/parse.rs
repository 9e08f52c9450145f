//! The numbers in arguments.

use std::time::Duration;

pub(super) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a positive number of seconds")
}

/// Parses a whole number that is at least `LEAST`.
pub(super) fn parse_count<const LEAST: usize>(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|&count| count >= LEAST);
    count.ok_or_else(|| format!("expected a whole number, at least {LEAST}"))
}
