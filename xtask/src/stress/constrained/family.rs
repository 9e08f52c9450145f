//! The families of feasible sets.

use std::fmt;

use clap::ValueEnum;

use super::draft::{Draft, Objective, Structure};
use super::limit::Role;
use super::program::Set;
use crate::stress::dice::Dice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(in crate::stress) enum Family {
    /// Convex inequalities, smooth or not.
    Nonlinear,
    /// Affine equalities and pairs of inequalities, given as nonlinear constraints.
    Equalities,
    /// A linear or constant objective, with all the shape in the constraints.
    Linear,
    /// The least t with f(x) <= t.
    Epigraph,
    /// Feasibility cuts of a polyhedral domain.
    Cuts,
    /// Feasibility cuts of a curved domain.
    CurvedCuts,
    /// Many linear rows.
    Rows,
    /// Rows that are added in mid-run, or after the end.
    LateRows,
    /// Limits in all these forms at once.
    Mixed,
    /// A single point between half-spaces.
    Point,
    /// A single point where curved sets touch, which has no multipliers.
    Tangent,
    /// No point at all.
    Empty,
    /// The conservation of flows in a network. This and those below are drawn only with `--structured`.
    Flows,
    /// Processes that make a product from others, in amounts over up to six orders of magnitude.
    Balances,
    /// Rows in a band, with such entries.
    Staircase,
    /// An assignment polytope.
    Assignment,
}

impl Family {
    /// One whose rows have the structure of a real model, or one of the others.
    pub(super) fn draw(is_structured: bool, dice: &mut Dice) -> Self {
        let all = Self::value_variants().iter().copied();
        dice.pick(&all.filter(|own| own.structure().is_some() == is_structured).collect::<Vec<_>>())
    }

    fn structure(self) -> Option<Structure> {
        match self {
            Self::Flows => Some(Structure::Flows),
            Self::Balances => Some(Structure::Balances),
            Self::Staircase => Some(Structure::Staircase),
            Self::Assignment => Some(Structure::Assignment),
            _ => None,
        }
    }

    pub(super) fn objective(self, dice: &mut Dice) -> Objective {
        match self {
            Self::Epigraph => Objective::Epigraph,
            Self::Linear if dice.chance(0.2) => Objective::Constant,
            Self::Linear => Objective::Linear,
            _ if self.structure().is_some() => {
                dice.pick(&[Objective::Linear, Objective::Base { idle: 0 }])
            }
            _ if dice.chance(0.1) => Objective::Linear,
            Self::Tangent | Self::Empty => Objective::Base { idle: 0 },
            _ => Objective::Base { idle: dice.maybe(0.15, 0, |_, dice| dice.count(1, 3)) },
        }
    }

    /// Adds the limits and the bounds.
    pub(super) fn fill(self, draft: &mut Draft<'_>) {
        let roles = self.roles(draft.dice);
        if let Some(structure) = self.structure() {
            draft.bound(true);
            return draft.add_structure(structure);
        }
        let (n, is_polyhedral) = (draft.dimension(), self == Self::Cuts || draft.dice.chance(0.1));
        let many = draft.dice.pick(&[1, 3, n + 2]);
        let inequalities = match self {
            Self::Rows | Self::LateRows | Self::Cuts => draft.dice.count(1, 3 * many + 2),
            Self::Nonlinear | Self::Linear | Self::CurvedCuts => draft.dice.count(1, many),
            Self::Mixed => draft.dice.count(3, 2 * many + 2),
            _ => draft.dice.count(0, 2),
        };
        for _ in 0..inequalities {
            let role = draft.dice.pick(&roles);
            draft.add_inequality(role, is_polyhedral && self != Self::CurvedCuts);
        }
        if self == Self::Equalities || (self != Self::Tangent && draft.dice.chance(0.15)) {
            for _ in 0..draft.dice.count(1, many.min(n.max(2) - 1)) {
                let role = draft.dice.pick(&roles);
                // An equality leaves a domain no room, so it is mostly stated as a row.
                let is_row = role == Role::Cut && draft.dice.chance(0.8);
                draft.add_equality(if is_row { Role::Row } else { role });
            }
        }
        match self {
            Self::Linear if draft.dice.chance(0.5) => draft.add_enclosure(),
            Self::Point => draft.add_simplex(n, 0.0, &roles),
            Self::Tangent => draft.add_tangents(0.0, &roles),
            Self::Empty => empty(draft, &roles),
            _ => {}
        }
        // Until its last rows come, a program could be unbounded.
        let has_late_rows = roles.iter().any(|role| matches!(role, Role::Late(_)));
        if has_late_rows || draft.dice.chance(0.3) {
            let enclose = has_late_rows || draft.dice.chance(0.3);
            draft.bound(enclose);
        }
        if roles.contains(&Role::Cut) && draft.dice.chance(0.2) {
            draft.program.cut_tolerance = draft.dice.power(-13.0, -9.0);
        }
    }

    /// The forms that its limits take.
    fn roles(self, dice: &mut Dice) -> Vec<Role> {
        use Role::{Cut, Late, Nonlinear, Row};
        let (early, later) = (Late(dice.count(0, 5)), Late(dice.count(3, 40)));
        let [ended, again] = [Late(usize::MAX - 1), Late(usize::MAX)];
        let choices: &[&[Role]] = match self {
            Self::Nonlinear | Self::Equalities | Self::Linear | Self::Epigraph => &[&[Nonlinear]],
            Self::Cuts | Self::CurvedCuts => &[&[Cut]],
            Self::Rows | Self::Flows | Self::Balances | Self::Staircase | Self::Assignment => {
                &[&[Row]]
            }
            Self::LateRows => &[&[early, later], &[ended], &[Row, later, ended, again]],
            Self::Mixed => &[&[Nonlinear, Cut, Row], &[Nonlinear, Cut, Row, later, ended]],
            Self::Point | Self::Tangent | Self::Empty => &[
                &[Nonlinear],
                &[Nonlinear],
                &[Cut],
                &[Row],
                &[Row, later, ended],
                &[Nonlinear, Cut, Row],
            ],
        };
        dice.pick(choices).to_vec()
    }
}

/// Adds limits that contradict each other, widely or barely.
fn empty(draft: &mut Draft<'_>, roles: &[Role]) {
    let gap = if draft.dice.chance(0.6) {
        draft.dice.power(-3.0, 1.0)
    } else {
        draft.dice.power(-13.0, -3.0)
    };
    if draft.dice.chance(0.4) {
        draft.add_tangents(gap, roles);
    } else {
        let count = draft.dice.count(1, draft.dimension());
        draft.add_simplex(count, gap, roles);
    }
    draft.program.set = Set::Empty { gap };
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}
