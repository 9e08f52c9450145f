//! The outcome of the bundle subroutine.

use crate::track::TrackPoint;

/// What one run of the subroutine gives.
pub(crate) struct VStep {
    pub(crate) track: TrackPoint,
    pub(crate) ending: Ending,
    /// The μ that was used.
    pub(crate) prox_parameter: f64,
    /// The decrease from the center that the model predicted.
    pub(crate) predicted: f64,
    /// The decrease from the center that the oracle showed.
    pub(crate) actual: f64,
    /// Whether two active cuts came from one curved piece.
    pub(crate) saw_curvature: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    /// The test (14) holds.
    Accurate,
    /// f fell enough for a serious step, although (14) does not hold.
    Descent,
    /// The trial points are too far away to say much about the center: μ is too small.
    Far,
    /// The oracle's errors hide whatever more cuts could teach.
    Futile,
}
