//! Certificates from a bundle.

use std::mem::take;

use nonsmooth_core::method::{Monitor, Stop};

use super::Bundle;

/// How many times the search for a certificate lengthens the step, each time by `PROBE_FACTOR`.
const PROBES: usize = 6;
const PROBE_FACTOR: f64 = 30.0;

impl Bundle {
    /// Hands the monitor the aggregate cut of the last solve, and any contradiction among the cuts.
    ///
    /// A small predicted decrease proves little, since μ may be large. When it is small enough to
    /// matter, this looks for a better certificate by solving with ever smaller μ, which trades
    /// error for a shorter subgradient and costs no oracle call. The last solve is then restored.
    ///
    /// # Errors
    ///
    /// Ends the run if the monitor finds the certificate good enough.
    pub fn certify(&mut self, monitor: &mut Monitor) -> Result<(), Stop> {
        let (violation, magnitude) = take(&mut self.violation);
        if violation > 0.0 {
            monitor.note_violation(violation, magnitude);
        }
        self.submit(monitor)?;
        let is_promising = |bundle: &Self, monitor: &Monitor| {
            let slack = bundle.center_value() - monitor.best_value();
            bundle.predicted_decrease() <= monitor.attainable_gap() + slack
        };
        if !is_promising(self, monitor) {
            return Ok(());
        }
        let solved = self.qp.state.clone();
        for _ in 0..PROBES {
            let longer = PROBE_FACTOR * self.qp.state.step_size;
            if self.qp.solve_from_basis(longer, self.accuracy.max(1e-3)).is_err() {
                break;
            }
            self.submit(monitor)?;
            if !is_promising(self, monitor) {
                break;
            }
        }
        self.qp.restore(solved);
        self.submit(monitor)
    }

    fn submit(&mut self, monitor: &mut Monitor) -> Result<(), Stop> {
        let (value, mut error) = (self.center_value(), self.aggregate_error());
        let mut s = &self.qp.state.aggregate;
        if self.bounds.is_some() {
            self.work.vector.clone_from(s);
            error += self.qp.add_normals(&mut self.work.vector);
            s = &self.work.vector;
        }
        monitor.certify(&self.center, value, s, error)
    }
}
