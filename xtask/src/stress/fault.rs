//! What can be wrong with an oracle.

use super::dice::Dice;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    None,
    /// This share of the answers after the first has a NaN or an infinity.
    Sporadic(f64),
    /// Every answer from this call on has one.
    Lasting(usize),
    /// The function is infinite beyond this many typical lengths from the start and the minimizer.
    Domain(f64),
    /// This call fails, after writing half an answer.
    Fails(usize),
    /// This call sets no value.
    Blank(usize),
    /// Values are too low by up to this share of 1 + |f*|, and say so.
    Inexact(f64),
    /// Hessians are multiplied by this.
    Hessian(f64),
    /// This share of the answers is finite but false.
    Lies(f64),
    /// This share of the zeros in a subgradient is about 1e-15, as in the solutions of a MIP solver.
    Dirty(f64),
}

impl Fault {
    pub(super) fn draw(dice: &mut Dice) -> Self {
        let (call, share) = (dice.count(1, 40), dice.power(-2.0, -0.3));
        match dice.count(0, 17) {
            0 | 1 => Self::Sporadic(share),
            2 => Self::Lasting(call),
            3 => Self::Domain(dice.power(-2.0, 1.0)),
            4 => Self::Fails(call),
            5 => Self::Blank(call),
            6 => Self::Inexact(dice.power(-12.0, -3.0)),
            7 => Self::Hessian(dice.pick(&[f64::NAN, 0.0, -1.0, 1e-12, 1e300])),
            8 | 9 => Self::Lies(share),
            _ => Self::None,
        }
    }
}
