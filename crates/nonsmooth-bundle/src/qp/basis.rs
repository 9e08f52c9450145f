//! Cuts entering and leaving the basis, with the factor kept in step.

use std::mem::take;

use nonsmooth_linalg::{axpy, dot};

use super::{Qp, Role, Source, zero};

/// A squared pivot within this factor of its rounding error is not trusted.
const DOUBTFUL: f64 = 1e5;

/// A squared pivot below this share of its column's squared size counts as small.
const SMALL_PIVOT: f64 = 1e-7;

/// A downdate leaves at least this share of the determinant. The Newton direction then runs along
/// the lost direction until a cut leaves, which is the pivot that a singular basis calls for.
const LEAST_DETERMINANT: f64 = 1e-15;

impl Qp {
    /// The cut from which the column of `slot` is a difference. A constraint has none.
    pub(super) fn reference(&self, slot: usize) -> Option<usize> {
        self.cuts.term(slot).and_then(|term| self.state.references[term])
    }

    /// Makes `row` the row of A that belongs to the given number for each cut.
    pub(super) fn differences(&self, number: impl Fn(usize) -> f64, row: &mut Vec<f64>) {
        row.clear();
        let difference = |&slot: &usize| number(slot) - self.reference(slot).map_or(0.0, &number);
        row.extend(self.state.columns.iter().map(difference));
    }

    /// Lists in `work.slots` and `work.weights` the combination of cuts that is A times `z`.
    pub(super) fn spread(&mut self, z: &[f64]) {
        let Self { cuts, gram, state, work, .. } = self;
        work.slots.clone_from(&state.columns);
        work.weights.clear();
        work.weights.extend(z);
        if let (Some(_), &[Some(reference)]) = (gram, state.references.as_slice()) {
            work.slots.push(reference);
            return work.weights.push(-z.iter().sum::<f64>());
        }
        zero(&mut work.products, state.references.len());
        for (&slot, z) in state.columns.iter().zip(z) {
            if let Role::Term(term) = cuts.role(slot) {
                work.products[term] -= z;
            }
        }
        for (reference, &weight) in state.references.iter().zip(&work.products) {
            if let Some(slot) = reference.filter(|_| weight != 0.0) {
                work.slots.push(slot);
                work.weights.push(weight);
            }
        }
    }

    /// Takes a cut that rises above the model by `excess` into the basis. Returns whether its column
    /// is independent of the others; if not, the factor gets a tiny pivot for it.
    pub(super) fn enter(&mut self, slot: usize, source: Source, excess: f64) -> bool {
        self.state.in_basis[slot] = true;
        let reference = self.reference(slot);
        if let (Role::Term(term), None) = (self.cuts.role(slot), reference) {
            self.state.references[term] = Some(slot);
            return true;
        }
        let mut column = take(&mut self.work.column);
        let square = self.cross_products(slot, reference, source, &mut column);
        self.state.factor.solve_transposed(&mut column);
        let mut pivot = square - dot(&column, &column);

        let mut size = self.column_size(slot);
        if pivot < 1e-4 * size {
            size += self.cancelled_size(&column);
        }
        let mut noise = 4.0 * f64::EPSILON * size;
        // A pivot matters only if the Newton step that it gives is not cut short anyway.
        let matters = excess.abs() < DOUBTFUL * DOUBTFUL * self.state.step_size * noise;
        if source == Source::Vectors && pivot < DOUBTFUL * noise && matters {
            let full = self.state.columns.len() >= self.free_variables();
            pivot = if full { 0.0 } else { self.reorthogonalize(&mut column) };
            size = self.column_size(slot) + self.cancelled_size(&column);
            noise = (8.0 * f64::EPSILON).powi(2) * size;
        }
        self.push_column(slot, &column, pivot.max(noise).max(1e-200).sqrt(), excess);
        self.work.column = column;
        pivot > 100.0 * noise
    }

    /// Factors the last column again, if it is that of `slot`. Returns false if it is still dependent.
    pub(super) fn reenter(&mut self, slot: usize, source: Source) -> bool {
        if self.state.columns.last() != Some(&slot) {
            return true;
        }
        let excess = self.state.residuals[self.state.columns.len() - 1];
        self.pop_column();
        self.enter(slot, source, excess)
    }

