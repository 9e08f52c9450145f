//! The hand-set numbers of the default method, each with its reason. Those outside a module serve
//! `proximal-bundle` too. Thresholds that only guard against rounding stand beside their arithmetic.
//!
//! The gains were tuned on generated problems, on which the calls are flat around these values.
//! `cargo xtask bench parts` measures what each part earns.

// The loop.

/// A step is serious if it gains this share of the predicted decrease, the classical value.
pub(crate) const DESCENT: f64 = 0.1;

/// Among more than so many active cuts of one function, this share will do. Most of the prediction is
/// then the error of the cuts, which no step can gain, and a stricter test drives the steps short.
pub(crate) const CROWDED_DESCENT: (usize, f64) = (40, 0.005);

/// A guessed step must also gain this share of what the cuts alone predict. That keeps the sum of
/// those predictions over the serious steps finite, on which the convergence proof rests.
pub(crate) const GUESSED_DESCENT: f64 = 1e-6;

/// With an exact oracle a null step's cut lifts the model at the trial point by 1 − `DESCENT` of the
/// predicted decrease. Less than this share, a third of that, shows noise.
pub(crate) const LEAST_LIFT: f64 = 0.3;

/// A value this many times the function's scale above the center's leaves its cut four digits there.
pub(crate) const OUT_OF_REACH: f64 = 1e12;

/// The share of a step that is tried next when the answer to it was unusable. Twenty such steps span
/// twelve orders of magnitude.
pub(crate) const STEP_BACK: f64 = 0.25;

/// Such a step keeps no more than aims at this many times 1 + |f|. The units of the variables can put a
/// first step off by more than forty step-backs would make up for.
pub(crate) const WILD_AIM: f64 = 1e6;

/// Under a fixed μ, the factors on a step after an unusable answer and after a usable one. Their
/// product is below 1, so that alternating answers close in on the edge of the domain.
pub(crate) const APPROACH: (f64, f64) = (0.5, 1.5);

// Stopping.

/// The factor on μ after a step that noise hides, as in Kiwiel (2006).
pub(crate) const LENGTHENING: f64 = 0.1;

/// Among many active cuts, such a step that aims beyond the gap that is wanted lets μ grow back by this
/// factor. Null steps would take hundreds of calls to bring its aim down.
pub(crate) const RELENTING: f64 = 1.05;

/// A run ends after this many such steps in a row, which span twelve orders of magnitude.
pub(crate) const MAX_FUTILE_STEPS: usize = 12;

/// A step aims at this share of the gap that is wanted, or more: less could not change the verdict.
pub(crate) const LEAST_AIM: f64 = 1e-3;

/// A decrease that comes from the errors of the cuts, and not from their slope, has to be this many
/// times as large. Its step barely moves, so the answer must stand well clear of the noise.
pub(crate) const TELLING_ERROR: f64 = 30.0;

/// The search for a certificate solves this many times, with t ever larger by this factor. That
/// spans nine orders of magnitude, beyond which the errors of the cuts are lost to rounding.
pub(crate) const PROOF_SOLVES: usize = 6;
pub(crate) const PROOF_FACTOR: f64 = 30.0;

/// The finest accuracy of those solves. A certificate is compared with the tolerance, to a digit or two.
pub(crate) const PROOF_ACCURACY: f64 = 1e-3;

/// With more active cuts than this, that search is made at most once in so many calls. While it misses
/// by far, the wait grows to a tenth of the calls so far.
pub(crate) const COSTLY_CUTS: usize = 100;
pub(crate) const COSTLY_WAIT: usize = 10;

// The prox term.

/// Far enough from underflow that 1/μ and the step stay finite.
pub(crate) const LEAST_PROX_PARAMETER: f64 = 1e-200;

/// A start shorter than this is taken for the origin, which says nothing of the scale of x.
pub(crate) const LEAST_START: f64 = 1e-8;

/// One update of the metric for this many variables takes as long to apply as a dense matrix.
pub(crate) const VARIABLES_PER_UPDATE: usize = 4;

// The size of the bundle.

/// A vertex of the model takes n + 1 cuts. As many inactive ones, up to this number, spare many null
/// steps, and `SPARE_CUTS` more do the same in a few variables.
pub(crate) const MOST_INACTIVE_CUTS: usize = 200;
pub(crate) const SPARE_CUTS: usize = 20;

