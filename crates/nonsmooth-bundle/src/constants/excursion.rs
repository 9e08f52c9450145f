//! Leaps along the path of the centers.

/// The path is marked after this many calls for each active cut, and twice as many with each leap that fails, up
/// to the second number of those.
pub(crate) const WAIT: (usize, usize) = (6, 6);

/// A run crawls if it gains this share of what it did between the marks before.
pub(crate) const CRAWL: f64 = 0.3;

/// A path that has gained less than this share of the gap is not worth following.
pub(crate) const LEAST_GAIN: f64 = 0.1;

/// After a leap, μ is this share of that at which the longest cut alone would step down to the old level.
pub(crate) const LANDING: f64 = 0.3;

/// After a leap that has gained, the next is this many times as long. It comes once a step predicts no more than the
/// second share of that gain.
pub(crate) const STRIDE: f64 = 2.0;
pub(crate) const SETTLED: f64 = 0.1;

/// An excursion may take the first number of calls for each active cut, but no more than the second and one for
/// every so many of the run.
pub(crate) const BUDGET: (usize, usize, usize) = (4, 30, 4);

/// It is given up when a step predicts less than this share of its height above the old center.
pub(crate) const HOPE: f64 = 0.01;

/// A run that has left a better point behind leaps back to it, unless so many leaps in a row have failed.
pub(crate) const REVISITS: usize = 8;

/// The test of a claim tries at most this many axes.
pub(crate) const AXES: usize = 50;

/// It makes the first number of calls in other directions, which look for a concave kink. If one shows within
/// `NEAR_KINK` times their length, it makes the second number of whole excursions, since only some sides may go down.
pub(crate) const SCATTERS: (usize, usize) = (8, 14);
pub(crate) const NEAR_KINK: f64 = 5.0;

/// Leaps that test a claim go as far as the horizon, but at least this share of the variation of f, however fine the tolerance.
pub(crate) const LEAST_REACH: f64 = 1e-3;

/// A direction is in the span of the subgradients if they reach this share of their size along it. A leap out of
/// that span goes the second share of the way over which f varies.
pub(crate) const SPANNED: f64 = 1e-6;
pub(crate) const UNSEEN_REACH: f64 = 0.1;

/// No steps follow such a leap if f changes along it by less than this share of its variation, and no more than
/// `BRIEF` if it still passes for convex.
pub(crate) const FLAT: f64 = 1e-5;
pub(crate) const BRIEF: usize = 10;

/// A function that has passed for convex in fewer calls than this gets the scattered calls too.
pub(crate) const FEW_CALLS: usize = 20;

/// The direction of a valley comes from one of this many of the latest points.
pub(crate) const COMPARED: usize = 50;
