//! Finding the active cuts of many terms in few variables, by a primal-dual interior-point method.
//!
//! Sweeps crawl where the cuts are nearly parallel, as those of a fit on raw columns are. Newton steps
//! do not mind that. Each term's level is eliminated from them, which leaves a system of order n.

use nonsmooth_core::method::Interrupt;
use nonsmooth_linalg::{Metric, Rows, axpy, dot};

use super::blocks::{Block, Blocks};
use super::terms::highest;

/// The steps that a solve usually takes, and the most.
const USUAL_STEPS: f64 = 30.0;
const MOST_STEPS: usize = 80;

/// It ends when the residuals are down to this share of the first, and the complementarity to this share
/// of the values in a term.
const REDUCTION: f64 = 1e-11;

/// A step aims at this share of the complementarity, or at more after a short step.
const CENTERING: f64 = 0.05;

/// A step goes this share of the way to the boundary.
const FRACTION: f64 = 0.99;

/// About how many numbers sweeps can read in the time of a solve with so many `cuts`.
pub(super) fn cost(cuts: usize, dimension: usize) -> f64 {
    let (cuts, n) = (cuts as f64, dimension as f64);
    USUAL_STEPS * (cuts * (0.2 * n * n + 4.0 * n + 20.0) + n * n * n)
}

/// Gives the `blocks` multipliers that are nearly optimal, and zero for inactive cuts. `decrease` is a
/// guess at the predicted one. Leaves them as they are if rounding ends the solve early.
pub(super) fn solve(blocks: &mut Blocks, decrease: f64, interrupt: &Interrupt) {
    // Either measure of those values can be far too large: one for far cuts, and one for poor multipliers.
    let spread =
        blocks.errors.iter().map(|error| error.abs()).sum::<f64>() / blocks.errors.len() as f64;
    let share = decrease.abs() / blocks.blocks.len() as f64;
    let unit = if spread > 0.0 { spread.min(share) } else { share };
    let (mut path, mut residual, mut length) =
        (CentralPath::new(blocks, spread + share), 1.0, 1.0_f64);
    let mut is_active = Vec::new();
    for _ in (0..MOST_STEPS).take_while(|_| !interrupt.is_due()) {
        let aim = CENTERING.max((1.0 - length).powi(2).min(0.5)) * path.mean();
        let Some(direction) = path.direction(aim) else { break };
        // Near the end, the smaller of a multiplier and its slack falls faster.
        is_active = path.rates(&direction).map(|[multiplier, slack]| multiplier > slack).collect();
        length = path.advance(&direction);
        residual *= 1.0 - length;
        if residual.max(path.mean() / unit) <= REDUCTION {
            break;
        }
    }
    tracing::trace!(residual, reduction = path.mean() / unit, "interior point found");
    if residual > REDUCTION.sqrt() {
        return;
    }
    let multipliers = path.at.multipliers;
    for cuts in blocks.blocks.iter().map(|block| block.cuts.clone()) {
        let kept = |i: usize| if is_active[i] { multipliers[i] } else { 0.0 };
        let total: f64 = cuts.clone().map(kept).sum();
        if total.is_normal() {
            cuts.for_each(|i| blocks.multipliers[i] = kept(i) / total);
        }
    }
}

/// A point of the path, or a direction from one.
struct Point {
    step: Vec<f64>,
    /// By block: the model's value.
    levels: Vec<f64>,
    /// By cut, and then by finite bound.
    multipliers: Vec<f64>,
    slacks: Vec<f64>,
}

/// The bound `sign`·step ≤ `room` on one variable.
struct Side {
    variable: usize,
    sign: f64,
    room: f64,
}

struct CentralPath<'a> {
    blocks: &'a Blocks,
    sides: Vec<Side>,
    /// The step if each block had only its first cut.
    origin: Vec<f64>,
    at: Point,
}

