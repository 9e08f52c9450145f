//! OSQP's workspace, kept for as long as the matrices keep their pattern.
//!
//! Every solve starts from the same ρ and from a point that the caller gives, and OSQP's own scaling
//! is off. So an answer does not depend on what the workspace solved before, and a copy or a resumed
//! run, which set up a new one, get the same bits.

use std::fmt;
use std::time::Duration;

use nonsmooth_core::method::Interrupt;
use osqp::{CscMatrix, Problem, Settings, Status};

/// What OSQP takes for infinity. Data beyond it would make it print an error.
pub(super) const INFINITY: f64 = 1e30;

/// OSQP's tolerance. It only has to find the active constraints, on which polishing is exact.
const TOLERANCE: f64 = 1e-6;

/// OSQP's defaults for the first ρ and for the most iterations.
const RHO: f64 = 0.1;
const MAX_ITERATIONS: u32 = 4000;

/// A fixed interval for adapting ρ keeps the iterates independent of the clock.
const RHO_INTERVAL: u32 = 25;

/// Rounds of refinement in polishing, each of which takes out more of its regularization.
const POLISHING_ROUNDS: u32 = 10;

/// Lists by slot are padded to a multiple of this, so that most new cuts keep the pattern.
const PADDING: usize = 8;

pub(super) fn padded(slots: usize) -> usize {
    slots.next_multiple_of(PADDING)
}

/// The problem min x·Px/2 + q·x with l ≤ Ax ≤ u.
pub(super) struct Data {
    pub(super) p: CscMatrix<'static>,
    pub(super) q: Vec<f64>,
    pub(super) a: CscMatrix<'static>,
    pub(super) l: Vec<f64>,
    pub(super) u: Vec<f64>,
}

/// The matrix with the given (column, row, entry). An entry that is zero keeps its place.
pub(super) fn matrix(
    mut entries: Vec<(usize, usize, f64)>,
    rows: usize,
    columns: usize,
) -> CscMatrix<'static> {
    entries.sort_by_key(|&(column, row, _)| (column, row));
    CscMatrix {
        nrows: rows,
        ncols: columns,
        indptr: (0..=columns).map(|j| entries.partition_point(|entry| entry.0 < j)).collect(),
        indices: entries.iter().map(|entry| entry.1).collect(),
        data: entries.iter().map(|entry| entry.2).collect(),
    }
}

#[derive(Default)]
pub(super) struct Workspace {
    loaded: Option<Loaded>,
    set_ups: usize,
}

struct Loaded {
    problem: Problem,
    p: CscMatrix<'static>,
    a: CscMatrix<'static>,
    /// Whether the last solve may have changed ρ.
    has_adapted: bool,
}

impl Workspace {
    /// How often OSQP has been set up anew.
    pub(super) fn set_ups(&self) -> usize {
        self.set_ups
    }

    /// The primal and the dual solution, from zero and the multipliers `y`, if OSQP finds them.
    pub(super) fn solve(
        &mut self,
        data: &Data,
        y: &[f64],
        interrupt: &Interrupt,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let numbers = data.p.data.iter().chain(data.a.data.iter()).chain(&data.q).chain(y);
        let is_interval = |(lower, upper): (&f64, &f64)| {
            -INFINITY <= *lower && lower <= upper && *upper <= INFINITY
        };
        let is_usable = !interrupt.is_due()
            && !data.q.is_empty()
            && numbers.into_iter().all(|number| number.abs() <= INFINITY)
            && data.l.iter().zip(&data.u).all(is_interval);
        let loaded = is_usable.then(|| self.load(data))??;
        loaded.problem.warm_start(&vec![0.0; data.q.len()], y);
        // To OSQP a limit of zero is none.
        loaded.problem.update_time_limit(
            interrupt.time_left().map(|left| left.max(Duration::from_millis(1))),
        );
        let status = loaded.problem.solve();
        loaded.has_adapted = status.rho_updates() > 0;
        // OSQP takes a narrow feasible set for an empty one, so that verdict is left to pivots.
        let (Status::Solved(solution) | Status::SolvedInaccurate(solution)) = status else {
            return None;
        };
        Some((solution.x().to_vec(), solution.y().to_vec()))
    }

    fn load(&mut self, data: &Data) -> Option<&mut Loaded> {
        let fits = |old: &CscMatrix<'_>, new: &CscMatrix<'_>| {
            old.nrows == new.nrows && old.indptr == new.indptr && old.indices == new.indices
        };
        let kept = self.loaded.take().filter(|old| fits(&old.p, &data.p) && fits(&old.a, &data.a));
        let Some(mut loaded) = kept else {
            self.set_ups += 1;
            let problem =
                Problem::new(&data.p, &data.q, &data.a, &data.l, &data.u, &settings()).ok()?;
            let (p, a) = (data.p.clone(), data.a.clone());
            return Some(self.loaded.insert(Loaded { problem, p, a, has_adapted: false }));
        };
        if loaded.has_adapted {
            loaded.problem.update_rho(RHO);
        }
        if loaded.p.data != data.p.data || loaded.a.data != data.a.data {
            loaded.problem.update_P_A(&data.p, &data.a);
            (loaded.p, loaded.a) = (data.p.clone(), data.a.clone());
        }
        loaded.problem.update_lin_cost(&data.q);
        loaded.problem.update_bounds(&data.l, &data.u);
        Some(self.loaded.insert(loaded))
    }
}

fn settings() -> Settings {
    Settings::default()
        .verbose(false)
        .scaling(None)
        .rho(RHO)
        .adaptive_rho_interval(Some(RHO_INTERVAL))
        .eps_abs(TOLERANCE)
        .eps_rel(TOLERANCE)
        .eps_prim_inf(TOLERANCE)
        .eps_dual_inf(TOLERANCE)
        .max_iter(MAX_ITERATIONS)
        .polish(true)
        .polish_refine_iter(POLISHING_ROUNDS)
}

/// A copy sets up its own.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").field("set_ups", &self.set_ups).finish_non_exhaustive()
    }
}
