//! The public parts, as someone who depends on this crate alone uses them.

mod bad_arguments;
mod cuts;
mod methods;
mod prox_rules;
mod proximal_points;

use nonsmooth_bundle::{Answer, Engine};

fn engines() -> Vec<Engine> {
    let osqp = cfg!(feature = "osqp").then_some(Engine::Osqp);
    [Engine::ActiveSet].into_iter().chain(osqp).collect()
}

fn answer(value: f64, subgradient: &[f64]) -> Answer {
    let mut answer = Answer::new(subgradient.len());
    answer.set_value(value);
    answer.subgradient_mut().copy_from_slice(subgradient);
    answer
}

fn one_norm(x: &[f64], g: &mut [f64]) -> f64 {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = x.signum());
    x.iter().map(|x| x.abs()).sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}
