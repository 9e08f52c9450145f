//! The directions in which extrapolations test an ending.

use nonsmooth_core::method::{AnswerHistory, Sample};
use nonsmooth_linalg::{axpy, difference, dot, largest_entries, norm, orthonormal_basis};

use crate::heuristics::Heuristic;
use crate::model::patternless;

/// At most this many axes are tried.
const AXES: usize = 50;

/// A direction is in the span of the subgradients if they reach this share of their size along it.
const SPANNED: f64 = 1e-6;

/// A step out of that span goes this share of the way over which f varies.
const UNSEEN_REACH: f64 = 0.1;

/// The direction of a valley comes from one of this many of the latest points.
const COMPARED: usize = 50;

/// The kinds of test, in their order. Each direction is tried both ways.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::iteration) enum Test {
    /// Out of the span of the subgradients.
    Unseen,
    /// Along the valley that the run came by.
    Valley,
    /// Single calls that change one variable, since the concave kinks of a sparse penalty go down only so.
    Axis,
    /// Single calls in other directions, or with a watchdog once a concave kink has shown nearby.
    Scatter,
}

impl Test {
    pub(super) fn switch(self) -> Heuristic {
        match self {
            Self::Unseen => Heuristic::UnseenTest,
            Self::Valley => Heuristic::ValleyTest,
            Self::Axis => Heuristic::AxisTest,
            Self::Scatter => Heuristic::ScatterTest,
        }
    }

    /// The kind of the test with that `number` in so many variables, and its number within that kind.
    pub(super) fn numbered(mut number: usize, dimension: usize) -> (Self, usize) {
        for (kind, count) in
            [(Self::Unseen, 2), (Self::Valley, 2), (Self::Axis, 2 * dimension.min(AXES))]
        {
            let Some(rest) = number.checked_sub(count) else { return (kind, number) };
            number = rest;
        }
        (Self::Scatter, number)
    }
}

/// The steps to `center` from the latest points, with their distances and the values there.
fn arrivals<'a>(
    center: &'a [f64],
    history: &'a AnswerHistory,
) -> impl Iterator<Item = (Vec<f64>, f64, f64)> {
    let arrival = |sample: &Sample| {
        let step = difference(center, &sample.x);
        let distance = history.distance(&step);
        distance.is_normal().then_some((step, distance, sample.value))
    };
    history.samples().iter().rev().take(COMPARED).filter_map(arrival)
}

/// Of those, the one that shows a valley best: it falls little for its distance, which is about as `wanted`.
pub(super) fn valley(center: &[f64], value: f64, history: &AnswerHistory, wanted: f64) -> Vec<f64> {
    let cost = |(step, distance, other): (Vec<f64>, f64, f64)| {
        let slope = ((other - value).abs() / distance).max(f64::EPSILON);
        (slope * (distance / wanted).max(wanted / distance), step)
    };
    let best = arrivals(center, history).map(cost).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|pair| pair.1).unwrap_or_else(|| vec![0.0; center.len()])
}

/// The axis with that `index`, among those that are tested.
pub(super) fn axis(dimension: usize, index: usize) -> Vec<f64> {
    // Where only some are, the offsets keep them from falling in step with a pattern of the variables.
    let stride = dimension / dimension.min(AXES);
    let chosen = index * dimension / dimension.min(AXES) + index % stride;
    (0..dimension).map(|j| f64::from(j == chosen)).collect()
}

/// A direction in which each variable changes f about alike. It is another for each `index`.
pub(super) fn scatter(history: &AnswerHistory, index: usize) -> Vec<f64> {
    let entry = |(j, slope): (usize, f64)| {
        Some(weight(j, index) / slope).filter(|entry| entry.is_finite()).unwrap_or(0.0)
    };
    largest_entries(&history.subgradients_at_best()).into_iter().enumerate().map(entry).collect()
}

/// A step from `center` at right angles to all subgradients so far, if there is one. A run that starts on a plane of
/// symmetry never leaves it, and knows nothing of the way out. The step is another for each `index`.
pub(super) fn unseen(
    center: &[f64],
    history: &AnswerHistory,
    variation: f64,
    index: usize,
) -> Option<Vec<f64>> {
    let mut subgradients = history.subgradients_at_best();
    let slopes = largest_entries(&subgradients);
    for g in &mut subgradients {
        g.iter_mut().zip(&slopes).filter(|pair| *pair.1 > 0.0).for_each(|(g, slope)| *g /= slope);
    }
    let mut step: Vec<f64> = (0..slopes.len()).map(|j| weight(j, index)).collect();
    let length = norm(&step);
    for known in orthonormal_basis(subgradients, SPANNED) {
        axpy(-dot(&known, &step), &known, &mut step);
    }
    let left = norm(&step);
    // A variable that has never had a slope can only be sized by the point, or by the start.
    let start = history.samples().first().map_or(center, |first| &first.x);
    let largest = center.iter().chain(start).fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let entry = |((step, slope), x): ((&f64, f64), &f64)| {
        let sizes = [variation / slope, x.abs(), largest];
        UNSEEN_REACH * step / left * sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    };
    (left > SPANNED * length).then(|| step.iter().zip(slopes).zip(center).map(entry).collect())
}

fn weight(variable: usize, index: usize) -> f64 {
    patternless(variable, ((index + 1) * (index + 3)) as f64)
}
