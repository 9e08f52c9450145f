//! What the parts below the iteration are told of the run.

/// A local certificate takes no cut from beyond this many times √(gap·variation).
const HORIZON: f64 = 10.0;

/// A decrease that comes from the errors of the cuts, and not from their slope, has to be this many
/// times as large. Its step barely moves, so the answer must stand well clear of the noise.
const TELLING_ERROR: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct RunSummary {
    pub(crate) calls: usize,
    /// At a feasible point, or +∞.
    pub(crate) best_value: f64,
    /// 1 + |f|
    pub(crate) scale: f64,
    /// That, or the fall of f if it is less.
    pub(crate) variation: f64,
    /// The least gap worth asking for.
    pub(crate) attainable_gap: f64,
    /// The least gap so far.
    pub(crate) certificate_gap: f64,
    /// The least change in f that rounding lets a method see.
    pub(crate) resolution: f64,
    /// The least share of the attainable gap that is worth a call.
    pub(crate) least_aim: f64,
}

impl RunSummary {
    /// The least decrease that a step should aim at. Below the oracle's resolution it would show
    /// nothing. Far below the tolerance, only the certificate is left to improve, and cuts that
    /// surround the center from further away do that without relying on the last digits of the values.
    pub(crate) fn least_decrease(&self) -> f64 {
        (2.0 * self.resolution).max(self.least_aim * self.attainable_gap)
    }

    /// The distance from beyond which no cut of a nonconvex function may have a part in a certificate of that `gap`.
    pub(crate) fn horizon(&self, gap: f64) -> f64 {
        HORIZON * (gap.max(self.attainable_gap) * self.variation).sqrt()
    }

    /// The least decrease that shows something even if it comes from the errors of the cuts.
    pub(crate) fn telling_decrease(&self) -> f64 {
        TELLING_ERROR * self.least_decrease()
    }
}