/// Each further term of a sum brings room for this many cuts, those of about as many rounds as the
/// center takes to move on.
pub(crate) const CUTS_PER_TERM: usize = 10;

/// The cuts hold at most about this many numbers, since every iteration reads them all.
pub(crate) const WORKING_SET: usize = 2_000_000;

/// They may grow to this many if nearly all are active. A run that has to merge active cuts slows to a crawl.
pub(crate) const ACTIVE_SET: usize = 5_000_000;

/// With fewer cuts than this, null steps multiply. Only the memory budget can force that.
pub(crate) const USEFUL_CUTS: usize = 50;

/// Which rows the master sees.
pub(crate) mod rows {
    /// A solve seats this many of the rows that its step breaks, and as many as are seated, before it
    /// looks again. A long step breaks many that do not matter once it is stopped.
    pub(crate) const NEWCOMERS: usize = 16;

    /// A row loses its seat after this many solves without a multiplier.
    pub(crate) const IDLE_SOLVES: u64 = 10;

    /// After new rows have excluded the center, μ is this share of that at which the longest cut alone would
    /// make a step as long as the way to them.
    pub(crate) const RELOCATION: f64 = 0.1;

    /// After two failures, rows may be broken by this share of the predicted decrease, as cuts may.
    pub(crate) const LENIENCE: f64 = 0.03;

    /// Seated rows are scaled anew once one is this many times as long as the cuts, or as short.
    pub(crate) const MISMATCH: f64 = 100.0;

    /// With feasibility cuts the pool keeps this many times the cuts that a bundle would, as far as they hold no more than so
    /// many numbers. A forgotten facet of the domain costs a call to find again.
    pub(crate) const POOL_SPARE: usize = 4;
    pub(crate) const POOL_NUMBERS: usize = 500_000;
}

/// Feasibility cuts.
pub(crate) mod domain {
    /// On the way into the domain, a point goes beyond the cuts by the first of these shares of their violation
    /// that makes its way at most `DETOUR` times as long.
    pub(crate) const OVERSHOOTS: [f64; 3] = [1.0, 0.1, 1e-3];
    pub(crate) const DETOUR: f64 = 4.0;

    /// After k refusals in a row, a step keeps clear of the cuts by k times this multiple of the last
    /// violation, unless that costs more than k times `SHARE` of the predicted decrease, or `MOST_SHARE`.
    pub(crate) const OVERSHOOT: f64 = 1.0;
    pub(crate) const SHARE: f64 = 0.2;
    pub(crate) const MOST_SHARE: f64 = 0.6;

    /// A refusal multiplies μ by up to the first number, as far as the slope's share of the predicted decrease
    /// is below the second.
    pub(crate) const STIFFENING: (f64, f64) = (2.5, 0.25);
}

/// Nonlinear constraints.
pub(crate) mod penalty {
    /// A weight is at least this many times its multiplier, and falls by the second factor at a
    /// serious step.
    pub(crate) const MARGIN: f64 = 1.5;
    pub(crate) const DECAY: f64 = 0.5;

    /// Beyond this multiple it loses half its digits instead. The way in from a far start can leave it at 1e13.
    pub(crate) const SURPLUS: f64 = 100.0;

    /// μ is kept so low that the aggregate is at most this many times as long as the cuts of f. Nor does a
    /// constraint count for more than that in the shape of the problem.
    pub(crate) const RESTORATION: f64 = 10.0;

    /// A probe is due when the best feasible value is this many predicted decreases above the center's.
    /// It gives up `PROBE` times that decrease, about twice what a step's violation costs.
    pub(crate) const LAG: f64 = 1e4;
    pub(crate) const PROBE: f64 = 2.0;

    /// One is also due once the decrease is the first share of the gap that is wanted. It gives up the second.
    pub(crate) const ENDGAME: (f64, f64) = (0.15, 0.3);
}

pub(crate) mod excursion;
pub(crate) mod locality;

/// The rule of `proximal-bundle`, with the values of Kiwiel (1990).
pub(crate) mod kiwiel {
    /// Cuts may stay violated by this share of the predicted decrease, a tenth of what the descent
    /// test forgives, which saves pivots and no serious step.
    pub(crate) const ACCURACY: f64 = 1e-2;

