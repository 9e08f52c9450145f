use nonsmooth_quasi_newton::{Armijo, Error, Line, Search, Wolfe};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn both(line: Line, phi: impl Fn(f64) -> (f64, f64)) -> [Search; 2] {
    let phi = |t| Ok::<_, Error>(phi(t));
    [Wolfe::default().search(line, phi).unwrap(), Armijo::default().search(line, phi).unwrap()]
}

#[test]
fn steps_meet_their_conditions_on_wavy_functions() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..500 {
        let (unit, waves) =
            (10f64.powf(random.random_range(-6.0..6.0)), random.random_range(1.0..30.0));
        let phi = |t: f64| {
            let (u, (sine, cosine)) = (t / unit, (waves * t / unit).sin_cos());
            ((u - 1.0).powi(2) - 0.3 * sine, (2.0 * (u - 1.0) - 0.3 * waves * cosine) / unit)
        };
        let (value, slope) = phi(0.0);
        let decreases = |t: f64| phi(t).0 <= value + 0.1 * t * slope;
        let (line, fallible) = (Line::new(value, slope), |t| Ok::<_, Error>(phi(t)));

        let found = Wolfe::default().decrease(0.1).curvature(0.4).search(line, fallible).unwrap();
        assert!(matches!(found, Search::Found(t) if decreases(t) && phi(t).1 >= 0.4 * slope));

        let found = Armijo::default().decrease(0.1).expand(false).search(line, fallible).unwrap();
        assert_eq!(found.step(), (0..).map(|j| 0.5f64.powi(j)).find(|t| decreases(*t)));
    }
}

#[test]
fn slopes_decide_when_the_values_cannot() {
    for found in both(Line::new(1.0, -1e-21), |t| (1.0, 1e-20 * (t - 0.1))) {
        assert!((0.01..0.2).contains(&found.step().unwrap()), "{found:?}");
    }
}

#[test]
fn failures_are_told_apart() {
    let line = Line::new(1.0, -1.0);
    assert_eq!(both(line, |t| (1.0 + t, -1.0)), [Search::Contradiction(2.0); 2]);
    assert_eq!(both(line, |_| (f64::NAN, 0.0)), [Search::Failed; 2]);
    let [edge, _] = both(line, |t| (if t < 0.3 { 1.0 - t } else { f64::INFINITY }, -1.0));
    assert!(matches!(edge, Search::DecreaseOnly(t) if t > 0.29 && t < 0.3), "{edge:?}");
    let uphill = Wolfe::default().search(Line::new(0.0, 1.0), |t| Ok::<_, Error>((t, 1.0)));
    insta::assert_snapshot!(uphill.unwrap_err(), @"`slope` is 1, but must be negative and finite");
}
