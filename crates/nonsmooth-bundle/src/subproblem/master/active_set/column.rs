//! The column that a cut would add to the factor, and how far it can be trusted.

use nonsmooth_linalg::{axpy, dot, scale};

use super::basis::{Basis, Combination};
use super::products::Data;
use super::{reserve, zero};

/// A squared pivot within this factor of its rounding error is not trusted.
const DOUBTFUL: f64 = 1e5;

/// A squared pivot below this share of its column's squared size counts as small.
const SMALL_PIVOT: f64 = 1e-7;

/// Below this share, cancellation against the other columns adds to a pivot's rounding error.
const CANCELLING: f64 = 1e-4;

/// A column is independent if its squared pivot is this many times its rounding error.
const INDEPENDENT: f64 = 100.0;

/// The most rounds of orthogonalization. Each gains about half the digits that are left.
const ORTHOGONALIZATIONS: usize = 4;

/// The diagonal entry of a new column of the factor.
pub(super) struct Pivot {
    /// It is never below its rounding error, so that a dependent column has one too.
    pub(super) value: f64,
    pub(super) is_independent: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// The entries above the pivot.
    pub(super) entries: Vec<f64>,
    /// Multiples of the other columns, and the cuts that those come to.
    multiples: Vec<f64>,
    combination: Combination,
    remainder: Remainder,
}

/// What is left of a cut's column of A once multiples of the others are taken out.
#[derive(Clone, Debug, Default)]
struct Remainder {
    vector: Vec<f64>,
    /// Buffers: M⁻¹ times the vector, the metric's own, and the products with the basis.
    image: Vec<f64>,
    work: Vec<f64>,
    members: Vec<usize>,
    products: Vec<f64>,
    by_slot: Vec<f64>,
}

impl Column {
    /// Computes the entries and the pivot for a cut that rises above the model by `excess`.
    pub(super) fn compute(
        &mut self,
        data: Data<'_>,
        basis: &Basis,
        slot: usize,
        excess: f64,
    ) -> Pivot {
        let square = self.cross_products(data, basis, slot);
        basis.factor.solve_transposed(&mut self.entries);
        let mut pivot = square - dot(&self.entries, &self.entries);

        let mut size = column_size(data, basis, slot);
        if pivot < CANCELLING * size {
            size += self.cancelled_size(data, basis);
        }
        let mut noise = 4.0 * data.products.precision() * size;
        // A pivot matters only if the Newton step that it gives is not cut short anyway.
        let matters = excess.abs() < DOUBTFUL * DOUBTFUL * data.step_size * noise;
        if data.gram.is_none() && pivot < DOUBTFUL * noise && matters {
            let fixed = basis.free.iter().filter(|&&free| !free).count();
            let is_full = basis.columns.len() >= data.cuts.dimension() - fixed;
            pivot = if is_full { 0.0 } else { self.reorthogonalize(data, basis) };
            size = column_size(data, basis, slot) + self.cancelled_size(data, basis);
            noise = (8.0 * data.products.precision()).powi(2) * size;
        }
        let value = pivot.max(noise).max(1e-200).sqrt();
        Pivot { value, is_independent: pivot > INDEPENDENT * noise }
    }

    /// Σ|z_i|, for the multiples z of the other columns that make up a dependent one.
    pub(super) fn amplification(&self) -> f64 {
        self.multiples.iter().map(|z| z.abs()).sum()
    }

    pub(super) fn reserve(&mut self, slots: usize, dimension: usize) {
        let Remainder { vector, image, members, products, by_slot, .. } = &mut self.remainder;
        for numbers in [&mut self.entries, &mut self.multiples, products, by_slot] {
            reserve(numbers, slots);
        }
        reserve(members, slots);
        reserve(vector, dimension);
        reserve(image, dimension);
        self.combination.reserve(slots);
    }