    /// A serious step that gains this share of its prediction could have been longer.
    pub(crate) const GOOD: f64 = 0.5;

    /// A null step went too far if its cut's error is this many times the predicted decrease.
    pub(crate) const FAR: f64 = 10.0;

    /// The most by which one step changes μ.
    pub(crate) const STRIDE: f64 = 10.0;

    /// More steps of one kind in a row than this show that μ is off.
    pub(crate) const STREAK: i64 = 3;
}

/// What the default method can afford.
pub(crate) mod plan {
    /// Cuts may stay violated by this share of the predicted decrease, which costs no oracle calls.
    pub(crate) const ACCURACY: f64 = 0.05;

    /// The metric gets one part in this many of the memory budget, and leaves the rest to the cuts.
    pub(crate) const BUDGET_PARTS: usize = 4;

    /// Up to this dimension the metric may be dense. An update then takes a few milliseconds, about
    /// as long as the QP of a full bundle.
    pub(crate) const DENSE_LIMIT: usize = 1200;

    /// A limited-memory metric holds about this many numbers in each half of its pairs, so that it
    /// stays in the cache, but room for `LEAST_UPDATES` in any dimension.
    pub(crate) const LIMITED_NUMBERS: usize = 100_000;
    pub(crate) const LEAST_UPDATES: usize = 4;

    /// Up to this dimension a step makes two updates. The second saves a tenth of the calls on small
    /// problems, and few on large ones.
    pub(crate) const TWO_UPDATES_LIMIT: usize = 200;

    /// Rows stand for up to so many bounds that steps meet: the first number on a polyhedral function, and
    /// the second on others. With more, the metric is kept diagonal and the master clips, which is the faster.
    pub(crate) const BOUND_ROWS: (usize, usize) = (10, 400);

    /// The search for neighbours reads about this many numbers of points, a fifth of `WORKING_SET`.
    pub(crate) const SEARCHED_NUMBERS: usize = 400_000;

    /// The supposed cuts of one step number at most this over n², as each costs about 4n²
    /// operations. They help only if there can be one for each variable, which ends at n = 53.
    pub(crate) const SUPPOSING_WORK: usize = 150_000;

    /// Nor are there more than this many for each variable, which is rarely reached.
    pub(crate) const SUPPOSED_PER_VARIABLE: usize = 16;

    /// The supposed cuts and their Gram matrix take up to this many times n² numbers.
    pub(crate) const SUPPOSING_MEMORY: usize = 1024;
}

/// The default method's rule for μ.
pub(crate) mod step {
    /// The first step is the length of x over this: one across the origin would waste what x says
    /// of the scale.
    pub(crate) const FIRST_SHORTENING: f64 = 2.0;

    /// After a good serious step, μ takes this power of the factor that interpolation gives, which
    /// is kept above `LEAST_FITTED`. The metric and the turn lengthen the step too.
    pub(crate) const FITTED_POWER: f64 = 0.75;
    pub(crate) const LEAST_FITTED: f64 = 0.135;

    /// A null step went much too far if its cut's error is this many times the predicted decrease,
    /// and that counts after `FAR_STREAK` null steps. Both are laxer than Kiwiel's, since μ also
    /// grows with every null step.
    pub(crate) const FAR: f64 = 40.0;
    pub(crate) const FAR_STREAK: i64 = 5;

    /// The slope's share of the predicted decrease that leaves μ alone, and the gain on the
    /// difference, after a serious and after a null step. A small share means that the step was long
    /// enough for the errors of the cuts to matter more than their slopes.
    pub(crate) const SERIOUS_BALANCE: (f64, f64) = (0.5, 0.4);
    pub(crate) const NULL_BALANCE: (f64, f64) = (0.2, 0.04);

    /// Among more active cuts than this the errors add up, and the slope's share is small at any μ.
    /// It is then scaled up by the root of the excess.
    pub(crate) const CROWD: f64 = 10.0;

    /// The logarithm of μ grows by this much over as many null steps as there are active cuts, which
    /// is about what it takes to renew them.
    pub(crate) const NULL_GROWTH: f64 = 0.45;

    /// From this many active cuts on, null steps follow the next rule in place of those above.
    pub(crate) const LARGE_CROWD: f64 = 20.0;

