//! The cuts term by term, with their values at the step.

use nonsmooth_linalg::scale;

use crate::model::{Cuts, Weights};
use crate::subproblem::master::{Failure, Problem, Solution};

/// A term may bring in this many cuts at a time, and one more for every two that are active.
const ENTERING_CUTS: usize = 3;

/// A cut is picked if it lies less than this many times a term's share of the gap below its aggregate.
const MARGIN: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Terms {
    /// The slots of term k are `slots[starts[k]..starts[k + 1]]`, oldest first.
    starts: Vec<usize>,
    slots: Vec<usize>,
    /// The slots of the rows, which follow in that list.
    rows: Vec<usize>,
    /// Where each cut and row stands in it, oldest first.
    places: Vec<usize>,
    /// g·d − e for each entry of the list.
    values: Vec<f64>,
    /// The slots that were picked, term after term, and how many of each. Active cuts come first.
    picked: Vec<usize>,
    counts: Vec<usize>,
    /// Buffers: a number for each of some cuts, and the values and slots of a term's candidates.
    weights: Vec<f64>,
    candidates: Vec<(f64, usize)>,
}

/// What the values of the cuts say of the multipliers.
pub(super) struct Prices {
    /// The decrease that the aggregate cut predicts.
    pub(super) decrease: f64,
    /// How far the model lies above that cut at the step. This is the duality gap.
    pub(super) gap: f64,
}

impl Terms {
    /// Sorts the cuts, and makes the `multipliers` of each of the `count` terms add up to one.
    pub(super) fn arrange(
        &mut self,
        cuts: &Cuts,
        count: usize,
        multipliers: &mut [f64],
    ) -> Result<(), Failure> {
        let terms = || cuts.live().iter().filter_map(|&slot| Some((slot, cuts.term(slot)?)));
        self.starts.clear();
        self.starts.resize(count + 2, 0);
        terms().for_each(|(_, term)| self.starts[term + 2] += 1);
        (2..count + 2).for_each(|term| self.starts[term] += self.starts[term - 1]);
        self.slots.resize(self.starts[count + 1], 0);
        self.places.clear();
        self.rows.clear();
        for &slot in cuts.live() {
            let Some(term) = cuts.term(slot) else {
                self.places.push(self.slots.len());
                self.slots.push(slot);
                self.rows.push(slot);
                continue;
            };
            self.places.push(self.starts[term + 1]);
            self.slots[self.starts[term + 1]] = slot;
            self.starts[term + 1] += 1;
        }
        self.starts.pop();
        for own in self.starts.windows(2).map(|range| &self.slots[range[0]..range[1]]) {
            let total: f64 = own.iter().map(|&slot| multipliers[slot]).sum();
            if total.is_normal() {
                own.iter().for_each(|&slot| multipliers[slot] /= total);
            } else {
                let best = own.iter().min_by(|&&a, &&b| cuts.error(a).total_cmp(&cuts.error(b)));
                own.iter().for_each(|&slot| multipliers[slot] = 0.0);
                multipliers[*best.ok_or(Failure::Cycling)?] = 1.0;
            }
        }
        Ok(())
    }

    /// The slots and the values of each term.
    fn iter(&self) -> impl Iterator<Item = (&[usize], &[f64])> {
        self.starts.windows(2).map(|at| (&self.slots[at[0]..at[1]], &self.values[at[0]..at[1]]))
    }

    pub(super) fn row_slots(&self) -> &[usize] {
        &self.rows
    }

