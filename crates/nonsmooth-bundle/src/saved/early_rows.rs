//! Bundles from before there was a pool, which held every row among their cuts.

use super::{Bundle, Fence, Role};

impl Bundle {
    /// Drops those rows from a bundle that has been checked. The run takes them in again from its settings.
    pub(crate) fn drop_early_rows(&mut self) {
        let Self { model, solution, warm_start, .. } = self;
        if model.fence.is_some() {
            return;
        }
        let clips = model.bounds.is_some() && model.bound_rows.is_empty();
        model.fence = Some(Fence { clips, last_cut: model.serial, ..Fence::default() });
        let rows =
            [std::mem::take(&mut model.rows), std::mem::take(&mut model.bound_rows)].concat();
        if !rows.is_empty() {
            model.cuts.retain(|cut| matches!(cut.role, Role::Term(_)));
            rows.iter().for_each(|&slot| solution.multipliers[slot] = 0.0);
            solution.active.retain(|&slot| solution.multipliers[slot] != 0.0);
            model.free_slots.extend(rows);
            *warm_start = None;
        }
    }
}