impl<'a> CentralPath<'a> {
    /// Starts at the center, with each term's multipliers alike and its level that `margin` above its cuts.
    fn new(blocks: &'a Blocks, margin: f64) -> Self {
        let mut origin = blocks.point.clone();
        accumulate(blocks, &blocks.multipliers, &mut origin);
        let errors = |block: &Block| &blocks.errors[block.cuts.clone()];
        let [step, levels, multipliers, slacks] = [origin.len(), 0, 0, 0].map(|n| vec![0.0; n]);
        let mut at = Point { step, levels, multipliers, slacks };
        for errors in blocks.blocks.iter().map(errors) {
            let level = margin - errors.iter().copied().fold(0.0, f64::min);
            at.levels.push(level);
            at.multipliers.extend(errors.iter().map(|_| 1.0 / errors.len() as f64));
            at.slacks.extend(errors.iter().map(|error| level + error));
        }
        let both = blocks.room.iter().enumerate().flat_map(|(variable, &(lower, upper))| {
            [(1.0, upper), (-1.0, -lower)].map(|(sign, room)| Side { variable, sign, room })
        });
        let sides: Vec<_> = both.filter(|side| side.room.is_finite()).collect();
        for slack in sides.iter().map(|side| side.room + margin.sqrt()) {
            at.multipliers.push(margin / slack);
            at.slacks.push(slack);
        }
        Self { blocks, sides, origin, at }
    }

    /// The mean product of a multiplier and its slack.
    fn mean(&self) -> f64 {
        dot(&self.at.multipliers, &self.at.slacks) / self.at.slacks.len() as f64
    }

    /// The products of the step of a `point` with the cuts, less their level, and then with the bounds.
    fn heights(&self, Point { step, levels, .. }: &Point) -> Vec<f64> {
        let (mut heights, mut local) = (vec![0.0; self.blocks.errors.len()], Vec::new());
        for (block, level) in self.blocks.blocks.iter().zip(levels) {
            let (columns, rows) = matrix(self.blocks, block);
            local.clear();
            local.extend(columns.iter().map(|&j| step[j]));
            let own = &mut heights[block.cuts.clone()];
            rows.products(&local, &mut own[1..]);
            own.iter_mut().for_each(|height| *height -= level);
        }
        heights.extend(self.sides.iter().map(|side| side.sign * step[side.variable]));
        heights
    }

    /// The Newton step towards the point whose products are all `aim`, unless rounding forbids it.
    fn direction(&self, aim: f64) -> Option<Point> {
        let (Self { blocks, at, .. }, cuts) = (self, self.blocks.errors.len());
        let errors = blocks.errors.iter().copied().chain(self.sides.iter().map(|side| side.room));
        let misses = self.heights(at).into_iter().zip(errors).zip(&at.slacks);
        let misses: Vec<_> =
            misses.map(|((height, error), slack)| height - error + slack).collect();
        let weights: Vec<_> = at.multipliers.iter().zip(&at.slacks).map(|(m, s)| m / s).collect();
        // The new multipliers are these, plus the weights times the change in the heights.
        let pull = |i: usize| aim / at.slacks[i] + weights[i] * misses[i];
        let pulls: Vec<_> = (0..weights.len()).map(pull).collect();
        let fill_levels = |heights: &[f64]| -> Vec<f64> {
            let level = |block: &Block| {
                let own = &weights[block.cuts.clone()];
                let total = pulls[block.cuts.clone()].iter().sum::<f64>();
                (total + dot(own, &heights[block.cuts.clone()]) - 1.0) / own.iter().sum::<f64>()
            };
            blocks.blocks.iter().map(level).collect()
        };
        let multipliers = |heights: &[f64]| -> Vec<f64> {
            heights.iter().zip(&weights).zip(&pulls).map(|((h, w), pull)| pull + w * h).collect()
        };
        let [step, levels] = [at.step.len(), 0].map(|n| vec![0.0; n]);
        let mut change = Point { step, levels, multipliers: Vec::new(), slacks: Vec::new() };
        change.levels = fill_levels(&vec![0.0; cuts]);
        let resting = multipliers(&self.heights(&change));
        let mut force = nonsmooth_linalg::difference(&at.step, &self.origin);
        accumulate(blocks, &resting, &mut force);
        for (side, multiplier) in self.sides.iter().zip(&resting[cuts..]) {
            force[side.variable] += side.sign * multiplier;
        }
        self.system(&weights)?.solve(&mut force, &mut Vec::new());
        axpy(-1.0, &force, &mut change.step);
        change.levels.fill(0.0);
        change.levels = fill_levels(&self.heights(&change));
        let heights = self.heights(&change);
        change.multipliers = nonsmooth_linalg::difference(&multipliers(&heights), &at.multipliers);
        change.slacks = heights.iter().zip(misses).map(|(height, miss)| -height - miss).collect();
        dot(&change.multipliers, &change.slacks).is_finite().then_some(change)
    }

