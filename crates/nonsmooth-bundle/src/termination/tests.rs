//! The termination test, level sets and proofs, on models whose minimum is known.

use std::ops::ControlFlow;

use nonsmooth_core::Answer;
use nonsmooth_linalg::dot;

use super::level_set::{LevelSet, Projection};
use super::{Minorant, NoisySteps, Verdict, lower_bound};
use crate::subproblem::{Bundle, Engine};
use crate::summary::RunSummary;

/// A solved bundle at the origin, of cuts that have the given slopes and are so far below f = 0 there.
fn bundle<const N: usize>(cuts: &[([f64; N], f64)]) -> Bundle {
    let answers = cuts.iter().map(|(slope, error)| {
        let mut answer = Answer::new(N);
        answer.set_value(0.0);
        answer.set_cut_error(*error);
        answer.subgradient_mut().copy_from_slice(slope);
        answer
    });
    let answers: Vec<_> = answers.collect();
    let mut bundle = Bundle::new(&[0.0; N], &answers[0], Engine::ActiveSet, 20).unwrap();
    for answer in &answers[1..] {
        bundle.add(&[0.0; N], answer).unwrap();
    }
    bundle.solve(1.0).unwrap();
    bundle
}

fn project(bundle: &Bundle, depth: f64) -> Projection {
    let mut set = LevelSet::of_bundle(bundle, f64::INFINITY, f64::INFINITY).unwrap();
    set.project(&bundle.model, depth, depth, bundle.interrupt())
}

/// Their slopes add up to zero, so the model's minimum is the mean of the errors below f.
const TRIANGLE: [([f64; 2], f64); 3] = [([1.0, 0.0], 0.0), ([0.0, 1.0], 1.0), ([-1.0, -1.0], 5.0)];

#[test]
fn a_level_above_the_minimum_gives_the_nearest_point() {
    for (depth, nearest) in [(0.5, [-0.5, 0.0]), (1.5, [-1.5, -0.5])] {
        let Projection::Step(step, _) = project(&bundle(&TRIANGLE), depth) else { panic!() };
        assert!(step.iter().zip(nearest).all(|(a, b)| (a - b).abs() < 1e-13), "{step:?}");
    }
}

#[test]
fn a_level_below_the_minimum_gives_that_minimum_in_any_units() {
    for unit in [1.0, 1e-30, 3e17] {
        let cuts = TRIANGLE.map(|([a, b], error)| ([a, unit * b], error));
        let Projection::Empty(proof) = project(&bundle(&cuts), 2.5) else { panic!("{unit}") };
        assert!((2.0..2.0 + 1e-13).contains(&proof.error), "{unit}: {}", proof.error);
    }
}

#[test]
fn a_tiny_slope_that_nothing_cancels_is_no_proof() {
    let cuts = [([1.0, 1e-20], 0.0), ([-1.0, 1e-20], 0.0)];
    let Projection::Step(step, _) = project(&bundle(&cuts), 1.0) else { panic!() };
    assert!(cuts.iter().all(|cut| dot(&cut.0, &step) < -0.9), "{step:?}");
}

#[test]
fn a_flat_direction_needs_no_cut_of_its_own() {
    let cuts = [([0.1, 0.2, 0.3], 0.0), ([-0.3, -0.6, -0.9], 4.0)];
    let Projection::Empty(proof) = project(&bundle(&cuts), 1.5) else { panic!() };
    assert!((proof.error - 1.0).abs() < 1e-13, "{}", proof.error);
}

#[test]
fn the_search_for_a_bound_passes_over_a_weak_combination() {
    let cuts = [([1.0], 0.0), ([-10.0], 1100.0), ([-1.0], 0.02)];
    let proof = lower_bound(&bundle(&cuts), (f64::INFINITY, f64::INFINITY), (1e-8, 1e6)).unwrap();
    assert!((0.01..0.02).contains(&proof.error), "{}", proof.error);
}

/// The verdict on a solve under that μ, for a caller who accepts an error and a slope of up to 1e-8.
fn verdict<const N: usize>(
    cuts: &[([f64; N], f64)],
    prox_parameter: f64,
    noisy_steps: usize,
) -> Verdict<()> {
    let run = RunSummary {
        calls: 5,
        best_value: 0.0,
        scale: 1.0,
        variation: 1.0,
        attainable_gap: 1e-8,
        certificate_gap: 1.0,
        resolution: 1e-16,
        least_aim: 1e-3,
    };
    let mut bundle = bundle(cuts);
    bundle.solve(prox_parameter).unwrap();
    super::test(&mut bundle, run, (NoisySteps(noisy_steps), true, false), |found: Minorant<'_>| {
        let is_good = found.slope.iter().all(|s| s.abs().max(found.error) <= 1e-8);
        if is_good { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

#[test]
fn a_step_that_is_short_only_for_its_parameter_ends_nothing() {
    assert!(matches!(verdict(&TRIANGLE, 1.0, 0), Verdict::Evaluate));
    assert!(matches!(verdict(&TRIANGLE, 1e14, 0), Verdict::TooShort));
    assert!(matches!(verdict(&TRIANGLE, 1e14, 100), Verdict::Stalled));
}

#[test]
fn a_certificate_that_a_large_parameter_hides_is_found_without_a_call() {
    assert!(matches!(verdict(&[([1.0], 0.0), ([-1.0], 1e-8)], 1e9, 0), Verdict::Certified(())));
}
