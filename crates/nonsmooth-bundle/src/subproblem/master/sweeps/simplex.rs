//! The small QP of one term: its best multipliers while those of the other terms stand still.

use nonsmooth_linalg::{Rows, Triangular, axpy, dot};

/// This share of the largest square is added to each, so that dependent cuts have a factor too. Their
/// Newton step is then long, and ends where a multiplier gets to zero.
const RIDGE: f64 = 1e-11;

/// The cuts with a multiplier, which change little from one sweep to the next.
#[derive(Clone, Debug, Default)]
pub(super) struct Simplex {
    members: Vec<usize>,
    /// The factor of their Gram matrix plus `shift` in every entry. That leaves the objective as it is
    /// on the simplex, and makes the matrix regular (Wolfe, 1976).
    factor: Triangular,
    shift: f64,
    /// The inverse of that matrix times a vector of ones, scaled to add up to one. It is empty if stale.
    center: Vec<f64>,
}

/// One term's cuts, each list by cut.
pub(super) struct Term<'a> {
    /// By rows.
    pub(super) gram: &'a [f64],
    /// The values at the step, which follow the multipliers.
    pub(super) values: &'a mut [f64],
    pub(super) multipliers: &'a mut [f64],
    /// What the multipliers change by is added to this.
    pub(super) changes: &'a mut [f64],
}

impl Simplex {
    pub(super) fn reset(&mut self) {
        self.members.clear();
    }

    /// Improves the multipliers until no cut rises above the others by more than `tolerance`. `work` is
    /// a buffer.
    pub(super) fn solve(&mut self, term: &mut Term<'_>, tolerance: f64, work: &mut Vec<f64>) {
        let count = term.values.len();
        if count == 2 {
            return solve_pair(term);
        }
        if self.members.is_empty() {
            self.factor.clear();
            let squares = term.gram.iter().copied().step_by(count + 1);
            self.shift = squares.fold(f64::MIN_POSITIVE.sqrt(), f64::max);
            for cut in (0..count).filter(|&cut| term.multipliers[cut] > 0.0) {
                self.enter(term, cut, work);
            }
        }
        for _ in 0..=count {
            if let Some(position) = self.descend(term, work) {
                self.members.remove(position);
                self.factor.remove(position);
                self.center.clear();
                continue;
            }
            let level = self.members.iter().map(|&i| term.values[i]).fold(f64::MIN, f64::max);
            let mut most = (level + tolerance, None);
            for (i, &value) in term.values.iter().enumerate() {
                most = if value > most.0 { (value, Some(i)) } else { most };
            }
            let Some(violated) = most.1 else { return };
            self.enter(term, violated, work);
        }
    }

    fn enter(&mut self, term: &Term<'_>, cut: usize, column: &mut Vec<f64>) {
        let row = &term.gram[cut * term.values.len()..];
        column.clear();
        column.extend(self.members.iter().map(|&i| row[i] + self.shift));
        self.factor.solve_transposed(column);
        let square = (row[cut] + self.shift - dot(column, column)).max(0.0) + RIDGE * self.shift;
        self.factor.push(column, square.sqrt());
        self.members.push(cut);
        self.center.clear();
    }

    /// Takes a Newton step, and returns the position of a member whose multiplier has cut it short.
    fn descend(&mut self, term: &mut Term<'_>, direction: &mut Vec<f64>) -> Option<usize> {
        let Self { members, factor, center, .. } = self;
        if members.len() < 2 {
            return None;
        }
        if center.is_empty() {
            center.resize(members.len(), 1.0);
            factor.solve_transposed(center);
            factor.solve(center);
            nonsmooth_linalg::scale(1.0 / center.iter().sum::<f64>(), center);
        }
        direction.clear();
        direction.extend(members.iter().map(|&i| term.values[i] - term.values[members[0]]));
        factor.solve_transposed(direction);
        factor.solve(direction);
        axpy(-direction.iter().sum::<f64>(), center, direction);
        let (mut length, mut blocker) = (1.0, None);
        for (position, (&i, &change)) in members.iter().zip(&*direction).enumerate() {
            if term.multipliers[i] + length * change < 0.0 {
                (length, blocker) = (term.multipliers[i] / -change, Some(position));
            }
        }
        for (position, (&i, change)) in members.iter().zip(&mut *direction).enumerate() {
            let all = term.multipliers[i];
            *change = if blocker == Some(position) { all } else { (-length * *change).min(all) };
            term.multipliers[i] -= *change;
            term.changes[i] -= *change;
        }
        Rows::picked(term.gram, term.values.len(), members).accumulate(direction, term.values);
        blocker
    }
}

fn solve_pair(term: &mut Term<'_>) {
    let curvature = term.gram[0] - 2.0 * term.gram[1] + term.gram[3];
    let wanted = (term.values[1] - term.values[0]) / curvature.max(f64::MIN_POSITIVE);
    let amount = wanted.max(-term.multipliers[1]).min(term.multipliers[0]);
    for list in [&mut *term.multipliers, &mut *term.changes] {
        (list[0], list[1]) = (list[0] - amount, list[1] + amount);
    }
}
