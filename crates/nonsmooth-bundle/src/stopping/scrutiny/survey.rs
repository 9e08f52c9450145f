//! The shape of the subgradients near a claim, and a metric that favours no direction.

use nonsmooth_core::method::Trail;
use nonsmooth_linalg::{Metric, Shape, balance, largest_entries, part_twins, scale};

use crate::bundle::Bundle;
use crate::constants::frame::{CONFINED_LIMIT, WIDEST_SPREAD};
use crate::constants::scrutiny::{COPIED_NUMBERS, DOUBTFUL_SKEW, LATEST, ODD_UNITS};
use crate::constants::valley::TWIN_SKEW;

pub(super) struct Survey {
    /// A metric in which they are round, unless the bundle's own will do.
    pub(super) metric: Option<Metric>,
    /// Their spread, once the units of the variables are taken out.
    pub(super) skew: f64,
    /// Whether that is a property of the function. With fewer subgradients than variables, convergence
    /// alone can make it large.
    pub(super) is_whole: bool,
    /// The length of the longest in that metric.
    pub(super) longest: f64,
}

impl Survey {
    /// A costly bundle keeps the kind of metric that it has, unless the skew is above `suspect`.
    pub(super) fn new(bundle: &Bundle, trail: &Trail, suspect: f64) -> Self {
        let (mut subgradients, n) = (trail.subgradients_at_best(), bundle.center().len());
        if n > CONFINED_LIMIT {
            return Self::of_many_variables(&subgradients, bundle, true);
        }
        subgradients.extend(slopes_of_cuts(bundle, trail.calls(), subgradients.len()));
        let (free, count) = (Self::of_few_variables(&subgradients, bundle), subgradients.len());
        // A valley may leave the rows and bounds that hold the center, or run along them.
        subgradients.extend(normals(bundle, &largest_entries(&subgradients)));
        let held =
            (subgradients.len() > count).then(|| Self::of_few_variables(&subgradients, bundle));
        let survey = held.filter(|held| held.skew > free.skew).unwrap_or(free);
        if bundle.is_costly() && survey.skew <= suspect {
            return Self {
                skew: survey.skew,
                ..Self::in_units(&subgradients[..count], bundle, count)
            };
        }
        survey
    }

    /// The metric that a [pursuit](super::pursuit) starts from, unless the bundle's own will do.
    pub(super) fn for_pursuit(bundle: &Bundle, trail: &Trail) -> Option<Metric> {
        let subgradients = trail.subgradients_at_best();
        let mut parted = in_like_units(&subgradients, bundle.center().len());
        if part_twins(&subgradients, &mut parted, widest(bundle)) > TWIN_SKEW {
            return Some(parted);
        }
        Self::of_many_variables(&subgradients, bundle, bundle.is_costly()).metric
    }

    /// The bundle's own metric, into which a pursuit has put that much `skew`.
    pub(super) fn of_pursuit(bundle: &Bundle, skew: f64) -> Self {
        Self { metric: None, skew, is_whole: false, longest: bundle.longest_cut() }
    }

    fn of_few_variables(subgradients: &[Vec<f64>], bundle: &Bundle) -> Self {
        let mut metric = in_like_units(subgradients, bundle.center().len());
        let shape = shape(subgradients, &metric, bundle);
        shape.flatten(&mut metric, 1.0);
        let longest = longest(subgradients, &metric);
        Self { metric: Some(metric), skew: shape.spread(), is_whole: true, longest }
    }

    /// A large bundle changes its metric only for good cause, since that costs as much as many steps.
    fn of_many_variables(subgradients: &[Vec<f64>], bundle: &Bundle, may_flatten: bool) -> Self {
        let (own, mut skew) = (bundle.metric(), 1.0);
        let mut metric = match own.is_diagonal() {
            true => balance(subgradients, own, ODD_UNITS.1),
            false => balance(subgradients, &Metric::identity(own.dimension()), ODD_UNITS.2),
        };
        if may_flatten && !bundle.model.confinement().clips() {
            let shape = shape(subgradients, metric.as_ref().unwrap_or(own), bundle);
            skew = shape.spread();
            if skew > DOUBTFUL_SKEW {
                shape.flatten(metric.get_or_insert_with(|| own.clone()), 1.0);
            }
        }
        let longest = longest(subgradients, metric.as_ref().unwrap_or(own));
        Self { metric, skew, is_whole: false, longest }
    }

    /// The bundle's own metric, with the variables brought to like units if it is diagonal. Steps in
    /// it stay short where the subgradients say little.
    pub(super) fn of_units(bundle: &Bundle, trail: &Trail) -> Self {
        let (subgradients, n) = (trail.subgradients(), bundle.center().len());
        // Steps without the far cuts take hundreds of pivots, each O(n²) in a dense metric.
        let is_slow = n > CONFINED_LIMIT && bundle.metric().is_dense();
        if is_slow && is_small(bundle) && !bundle.is_costly() {
            let metric = in_like_units(&subgradients, n);
            let longest = longest(latest(&subgradients, LATEST), &metric);
            return Self { metric: Some(metric), skew: 1.0, is_whole: false, longest };
        }
        Self::in_units(&subgradients, bundle, LATEST)
    }

