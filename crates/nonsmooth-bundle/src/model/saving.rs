//! The model to and from the saved types.

use nonsmooth_core::method::{Bounds, Subgradient};

use super::{Contradiction, Cuts, Model, Record, Role};
use crate::saved;

impl Model {
    pub(crate) fn save(&self) -> saved::Model {
        saved::Model {
            center: self.center.clone(),
            levels: self.levels.clone(),
            slopes: self.slopes.clone(),
            bounds: self.confinement.bounds().map(|b| (b.lower.clone(), b.upper.clone())),
            cuts: self.cuts.live().iter().map(|&slot| self.save_cut(slot)).collect(),
            free_slots: self.cuts.spare_slots().to_vec(),
            rows: self.confinement.rows.clone(),
            bound_rows: self.confinement.bound_rows.clone(),
            capacity: self.capacity,
            ceiling: self.ceiling,
            thins: self.thins,
            serial: self.serial,
            solves: self.solves,
            contradiction: (self.contradiction.violation, self.contradiction.magnitude),
        }
    }

    fn save_cut(&self, slot: usize) -> saved::Cut {
        let Record { serial, idle_since, is_new, magnitude, primal, point, distance, miss } =
            self.records[slot].clone();
        let role = match self.cuts.role(slot) {
            Role::Term(term) => saved::Role::Term(term),
            Role::Inequality => saved::Role::Inequality,
            Role::Equality => saved::Role::Equality,
        };
        let slope = match self.cuts.slope(slot) {
            Subgradient::Dense(entries) => saved::Slope::Dense(entries.to_vec()),
            Subgradient::Sparse(entries) => saved::Slope::Sparse(entries.to_vec()),
        };
        let error = self.cuts.error(slot);
        saved::Cut {
            slot,
            serial,
            role,
            slope,
            error,
            idle_since,
            is_new,
            magnitude,
            primal,
            point,
            distance,
            miss,
        }
    }

    pub(crate) fn resume(saved: saved::Model) -> Self {
        let mut model = Self::new(&saved.center, saved.levels.len(), saved.capacity, saved.thins);
        let listed: Vec<_> = saved.cuts.iter().map(row).collect();
        model.cuts = Cuts::arranged(saved.center.len(), &listed, &saved.free_slots);
        model.records.resize_with(model.cuts.slots(), Record::default);
        for saved::Cut {
            slot,
            serial,
            idle_since,
            is_new,
            magnitude,
            primal,
            point,
            distance,
            miss,
            ..
        } in saved.cuts
        {
            model.records[slot] =
                Record { serial, idle_since, is_new, magnitude, primal, point, distance, miss };
        }
        model.set_bounds(saved.bounds.map(|(lower, upper)| Bounds::new(&lower, &upper)).as_ref());
        (model.confinement.rows, model.confinement.bound_rows) = (saved.rows, saved.bound_rows);
        let (violation, magnitude) = saved.contradiction;
        let contradiction = Contradiction { violation, magnitude };
        Self {
            ceiling: saved.ceiling,
            levels: saved.levels,
            slopes: saved.slopes,
            serial: saved.serial,
            solves: saved.solves,
            contradiction,
            ..model
        }
    }
}

fn row(cut: &saved::Cut) -> (usize, Subgradient<'_>, Role, f64) {
    let slope = match &cut.slope {
        saved::Slope::Dense(entries) => Subgradient::Dense(entries),
        saved::Slope::Sparse(entries) => Subgradient::Sparse(entries),
    };
    let role = match cut.role {
        saved::Role::Term(term) => Role::Term(term),
        saved::Role::Inequality => Role::Inequality,
        saved::Role::Equality => Role::Equality,
    };
    (cut.slot, slope, role, cut.error)
}
