//! The forms of an answer.

use nonsmooth::Answer;

use crate::stress::dice::Dice;

/// How the oracle arranges its answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// The first term has the base function. The others share the tilt, and all share the domain.
    pub(super) terms: usize,
    pub(super) groups: usize,
    /// Whether the constraints are added by the last term, and not to the whole.
    pub(super) are_constraints_in_term: bool,
    /// Whether they are also added to a feasibility cut.
    pub(super) are_constraints_with_cut: bool,
    /// Whether a term gives the cut of its most violated limit, and not of the first.
    pub(super) is_cut_deepest: bool,
    pub(super) is_sparse: bool,
}

impl Layout {
    pub(super) fn draw(dice: &mut Dice) -> Self {
        let terms = dice.maybe(0.5, 1, |_, dice| dice.count(2, 8));
        Self {
            terms,
            groups: dice.maybe(0.3, terms, |_, dice| dice.count(1, terms)),
            are_constraints_in_term: dice.chance(0.2),
            are_constraints_with_cut: dice.chance(0.5),
            is_cut_deepest: dice.chance(0.7),
            is_sparse: dice.chance(0.3),
        }
    }

    pub(super) fn write(&self, slope: &[f64], answer: &mut Answer) {
        if self.is_sparse {
            let entries = slope.iter().enumerate().filter(|entry| *entry.1 != 0.0);
            entries.for_each(|(j, &entry)| answer.add_entry(j, entry));
        } else {
            answer.subgradient_mut().copy_from_slice(slope);
        }
    }
}
