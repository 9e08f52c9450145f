//! Quadratic lower models of the smooth pieces of f.
//!
//! Cuts on one quadratic piece say more than their maximum does. If H is the piece's Hessian and
//! the pairs (s_j, y_j = Hs_j) are made conjugate with s_j·y_j = 1, then Σ y_j y_jᵀ ≤ H. So the newest
//! cut plus ½ Σ (y_j·(z − x))² still lies below the piece, and is exact on the span of the pairs.
//! That a piece is quadratic is only inferred, so these models choose trial points and prove nothing.

use nonsmooth_bundle::internal::{Supposition, Trial};
use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_linalg::{Rows, axpy, dot, scale};

use super::neighbours::{Neighbour, difference};

/// The largest mismatch at which two cuts are taken to lie on one quadratic. Across a kink the two
/// errors agree this well only by chance, and on any smooth piece they do once the points are close.
const EXACT: f64 = 2e-5;

/// The most pairs in one model, and the most rounds of tangents for one step. More save no calls.
const MAX_PAIRS: usize = 6;
const ROUNDS: usize = 6;

/// A model that rises above the cuts by less than this share of the predicted decrease is left out.
const NEGLIGIBLE: f64 = 0.2;

/// How many refutations or confirmations are remembered.
const MEMORY: i8 = 3;

