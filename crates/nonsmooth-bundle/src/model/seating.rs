//! Rows of the pool taking a seat among the cuts, where the master sees them, and leaving it.

use nonsmooth_core::LinearConstraint;

use super::row::{Row, Seat, dense};
use super::{Model, ROUNDING, Source, Weights};
use crate::constants::rows::IDLE_SOLVES;

impl Model {
    /// Takes in those of the `constraints` that are new. Returns whether there were any.
    pub(crate) fn add_linear(&mut self, constraints: &[LinearConstraint]) -> bool {
        let known = self.pool.rows.len();
        self.pool.add_linear(constraints, self.center.len());
        self.measure_rows(known);
        self.pool.rows.len() > known
    }

    /// Whether the center is outside the linear constraints, which have changed since it was chosen.
    pub(crate) fn is_displaced(&self) -> bool {
        self.is_displaced
    }

    /// Declares that it is, until the center moves. The master has to follow the errors.
    pub(crate) fn displace(&mut self) {
        self.is_displaced = true;
        self.measure_rows(0);
    }

    /// Whether the center breaks a row, so that there may be no step at all.
    pub(crate) fn is_strained(&self) -> bool {
        self.pool.rows.iter().any(Row::is_strained)
    }

    /// Measures the rows from the index `first` on. The master has to follow the errors of seated ones.
    pub(crate) fn measure_rows(&mut self, first: usize) {
        (first..self.pool.rows.len()).for_each(|index| self.measure_row(index));
    }

    pub(super) fn measure_row(&mut self, index: usize) {
        let row = &mut self.pool.rows[index];
        row.measure(&self.center, self.is_displaced);
        if let Some(Seat { slot, factor }) = row.seat {
            self.cuts.set_error(slot, factor * row.room);
            self.cuts.set_leeway(slot, factor * row.leeway());
        }
    }

    /// The rows without a seat that `step` breaks, and by how much.
    pub(crate) fn broken_rows(&self, step: &[f64]) -> Vec<(usize, f64)> {
        let waiting = self.pool.rows.iter().enumerate().filter(|pair| pair.1.seat.is_none());
        let excesses = waiting.map(|(index, row)| (index, row.excess(step)));
        excesses.filter(|pair| pair.1 > 0.0).collect()
    }

    /// Whether `step` meets the seated rows to the given `share` of the numbers in them.
    pub(crate) fn meets_rows(&self, step: &[f64], share: f64) -> bool {
        let reach = step.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
        let holds = |row: &Row| {
            let Some(Seat { slot, factor }) = row.seat else { return true };
            // A detour may have moved the seated copy.
            let excess =
                row.excess(step) - row.leeway() + (row.room - self.cuts.error(slot) / factor);
            excess <= share * (row.room.abs() + row.size_at(step)) + f64::EPSILON * reach
        };
        self.pool.rows.iter().all(holds)
    }

    /// Seats the row at `index`, multiplied by about the factor that `rescale` gives for its slope, and
    /// returns its slot.
    pub(crate) fn seat(&mut self, index: usize, rescale: impl FnOnce(&[f64]) -> f64) -> usize {
        let row = self.pool.rows[index].clone();
        let factor = power_of_two(rescale(&dense(row.slope(), self.center.len())));
        let slot = self.insert(row.slope(), row.role, 0.0).slot;
        self.cuts.scale_row(slot, factor);
        let row = &mut self.pool.rows[index];
        (row.seat, row.idle_since) = (Some(Seat { slot, factor }), self.solves);
        self.measure_row(index);
        slot
    }

    /// Multiplies the seated copy of the row at `index` by about `factor`. Returns its slot and the exact factor.
    pub(crate) fn rescale(&mut self, index: usize, factor: f64) -> Option<(usize, f64)> {
        let (seat, factor) = (self.pool.rows[index].seat.as_mut()?, power_of_two(factor));
        seat.factor *= factor;
        self.cuts.scale_row(seat.slot, factor);
        Some((seat.slot, factor))
    }

