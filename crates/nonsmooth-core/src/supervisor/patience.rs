//! How long a run has gone without progress.

/// A value has ceased to fall if the last third of the calls, and this many more, have gained less than the tolerance.
const QUIET: usize = 50;

/// The run must also have come to this multiple of the calls until then, or to `PLATEAU_PER_VARIABLE` calls for each
/// variable. It can rest so long at the head of a valley, while its metric learns the way.
const PLATEAU: usize = 5;
const PLATEAU_PER_VARIABLE: usize = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Patience {
    /// The call, the value and the gap when the run last made progress.
    pub(super) milestone: Option<(usize, f64, f64)>,
    /// The call and the value when f last fell by the tolerance, or a variable had its first slope.
    pub(super) last_gain: Option<(usize, f64)>,
}

impl Patience {
    /// Takes the best `value` after that `call`, where a fall counts from the `threshold` on.
    pub(super) fn note_value(&mut self, call: usize, value: f64, threshold: f64) {
        if self.last_gain.is_none_or(|(_, old)| old - value > threshold) {
            self.last_gain = Some((call, value));
        }
    }

    /// Whether f has long ceased to fall, after so many `calls` in that `dimension`.
    pub(super) fn is_plateau(&self, calls: usize, dimension: usize) -> bool {
        self.last_gain.is_some_and(|(call, _)| {
            let plateau = call.saturating_mul(PLATEAU).min(PLATEAU_PER_VARIABLE * dimension);
            calls > call.saturating_add(call / 2 + QUIET).max(plateau)
        })
    }

    /// Takes the best `value` and the `gap` after that `call`. Returns whether neither has improved for long, the value by what
    /// is `visible`. A bundle method may need a null step for every variable, several times over, before either does.
    pub(super) fn is_spent(
        &mut self,
        (call, value, gap): (usize, f64, f64),
        visible: f64,
        dimension: usize,
    ) -> bool {
        let is_idle = |&(_, old, old_gap): &(usize, f64, f64)| {
            (old == value || old - value <= visible) && gap >= 0.9 * old_gap
        };
        let (since, ..) =
            *self.milestone.insert(self.milestone.filter(is_idle).unwrap_or((call, value, gap)));
        call.saturating_sub(since) > 100 + 10 * dimension.min(500)
    }
}
