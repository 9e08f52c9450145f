//! The model on its own, against functions whose values are known.

use nonsmooth_core::Answer;
use nonsmooth_core::method::Bounds;
use nonsmooth_linalg::{difference, dot};

use super::{CutId, Eviction, Model, Weights};

const POINTS: [[f64; 2]; 4] = [[1.0, 2.0], [-3.0, 0.5], [0.0, -1.0], [2.0, 2.0]];

/// The answer of |x|²/2, whose cut from y has the error |x − y|²/2 at x.
fn bowl(x: &[f64]) -> Answer {
    let mut answer = Answer::new(x.len());
    answer.set_value(0.5 * dot(x, x));
    answer.subgradient_mut().copy_from_slice(x);
    answer
}

fn move_center(model: &mut Model, x: &[f64]) {
    let answer = bowl(x);
    model.move_center(x, std::slice::from_ref(&answer), &answer);
}

fn add(model: &mut Model, x: &[f64], answer: &Answer) -> CutId {
    let distance = model.planes.measure(x, answer);
    model.add_cut(0, x, answer, distance)
}

/// With the cuts of all `POINTS`, around the first.
fn model(capacity: usize) -> (Model, [CutId; 4]) {
    let mut model = Model::new(&POINTS[0], 1, capacity, false);
    move_center(&mut model, &POINTS[0]);
    let ids = POINTS.map(|x| add(&mut model, &x, &bowl(&x)));
    (model, ids)
}

fn weights(multipliers: [f64; 4]) -> Weights {
    let is_active = multipliers.map(|own| own > 0.0).to_vec();
    Weights {
        active: (0..4).filter(|&slot| is_active[slot]).collect(),
        is_active,
        multipliers: multipliers.to_vec(),
    }
}

#[test]
fn linearization_errors_follow_the_center_and_are_never_too_small() {
    let (mut model, ids) = model(10);
    for center in [[0.25, -4.0], [1e3, 7.0], POINTS[2]] {
        move_center(&mut model, &center);
        for (id, point) in ids.iter().zip(POINTS) {
            let way = difference(&center, &point);
            let excess = model.cuts().error(id.index()) - 0.5 * dot(&way, &way);
            assert!((0.0..1e-7).contains(&excess), "{center:?}, {point:?}: {excess}");
        }
    }
    assert!(model.planes.take_contradiction().is_none_or(|found| found.violation <= 0.0));
}

#[test]
fn a_cut_above_the_center_is_a_contradiction_and_is_shifted_below_it() {
    let (mut model, _) = model(10);
    // At the center, where f is 2.5, this cut is 6.5.
    let mut answer = bowl(&[0.0, 0.0]);
    answer.set_value(6.5);
    let id = add(&mut model, &[0.0, 0.0], &answer);
    assert!((model.planes.take_contradiction().unwrap().violation - 4.0).abs() < 1e-9);
    assert!(model.cuts().error(id.index()) >= 0.0);
}

#[test]
fn a_full_model_drops_an_inactive_cut_before_it_merges_the_lightest() {
    let (mut model, _) = model(4);
    let some = weights([0.5, 0.3, 0.0, 0.2]);
    model.note_solve(&some, false);
    assert!(model.planes.eviction(0, &some).is_none());
    assert!(matches!(model.planes.eviction(1, &some), Some(Eviction::Drop(2))));
    let all = weights([0.5, 0.05, 0.3, 0.15]);
    model.note_solve(&all, false);
    let Some(Eviction::Merge { kept, gone }) = model.planes.eviction(1, &all) else { panic!() };
    assert_eq!([kept.min(gone), kept.max(gone)], [1, 3]);
}

#[test]
fn only_the_bounds_that_a_step_crosses_are_violated() {
    let bounds = Bounds::new(&[0.0, 0.0], &[2.0, 3.0]);
    let model = Model::new(&POINTS[0], 1, 10, false).within(Some(&bounds), None);
    assert!(model.constraints.violated_bounds(&[1.0, -2.0]).is_empty());
    let found = model.constraints.violated_bounds(&[1.5, -2.5]);
    assert_eq!(found.iter().map(|own| (own.0, own.1)).collect::<Vec<_>>(), [(0, 1.0), (1, -1.0)]);
}
