//! Where a cut comes from, if its function need not be convex.

/// The locality measure of a cut: how far its point is from the center, or no less than that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Locality {
    /// By how much f would typically change on the way, which no linear change of variables affects.
    pub(crate) distance: f64,
    /// The Euclidean length.
    pub(crate) length: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Origin {
    /// The linearization error at the center, which may be negative.
    pub(super) error: f64,
    pub(super) locality: Locality,
    /// The most that the cut has risen above a value, over the square of the distance.
    pub(super) concavity: f64,
}

impl Locality {
    pub(super) fn then(self, other: Self) -> Self {
        Self { distance: self.distance + other.distance, length: self.length + other.length }
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self { distance: self.distance.max(other.distance), length: self.length.max(other.length) }
    }
}

impl Origin {
    /// Takes in the origin of a cut that makes up the given `share` of their combination.
    pub(super) fn merge(&mut self, other: Self, share: f64) {
        self.error += share * (other.error - self.error);
        self.locality = self.locality.max(other.locality);
        self.concavity = self.concavity.max(other.concavity);
    }
}