    /// Notes which rows the `weights` of a step use, and unseats those that have long been idle.
    pub(super) fn review_seats(&mut self, weights: &Weights) {
        let now = self.solves;
        let is_active = |row: &&mut Row| row.seat.is_some_and(|seat| weights.is_active[seat.slot]);
        self.pool.rows.iter_mut().filter(is_active).for_each(|row| row.idle_since = now);
        self.unseat(|row| {
            now.wrapping_sub(row.idle_since) > IDLE_SOLVES && !row.role.is_two_sided()
        });
    }

    /// Unseats the rows that are `chosen`, which must not be active. That of a bound is forgotten.
    pub(super) fn unseat(&mut self, chosen: impl Fn(&Row) -> bool) {
        let mut rows = std::mem::take(&mut self.pool.rows);
        rows.retain_mut(|row| {
            let Some(seat) = row.seat.filter(|_| chosen(row)) else { return true };
            self.remove(seat.slot);
            row.seat = None;
            !matches!(row.source, Source::Bound(_))
        });
        self.pool.rows = rows;
    }

    /// Moves the seated cuts inwards, each by what `margin` gives for it, until they are next measured.
    pub(crate) fn tighten(&mut self, margin: impl Fn(&Row, Seat) -> f64) {
        for row in self.pool.rows.iter().filter(|row| row.is_cut()) {
            let Some(seat) = row.seat.filter(|_| !self.is_tight(row)) else { continue };
            self.cuts.set_error(seat.slot, seat.factor * row.room - margin(row, seat));
        }
    }

    /// [Forgives](Row::forgive) the cuts that were made far from the center. The master has to follow the errors.
    pub(crate) fn forgive_far_cuts(&mut self) {
        self.pool.forgive(&self.center);
        self.measure_rows(0);
    }

    /// Moves outwards the rows that `x` breaks, which may only be by rounding. A cut of a nonlinear constraint
    /// moves by no more than its leeway, or the run would settle outside it at no price.
    pub(crate) fn loosen(&mut self, x: &[f64]) {
        for row in &mut self.pool.rows {
            let level = row.product(x) - row.lowering;
            row.limit = match row.source {
                Source::Bound(_) => continue,
                _ if row.role.is_two_sided() => level,
                Source::Nonlinear(_) => row.limit.max(level.min(row.limit + row.leeway())),
                _ => row.limit.max(level),
            };
        }
        self.measure_rows(0);
    }

    /// Each active row, with its multiplier under the `weights`.
    pub(crate) fn active_rows<'a>(
        &'a self,
        weights: &'a Weights,
    ) -> impl Iterator<Item = (&'a Row, f64)> {
        self.pool.rows.iter().filter_map(|row| Some((row, row.multiplier(weights)?)))
    }

    /// What the rounding error of the active rows is worth in f under the `weights`.
    pub(crate) fn row_rounding(&self, weights: &Weights) -> f64 {
        let rows =
            self.active_rows(weights).filter(|row| !matches!(row.0.source, Source::Bound(_)));
        let size = |row: &Row| match row.source {
            Source::Nonlinear(own) => row.size + (row.unit * self.penalties[own].value.0).abs(),
            _ => row.size,
        };
        ROUNDING * rows.map(|(row, multiplier)| multiplier.abs() * size(row)).sum::<f64>()
    }

    /// What the rows may add to the aggregate error under the `weights`, because the center meets them
    /// only up to rounding. Nearly parallel rows have multipliers that make this count.
    pub(crate) fn row_error(&self, weights: &Weights) -> f64 {
        let error = |(row, multiplier): (&Row, f64)| {
            let miss = if row.role.is_two_sided() { row.slack - row.room } else { 0.0 };
            let size = if matches!(row.source, Source::Bound(_)) { 0.0 } else { row.size };
            multiplier * miss + multiplier.abs() * 0.5 * f64::EPSILON * size
        };
        self.active_rows(weights).map(error).sum::<f64>().max(0.0)
    }
}

/// The nearest one, by which a row can be multiplied exactly, or 1 if there is none.
fn power_of_two(factor: f64) -> f64 {
    Some(factor.log2().round().exp2()).filter(|power| power.is_normal()).unwrap_or(1.0)
}