    /// Takes a cut out of the basis, and zeroes its multiplier.
    pub(super) fn evict(&mut self, slot: usize) {
        let Self { cuts, state, .. } = self;
        state.in_basis[slot] = false;
        state.multipliers[slot] = 0.0;
        let role = cuts.role(slot);
        let mut position = state.columns.iter().position(|&column| column == slot);
        if let (None, Role::Term(term)) = (position, role) {
            // The term's first column takes over as reference, which keeps the factor triangular.
            let mut siblings =
                (0..state.columns.len()).filter(|&j| cuts.role(state.columns[j]) == role);
            position = siblings.next();
            state.references[term] = position.map(|heir| state.columns[heir]);
            if let Some(heir) = position {
                state.values[state.columns[heir]] = state.values[slot] + state.residuals[heir];
                for sibling in siblings {
                    state.factor.subtract_column(heir, sibling);
                    state.residuals[sibling] -= state.residuals[heir];
                }
            }
        }
        if let Some(position) = position {
            state.factor.remove(position);
            state.columns.remove(position);
            state.residuals.remove(position);
        }
    }

    /// Adds a `row` to A, or takes it away.
    pub(super) fn shift_factor(&mut self, row: &mut [f64], add: bool) {
        if add {
            self.state.factor.update(row);
        } else {
            let ratio = self.state.factor.downdate(row, LEAST_DETERMINANT);
            self.work.spoilt |= ratio < -1e-3 || ratio.is_nan();
        }
    }

    pub(super) fn clear_basis(&mut self) {
        self.state.multipliers.fill(0.0);
        self.dissolve();
    }

    /// Factors the basis afresh, with the shortest cut of each term as its reference.
    pub(super) fn refactor(&mut self, source: Source) {
        tracing::trace!(columns = self.state.columns.len(), "refactoring");
        let mut members = take(&mut self.work.candidates);
        members.clear();
        members.extend(self.state.basis());
        members.sort_unstable_by(|&a, &b| self.cuts.square(a).total_cmp(&self.cuts.square(b)));
        self.dissolve();
        // A small pivot spoils every larger column after it. So nearly dependent columns wait for
        // the others, as they would under column pivoting, and dependent ones go last.
        members.retain(|&slot| {
            let order = self.state.columns.len();
            self.enter(slot, source, f64::MAX);
            let waits = self.state.columns.len() > order && self.has_small_pivot(order);
            if waits {
                self.pop_column();
            }
            waits
        });
        self.state.residuals.fill(0.0);
        // Each dependent column is kept as its pivot and then its entries.
        let (mut dependent, order) = (take(&mut self.work.dependent), self.cuts.live().len() + 1);
        dependent.clear();
        members.retain(|&slot| {
            let waits = !self.enter(slot, source, 0.0);
            if waits {
                let start = dependent.len();
                dependent.push(self.pop_column());
                dependent.extend(&self.work.column);
                dependent.resize(start + order, 0.0);
            }
            waits
        });
        for (slot, column) in members.drain(..).zip(dependent.chunks(order)) {
            self.push_column(slot, &column[1..=self.state.columns.len()], column[0], 0.0);
        }
        self.work.dependent = dependent;
        self.work.candidates = members;
    }

    /// Whether the reference of a cut is so much longer as to drown it.
    pub(super) fn has_long_reference(&self, slot: usize) -> bool {
        self.reference(slot).is_some_and(|l| self.cuts.square(l) > 1e6 * self.cuts.square(slot))
    }

    pub(super) fn basis_is_sound(&self) -> bool {
        let state = &self.state;
        let mut members: Vec<usize> = state.basis().collect();
        members.sort_unstable();
        let mut references = state.references.iter().enumerate();
        members.iter().copied().eq((0..self.cuts.slots()).filter(|&slot| state.in_basis[slot]))
            && members.iter().all(|slot| self.cuts.live().contains(slot))
            && references.all(|(term, l)| l.is_none_or(|l| self.cuts.role(l) == Role::Term(term)))
            && state.columns.iter().all(|&slot| {
                self.reference(slot).is_some() || !matches!(self.cuts.role(slot), Role::Term(_))
            })
    }

    fn push_column(&mut self, slot: usize, column: &[f64], pivot: f64, residual: f64) {
        self.state.factor.push(column, pivot);
        self.state.columns.push(slot);
        self.state.residuals.push(residual);
    }

    /// Removes the last column, and returns its pivot.
    fn pop_column(&mut self) -> f64 {
        self.state.columns.pop();
        self.state.residuals.pop();
        self.state.factor.pop()
    }