    /// The gain on the logarithm of a null step's error over the predicted
    /// decrease, and the range of it that counts. A well-sized step has a ratio near 1.
    pub(crate) const OVERSHOOT_GAIN: f64 = 0.05;
    pub(crate) const OVERSHOOTS: std::ops::RangeInclusive<f64> = -1.0..=2.0;

    /// The logarithm of μ grows by this much besides, which makes about one step in thirty serious. Short
    /// steps gain quickly but leave the center wedged among kinks. So the growth fades once the run has
    /// made `YOUNG_RUN` calls for each active cut.
    pub(crate) const CROWDED_GROWTH: f64 = 0.02;
    pub(crate) const YOUNG_RUN: f64 = 10.0;

    /// Any change of μ makes the master check its whole basis. So null steps put off a change in its
    /// logarithm of less than the first number for each active cut, and of less than the second.
    pub(crate) const DEFERRAL: (f64, f64) = (1e-3, 0.3);

    /// After a serious step, μ takes this power of the secant rule's factor, kept in this range. One
    /// step's turn of the aggregate is a noisy measure of curvature.
    pub(crate) const TURN_POWER: f64 = 0.3;
    pub(crate) const TURN_RANGE: (f64, f64) = (0.1, 1.5);

    /// Supposed cuts shape a guessed step as much as μ does, so its signals count this much.
    pub(crate) const GUESS_CONFIDENCE: f64 = 0.5;

    /// Null steps converge only under a prox term that ends up fixed. It is frozen after the first
    /// number of them, and the second more for each variable, which is rarely reached.
    pub(crate) const FREEZE: (usize, usize) = (100, 4);

    /// The trace of μM never exceeds this multiple of its first value, as the convergence proof needs.
    pub(crate) const MAX_GROWTH: f64 = 1e40;
}

/// The default method's updates of the metric.
pub(crate) mod curvature {
    use std::ops::RangeInclusive;

    /// The largest mismatch at which two cuts still teach curvature. It is generous, because a sum
    /// of many small kinks is nearly quadratic from a distance, and a metric that follows it saves calls.
    pub(crate) const SIMILAR: f64 = 0.3;

    /// Neighbours are ranked by their distance times the fourth root of their mismatch, in which
    /// less than this makes no difference. Near is better than exact, but not by any margin.
    pub(crate) const MISMATCH_FLOOR: f64 = 1e-4;

    /// The weight of a pair whose cut has the average multiplier. Less than 1 keeps some of what
    /// earlier pairs have taught.
    pub(crate) const WEIGHT: f64 = 0.75;

    /// That of any pair while nonlinear constraints bind. Their multipliers change from step to step.
    pub(crate) const BINDING_WEIGHT: f64 = 0.4;

    /// The factors by which one update may shrink and stretch the metric in any direction. Too much
    /// curvature only shortens steps, while too little costs null steps.
    pub(crate) const CHANGE: RangeInclusive<f64> = 0.5..=9.0;

    /// An update is damped by this factor at a time until it is in that range, which overshoots little.
    pub(crate) const DAMPING: f64 = 0.8;

    /// An update is not worth its time if its pair has less than this weight, if it would be damped
    /// to less than this share, or if it would leave its two eigenvalues within this factor.
    pub(crate) const LEAST_WEIGHT: f64 = 0.03;
    pub(crate) const LEAST_SHARE: f64 = 1e-4;
    pub(crate) const LEAST_CHANGE: f64 = 1.7;

    /// A dense metric takes its updates in batches of this many, or of one for so many variables. Those
    /// that wait add little to a product, and a large batch is folded at the speed of a matrix product.
    pub(crate) const FOLD_BATCH: (usize, usize) = (8, 25);

    /// A full limited-memory metric starts again after this many iterations for each cut. A restart
    /// costs as many passes over the cuts as there are cuts, so this adds a quarter of a pass to each.
    pub(crate) const RESTART_AGE: usize = 4;
}

/// The default method's scales of the variables.
pub(crate) mod scaling {
    /// Scales stay within e to this power of the median, about eight orders of magnitude.
    pub(crate) const WIDEST: f64 = 18.0;

    /// The subgradients needed for a first estimate, and after which more would add nothing.
    pub(crate) const MIN_SAMPLES: usize = 5;
    pub(crate) const MAX_SAMPLES: usize = 64;

