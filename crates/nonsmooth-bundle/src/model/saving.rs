//! The model to and from the saved types.

use nonsmooth_core::method::{Bounds, Subgradient};

use super::row::Slope;
use super::{
    Contradiction, Cuts, Locality, Model, Origin, Penalty, Pool, Record, Role, Row, Seat, Source,
    Way,
};
use crate::saved;

impl Model {
    pub(crate) fn save(&self) -> saved::Model {
        let penalty = |own: &Penalty| {
            [own.weight, own.excess, own.value.0, own.value.1, own.range, own.rounding]
        };
        saved::Model {
            center: self.center.clone(),
            levels: self.levels.clone(),
            slopes: self.slopes.clone(),
            bounds: self.confinement.bounds().map(|b| (b.lower.clone(), b.upper.clone())),
            cuts: self.cuts.live().iter().map(|&slot| self.save_cut(slot)).collect(),
            free_slots: self.cuts.spare_slots().to_vec(),
            rows: Vec::new(),
            bound_rows: Vec::new(),
            fence: Some(saved::Fence {
                rows: self.pool.save(),
                linear: self.pool.linear,
                clips: self.confinement.clips,
                most_rows: self.confinement.most_rows,
                is_displaced: self.is_displaced,
                penalties: self.penalties.iter().map(penalty).collect(),
                last_cut: self.last_cut,
            }),
            capacity: self.capacity,
            ceiling: self.ceiling,
            thins: self.thins,
            serial: self.serial,
            solves: self.solves,
            contradiction: (self.contradiction.violation, self.contradiction.magnitude),
            locality: self.locality().map(|own| self.save_locality(own)),
        }
    }

    fn save_locality(&self, own: &Locality) -> saved::Locality {
        let numbers = |Origin { error, way, bend }| [error, way.distance, way.length, bend];
        saved::Locality {
            bends: own.bends.iter().map(|own| own.recent).collect(),
            is_concave: own.is_concave,
            is_wary: own.is_wary,
            mending: own.mending,
            kink: own.kink,
            variation: own.variation,
            cuts: self.cuts.live().iter().map(|&slot| numbers(self.records[slot].origin)).collect(),
            rows: self.pool.rows.iter().map(|row| (numbers(row.origin), row.lowering)).collect(),
            limits: self.penalties.iter().map(|penalty| penalty.limits).collect(),
        }
    }

    fn resume_locality(&mut self, saved: saved::Locality) {
        let origin = |[error, distance, length, bend]: [f64; 4]| Origin {
            error,
            way: Way { distance, length },
            bend,
        };
        let mut own = Locality::new(saved.bends.len());
        own.bends.iter_mut().zip(saved.bends).for_each(|(own, bend)| own.recent = bend);
        (own.is_concave, own.is_wary) = (saved.is_concave, saved.is_wary);
        (own.mending, own.variation, own.kink) = (saved.mending, saved.variation, saved.kink);
        for (&slot, numbers) in self.cuts.live().iter().zip(saved.cuts) {
            self.records[slot].origin = origin(numbers);
        }
        for (row, (numbers, lowering)) in self.pool.rows.iter_mut().zip(saved.rows) {
            (row.origin, row.lowering) = (origin(numbers), lowering);
        }
        self.penalties
            .iter_mut()
            .zip(saved.limits)
            .for_each(|(penalty, limits)| penalty.limits = limits);
        self.locality = Some(own);
    }

    fn save_cut(&self, slot: usize) -> saved::Cut {
        let Record {
            serial,
            idle_since,
            is_new,
            is_single,
            magnitude,
            primal,
            point,
            distance,
            ..
        } = self.records[slot].clone();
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
            is_single,
            magnitude,
            primal,
            point,
            distance,
            miss: 0.0,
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
            is_single,
            magnitude,
            primal,
            point,
            distance,
            ..
        } in saved.cuts
        {
            model.records[slot] = Record {
                serial,
                idle_since,
                is_new,
                is_single,
                magnitude,
                primal,
                point,
                distance,
                origin: Origin::default(),
            };
        }
        model.set_bounds(saved.bounds.map(|(lower, upper)| Bounds::new(&lower, &upper)).as_ref());
        let fence = saved.fence.unwrap_or_default();
        (model.confinement.clips, model.confinement.most_rows) = (fence.clips, fence.most_rows);
        (model.is_displaced, model.last_cut) = (fence.is_displaced, fence.last_cut);
        let penalty = |[weight, excess, value, error, range, rounding]: [f64; 6]| Penalty {
            weight,
            excess,
            value: (value, error),
            range,
            rounding,
            limits: (f64::NEG_INFINITY, f64::INFINITY),
        };
        model.penalties = fence.penalties.into_iter().map(penalty).collect();
        model.pool = Pool::resume(fence.rows, fence.linear);
        saved.locality.into_iter().for_each(|own| model.resume_locality(own));
        model.measure_rows(0);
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

impl Pool {
    pub(crate) fn save(&self) -> Vec<saved::Row> {
        let row = |row: &Row| saved::Row {
            slope: match row.slope.clone() {
                Slope::Dense(entries) => saved::Slope::Dense(entries),
                Slope::Sparse(entries) => saved::Slope::Sparse(entries),
            },
            limit: row.limit,
            is_equality: row.role.is_two_sided(),
            source: match row.source {
                Source::Bound(j) => saved::Source::Bound(j),
                Source::Linear(index) => saved::Source::Linear(index),
                Source::Domain => saved::Source::Domain,
                Source::Nonlinear(index) => saved::Source::Nonlinear(index),
            },
            unit: row.unit,
            magnitude: row.magnitude,
            serial: row.serial,
            ray: row.ray.clone(),
            idle_since: row.idle_since,
            seat: row.seat.map(|seat| (seat.slot, seat.factor)),
        };
        self.rows.iter().map(row).collect()
    }

    pub(crate) fn resume(rows: Vec<saved::Row>, linear: usize) -> Self {
        let row = |saved: saved::Row| {
            let slope = match saved.slope {
                saved::Slope::Dense(entries) => Slope::Dense(entries),
                saved::Slope::Sparse(entries) => Slope::Sparse(entries),
            };
            let source = match saved.source {
                saved::Source::Bound(j) => Source::Bound(j),
                saved::Source::Linear(index) => Source::Linear(index),
                saved::Source::Domain => Source::Domain,
                saved::Source::Nonlinear(index) => Source::Nonlinear(index),
            };
            Row {
                limit: saved.limit,
                role: if saved.is_equality { Role::Equality } else { Role::Inequality },
                magnitude: saved.magnitude,
                serial: saved.serial,
                ray: saved.ray,
                idle_since: saved.idle_since,
                seat: saved.seat.map(|(slot, factor)| Seat { slot, factor }),
                ..Row::blank(slope, saved.unit, source)
            }
        };
        Self { rows: rows.into_iter().map(row).collect(), linear }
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
