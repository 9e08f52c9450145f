//! Approximate proximal points against known ones.

use std::cell::RefCell;
use std::rc::Rc;

use nonsmooth_bundle::parts::{
    Algorithm, Bundle, Driver, Metric, Monitor, ProximalEstimate, Solver,
    approximate_proximal_point,
};
use nonsmooth_bundle::{Engine, Error, Observer, Oracle, Solution, Status};

use crate::{assert_near, dot, engines, one_norm};

/// A method that takes null steps at the start until the gap is small, and keeps every estimate.
#[derive(Default)]
struct Proximal<'a> {
    engine: Engine,
    matrix: Option<&'a [f64]>,
    prox_parameter: f64,
    estimates: Rc<RefCell<Vec<ProximalEstimate>>>,
}

impl Algorithm for Proximal<'_> {
    fn name(&self) -> &'static str {
        "proximal-point"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            let (x, answer) = driver.evaluate_start()?;
            let mut bundle = Bundle::new(&x, &answer, self.engine, 30)?;
            if let Some(matrix) = self.matrix {
                bundle.set_metric(Metric::from_matrix(matrix).unwrap())?;
            }
            approximate_proximal_point(driver, &mut bundle, self.prox_parameter, |_, _, found| {
                self.estimates.borrow_mut().push(found.clone());
                Ok(found.gap() <= 1e-12)
            })?;
            Err(Status::Stopped.into())
        })
    }
}

/// Checks what every estimate promises about the true proximal `point` of `x`.
fn check(method: Proximal<'_>, f: fn(&[f64], &mut [f64]) -> f64, x: &[f64], point: &[f64]) {
    let (n, matrix, mu) = (x.len(), method.matrix, method.prox_parameter);
    let square = |other: &[f64]| {
        let d: Vec<f64> = other.iter().zip(point).map(|(a, b)| a - b).collect();
        let form = |m: &[f64]| m.chunks(n).zip(&d).map(|(row, d_i)| d_i * dot(row, &d)).sum();
        mu * matrix.map_or(dot(&d, &d), form)
    };
    let envelope = f(point, &mut vec![0.0; n]) + 0.5 * square(x);
    let estimates = Rc::clone(&method.estimates);
    let solution = Solver::<Proximal<'_>>::new().method(method).minimize(f, x).unwrap();
    let estimates = estimates.borrow();
    assert_eq!(solution.evaluations, estimates.len() + 1);
    for estimate in estimates.iter() {
        assert!(estimate.lower() <= envelope + 1e-12 && envelope <= estimate.upper() + 1e-12);
        assert!(square(&estimate.point) <= estimate.gap() + 1e-12);
    }
    assert_near(&estimates.last().unwrap().point, point, 2e-6);
}

#[test]
fn a_scalar_metric_shrinks_towards_the_origin() {
    let length = |x: &[f64], g: &mut [f64]| {
        let length = dot(x, x).sqrt();
        g.iter_mut().zip(x).for_each(|(g, x)| *g = x / length);
        length
    };
    for engine in engines() {
        let method = || Proximal { engine, prox_parameter: 0.5, ..Proximal::default() };
        check(method(), one_norm, &[5.0, -0.5, 1.5, -3.0], &[3.0, 0.0, 0.0, -1.0]);
        check(method(), length, &[3.0, 4.0], &[1.8, 2.4]);
    }
}

#[test]
fn a_matrix_metric_gives_the_planted_point() {
    // p is the proximal point of x if μM(x − p) is a subgradient at p.
    let matrix = Some([2.0, 1.0, 0.0, 1.0, 2.0, 1.0, 0.0, 1.0, 2.0].as_slice());
    let square = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(x);
        0.5 * dot(x, x)
    };
    for engine in engines() {
        let method = || Proximal { engine, matrix, prox_parameter: 2.0, ..Proximal::default() };
        // Here x − p = (1/8, 1/4, −3/8), so that μM(x − p) = (1, 1/2, −1).
        check(method(), one_norm, &[2.125, 0.25, -1.375], &[2.0, 0.0, -1.0]);
        check(method(), square, &[1.125, 0.75, -1.375], &[1.0, 0.5, -1.0]);
    }
}
