//! Entries of a subgradient that are zero but for rounding, as 0.1 + 0.2 − 0.3 is.
//!
//! A dual of decimal data has them wherever a row holds exactly. Read as the slopes of variables in tiny
//! units, they would lead a run out to where the function is unbounded. They differ from such slopes in
//! their bits: cancellation leaves a small multiple of a power of two, among numbers that use all theirs.

use std::ops::RangeInclusive;

/// A residue has at most the first number of significant bits, and a number that has been rounded
/// at least the second.
const BITS: (u32, u32) = (12, 40);

/// The size of a residue, as a share of the largest slope that has been rounded.
const SHARE: RangeInclusive<f64> = 1e-22..=1e-13;

/// Nor is it larger than this, or a slope of 1 would pass for one beside a slope of 1e20.
const LARGEST: f64 = 1e-9;

/// Sets the residues in `g` to zero. `slopes` are the largest entries of the earlier subgradients.
pub(super) fn clear(g: &mut [f64], slopes: &[f64]) {
    let is_suspect = |entry: f64| entry != 0.0 && entry.abs() < LARGEST && bits(entry) <= BITS.0;
    if !g.iter().any(|&entry| is_suspect(entry)) {
        return;
    }
    let rounded = g.iter().chain(slopes).filter(|&&slope| bits(slope) >= BITS.1);
    let largest = rounded.fold(0.0, |most: f64, slope| most.max(slope.abs()));
    // Near the minimizer of a smooth function other entries are as small, and the gradient needs them all.
    let is_small = |entry: f64| entry != 0.0 && entry.abs() <= SHARE.end() * largest;
    if g.iter().any(|&entry| is_small(entry) && bits(entry) >= BITS.1) {
        return;
    }
    for entry in g {
        if is_suspect(*entry) && SHARE.contains(&(entry.abs() / largest)) {
            *entry = 0.0;
        }
    }
}

fn bits(number: f64) -> u32 {
    f64::MANTISSA_DIGITS - number.to_bits().trailing_zeros().min(f64::MANTISSA_DIGITS - 1)
}

#[cfg(test)]
mod tests {
    use super::clear;

    #[test]
    fn cancellation_is_told_from_small_units() {
        let (residue, power) = (0.1 + 0.2 - 0.3, 0.5_f64.powi(54));
        let cleared = |mut g: [f64; 2], slopes: [f64; 2]| {
            clear(&mut g, &slopes);
            g[1] == 0.0
        };
        assert!(cleared([0.7, residue], [0.0; 2]) && cleared([0.0, -residue], [0.7, 0.0]));
        assert!(!cleared([1e-15, residue], [0.7, 0.0]));
        for g in [[0.7, 1e-16], [1.0, power], [1e20 / 3.0, 1.0], [0.7 * power, power]] {
            assert!(!cleared(g, [0.0; 2]), "{g:?}");
        }
    }
}