    /// The same from `subgradients`, of which so many of the `latest` give the length.
    fn in_units(subgradients: &[Vec<f64>], bundle: &Bundle, count: usize) -> Self {
        let own = bundle.metric();
        let is_cheap = own.dimension() <= CONFINED_LIMIT && !bundle.is_costly();
        let odd = if is_cheap { ODD_UNITS.0 } else { ODD_UNITS.1 };
        let metric = own.is_diagonal().then(|| balance(subgradients, own, odd)).flatten();
        let longest = longest(latest(subgradients, count), metric.as_ref().unwrap_or(own));
        Self { metric, skew: 1.0, is_whole: false, longest }
    }

    pub(super) fn metric<'a>(&'a self, bundle: &'a Bundle) -> &'a Metric {
        self.metric.as_ref().unwrap_or(bundle.metric())
    }
}

/// The most by which a direction may be stretched. Rows are met exactly, which they cannot be in variables that
/// bring their rounding errors to full size. Nor does a cut from so far off say anything of a concave function.
fn widest(bundle: &Bundle) -> f64 {
    if bundle.model.has_row_cuts() || bundle.model.is_concave() {
        WIDEST_SPREAD
    } else {
        f64::INFINITY
    }
}

fn shape(subgradients: &[Vec<f64>], metric: &Metric, bundle: &Bundle) -> Shape {
    Shape::of_vectors(subgradients, metric).truncated(usize::MAX, widest(bundle))
}

fn in_like_units(subgradients: &[Vec<f64>], n: usize) -> Metric {
    let plain = Metric::identity(n);
    balance(subgradients, &plain, ODD_UNITS.0).unwrap_or(plain)
}

/// The last aggregate, with the bounds' part, over the longest subgradient, both in like units.
pub(super) fn plain_slope(bundle: &Bundle, trail: &Trail) -> f64 {
    let (subgradients, mut slope) = (trail.subgradients_at_best(), bundle.aggregate().to_vec());
    let metric = in_like_units(&subgradients, slope.len());
    bundle.model.confinement().add_normals(bundle.step(), &mut slope);
    metric.slope_length(&slope) / longest(&subgradients, &metric)
}

/// Whether the model is small enough to be copied for each step.
pub(super) fn is_small(bundle: &Bundle) -> bool {
    bundle.model.cuts().live().len().saturating_mul(bundle.center().len()) <= COPIED_NUMBERS
}

fn latest(subgradients: &[Vec<f64>], count: usize) -> &[Vec<f64>] {
    &subgradients[subgradients.len().saturating_sub(count)..]
}

fn longest(subgradients: &[Vec<f64>], metric: &Metric) -> f64 {
    subgradients.iter().map(|g| metric.slope_length(g)).fold(0.0, f64::max)
}

/// The slopes of the active cuts, and of the latest ones if the trail has `kept` too few of its `calls`
/// to span the space. A sum takes few rounds, and a small memory budget leaves a short trail.
fn slopes_of_cuts(bundle: &Bundle, calls: usize, kept: usize) -> Vec<Vec<f64>> {
    let (cuts, terms, n) = (bundle.model.cuts(), bundle.model.terms(), bundle.center().len());
    let is_short = calls > kept && kept <= 2 * n;
    let wanted = if terms > 1 || is_short { 4 * n + terms.min(n) } else { 0 };
    let active = bundle.solution().weights.active.iter().take(2 * n);
    let slots = cuts.live().iter().rev().take(wanted).chain(active);
    let unit = 1.0 + bundle.center_value().abs();
    let shrunk = |&slot: &usize| {
        let mut slope = Vec::new();
        cuts.copy_slope(slot, &mut slope);
        // A cut from high up shows how f grows, and not its shape here.
        scale(1.0 / (cuts.error(slot) / unit).max(1.0), &mut slope);
        slope
    };
    slots.filter(|&&slot| cuts.term(slot).is_some()).map(shrunk).collect()
}

/// The normals of the rows and bounds that hold the center, with entries up to the `largest` slopes. All
/// subgradients have a part along these, behind which the slope of a valley could hide.
fn normals(bundle: &Bundle, largest: &[f64]) -> Vec<Vec<f64>> {
    let (cuts, n, mut normals) = (bundle.model.cuts(), largest.len(), Vec::new());
    for &slot in bundle.solution().weights.active.iter().filter(|&&s| cuts.term(s).is_none()) {
        let mut row = Vec::new();
        cuts.copy_slope(slot, &mut row);
        let factors = largest.iter().zip(&row).map(|(most, entry)| most / entry.abs());
        let factor = factors.filter(|factor| factor.is_normal()).reduce(f64::min);
        scale(factor.unwrap_or(0.0), &mut row);
        normals.push(row);
    }
    if let Some(room) = bundle.model.confinement().room() {
        for j in (0..n).filter(|&j| room.lower[j] == 0.0 || room.upper[j] == 0.0) {
            normals.push((0..n).map(|k| if k == j { largest[j] } else { 0.0 }).collect());
        }
    }
    normals
}