/// The models, and how far they have earned trust.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Pieces {
    pieces: Vec<Piece>,
    /// Refutations less confirmations, within bounds. The models are used while this is small.
    doubt: i8,
    #[cfg_attr(feature = "serde", serde(skip))]
    work: Work,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Piece {
    cut: CutId,
    point: Vec<f64>,
    value: f64,
    /// The subgradient, and then each y_j.
    rows: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
struct Work {
    offset: Vec<f64>,
    products: Vec<f64>,
    slope: Vec<f64>,
}

impl Piece {
    /// The cut's value at `z`, and what the curvature adds to it.
    fn evaluate(&self, z: &[f64], work: &mut Work) -> (f64, f64) {
        difference(z, &self.point, &mut work.offset);
        work.products.resize(self.rows.len() / z.len(), 0.0);
        Rows::leading(&self.rows, z.len()).products(&work.offset, &mut work.products);
        (self.value + work.products[0], 0.5 * dot(&work.products[1..], &work.products[1..]))
    }

    /// Whether the model lies clearly above a `value` of f at `z`.
    fn is_refuted(&self, z: &[f64], value: f64, work: &mut Work) -> bool {
        let (cut, lift) = self.evaluate(z, work);
        cut + (1.0 - 30.0 * EXACT) * lift > value + 1e-14 * value.abs()
    }

    /// Supposes the tangent at `z`, where the model was last evaluated to `value`.
    fn suppose_tangent(
        &self,
        z: &[f64],
        value: f64,
        center: (&[f64], f64),
        work: &mut Work,
        bundle: &mut Supposition<'_>,
    ) {
        work.products[0] = 1.0;
        work.slope.clear();
        work.slope.resize(z.len(), 0.0);
        Rows::leading(&self.rows, z.len()).accumulate(&work.products, &mut work.slope);
        difference(center.0, z, &mut work.offset);
        bundle.add(&work.slope, center.1 - value - dot(&work.slope, &work.offset));
    }
}

impl Pieces {
    /// Tests the models against the trial point, and makes one for its cut `new`.
    pub(super) fn learn(
        &mut self,
        bundle: &Bundle,
        trial: &Trial<'_>,
        new: CutId,
        neighbours: &[Neighbour],
    ) {
        let exact =
            neighbours.iter().filter(|neighbour| neighbour.mismatch < EXACT).take(MAX_PAIRS);
        self.pieces.retain(|piece| {
            bundle.contains(piece.cut) && exact.clone().all(|n| n.cut != piece.cut)
        });
        let (value, before) = (trial.answer.value(), self.pieces.len());
        self.pieces.retain(|piece| !piece.is_refuted(trial.x, value, &mut self.work));
        self.doubt += i8::from(self.pieces.len() < before);
        if exact.clone().next().is_some() {
            let (rows, confirmed) = conjugate(bundle, trial, exact);
            let piece = Piece { cut: new, point: trial.x.to_vec(), value, rows };
            if !piece.is_refuted(bundle.center(), bundle.center_value(), &mut self.work) {
                self.pieces.push(piece);
            }
            self.doubt -= i8::from(confirmed);
        }
        self.doubt = self.doubt.clamp(-MEMORY, MEMORY);
    }

    /// Minimizes the models together with the cuts and the prox term, by supposing at most `most`
    /// tangents, starting from the trial point `z`. Returns whether the models changed anything.
    pub(super) fn refine(
        &mut self,
        bundle: &mut Supposition<'_>,
        center: (&[f64], f64),
        z: &mut [f64],
        most: usize,
    ) -> bool {
        for round in 0..ROUNDS {
            let (decrease, before) = (bundle.predicted_decrease(), bundle.count());
            for piece in self.pieces.iter().rev() {
                let (cut, lift) = piece.evaluate(z, &mut self.work);
                let excess = cut + lift - (center.1 - decrease);
                if excess.min(lift) > NEGLIGIBLE * decrease && bundle.count() < most {
                    piece.suppose_tangent(z, cut + lift, center, &mut self.work, bundle);
                    // The first trial point can be far off, and the center never is.
                    if round == 0 {
                        let (cut, lift) = piece.evaluate(center.0, &mut self.work);
                        piece.suppose_tangent(center.0, cut + lift, center, &mut self.work, bundle);
                    }
                }
            }
            if bundle.count() == before {
                break;
            }
            if !bundle.solve() {
                return false;
            }
            bundle.trial_point(z);
        }
        bundle.count() > 0
    }

    /// Whether there are models, and they have not been refuted more often than chance explains.
    pub(super) fn are_usable(&self) -> bool {
        !self.pieces.is_empty() && self.doubt <= 1
    }

    pub(super) fn is_sound(&self, n: usize) -> bool {
        let fits =
            |p: &Piece| p.point.len() == n && p.rows.len() >= n && p.rows.len().is_multiple_of(n);
        self.pieces.iter().all(fits) && (-MEMORY..=MEMORY).contains(&self.doubt)
    }
}

/// The rows of a [`Piece`], and whether a third cut has confirmed that the piece is quadratic.
fn conjugate<'a>(
    bundle: &Bundle,
    trial: &Trial<'_>,
    exact: impl Iterator<Item = &'a Neighbour>,
) -> (Vec<f64>, bool) {
    let n = trial.x.len();
    let (mut rows, mut steps) = (trial.answer.subgradient().to_vec(), Vec::new());
    let (mut s, mut y, mut confirmed) = (Vec::new(), Vec::new(), false);
    for neighbour in exact {
        let mut symmetric = neighbour.pair(bundle, trial, &mut s, &mut y).is_some();
        for (earlier_y, earlier_s) in rows[n..].chunks(n).zip(steps.chunks(n)) {
            // One Hessian behind both pairs would make these equal.
            let (a, b) = (dot(earlier_y, &s), dot(earlier_s, &y));
            symmetric &= (a - b).abs() < 10.0 * EXACT * neighbour.distance.sqrt();
            axpy(-a, earlier_s, &mut s);
            axpy(-b, earlier_y, &mut y);
        }
        confirmed |= symmetric && !steps.is_empty();
        // What is left of a nearly dependent pair is mostly the mismatch.
        let left = dot(&s, &y);
        if symmetric && left > 0.01 * neighbour.distance {
            scale(1.0 / left.sqrt(), &mut s);
            scale(1.0 / left.sqrt(), &mut y);
            rows.extend(&y);
            steps.extend(&s);
        }
    }
    (rows, confirmed)
}
