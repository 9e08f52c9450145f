//! A hash of a run's trial points, which shows whether a change has moved any bit.

use std::fmt;
use std::str::FromStr;

/// FNV-1a over whole numbers, so that it is the same with every compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint(u64);

impl Fingerprint {
    pub(crate) fn add(&mut self, point: &[f64]) {
        for entry in point {
            // The rotation lets a sign reach the other bits.
            self.0 = (self.0 ^ entry.to_bits()).wrapping_mul(0x0100_0000_01b3).rotate_left(29);
        }
    }
}

impl Default for Fingerprint {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The prefix keeps a spreadsheet from reading it as a number.
        write!(f, "#{:016x}", self.0)
    }
}

impl FromStr for Fingerprint {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        u64::from_str_radix(text.trim_start_matches('#'), 16).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::Fingerprint;

    fn of(point: &[f64]) -> Fingerprint {
        let mut hash = Fingerprint::default();
        hash.add(point);
        hash
    }

    #[test]
    fn signs_order_and_last_bits_count() {
        for other in [[-1.0, -2.0], [2.0, 1.0], [1.0, 2.0_f64.next_up()]] {
            assert_ne!(of(&[1.0, 2.0]), of(&other));
        }
        assert_eq!(of(&[1.0]).to_string().parse(), Ok(of(&[1.0])));
    }
}
