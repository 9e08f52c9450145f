//! The γ-QP, and which cuts a bundle keeps.

use nonsmooth_bundle::Engine;
use nonsmooth_bundle::parts::{Bundle, CutId};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{answer, assert_near, dot, engines};

/// A bundle of cuts that are all exact at the origin.
fn cone(slopes: &[impl AsRef<[f64]>], engine: Engine, capacity: usize) -> (Bundle, Vec<CutId>) {
    let origin = vec![0.0; slopes[0].as_ref().len()];
    let mut answers = slopes.iter().map(|slope| answer(0.0, slope.as_ref()));
    let mut bundle = Bundle::new(&origin, &answers.next().unwrap(), engine, capacity).unwrap();
    let mut ids: Vec<_> = bundle.cuts().collect();
    ids.extend(answers.map(|answer| bundle.add(&origin, &answer).unwrap()));
    (bundle, ids)
}

#[test]
fn the_shortest_vector_of_a_triangle_is_on_its_near_side() {
    for engine in engines() {
        let (bundle, ids) = cone(&[[1.0, 3.0], [4.0, 0.0], [1.0, -1.0]], engine, 9);
        let shortest = bundle.minimum_norm(&ids).unwrap();
        assert_near(&shortest.subgradient, &[1.0, 0.0], 1e-14);
        let (used, weights): (Vec<_>, Vec<_>) = shortest.weights.into_iter().unzip();
        assert_eq!(used, [ids[0], ids[2]]);
        assert_near(&weights, &[0.25, 0.75], 1e-14);
        assert_near(&bundle.minimum_norm(&ids[..2]).unwrap().subgradient, &[2.0, 2.0], 1e-14);
    }
}

#[test]
fn shortest_vectors_meet_their_optimality_conditions() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (case, engine) in (0..60).zip(engines().into_iter().cycle()) {
        let n = 1 + case % 7;
        let slope = |_| (0..n).map(|_| f64::from(random.random_range(-2..5))).collect();
        let slopes: Vec<Vec<f64>> = (0..=case / 2).map(slope).collect();
        let (bundle, ids) = cone(&slopes, engine, 40);
        let shortest = bundle.minimum_norm(&ids).unwrap();
        let (s, mut combination) = (&shortest.subgradient, vec![0.0; n]);
        for &(id, weight) in &shortest.weights {
            let entries = combination.iter_mut().zip(bundle.subgradient(id).unwrap());
            entries.for_each(|(sum, entry)| *sum += weight * entry);
        }
        assert_near(&combination, s, 1e-12);
        assert_near(&[shortest.weights.iter().map(|pair| pair.1).sum()], &[1.0], 1e-12);
        assert!(shortest.weights.len() <= n + 1 || dot(s, s) < 1e-30, "case {case}");
        assert!(slopes.iter().all(|g| dot(g, s) >= dot(s, s) - 1e-11), "case {case}");
    }
}

#[test]
fn selection_drops_idle_cuts_and_spares_active_ones() {
    let slopes = [[1.0, 1.0], [5.0, 0.0], [1.0, -1.0], [6.0, 0.0]];
    let (mut bundle, ids) = cone(&slopes, Engine::ActiveSet, 4);
    bundle.solve(1.0).unwrap();
    assert_near(&[bundle.multiplier(ids[1]), bundle.multiplier(ids[0])], &[0.0, 0.5], 1e-14);
    let new = bundle.add(&[0.0; 2], &answer(0.0, &[7.0, 0.0])).unwrap();
    assert_eq!(bundle.cuts().collect::<Vec<_>>(), [ids[0], ids[2], ids[3], new]);
    // The new cut has the old one's index, but does not answer to its name.
    assert_eq!((new.index(), bundle.subgradient(ids[1])), (ids[1].index(), None));
    bundle.retain(|id| id == new);
    assert_eq!(bundle.cuts().collect::<Vec<_>>(), [ids[0], ids[2], new]);
}

#[test]
fn aggregation_keeps_the_solution() {
    let slopes = [[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0]];
    for engine in engines() {
        let (mut bundle, ids) = cone(&slopes, engine, 3);
        bundle.solve(1.0).unwrap();
        bundle.add(&[0.0; 3], &answer(0.0, &[9.0; 3])).unwrap();
        let kept: Vec<_> = ids.iter().map(|&id| bundle.contains(id)).collect();
        assert_eq!((kept, bundle.cuts().count()), (vec![true, false, false], 3));
        bundle.solve(1.0).unwrap();
        assert_near(bundle.aggregate(), &[2.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0], 1e-14);
    }
}

#[test]
fn errors_follow_the_center() {
    // The tangent to x² at y lies (x − y)² below it.
    let square = |x: f64| answer(x * x, &[2.0 * x]);
    let mut bundle = Bundle::new(&[1.0], &square(1.0), Engine::ActiveSet, 9).unwrap();
    bundle.add(&[-2.0], &square(-2.0)).unwrap();
    bundle.recenter(&[4.0], &square(4.0)).unwrap();
    let errors: Vec<_> = bundle.cuts().filter_map(|id| bundle.linearization_error(id)).collect();
    assert_near(&errors, &[9.0, 36.0, 0.0], 1e-13);
}