    /// The identity, plus the weighted scatter of each term's cuts about their mean, plus the bounds' part.
    fn system(&self, weights: &[f64]) -> Option<Metric> {
        let (blocks, n) = (self.blocks, self.origin.len());
        let (mut system, mut mean, mut row) = (vec![0.0; n * n], Vec::new(), Vec::new());
        let mut own = Vec::new();
        for block in &blocks.blocks {
            let ((columns, rows), weights) = (matrix(blocks, block), &weights[block.cuts.clone()]);
            let width = columns.len();
            for (buffer, length) in [(&mut mean, width), (&mut own, width * width)] {
                buffer.clear();
                buffer.resize(length, 0.0);
            }
            rows.accumulate(&weights[1..], &mut mean);
            nonsmooth_linalg::scale(-1.0 / weights.iter().sum::<f64>(), &mut mean);
            for (i, weight) in weights.iter().enumerate() {
                row.clone_from(&mean);
                if i > 0 {
                    axpy(
                        1.0,
                        &blocks.rows[block.rows.start + (i - 1) * width..][..width],
                        &mut row,
                    );
                }
                (0..width)
                    .for_each(|k| axpy(weight * row[k], &row[..=k], &mut own[k * width..][..=k]));
            }
            for (k, &i) in columns.iter().enumerate() {
                for (&j, entry) in columns[..=k].iter().zip(&own[k * width..]) {
                    system[i.max(j) * n + i.min(j)] += entry;
                }
            }
        }
        for (side, weight) in self.sides.iter().zip(&weights[blocks.errors.len()..]) {
            system[side.variable * (n + 1)] += weight;
        }
        for i in 0..n {
            // The second part keeps rounding from making it indefinite.
            system[i * (n + 1)] += 1.0 + n as f64 * f64::EPSILON * system[i * (n + 1)];
            (0..i).for_each(|j| system[j * n + i] = system[i * n + j]);
        }
        Metric::from_matrix(&system).ok()
    }

    /// The changes of each multiplier and its slack, relative to them.
    fn rates(&self, change: &Point) -> impl Iterator<Item = [f64; 2]> {
        let at = &self.at;
        let rates =
            |i: usize| [change.multipliers[i] / at.multipliers[i], change.slacks[i] / at.slacks[i]];
        (0..at.slacks.len()).map(rates)
    }

    /// Goes as much of the way of `change` as keeps the multipliers and slacks positive, and returns that share.
    fn advance(&mut self, change: &Point) -> f64 {
        let falls: Vec<_> = self.rates(change).flatten().map(|rate| -rate).collect();
        let length = FRACTION / highest(&falls).max(FRACTION);
        axpy(length, &change.step, &mut self.at.step);
        axpy(length, &change.levels, &mut self.at.levels);
        axpy(length, &change.multipliers, &mut self.at.multipliers);
        axpy(length, &change.slacks, &mut self.at.slacks);
        length
    }
}

/// The variables of a `block`, and its rows from the second on.
fn matrix<'a>(blocks: &'a Blocks, block: &Block) -> (&'a [usize], Rows<'a>) {
    let columns = &blocks.columns[block.columns.clone()];
    (columns, Rows::leading(&blocks.rows[block.rows.clone()], columns.len()))
}

/// Adds the rows of all `blocks`, times their `multipliers`, to `sum`.
fn accumulate(blocks: &Blocks, multipliers: &[f64], sum: &mut [f64]) {
    let mut local = Vec::new();
    for block in &blocks.blocks {
        let (columns, rows) = matrix(blocks, block);
        local.clear();
        local.resize(columns.len(), 0.0);
        rows.accumulate(&multipliers[block.cuts.clone()][1..], &mut local);
        columns.iter().zip(&local).for_each(|(&j, part)| sum[j] += part);
    }
}