    /// Under curved constraints, first scales come from no more than this many, which make three reviews.
    pub(crate) const EARLY_SAMPLES: usize = 10;

    /// The spread of some logarithms runs from this quantile to its mirror image, so that a few odd
    /// variables do not count.
    pub(crate) const TAIL: f64 = 0.1;

    /// The spread of the logarithms of the scales from which they are adopted, and that of their
    /// changes from which they are adopted again. Chance gives about 2.
    pub(crate) const FIRST_SPREAD: f64 = 3.0;
    pub(crate) const LATER_SPREAD: f64 = 2.0;
}

/// The default method's mobility of the variables.
pub(crate) mod mobility {
    /// The running mean of the changes spans about one call in this many of the run.
    pub(crate) const MEMORY: f64 = 4.0;

    /// This share of the mean change is added to each, as a variable without kinks may soon meet some.
    /// Mobility goes with the root of the sum: the full power lost calls.
    pub(crate) const FLOOR: f64 = 0.3;

    /// The power of a variable's squared way. The way also grows with the mobility, so it must be small.
    pub(crate) const WAY_POWER: f64 = 0.3;

    /// A review comes after this share of the calls so far, as it makes the master factor afresh, but
    /// after no fewer than `LEAST_WAIT`.
    pub(crate) const WAIT: f64 = 0.25;
    pub(crate) const LEAST_WAIT: usize = 15;
}

/// The default method's frame.
pub(crate) mod frame {
    /// Three subgradients are the fewest that can confirm a skew between two of them.
    pub(crate) const FIRST_REVIEW: usize = 3;

    /// The next review comes after this share of the calls so far: the first if the frame has just
    /// changed, as more directions are then about to show. So all reviews cost a few times the last.
    pub(crate) const WAITS: (f64, f64) = (0.2, 0.5);

    /// A run whose |f| has fallen to this share since the last review is left alone. Long steps along
    /// directions in which f is nearly flat would only add to the oracle's rounding error.
    pub(crate) const THRIVING: f64 = 0.4;

    /// A variable whose slopes are this many times the median's, or as many times less, is in other
    /// units, whatever the rest of the evidence.
    pub(crate) const ODD_UNITS: f64 = 1e5;

    /// Of m distinct subgradients, only this share of m directions is believed. The last few are
    /// small by chance, as in any nearly square matrix.
    pub(crate) const TRUSTED: f64 = 0.75;

    /// Nor is a direction believed that is this many times smaller than the largest. Cancellation in
    /// the oracle may be all that there is to it.
    pub(crate) const WIDEST_SPREAD: f64 = 1e11;

    /// The spread of the subgradients from which a first frame is adopted, and a later one. Chance
    /// gives up to about 50, and a new frame costs the curvature that has been learnt.
    pub(crate) const FIRST_SPREAD: f64 = 500.0;
    pub(crate) const LATER_SPREAD: f64 = 100.0;

    /// Sizes that fall so fast that the unseen directions would add more than this spread are no
    /// property of data in double precision. They show a run that keeps near a subspace, as one from a
    /// symmetric start does.
    pub(crate) const UNSEEN_SPREAD: f64 = 1e16;

    /// A frame leaves this much of the spread, which would cost as much to correct as it does.
    pub(crate) const SLACK: f64 = 3.0;

    /// A trial is smooth if its mismatch with a neighbour is below this. With the share `CURVED` of
    /// such trials a first frame takes `CURVED_SPREAD`, since convergence alone spreads the gradients.
    /// With the share `SMOOTH`, or from `LEARNT` such trials on, the curvature is left to find the
    /// shape: a few kinks in many variables reach any spread as they converge.
    pub(crate) const SMOOTH_MISMATCH: f64 = 1e-4;
    pub(crate) const CURVED: f64 = 0.1;
    pub(crate) const CURVED_SPREAD: f64 = 5e5;
    pub(crate) const SMOOTH: f64 = 0.95;
    pub(crate) const LEARNT: usize = 20;

    /// A pair of the Lagrangian counts as smooth below this. Steps towards a curved constraint keep near a plane,
    /// whatever the dimension, so its curvature is always left to find the shape.
    pub(crate) const BENDING_MISMATCH: f64 = 0.05;

