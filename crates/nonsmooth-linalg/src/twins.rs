//! Variables whose slopes go together, as those of a date and an intercept do in a regression.
//!
//! A few subgradients cannot show the shape of a function of many variables. But they can show that some
//! variables nearly agree, and then the shape in those few.

use crate::{Metric, Shape, difference_dot, dot, norm, scale};

/// Two variables are twins if their slopes differ by such a share, up to a factor. Those that agree
/// exactly have no valley between them, like the two ends of an arc.
const ALIKE: std::ops::Range<f64> = 1e-14..1e-2;

/// That is judged on this many of the longest subgradients, since in a short one a valley's slope may
/// be all that is left. So many make a chance agreement rare.
const WITNESSES: usize = 16;

/// Each variable is compared with this many that come before it in the order of a projection.
const NEIGHBOURS: usize = 16;

/// The shape of a group of twins is trusted if there are this many subgradients for each.
const SAMPLES_PER_TWIN: usize = 3;

/// Only the narrowest of the valleys are stretched, as each adds an update to the metric.
const MOST_VALLEYS: usize = 50;

/// Stretches the diagonal `metric` along the valleys between twins, until the `subgradients` are as long
/// there as across, but by no more than `widest`. Returns the greatest stretch, which is 1 if there is none.
#[doc(hidden)]
pub fn part_twins(subgradients: &[Vec<f64>], metric: &mut Metric, widest: f64) -> f64 {
    let own = |g: &Vec<f64>| {
        let mut g = g.clone();
        metric.to_own_slope(&mut g);
        g
    };
    let (subgradients, mut valleys): (Vec<_>, _) =
        (subgradients.iter().map(own).collect(), Vec::new());
    let groups = groups(&subgradients);
    for group in groups.iter().filter(|group| SAMPLES_PER_TWIN * group.len() <= subgradients.len())
    {
        let among = subgradients.iter().map(|g| group.iter().map(|&j| g[j]).collect());
        let shape = Shape::of_vectors(&among.collect::<Vec<_>>(), &Metric::identity(group.len()));
        valleys.extend(
            shape.stretches().map(|(direction, factor)| (factor, group, direction.to_vec())),
        );
    }
    valleys.retain(|valley| valley.0 <= widest);
    valleys.sort_by(|a, b| b.0.total_cmp(&a.0));
    let widen = |(factor, group, direction): &(f64, &Vec<usize>, Vec<f64>)| {
        let mut whole = vec![0.0; metric.dimension()];
        group.iter().zip(direction).for_each(|(&j, &entry)| whole[j] = entry);
        (whole, *factor)
    };
    let stretches: Vec<_> = valleys.iter().take(MOST_VALLEYS).map(widen).collect();
    metric.scale_steps(&stretches.iter().map(|pair| (&*pair.0, pair.1)).collect::<Vec<_>>());
    stretches.first().map_or(1.0, |narrowest| narrowest.1)
}

/// The sets of two or more variables that are linked by twins.
fn groups(subgradients: &[Vec<f64>]) -> Vec<Vec<usize>> {
    let mut witnesses: Vec<_> =
        subgradients.iter().map(|g| (norm(g), g)).filter(|g| g.0 > 0.0).collect();
    witnesses.sort_by(|a, b| b.0.total_cmp(&a.0));
    witnesses.truncate(WITNESSES);
    // Multiples of the golden ratio follow no pattern that the slopes could have.
    let axis: [f64; WITNESSES] =
        std::array::from_fn(|i| ((i + 1) as f64 * 0.618_033_988_749_895).fract() - 0.5);
    let history = |j: usize| {
        let mut history = [0.0; WITNESSES];
        // With each of unit length, the first few do not make all variables alike.
        history.iter_mut().zip(&witnesses).for_each(|(entry, (length, g))| *entry = g[j] / length);
        let factor = dot(&history, &axis).signum() / norm(&history);
        scale(factor, &mut history);
        // Slopes that are mostly zero agree by chance.
        let is_busy = 2 * subgradients.iter().filter(|g| g[j] != 0.0).count() > subgradients.len();
        (is_busy && factor.is_normal()).then(|| (dot(&history, &axis), j, history))
    };
    let mut order: Vec<_> =
        (0..subgradients.first().map_or(0, Vec::len)).filter_map(history).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut groups, mut labels) = (Vec::<Vec<usize>>::new(), Vec::new());
    for (position, (_, j, history)) in order.iter().enumerate() {
        let is_twin = |&other: &usize| {
            let both = (&history[..], &order[other].2[..]);
            ALIKE.contains(&difference_dot(both, both).sqrt())
        };
        let twin = (position.saturating_sub(NEIGHBOURS)..position).rfind(is_twin);
        labels.push(twin.map_or(groups.len(), |twin| labels[twin]));
        groups.resize_with(groups.len().max(labels[position] + 1), Vec::new);
        groups[labels[position]].push(*j);
    }
    groups.retain(|group| group.len() > 1);
    groups
}
