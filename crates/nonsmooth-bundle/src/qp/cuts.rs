//! Storage for the cuts.

use nonsmooth_core::method::Subgradient;
use nonsmooth_linalg::{Rows, axpy, scale};

use super::{reserve, zero};

/// What a row of the QP stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Role {
    /// A cut of this term's model.
    Term(usize),
    /// The constraint g·d ≤ e.
    Inequality,
    /// The constraint g·d = e.
    Equality,
}

/// The cuts, each in a slot that it keeps until it is removed. Dense slopes share one buffer.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Cuts {
    dimension: usize,
    rows: Vec<f64>,
    spare_rows: Vec<usize>,
    slots: Vec<Slot>,
    /// The slots in use, oldest first.
    live: Vec<usize>,
    spare_slots: Vec<usize>,
    /// Whether every cut so far has been dense, and in the row of its slot's number.
    aligned: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    picked: Vec<usize>,
    #[cfg_attr(feature = "serde", serde(skip))]
    numbers: Vec<f64>,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Slot {
    slope: Slope,
    role: Role,
    error: f64,
    /// g·M⁻¹g
    square: f64,
    /// The largest `square` since it was computed afresh, which sets its rounding error.
    peak: f64,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Slope {
    Row(usize),
    /// Sorted by index, without repeats.
    Sparse(Vec<(usize, f64)>),
}

impl Cuts {
    pub(super) fn new(dimension: usize) -> Self {
        Self {
            dimension,
            rows: Vec::new(),
            spare_rows: Vec::new(),
            slots: Vec::new(),
            live: Vec::new(),
            spare_slots: Vec::new(),
            aligned: true,
            picked: Vec::new(),
            numbers: Vec::new(),
        }
    }

    /// Makes room for `slots` cuts, apart from their slopes.
    pub(super) fn reserve(&mut self, slots: usize) {
        for list in [&mut self.live, &mut self.spare_slots, &mut self.spare_rows, &mut self.picked]
        {
            reserve(list, slots);
        }
        reserve(&mut self.slots, slots);
        reserve(&mut self.numbers, slots);
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// One more than the largest slot ever used.
    pub(crate) fn slots(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn live(&self) -> &[usize] {
        &self.live
    }

    pub(crate) fn role(&self, slot: usize) -> Role {
        self.slots[slot].role
    }

    /// The term of a cut, or `None` for a constraint.
    pub(crate) fn term(&self, slot: usize) -> Option<usize> {
        if let Role::Term(term) = self.role(slot) { Some(term) } else { None }
    }

    /// Writes −e_i by slot.
    pub(super) fn write_negated_errors(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.slots).for_each(|(value, cut)| *value = -cut.error);
    }

    /// Makes `dense` the slope of a cut.
    pub(crate) fn copy_slope(&self, slot: usize, dense: &mut Vec<f64>) {
        match self.slope(slot) {
            Subgradient::Dense(entries) => entries.clone_into(dense),
            Subgradient::Sparse(entries) => {
                zero(dense, self.dimension);
                entries.iter().for_each(|&(j, entry)| dense[j] = entry);
            }
        }
    }

    pub(crate) fn error(&self, slot: usize) -> f64 {
        self.slots[slot].error
    }

    pub(crate) fn set_error(&mut self, slot: usize, error: f64) {
        self.slots[slot].error = error;
    }

    pub(super) fn square(&self, slot: usize) -> f64 {
        self.slots[slot].square
    }

    pub(super) fn peak(&self, slot: usize) -> f64 {
        self.slots[slot].peak
    }

    pub(super) fn norm(&self, slot: usize) -> f64 {
        self.square(slot).sqrt()
    }

    pub(super) fn set_square(&mut self, slot: usize, square: f64) {
        (self.slots[slot].square, self.slots[slot].peak) = (square.abs(), square.abs());
    }

    pub(super) fn shift_square(&mut self, slot: usize, change: f64) {
        let cut = &mut self.slots[slot];
        cut.square = (cut.square + change).abs();
        cut.peak = cut.peak.max(cut.square);
    }

    /// Whether metric updates have cancelled three digits of some norm.
    pub(super) fn norms_have_decayed(&self) -> bool {
        self.live.iter().any(|&slot| self.peak(slot) > 1e6 * self.square(slot))
    }

    pub(crate) fn slope(&self, slot: usize) -> Subgradient<'_> {
        match &self.slots[slot].slope {
            Slope::Row(row) => Subgradient::Dense(&self.rows[self.span(*row)]),
            Slope::Sparse(entries) => Subgradient::Sparse(entries),
        }
    }

    pub(super) fn entry(&self, slot: usize, j: usize) -> f64 {
        match &self.slots[slot].slope {
            Slope::Row(row) => self.rows[row * self.dimension + j],
            Slope::Sparse(entries) => {
                entries.binary_search_by_key(&j, |entry| entry.0).map_or(0.0, |at| entries[at].1)
            }
        }
    }

    pub(super) fn insert(&mut self, slope: Subgradient<'_>, role: Role, error: f64) -> usize {
        let slope = match slope {
            Subgradient::Dense(entries) => Slope::Row(self.store_row(entries)),
            Subgradient::Sparse(entries) => Slope::Sparse(canonical(entries.to_vec())),
        };
        let cut = Slot { slope, role, error, square: 0.0, peak: 0.0 };
        let slot = self.spare_slots.pop().unwrap_or(self.slots.len());
        self.aligned &= matches!(cut.slope, Slope::Row(row) if row == slot);
        match self.slots.get_mut(slot) {
            Some(spare) => *spare = cut,
            None => self.slots.push(cut),
        }
        self.live.push(slot);
        slot
    }

    pub(super) fn remove(&mut self, slot: usize) {
        let slope = std::mem::replace(&mut self.slots[slot].slope, Slope::Sparse(Vec::new()));
        if let Slope::Row(row) = slope {
            self.spare_rows.push(row);
        }
        if let Some(position) = self.live.iter().rposition(|&other| other == slot) {
            self.live.remove(position);
        }
        self.spare_slots.push(slot);
    }

    /// Moves the cut `kept` the given `share` of the way to the cut `gone`.
    pub(super) fn blend(&mut self, kept: usize, gone: usize, share: f64) {
        self.slots[kept].error = (1.0 - share) * self.error(kept) + share * self.error(gone);
        match (&self.slots[kept].slope, &self.slots[gone].slope) {
            (&Slope::Row(a), &Slope::Row(b)) => {
                let spans = [self.span(a), self.span(b)];
                if let Ok([kept, gone]) = self.rows.get_disjoint_mut(spans) {
                    scale(1.0 - share, kept);
                    axpy(share, gone, kept);
                }
            }
            (Slope::Sparse(a), Slope::Sparse(b)) => {
                let a = a.iter().map(|&(j, entry)| (j, (1.0 - share) * entry));
                let both = a.chain(b.iter().map(|&(j, entry)| (j, share * entry))).collect();
                self.slots[kept].slope = Slope::Sparse(canonical(both));
            }
            _ => {
                let mut sum = vec![0.0; self.dimension];
                self.accumulate(&[kept, gone], &[1.0 - share, share], &mut sum);
                if let Slope::Row(row) = self.slots[kept].slope {
                    self.spare_rows.push(row);
                }
                self.slots[kept].slope = Slope::Row(self.store_row(&sum));
            }
        }
    }

    /// Makes `products` the inner products of `x` with the slopes in `slots`.
    pub(crate) fn products(&mut self, slots: &[usize], x: &[f64], products: &mut Vec<f64>) {
        if self.aligned {
            products.resize(slots.len(), 0.0);
            return Rows::picked(&self.rows, self.dimension, slots).products(x, products);
        }
        self.pick_rows(slots);
        zero(products, self.picked.len());
        Rows::picked(&self.rows, self.dimension, &self.picked).products(x, products);
        if products.len() < slots.len() {
            std::mem::swap(products, &mut self.numbers);
            let mut dense = self.numbers.iter().copied();
            products.clear();
            products.extend(slots.iter().map(|&slot| match &self.slots[slot].slope {
                Slope::Row(_) => dense.next().unwrap_or_default(),
                Slope::Sparse(entries) => entries.iter().map(|&(j, entry)| entry * x[j]).sum(),
            }));
        }
    }

    /// Adds the slopes in `slots`, times their `weights`, to `sum`.
    pub(crate) fn accumulate(&mut self, slots: &[usize], weights: &[f64], sum: &mut [f64]) {
        if self.aligned {
            let weights = &weights[..slots.len()];
            return Rows::picked(&self.rows, self.dimension, slots).accumulate(weights, sum);
        }
        self.pick_rows(slots);
        self.numbers.clear();
        for (&slot, &weight) in slots.iter().zip(weights) {
            match &self.slots[slot].slope {
                Slope::Row(_) => self.numbers.push(weight),
                Slope::Sparse(entries) => entries.iter().for_each(|&(j, g)| sum[j] += weight * g),
            }
        }
        Rows::picked(&self.rows, self.dimension, &self.picked).accumulate(&self.numbers, sum);
    }

    pub(super) fn is_sound(&self, dimension: usize, terms: usize) -> bool {
        let rows = self.rows.len() / dimension;
        let mut listed: Vec<usize> = self.live.iter().chain(&self.spare_slots).copied().collect();
        listed.sort_unstable();
        let is_sound = |cut: &Slot| {
            !matches!(cut.role, Role::Term(term) if term >= terms)
                && match &cut.slope {
                    Slope::Row(row) => *row < rows,
                    Slope::Sparse(entries) => entries.iter().all(|entry| entry.0 < dimension),
                }
        };
        self.dimension == dimension
            && self.rows.len() == rows * dimension
            && listed.into_iter().eq(0..self.slots.len())
            && (!self.aligned || rows == self.slots.len())
            && self.spare_rows.iter().all(|&row| row < rows)
            && self.slots.iter().all(is_sound)
    }

    fn pick_rows(&mut self, slots: &[usize]) {
        self.picked.clear();
        self.picked.extend(slots.iter().filter_map(|&slot| match self.slots[slot].slope {
            Slope::Row(row) => Some(row),
            Slope::Sparse(_) => None,
        }));
    }

    fn store_row(&mut self, entries: &[f64]) -> usize {
        if let Some(row) = self.spare_rows.pop() {
            let span = self.span(row);
            self.rows[span].copy_from_slice(entries);
            return row;
        }
        self.rows.extend_from_slice(entries);
        self.rows.len() / self.dimension - 1
    }

    fn span(&self, row: usize) -> std::ops::Range<usize> {
        row * self.dimension..(row + 1) * self.dimension
    }
}

/// Sorts sparse entries and adds up those that share an index.
fn canonical(mut entries: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|later, earlier| {
        let same = later.0 == earlier.0;
        if same {
            earlier.1 += later.1;
        }
        same
    });
    entries
}