    /// A frame is given up if its first step raises f and the penalties by this many times their scale. It has
    /// then taken rounding errors across such a plane for directions.
    pub(crate) const WILD_RISE: f64 = 1e5;

    /// Curvature can stay hidden behind kinks for a call a variable, or this many if that is less.
    /// Until then, too, a first frame takes `CURVED_SPREAD`.
    pub(crate) const SPANNING_CALLS: usize = 100;

    /// After this many calls, with steps that aim at less than this share of 1 + |f|, a new
    /// spread comes from convergence. If not, the test of the claim finds the valley.
    pub(crate) const CLOSING: (usize, f64) = (60, 1e-5);

    /// Under a metric that is not diagonal, bounds become rows and the master is several times as
    /// slow. So a confined problem gets one only from this spread, and up to this many variables.
    pub(crate) const CONFINED_SPREAD: f64 = 1e4;
    pub(crate) const CONFINED_LIMIT: usize = 200;

    /// The first step in a new frame aims at this many times the fall of f so far, since the new
    /// directions should offer as much as the old. It aims at no more than |f|, unless that is less than
    /// the second share of the fall.
    pub(crate) const BOLDNESS: (f64, f64) = (2.0, 1e-3);
}

/// What stands in for verification, before it and where no calls may go to it.
pub(crate) mod proof {
    /// A bound in the course of a run may take this share of the work so far, or the second number of operations.
    pub(crate) const BOUND_WORK: (f64, f64) = (0.1, 1e5);

    /// Subgradients of this spread can hide a direction from the certificate.
    pub(crate) const DOUBTFUL_SKEW: f64 = 1e3;

    /// They do not if the aggregate is this much shorter than its parts, in a metric that makes them round.
    /// False claims on collinear data have some 0.3, as the subgradients all agree in one direction.
    pub(crate) const SHORT_SLOPE: f64 = 0.01;
}

/// Narrow valleys in more variables than the subgradients span.
pub(crate) mod valley {
    /// In up to this many variables a run soon has enough subgradients to read its shape from.
    pub(crate) const FEW_VARIABLES: usize = 50;

    /// A step shows a valley if the secant of its angle with the change in the subgradient is above the
    /// first number, which takes a condition number of 14. One step stretches by no more than the second.
    pub(crate) const STRETCH: std::ops::RangeInclusive<f64> = 2.0..=10.0;

    /// The run itself stretches after this many null steps, if the last has a cut whose error is so
    /// many times the predicted decrease. Otherwise μ would swing between the valley and its walls.
    pub(crate) const OVERSHOOT: (usize, f64) = (2, 5.0);
}

/// The default method's quadratic pieces.
pub(crate) mod pieces {
    /// The largest mismatch at which two cuts are taken to lie on one quadratic. Across a kink the
    /// two errors agree this well only by chance, and on any smooth piece they do once the points are close.
    pub(crate) const EXACT: f64 = 2e-5;

    /// Two pairs come from one Hessian if they are symmetric to this, which allows for the mismatch
    /// of each. A model may overstate its curvature by `OVERSTATEMENT`, as several pairs add up in it.
    pub(crate) const SYMMETRY: f64 = 10.0 * EXACT;
    pub(crate) const OVERSTATEMENT: f64 = 30.0 * EXACT;

    /// A pair is left out if less than this share of it is new. What is left would be mostly mismatch.
    pub(crate) const LEAST_NEW: f64 = 0.01;

    /// The most pairs in one model, and the most rounds of tangents for one step. More save no calls.
    pub(crate) const MAX_PAIRS: usize = 6;
    pub(crate) const ROUNDS: usize = 6;

    /// A model that rises above the cuts by less than this share of the predicted decrease is left
    /// out, as it would hardly move the step.
    pub(crate) const NEGLIGIBLE: f64 = 0.2;

    /// After this many null steps in a row, trial points come from the cuts alone, as the convergence
    /// proof needs.
    pub(crate) const MAX_GUESSED_NULL_STEPS: usize = 10;

    /// A guess is dropped if it expects less than this share of what the cuts alone predict. The
    /// center is then as good as the pieces can make it, and it is the cuts that need to improve.
    pub(crate) const LEAST_GUESS: f64 = 1e-5;
}