    fn dissolve(&mut self) {
        let state = &mut self.state;
        state.in_basis.fill(false);
        state.references.fill(None);
        state.columns.clear();
        state.residuals.clear();
        state.factor.clear();
        state.settled = false;
        self.work.spoilt = false;
    }

    /// Makes `cross` AᵀM⁻¹a for the column a of `slot`, and returns a·M⁻¹a. From the vectors, a is
    /// left in `work.vector`.
    fn cross_products(
        &mut self,
        slot: usize,
        reference: Option<usize>,
        source: Source,
        cross: &mut Vec<f64>,
    ) -> f64 {
        if let (Source::Gram, Some(gram), Some(l)) = (source, &self.gram, reference) {
            let (own, base) = (gram.row(slot), gram.row(l));
            let offset = own[l] - base[l];
            cross.clear();
            cross.extend(self.state.columns.iter().map(|&j| own[j] - base[j] - offset));
            return own[slot] - base[slot] - offset;
        }
        let vector = &mut self.work.vector;
        zero(vector, self.cuts.dimension());
        self.cuts.accumulate(&[slot], &[1.0], vector);
        self.cuts.accumulate(reference.as_slice(), &[-1.0], vector);
        self.project_vector(cross)
    }

    /// Makes `cross` AᵀM⁻¹v for v = `work.vector`, and returns v·M⁻¹v, both over the free variables.
    fn project_vector(&mut self, cross: &mut Vec<f64>) -> f64 {
        let Self { cuts, metric, state, work, .. } = self;
        work.image.clone_from(&work.vector);
        metric.solve(&mut work.image, &mut work.metric);
        for (entry, &free) in work.image.iter_mut().zip(&state.free) {
            *entry = if free { *entry } else { 0.0 };
        }
        work.slots.clear();
        work.slots.extend(state.basis());
        cuts.products(&work.slots, &work.image, &mut work.products);
        work.weights.resize(cuts.slots(), 0.0);
        for (&slot, &product) in work.slots.iter().zip(&work.products) {
            work.weights[slot] = product;
        }
        self.differences(|slot| self.work.weights[slot], cross);
        dot(&self.work.vector, &self.work.image)
    }

    fn has_small_pivot(&self, position: usize) -> bool {
        let size = self.column_size(self.state.columns[position]);
        self.state.factor.row(position)[0].powi(2) < SMALL_PIVOT * size
    }

    /// The squared size of the numbers that make up the column of `slot`.
    fn column_size(&self, slot: usize) -> f64 {
        self.cuts.peak(slot) + self.reference(slot).map_or(0.0, |l| self.cuts.peak(l))
    }

    /// The squared size of the multiples of the other columns that cancel a new one, whose part
    /// of the factor is `column`.
    fn cancelled_size(&mut self, column: &[f64]) -> f64 {
        column.clone_into(&mut self.work.direction);
        self.state.factor.solve(&mut self.work.direction);
        let multiples = self.work.direction.iter().zip(&self.state.columns);
        multiples.map(|(z, &slot)| z * z * self.column_size(slot)).sum()
    }

    /// Finds the squared pivot as the length of what is left of `work.vector` once the other columns
    /// are taken out, and corrects `column` to match. These are the corrected seminormal equations
    /// (Björck, 1987), which have the accuracy of a QR factorization without storing Q.
    fn reorthogonalize(&mut self, column: &mut [f64]) -> f64 {
        let mut correction = take(&mut self.work.correction);
        // From the first small pivot on the entries are mostly rounding error, and no start at all.
        let trusted = (0..column.len()).take_while(|&j| !self.has_small_pivot(j)).count();
        column[trusted..].fill(0.0);
        column.clone_into(&mut correction);
        let mut pivot = 0.0;
        for _ in 0..4 {
            self.state.factor.solve(&mut correction);
            nonsmooth_linalg::scale(-1.0, &mut correction);
            self.spread(&correction);
            let Self { cuts, work, .. } = self;
            cuts.accumulate(&work.slots, &work.weights, &mut work.vector);
            let left = self.project_vector(&mut correction);
            self.state.factor.solve_transposed(&mut correction);
            axpy(1.0, &correction, column);
            pivot = left - dot(&correction, &correction);
            if pivot > 0.5 * left {
                break;
            }
        }
        self.work.correction = correction;
        pivot
    }
}
