//! What a bundle keeps for the default method: slacks, points and tentative solves.

use nonsmooth_core::Answer;
use nonsmooth_linalg::axpy;

use super::{Bundle, Tentative};
use crate::model::CutId;
use crate::subproblem::master::Engine;

fn through_origin(slope: &[f64]) -> Answer {
    let mut answer = Answer::new(slope.len());
    answer.set_value(0.0);
    answer.subgradient_mut().copy_from_slice(slope);
    answer
}

/// For each engine, a full and solved bundle of cuts that are all exact at the origin.
fn cones<const N: usize>(slopes: &[[f64; N]]) -> impl Iterator<Item = (Bundle, Vec<CutId>)> {
    let engines = [Engine::ActiveSet, Engine::Osqp].into_iter();
    engines.filter(|engine| engine.validate().is_ok()).map(|engine| {
        let first = through_origin(&slopes[0]);
        let mut bundle = Bundle::new(&[0.0; N], &first, engine, slopes.len()).unwrap();
        for slope in &slopes[1..] {
            bundle.add(&[0.0; N], &through_origin(slope)).unwrap();
        }
        bundle.solve(1.0).unwrap();
        let ids = bundle.cuts().collect();
        (bundle, ids)
    })
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-14), "{found:?}");
}

#[test]
fn slacks_are_distances_below_the_model() {
    for (bundle, _) in cones(&[[1.0, 1.0], [5.0, 0.0], [1.0, -1.0], [6.0, 0.0]]) {
        assert_near(&bundle.solution().slacks, &[0.0, 4.0, 0.0, 5.0]);
    }
}

#[test]
fn an_aggregate_has_the_combination_of_the_points() {
    let slopes = [[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0]];
    for (mut bundle, ids) in cones(&slopes) {
        ids.iter().zip(&slopes).for_each(|(&id, point)| bundle.model.planes.set_point(id, point));
        bundle.add(&[0.0; 3], &through_origin(&[9.0; 3])).unwrap();
        bundle.solve(1.0).unwrap();
        let mut mean = [0.0; 3];
        for (id, point) in bundle.cuts().filter_map(|id| Some((id, bundle.model.planes.point(id)?)))
        {
            axpy(bundle.multiplier(id), point, &mut mean);
        }
        assert_near(&mean, &[2.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0]);
    }
}

#[test]
fn a_temporary_cut_never_stays_and_a_longer_step_may() {
    for (mut bundle, ids) in cones(&[[1.0, 1.0], [1.0, -1.0]]) {
        let mut tentative = Tentative::new(&mut bundle);
        tentative.add_temporary(&[0.25, 0.0], 0.0);
        assert!(tentative.solve(1.0, 0.0));
        assert_near(tentative.step(), &[-0.25, 0.0]);
        tentative.adopt();
        assert_near(bundle.step(), &[-1.0, 0.0]);
        assert_eq!(bundle.cuts().collect::<Vec<_>>(), ids);

        assert!(Tentative::new(&mut bundle).solve(3.0, 0.0));
        assert_near(bundle.step(), &[-1.0, 0.0]);
        let mut tentative = Tentative::new(&mut bundle);
        assert!(tentative.solve(3.0, 0.0));
        tentative.adopt();
        assert_near(bundle.step(), &[-3.0, 0.0]);
    }
}

#[test]
fn an_unsolved_bundle_whose_newest_cut_is_flat_is_not_taken_for_flat() {
    let steep = through_origin(&[3.0, 4.0]);
    let mut bundle = Bundle::new(&[0.0; 2], &steep, Engine::ActiveSet, 5).unwrap();
    bundle.add(&[0.0; 2], &through_origin(&[0.0; 2])).unwrap();
    assert_near(&[bundle.longest_cut()], &[5.0]);
}
