//! The OSQP engine: OSQP finds the active cuts, and the active-set method refines its answer.
//!
//! OSQP's own verdict is not relied on. It can report success after polishing made things worse,
//! and its accuracy is far from what a bundle method needs at the end.

use nonsmooth_core::method::Subgradient;
use osqp::{CscMatrix, Problem, Settings, Status};

use super::active_set::ActiveSet;
use super::{Failure, Qp, QpEngine, Role, Source, zero};

/// What OSQP takes for infinity. Data beyond it would make it print an error.
const INFINITY: f64 = 1e30;

/// OSQP's tolerance on the dual. Multipliers below ten times this are taken for zero.
const TOLERANCE: f64 = 1e-7;

/// Its tolerance on the primal, where an iteration costs far more than a pivot.
const PRIMAL_TOLERANCE: f64 = 1e-4;

/// A QP that takes OSQP more iterations than this is finished sooner by pivots from the last basis.
const MAX_ITERATIONS: u32 = 200;

pub(super) struct Osqp;

impl QpEngine for Osqp {
    fn solve(&self, qp: &mut Qp, accuracy: f64) -> Result<(), Failure> {
        let is_cut = |&slot: &usize| matches!(qp.cuts.role(slot), Role::Term(_));
        let constrained = !qp.cuts.live().iter().all(is_cut);
        let multipliers =
            if constrained || qp.is_bounded() { qp.solve_primal() } else { qp.solve_dual() };
        if let Some(multipliers) = multipliers {
            qp.adopt(&multipliers);
        }
        // A cut may be left slightly violated, but never a constraint.
        ActiveSet.solve(qp, if constrained { 0.0 } else { accuracy })
    }
}

/// The problem min x·Px/2 + q·x with l ≤ Ax ≤ u. The matrices are lists of (column, row, entry).
#[derive(Default)]
struct Data {
    p: Vec<(usize, usize, f64)>,
    q: Vec<f64>,
    a: Vec<(usize, usize, f64)>,
    l: Vec<f64>,
    u: Vec<f64>,
}

impl Data {
    fn add_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, lower: f64, upper: f64) {
        let row = self.l.len();
        self.a.extend(entries.into_iter().map(|(column, entry)| (column, row, entry)));
        self.l.push(lower.clamp(-INFINITY, INFINITY));
        self.u.push(upper.clamp(-INFINITY, INFINITY));
    }

    fn set_up(mut self, tolerance: f64) -> Option<Problem> {
        let entries = self.p.iter().chain(&self.a).map(|entry| &entry.2);
        let usable = !self.q.is_empty()
            && entries.chain(&self.q).all(|entry| entry.abs() <= INFINITY)
            && self.l.iter().zip(&self.u).all(|(lower, upper)| lower <= upper);
        // A fixed interval for adapting rho keeps the iterates independent of the clock.
        let settings = Settings::default()
            .verbose(false)
            .eps_abs(tolerance)
            .eps_rel(tolerance)
            .eps_prim_inf(TOLERANCE)
            .max_iter(MAX_ITERATIONS)
            .polish(true)
            .adaptive_rho_interval(Some(25));
        let (n, m) = (self.q.len(), self.l.len());
        let (p, a) = (compress(&mut self.p, n, n), compress(&mut self.a, m, n));
        usable.then(|| Problem::new(p, &self.q, a, &self.l, &self.u, &settings).ok())?
    }
}

impl Qp {
    /// The largest norm in the basis, or of any cut if there is no basis yet.
    fn gradient_scale(&self) -> f64 {
        let largest = |most: f64, slot: usize| most.max(self.cuts.norm(slot));
        let active = self.survey(Source::Vectors).longest;
        let norm =
            if active > 0.0 { active } else { self.cuts.live().iter().copied().fold(0.0, largest) };
        if norm > 0.0 { norm } else { 1.0 }
    }

    /// The multipliers of the live cuts from the dual, in which each cut is scaled to at most unit
    /// length. It is warm-started from the last multipliers.
    fn solve_dual(&mut self) -> Option<Vec<f64>> {
        let (live, unit) = (self.cuts.live().to_vec(), self.gradient_scale());
        let sizes: Vec<f64> = live.iter().map(|&slot| self.cuts.norm(slot).max(unit)).collect();
        let mut data = Data::default();
        for (j, &slot) in live.iter().enumerate() {
            self.gram_column(slot, &live[..=j]);
            for (i, product) in self.work.products.iter().enumerate() {
                // The shift outweighs rounding, which could make OSQP refuse P as indefinite.
                let shift = if i == j { 1e-12 } else { 0.0 };
                data.p.push((j, i, product / (sizes[i] * sizes[j]) + shift));
            }
            let cost = self.cuts.error(slot) / (self.state.step_size * unit * sizes[j]);
            data.q.push(cost.min(1e8));
            data.add_row([(j, 1.0)], 0.0, INFINITY);
        }
        for term in 0..self.state.references.len() {
            let own = (0..live.len()).filter(|&j| self.cuts.role(live[j]) == Role::Term(term));
            data.add_row(own.map(|j| (j, unit / sizes[j])), 1.0, 1.0);
        }
        let mut problem = data.set_up(TOLERANCE)?;
        let last =
            live.iter().zip(&sizes).map(|(&slot, size)| self.state.multipliers[slot] * size / unit);
        problem.warm_start_x(&last.collect::<Vec<_>>());
        let scaled = problem.solve().x()?.to_vec();
        let significant = |x: f64| if x > 10.0 * TOLERANCE { x } else { 0.0 };
        Some(scaled.iter().zip(&sizes).map(|(&x, size)| significant(x) * unit / size).collect())
    }

