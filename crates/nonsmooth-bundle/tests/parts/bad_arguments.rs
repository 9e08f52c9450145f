//! Bad arguments get errors, and never a panic.

use nonsmooth_bundle::parts::{Bundle, Metric};
use nonsmooth_bundle::{Answer, Engine, ProximalBundle, Solver};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{answer, assert_near, engines, one_norm};

#[test]
fn refused_arguments_leave_the_bundle_usable() {
    let (x, good) = ([1.0, 1.0], answer(2.0, &[1.0, 1.0]));
    assert!(Bundle::new(&x, &good, Engine::ActiveSet, 1).is_err());
    assert!(Bundle::new(&[], &answer(0.0, &[]), Engine::ActiveSet, 5).is_err());
    let mut bundle = Bundle::new(&x, &good, Engine::ActiveSet, 5).unwrap();
    for (x, answer) in [
        (&x[..1], good.clone()),
        (&[1.0, f64::NAN], good),
        (&x, answer(2.0, &[1.0])),
        (&x, answer(f64::NAN, &[1.0; 2])),
        (&x, answer(2.0, &[f64::INFINITY, 1.0])),
        (&x, Answer::new(2)),
    ] {
        assert!(Bundle::new(x, &answer, Engine::ActiveSet, 5).is_err());
        assert!(bundle.add(x, &answer).is_err() && bundle.recenter(x, &answer).is_err());
    }
    for inverse in [vec![1.0], vec![1.0, -1.0], vec![0.0, 1.0], vec![1.0, f64::NAN]] {
        assert!(bundle.set_metric(Metric::from_inverse_diagonal(inverse)).is_err());
    }
    assert!(!bundle.bfgs_update(&[1.0], &x) && !bundle.bfgs_update(&x, &[-1.0; 2]));
    assert!(bundle.minimum_norm(&[]).is_err());
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&mu| bundle.solve(mu).is_err()));
    bundle.solve(2.0).unwrap();
    assert_near(bundle.step(), &[-0.5; 2], 0.0);
}

#[test]
fn unusable_options_are_named() {
    let message = |method: ProximalBundle| {
        Solver::new().method(method).minimize(one_norm, &[1.0]).unwrap_err().to_string()
    };
    let method = ProximalBundle::default;
    assert_eq!(message(method().max_cuts(1)), "`max_cuts` is 1, but must be at least 2");
    assert!(message(method().max_cuts(usize::MAX)).contains("`memory_budget`"));
    assert!(message(method().prox_parameter(f64::NAN)).starts_with("`prox_parameter` is NaN"));
}

fn number(random: &mut ChaCha8Rng) -> f64 {
    let odd = [0.0, -1.0, 1e-320, 1e-200, 1e160, f64::MAX, f64::INFINITY, f64::NAN];
    if random.random_bool(0.1) {
        *odd.choose(random).unwrap()
    } else {
        random.random_range(-2.0..4.0)
    }
}

fn vector(random: &mut ChaCha8Rng) -> Vec<f64> {
    let length = if random.random_bool(0.05) { random.random_range(0..5) } else { 3 };
    (0..length).map(|_| number(random)).collect()
}

#[test]
fn any_sequence_of_calls_keeps_the_capacity() {
    // Names from earlier bundles stay in the list.
    let mut ids = Vec::new();
    for (seed, engine) in (0..600).zip(engines().into_iter().cycle()) {
        let (random, capacity) = (&mut ChaCha8Rng::seed_from_u64(seed), 2 + seed as usize % 5);
        let mut bundle = Bundle::new(&[0.0; 3], &answer(0.0, &[1.0; 3]), engine, capacity).unwrap();
        for _ in 0..40 {
            let (mut x, y, value) = (vector(random), vector(random), number(random));
            match random.random_range(0..12) {
                0..3 => ids.extend(bundle.add(&x, &answer(value, &y))),
                3 => ids.extend(bundle.recenter(&x, &answer(value, &y))),
                4..7 => drop(bundle.solve(value)),
                7 => drop(bundle.set_metric(Metric::from_inverse_diagonal(y))),
                8 => drop(bundle.bfgs_update(&x, &y)),
                9 => bundle.retain(|_| value > 1.0),
                10 => bundle.set_accuracy(value),
                _ => drop(bundle.minimum_norm(&ids[ids.len().saturating_sub(20)..])),
            }
            if let Some(&id) = ids[ids.len().saturating_sub(20)..].choose(random) {
                assert_eq!(bundle.linearization_error(id).is_some(), bundle.contains(id));
            }
            bundle.trial_point(&mut x);
            assert!(bundle.cuts().count() <= capacity, "seed {seed}");
        }
    }
}
