//! Numbers that carry their gradient, so that a function is written down once, as its formula.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Problem;
use crate::vector::sign;

/// A value, and its gradient in `N` variables.
#[derive(Clone, Copy)]
pub(crate) struct Jet<const N: usize> {
    pub(crate) value: f64,
    pub(crate) gradient: [f64; N],
}

impl<const N: usize> Jet<N> {
    /// The variables themselves, at the first `N` entries of `x`.
    pub(crate) fn variables(x: &[f64]) -> [Self; N] {
        std::array::from_fn(|j| {
            let mut variable = Self::from(x[j]);
            variable.gradient[j] = 1.0;
            variable
        })
    }

    /// A function of `self`, given its value and slope there.
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, gradient: self.gradient.map(|entry| slope * entry) }
    }

    /// A function of `self` and `other`, given its value and partial derivatives there.
    fn join(self, other: Self, value: f64, [a, b]: [f64; 2]) -> Self {
        let gradient = std::array::from_fn(|j| a * self.gradient[j] + b * other.gradient[j]);
        Self { value, gradient }
    }

    pub(crate) fn abs(self) -> Self {
        self.chain(self.value.abs(), sign(self.value))
    }

    pub(crate) fn powi(self, power: i32) -> Self {
        self.chain(self.value.powi(power), f64::from(power) * self.value.powi(power - 1))
    }

    /// For a base of at least 0 and a power of at least 1.
    pub(crate) fn pow(self, power: Self) -> Self {
        let (base, value) = (self.value, self.value.powf(power.value));
        let growth = if base == 0.0 { 0.0 } else { value * base.ln() };
        self.join(power, value, [power.value * base.powf(power.value - 1.0), growth])
    }

    pub(crate) fn exp(self) -> Self {
        self.chain(self.value.exp(), self.value.exp())
    }

    pub(crate) fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub(crate) fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }

    /// The norm of the pair, with the subgradient 0 at the origin.
    pub(crate) fn hypot(self, other: Self) -> Self {
        let norm = self.value.hypot(other.value);
        let slopes = [self, other].map(|side| if norm == 0.0 { 0.0 } else { side.value / norm });
        self.join(other, norm, slopes)
    }
}

/// The first of the largest pieces. A NaN wins, so that it is not hidden.
pub(crate) fn max<const N: usize>(pieces: impl IntoIterator<Item = Jet<N>>) -> Jet<N> {
    pieces.into_iter().fold(f64::NEG_INFINITY.into(), |best: Jet<N>, piece| {
        if piece.value > best.value || piece.value.is_nan() { piece } else { best }
    })
}

/// The problem of minimizing `formula`.
pub(crate) fn problem<const N: usize>(
    name: &str,
    start: [f64; N],
    optimum: f64,
    formula: impl Fn([Jet<N>; N]) -> Jet<N> + Send + Sync + 'static,
) -> Problem {
    let problem = Problem::new(name, start.to_vec(), move |x, g| {
        let result = formula(Jet::variables(x));
        g.copy_from_slice(&result.gradient);
        result.value
    });
    Problem { optimum: Some(optimum), ..problem }
}

impl<const N: usize> From<f64> for Jet<N> {
    fn from(value: f64) -> Self {
        Self { value, gradient: [0.0; N] }
    }
}

impl<const N: usize> Neg for Jet<N> {
    type Output = Self;

    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

impl<const N: usize> Sum for Jet<N> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), |total: Self, term| total + term)
    }
}

/// Defines an operator on jets and plain numbers from its value and partial derivatives.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $slopes:expr) => {
        impl<const N: usize, T: Into<Self>> $name<T> for Jet<N> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                let other = other.into();
                let ($a, $b) = (self.value, other.value);
                self.join(other, $a.$method($b), $slopes)
            }
        }

        impl<const N: usize> $name<Jet<N>> for f64 {
            type Output = Jet<N>;

            fn $method(self, other: Jet<N>) -> Jet<N> {
                Jet::from(self).$method(other)
            }
        }
    };
}

operator!(Add, add, |a, b| [1.0, 1.0]);
operator!(Sub, sub, |a, b| [1.0, -1.0]);
operator!(Mul, mul, |a, b| [b, a]);
operator!(Div, div, |a, b| [b.recip(), -a / b / b]);