    /// Leaves in `work.products` the inner products of one cut with `others`.
    fn gram_column(&mut self, slot: usize, others: &[usize]) {
        let Self { cuts, metric, gram, work, .. } = self;
        if let Some(gram) = gram {
            work.products.clear();
            return work.products.extend(others.iter().map(|&other| gram.row(slot)[other]));
        }
        zero(&mut work.image, cuts.dimension());
        cuts.accumulate(&[slot], &[1.0], &mut work.image);
        metric.solve(&mut work.image, &mut work.metric);
        cuts.products(others, &work.image, &mut work.products);
    }

    /// The multipliers from the primal, which keeps bounds and constraints sparse. Its variables are
    /// the step, scaled so that the diagonal metric becomes the identity, and one level for each term.
    fn solve_primal(&self) -> Option<Vec<f64>> {
        let (n, terms) = (self.cuts.dimension(), self.state.references.len());
        let (unit, t) = (self.gradient_scale(), self.state.step_size);
        let roots: Vec<f64> = (0..n).map(|j| self.metric.inverse_diagonal(j).sqrt()).collect();
        let mut data = Data { p: (0..n).map(|j| (j, j, 1.0)).collect(), ..Data::default() };
        data.q = [vec![0.0; n], vec![1.0; terms]].concat();
        for &slot in self.cuts.live() {
            let mut row: Vec<(usize, f64)> = match self.cuts.slope(slot) {
                Subgradient::Dense(entries) => entries.iter().copied().enumerate().collect(),
                Subgradient::Sparse(entries) => entries.to_vec(),
            };
            row.retain(|entry| entry.1 != 0.0);
            row.iter_mut().for_each(|(j, entry)| *entry *= roots[*j] / unit);
            let (role, side) = (self.cuts.role(slot), self.cuts.error(slot) / (t * unit * unit));
            if let Role::Term(term) = role {
                row.push((n + term, -1.0));
            }
            data.add_row(row, if role == Role::Equality { side } else { -INFINITY }, side);
        }
        if let Some(room) = &self.room {
            for (j, root) in roots.iter().enumerate() {
                let length = t * unit * root;
                data.add_row([(j, 1.0)], room.lower[j] / length, room.upper[j] / length);
            }
        }
        let mut duals: Vec<f64> =
            self.cuts.live().iter().map(|&slot| self.state.multipliers[slot]).collect();
        duals.resize(data.l.len(), 0.0);
        let mut problem = data.set_up(PRIMAL_TOLERANCE)?;
        problem.warm_start_y(&duals);
        // OSQP takes a narrow feasible set for an empty one, so that verdict too is left to pivots.
        let (Status::Solved(solution) | Status::SolvedInaccurate(solution)) = problem.solve()
        else {
            return None;
        };
        let significant = |&y: &f64| if y.abs() > 10.0 * TOLERANCE { y } else { 0.0 };
        Some(solution.y()[..self.cuts.live().len()].iter().map(significant).collect())
    }

    /// Starts a new basis from the independent cuts among those with a multiplier, largest first.
    fn adopt(&mut self, multipliers: &[f64]) {
        let live = self.cuts.live().iter().copied().zip(multipliers.iter().copied());
        let is_active = |&(slot, multiplier): &(usize, f64)| match self.cuts.role(slot) {
            Role::Equality => multiplier.abs() > 0.0,
            _ => multiplier > 0.0,
        };
        let mut support: Vec<(usize, f64)> = live.filter(is_active).collect();
        support.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        self.clear_basis();
        // The new multipliers will decide anew which variables are free.
        self.state.free.fill(true);
        for (slot, multiplier) in support {
            self.state.multipliers[slot] = multiplier;
            if !self.enter(slot, Source::Vectors, 0.0) {
                self.evict(slot);
            }
        }
    }
}

fn compress(
    entries: &mut [(usize, usize, f64)],
    rows: usize,
    columns: usize,
) -> CscMatrix<'static> {
    entries.sort_unstable_by_key(|&(column, row, _)| (column, row));
    CscMatrix {
        nrows: rows,
        ncols: columns,
        indptr: (0..=columns).map(|j| entries.partition_point(|entry| entry.0 < j)).collect(),
        indices: entries.iter().map(|entry| entry.1).collect(),
        data: entries.iter().map(|entry| entry.2).collect(),
    }
}