    /// Makes the entries AᵀM⁻¹a for the column a of `slot`, and returns a·M⁻¹a. From the vectors, a
    /// is left as the remainder.
    fn cross_products(&mut self, data: Data<'_>, basis: &Basis, slot: usize) -> f64 {
        let reference = basis.reference(data.cuts, slot);
        if let (Some(gram), Some(l), 0) = (data.gram, reference, data.cuts.row_count()) {
            let (own, base) = (gram.row(slot), gram.row(l));
            let offset = own[l] - base[l];
            self.entries.clear();
            self.entries.extend(basis.columns.iter().map(|&j| own[j] - base[j] - offset));
            return own[slot] - base[slot] - offset;
        }
        if let Some(gram) = data.gram {
            let (own, base) = (gram.row(slot), reference.map(|l| gram.row(l)));
            let product = |j: usize| own[j] - base.map_or(0.0, |base| base[j]);
            basis.differences(data.cuts, product, &mut self.entries);
            return product(slot) - reference.map_or(0.0, product);
        }
        let vector = &mut self.remainder.vector;
        zero(vector, data.cuts.dimension());
        data.cuts.accumulate(&[slot], &[1.0], vector);
        data.cuts.accumulate(reference.as_slice(), &[-1.0], vector);
        self.remainder.project(data, basis, &mut self.entries)
    }

    /// The squared size of the multiples of the other columns that cancel this one.
    fn cancelled_size(&mut self, data: Data<'_>, basis: &Basis) -> f64 {
        self.multiples.clone_from(&self.entries);
        basis.factor.solve(&mut self.multiples);
        let multiples = self.multiples.iter().zip(&basis.columns);
        multiples.map(|(z, &slot)| z * z * column_size(data, basis, slot)).sum()
    }

    /// Finds the squared pivot as the length of the remainder once the other columns are taken out,
    /// and corrects the entries to match. These are the corrected seminormal equations (Björck,
    /// 1987), which have the accuracy of a QR factorization without storing Q.
    fn reorthogonalize(&mut self, data: Data<'_>, basis: &Basis) -> f64 {
        let Self { entries, multiples: correction, combination, remainder } = self;
        // From the first small pivot on the entries are mostly rounding error, and no start at all.
        let trusted = (0..entries.len()).take_while(|&j| !has_small_pivot(data, basis, j)).count();
        entries[trusted..].fill(0.0);
        correction.clone_from(entries);
        let mut pivot = 0.0;
        for _ in 0..ORTHOGONALIZATIONS {
            basis.factor.solve(correction);
            scale(-1.0, correction);
            combination.set_to_columns(data, basis, correction);
            combination.add_to(data.cuts, &mut remainder.vector);
            let left = remainder.project(data, basis, correction);
            basis.factor.solve_transposed(correction);
            axpy(1.0, correction, entries);
            pivot = left - dot(correction, correction);
            if pivot > 0.5 * left {
                break;
            }
        }
        pivot
    }
}

impl Remainder {
    /// Makes `cross` AᵀM⁻¹v for this v, and returns v·M⁻¹v, both over the free variables.
    fn project(&mut self, data: Data<'_>, basis: &Basis, cross: &mut Vec<f64>) -> f64 {
        self.image.clone_from(&self.vector);
        data.metric.solve(&mut self.image, &mut self.work);
        for (entry, &free) in self.image.iter_mut().zip(&basis.free) {
            *entry = if free { *entry } else { 0.0 };
        }
        self.members.clear();
        self.members.extend(basis.members());
        data.cuts.products(&self.members, &self.image, &mut self.products);
        self.by_slot.resize(data.cuts.slots(), 0.0);
        for (&slot, &product) in self.members.iter().zip(&self.products) {
            self.by_slot[slot] = product;
        }
        basis.differences(data.cuts, |slot| self.by_slot[slot], cross);
        dot(&self.vector, &self.image)
    }
}

/// Whether the column at `position` of the basis is nearly dependent on those before it.
pub(super) fn has_small_pivot(data: Data<'_>, basis: &Basis, position: usize) -> bool {
    let size = column_size(data, basis, basis.columns[position]);
    basis.factor.row(position)[0].powi(2) < SMALL_PIVOT * size
}

/// The squared size of the numbers that make up the column of `slot`.
fn column_size(data: Data<'_>, basis: &Basis, slot: usize) -> f64 {
    let peak = |slot| data.products.peak(slot);
    peak(slot) + basis.reference(data.cuts, slot).map_or(0.0, peak)
}
