//! The parts of the method that can be switched off, to measure what each earns.

macro_rules! parts {
    ($($part:ident: $name:literal,)+) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Part {
            $($part,)+
        }

        impl Part {
            /// In the order of the variants.
            pub(crate) const NAMES: &[&str] = &[$($name),+];
        }
    };
}

parts! {
    Scales: "scales",
    ScaleAgreement: "scale-agreement",
    Frame: "frame",
    Mobility: "mobility",
    Curvature: "curvature",
    PairWeights: "pair-weights",
    PairRanking: "pair-ranking",
    SecondUpdate: "second-update",
    SkippedUpdates: "skipped-updates",
    Restarts: "restarts",
    Valleys: "valleys",
    Pieces: "pieces",
    CenterTangents: "center-tangents",
    Symmetry: "symmetry",
    LeastGuess: "least-guess",
    GuessConfidence: "guess-confidence",
    FirstStep: "first-step",
    Interpolation: "interpolation",
    FarSteps: "far-steps",
    SeriousBalance: "serious-balance",
    NullBalance: "null-balance",
    Crowd: "crowd",
    NullGrowth: "null-growth",
    Overshoot: "overshoot",
    Saturation: "saturation",
    Deferral: "deferral",
    Turn: "turn",
    InexactMaster: "inexact-master",
}

/// The parts in use; by default all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parts {
    /// A bit for each part that is off.
    off: u64,
}

impl Parts {
    /// Switches off the part at `index` of [`Part::NAMES`].
    pub(crate) fn without(self, index: u32) -> Self {
        Self { off: self.off | 1 << index }
    }

    pub(crate) fn has(self, part: Part) -> bool {
        self.off & 1 << part as u32 == 0
    }

    /// `value` if the `part` is in use, and otherwise the one that is `neutral`.
    pub(crate) fn pick<T>(self, part: Part, value: T, neutral: T) -> T {
        if self.has(part) { value } else { neutral }
    }
}