    /// The slot and the value of each row.
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let values = &self.values[self.slots.len() - self.rows.len()..];
        self.rows.iter().copied().zip(values.iter().copied())
    }

    /// Gives the `solution` the active cuts, the aggregate and the step of its multipliers.
    pub(super) fn follow_multipliers(&mut self, problem: Problem<'_>, solution: &mut Solution) {
        self.list_active(&mut solution.weights);
        let Solution { step_size, weights, aggregate, step, .. } = solution;
        self.weights.clear();
        self.weights.extend(weights.active.iter().map(|&slot| weights.multipliers[slot]));
        aggregate.fill(0.0);
        problem.cuts.accumulate(&weights.active, &self.weights, aggregate);
        step.clone_from(aggregate);
        problem.metric.solve(step, &mut self.weights);
        scale(-*step_size, step);
        problem.room.inspect(|room| room.project(step));
    }

    /// Prices all cuts at the step of the `solution`.
    pub(super) fn price(&mut self, cuts: &Cuts, solution: &Solution) -> Result<Prices, Failure> {
        // Read by age, the cuts lie nearly in order in memory. Read by term, each would miss the cache.
        cuts.products(cuts.live(), &solution.step, &mut self.weights);
        self.values.resize(self.slots.len(), 0.0);
        for ((&slot, &place), product) in cuts.live().iter().zip(&self.places).zip(&self.weights) {
            self.values[place] = product - cuts.error(slot);
        }
        let mut prices = Prices { decrease: 0.0, gap: 0.0 };
        for (slots, values) in self.iter() {
            let mean = mean(slots, values, &solution.weights);
            prices.decrease -= mean;
            prices.gap += highest(values) - mean;
        }
        let excess = |(slot, value): (usize, f64)| solution.weights.multipliers[slot] * value;
        prices.decrease -= self.rows().map(excess).sum::<f64>();
        if (prices.gap + prices.decrease).is_finite() {
            Ok(prices)
        } else {
            Err(Failure::NotFinite)
        }
    }

    /// Picks the active cuts, and the highest of those that are within reach at the given `gap`.
    pub(super) fn select(&mut self, weights: &Weights, gap: f64) {
        let Self { starts, slots, values, picked, counts, candidates, .. } = self;
        let margin = MARGIN * gap / (starts.len() - 1) as f64;
        picked.clear();
        counts.clear();
        for range in starts.windows(2).map(|at| at[0]..at[1]) {
            let (slots, values, first) = (&slots[range.clone()], &values[range], picked.len());
            let level = mean(slots, values, weights) - margin;
            candidates.clear();
            for (&slot, &value) in slots.iter().zip(values) {
                if weights.multipliers[slot] > 0.0 {
                    picked.push(slot);
                } else if value > level {
                    candidates.push((value, slot));
                }
            }
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            candidates.truncate(ENTERING_CUTS + (picked.len() - first) / 2);
            picked.extend(candidates.iter().map(|candidate| candidate.1));
            counts.push(picked.len() - first);
        }
    }

    pub(super) fn select_all(&mut self) {
        self.picked.clone_from(&self.slots);
        self.counts.clear();
        self.counts.extend(self.starts.windows(2).map(|at| at[1] - at[0]));
    }

    /// The slots that were picked for each term. With one, it is decided.
    pub(super) fn picked(&self) -> impl Iterator<Item = &[usize]> {
        let mut rest = self.picked.as_slice();
        self.counts.iter().filter_map(move |&count| rest.split_off(..count))
    }

    /// The slots of each term that are known.
    pub(super) fn known(&self, is_known: &[bool]) -> impl Iterator<Item = Vec<usize>> {
        self.iter().map(|(slots, _)| slots.iter().copied().filter(|&slot| is_known[slot]).collect())
    }

    /// Up to `count` cuts that rise above all known ones of their term: those that the step meets first. A
    /// long step passes thousands that do not matter once it is stopped.
    pub(super) fn entering(&self, cuts: &Cuts, is_known: &[bool], count: usize) -> Vec<usize> {
        let mut found = Vec::new();
        for (slots, values) in self.iter() {
            let own = || slots.iter().copied().zip(values.iter().copied());
            let top = own().filter(|pair| is_known[pair.0]).max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((top, level)) = top else { continue };
            let lateness = |(slot, value): (usize, f64)| {
                ((cuts.error(slot) - cuts.error(top)) / (value - level), slot)
            };
            found.extend(
                own()
                    .filter(|pair| pair.1 > level)
                    .map(lateness)
                    .min_by(|a, b| a.0.total_cmp(&b.0)),
            );
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.iter().take(count).map(|pair| pair.1).collect()
    }

    pub(super) fn list_active(&self, weights: &mut Weights) {
        weights.active.clear();
        weights.active.extend(self.slots.iter().filter(|&&slot| weights.multipliers[slot] != 0.0));
    }

    /// Completes the `solution` that was last priced.
    pub(super) fn complete(&self, solution: &mut Solution) {
        let Solution { weights, slacks, .. } = solution;
        self.list_active(weights);
        weights.is_active.fill(false);
        weights.active.iter().for_each(|&slot| weights.is_active[slot] = true);
        for (slots, values) in self.iter() {
            let top = highest(values);
            slots.iter().zip(values).for_each(|(&slot, value)| slacks[slot] = top - value);
        }
        self.rows().for_each(|(slot, value)| slacks[slot] = -value);
    }
}

/// The value of a term's aggregate cut.
fn mean(slots: &[usize], values: &[f64], weights: &Weights) -> f64 {
    slots.iter().zip(values).map(|(&slot, value)| weights.multipliers[slot] * value).sum()
}

pub(super) fn highest(values: &[f64]) -> f64 {
    values.iter().fold(f64::NEG_INFINITY, |most, &value| if value > most { value } else { most })
}
