//! Functions that need not be convex.

/// A cut is lowered by the first number times the curvature that it has shown itself, and by the second times
/// what any has lately shown. That fades by the third factor with each answer, since it is local too.
pub(crate) const OWN_BEND: f64 = 3.0;
pub(crate) const OTHER_BENDS: f64 = 0.5;
pub(crate) const FADING: f64 = 0.6;

/// In any case it is lowered by this share of its squared distance over the variation of f. A cut that is too high can
/// hold the steps back for ever, without a value to show it.
pub(crate) const LEAST_BEND: f64 = 0.03;

/// That share grows with n over the first number, up to the second factor. A step is at nearly right angles to most
/// subgradients, so in many variables its distance says too little.
pub(crate) const BEND_BY_SIZE: (f64, f64) = (3.0, 20.0);

/// It applies once f has shown that it is not convex. In more than so many variables it does so from the start, and
/// otherwise after the first number of calls for each variable and the second, by which a convex run would have ended.
pub(crate) const WARY_SIZE: usize = 50;
pub(crate) const WARY_CALLS: (usize, usize) = (3, 40);

/// No curvature lowers it by more than this many times its distance, as the slopes are bounded.
pub(crate) const STEEPEST: f64 = 2.0;

/// A cut that rises above a value by this share of a short distance shows a concave kink.
pub(crate) const SHARP: f64 = 0.02;

/// A new cut is tested against the values at this many of the latest points.
pub(crate) const COMPARED: usize = 50;

/// The factor on μ after a null step whose cut has been lowered too far to be of use.
pub(crate) const SHORTENING: f64 = 4.0;

/// μ falls no further once the prox term makes up less than this share of the predicted decrease.
pub(crate) const IDLE: f64 = 1e-4;

/// A step is wild if f rises by more than its variation, and by the first number times what it was to gain. The next is
/// shortened as if f were quadratic, but by no more than the second.
pub(crate) const WILD: (f64, f64) = (1e4, 1e6);

/// The metric starts again if its trace has grown by the first factor, and a step rises by the second times what
/// it was to gain.
pub(crate) const WORN: (f64, f64) = (1e6, 100.0);

/// A certificate takes no cut from beyond this many times √(gap·variation).
pub(crate) const HORIZON: f64 = 10.0;

/// Steps for near cuts aim at this share of the distance at which `LEAST_BEND` would take the whole gap.
pub(crate) const CLOSING: f64 = 0.3;

/// What its cuts were lowered by for being concave counts this many times against it. On a bent ridge, slopes
/// from nearby points cancel although the ridge goes down.
pub(crate) const DOUBT: f64 = 30.0;

/// In the slopes that shape and distance are read from, each constraint's range counts as this share of the variation of f.
pub(crate) const STIRRING: f64 = 1.0;

/// The factor on the share of the violation that a step mends, after one that has failed. Below the second
/// number the center is taken for a stationary point of the violation.
pub(crate) const MENDING: (f64, f64) = (0.25, 1e-8);
