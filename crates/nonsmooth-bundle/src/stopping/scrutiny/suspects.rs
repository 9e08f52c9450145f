//! The far answers on which a claim rests, and the points that test them.

use nonsmooth_core::method::{Claim, Sample, Trail};
use nonsmooth_linalg::{difference, dot};

use crate::bundle::Bundle;
use crate::constants::scrutiny::{FAR, SUSPECTS, TRAIL_SUSPECTS};
use crate::null_steps::shorten;

/// The most that f could change from the center to a point, which no variable's unit affects.
struct Ruler<'a> {
    center: &'a [f64],
    slopes: Vec<f64>,
}

impl Ruler<'_> {
    fn distance(&self, x: &[f64]) -> f64 {
        let entries = x.iter().zip(self.center).zip(&self.slopes);
        entries.map(|((x, center), slope)| slope * (x - center).abs()).sum()
    }
}

/// The farthest answers whose cuts are active at the center, if any are far, and points at which
/// f is likely to lie below those cuts unless it is convex.
pub(super) fn find(claim: Claim, bundle: &Bundle, trail: &Trail) -> (Vec<Sample>, Vec<Vec<f64>>) {
    let (center, model, weights) = (bundle.center(), &bundle.model, &bundle.solution().weights);
    let mut ruler = Ruler { center, slopes: vec![0.0; center.len()] };
    for g in trail.subgradients() {
        ruler.slopes.iter_mut().zip(g).for_each(|(most, g)| *most = g.abs().max(*most));
    }
    let far = FAR * (claim.gap * claim.scale).sqrt();
    let is_used =
        |&slot: &usize| weights.multipliers[slot] > 0.0 && model.cuts().term(slot).is_some();
    let active: Vec<_> = weights.active.iter().copied().filter(is_used).collect();
    let placed = active
        .iter()
        .filter_map(|&slot| Some((ruler.distance(model.point(model.id(slot))?), slot)));
    let mut placed: Vec<_> = placed.filter(|&(distance, _)| distance > far).collect();
    placed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let known = placed.iter().filter_map(|&(_, slot)| model.sample(slot)).take(SUSPECTS);
    let midpoint = |sample: &Sample| {
        let mut x = sample.x.clone();
        shorten(&mut x, center, 0.5);
        x
    };
    let (mut suspects, mut probes) = (Vec::new(), Vec::new());
    for sample in known {
        let uphill = uphill(&sample, &ruler);
        if probes.is_empty() || uphill.is_none() {
            probes.push(midpoint(&sample));
        }
        probes.extend(uphill);
        suspects.push(sample);
    }
    // The cuts of a sum have no points, and those behind an aggregate are gone. The trail may have them.
    if active.iter().any(|&slot| !model.has_sample(slot)) {
        let slack = |sample: &Sample| {
            let rise = dot(&sample.subgradient, &difference(center, &sample.x));
            (bundle.center_value() - (sample.value - sample.cut_error + rise))
                / ruler.distance(&sample.x)
        };
        let is_new = |sample: &&Sample| suspects.iter().all(|known| known.x != sample.x);
        let others =
            trail.samples().iter().filter(is_new).filter(|sample| ruler.distance(&sample.x) > far);
        let mut others: Vec<_> = others.map(|sample| (slack(sample), sample)).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, sample) in others.into_iter().take(TRAIL_SUSPECTS.min(SUSPECTS - suspects.len())) {
            probes.push(midpoint(sample));
            suspects.push(sample.clone());
        }
    }
    (suspects, probes)
}

/// The point half as far as `sample` at which its cut rises most. A convex f has to rise as much.
/// This exposes a concave kink, towards which f is linear and no midpoint tells anything.
fn uphill(sample: &Sample, ruler: &Ruler<'_>) -> Option<Vec<f64>> {
    let relative = sample
        .subgradient
        .iter()
        .zip(&ruler.slopes)
        .map(|(g, &slope)| if slope > 0.0 { g / slope } else { 0.0 });
    let length = 0.5 * ruler.distance(&sample.x) / relative.clone().map(f64::abs).sum::<f64>();
    let entries = relative.zip(&ruler.slopes).zip(ruler.center);
    let x: Vec<_> = entries
        .map(|((r, slope), center)| if r == 0.0 { *center } else { center + length * r / slope })
        .collect();
    x.iter().all(|x| x.is_finite()).then_some(x)
}
