//! Random options of the methods, usable and not.

use nonsmooth::{Engine, Formula, Method, ProxRule, Vu};

use super::dice::Dice;

/// Numbers that no positive option takes.
pub(super) const UNUSABLE: [f64; 4] = [f64::NAN, -1.0, f64::INFINITY, f64::NEG_INFINITY];

/// Calls each builder of the `options`, with its arguments, in one case out of four.
macro_rules! vary {
    ($dice:ident, $options:expr, $($builder:ident($($argument:expr),*)),+) => {{
        let mut options = $options;
        $(if $dice.chance(0.25) {
            options = options.$builder($($argument),*);
        })+
        options
    }};
}

/// `method` with usable options, for a function of `terms` terms. If it has a positive option, a
/// `spoiler` is put there.
pub(super) fn draw(
    method: Method,
    dice: &mut Dice,
    terms: usize,
    osqp: bool,
    spoiler: Option<f64>,
) -> Method {
    let engine = if dice.chance(0.2) && osqp { Engine::Osqp } else { Engine::ActiveSet };
    let cuts = 2 * terms + dice.pick(&[0, 1, 3, 10, 100]);
    let (scale, share) = (dice.power(-8.0, 8.0), dice.between(0.01, 0.99));
    let formula = dice.pick(&[Formula::Bfgs, Formula::Dfp, Formula::Psb]);
    let rule = dice.pick(&[ProxRule::Interpolation, ProxRule::Secant, ProxRule::Fixed]);
    macro_rules! bundle {
        ($options:expr, $($rest:tt)+) => {{
            let options = vary!(dice, $options, engine(engine), max_cuts(cuts), prox_parameter(scale), $($rest)+);
            spoiler.into_iter().fold(options, |options, bad| options.prox_parameter(bad)).into()
        }};
    }
    macro_rules! mbfgs {
        ($options:expr) => {{
            let options = vary!(dice, $options, initial_scale(scale), regularization(share));
            spoiler.into_iter().fold(options, |options, bad| options.initial_scale(bad)).into()
        }};
    }
    match method {
        Method::VariableMetricBundle(options) => {
            let options = vary!(dice, options, engine(engine), max_cuts(cuts));
            if spoiler.is_some() { options.max_cuts(1) } else { options }.into()
        }
        Method::ProximalBundle(options) => {
            bundle!(options, prox_rule(rule), keep_inactive_cuts(false))
        }
        Method::Vu(options) => bundle!(
            if dice.chance(0.15) { Vu::paper() } else { options },
            descent(share),
            keep_inactive_cuts(false),
            memory(dice.count(1, 10)),
            extrapolate(dice.chance(0.5)),
            detect_smoothness(dice.chance(0.5)),
            line_search(dice.chance(0.5))
        ),
        Method::QuasiNewtonBundle(options) => bundle!(
            options,
            formula(formula),
            backtracking(share),
            without_update_tests(),
            rescale(false)
        ),
        Method::ApproximateBfgsBundle(options) => {
            bundle!(
                options,
                accuracy_ratio(share),
                gaps(dice.power(-2.0, 1.0), share),
                rescale(false)
            )
        }
        Method::ProximalAp1(options) => {
            bundle!(options, formula(formula), descent(share), rescale(false))
        }
        Method::ProximalAp2(options) => {
            bundle!(options, formula(formula), descent(share), rescale(false))
        }
        Method::QuasiNewtonProximal(options) => bundle!(options, formula(formula), rescale(false)),
        Method::BfgsProximal(options) => bundle!(options, rescale(false)),
        Method::MbfgsWolfe(options) => mbfgs!(options),
        Method::MbfgsArmijo(options) => mbfgs!(options),
        other => panic!("`{other}` needs its options in the stress run"),
    }
}

/// Now and then replaces one of the rules of `method` by another from its paper, for a function of
/// `n` variables.
pub(super) fn draw_rules(method: Method, dice: &mut Dice, n: usize) -> Method {
    match method {
        Method::Vu(options) => {
            vary!(dice, options, superlinear_accuracy(dice.power(-2.0, 0.0))).into()
        }
        Method::ProximalAp1(options) => {
            vary!(dice, options, initial_matrix(&positive_definite(dice, n))).into()
        }
        Method::MbfgsWolfe(options) if dice.chance(0.25) => {
            let limit = dice.power(-8.0, 2.0);
            match dice.count(0, 2) {
                0 => options.shifts(limit, |_, _, _| 0.0),
                1 => options.shifts(limit, move |k, _, _| limit / (1.0 + k as f64).powi(2)),
                _ => options.shifts(limit, move |_, slope, _| slope.min(limit)),
            }
            .into()
        }
        other => other,
    }
}

/// A multiple of I + vvᵀ.
fn positive_definite(dice: &mut Dice, n: usize) -> Vec<f64> {
    let scale = dice.power(-4.0, 4.0);
    let v: Vec<f64> = (0..n).map(|_| dice.between(-3.0, 3.0)).collect();
    let entry = |i: usize, j: usize| scale * (f64::from(i == j) + v[i] * v[j]);
    (0..n * n).map(|index| entry(index / n, index % n)).collect()
}

/// Whether the method is meant for smooth functions only.
pub(super) fn needs_smoothness(method: &Method) -> bool {
    use Method::{BfgsProximal, MbfgsArmijo, MbfgsWolfe, QuasiNewtonProximal};
    matches!(method, QuasiNewtonProximal(_) | BfgsProximal(_) | MbfgsWolfe(_) | MbfgsArmijo(_))
}
