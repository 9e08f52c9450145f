//! Hessians reach a method that asks for them.

use std::cell::RefCell;

use nonsmooth_core::method::{Algorithm, Driver, Monitor};
use nonsmooth_core::{Answer, Error, Observer, Oracle, Solution, Solver};
use nonsmooth_problems::{Problem, vu};

/// Asks for Hessians at the start until the budget is spent, and keeps the last answer.
#[derive(Default)]
struct Probe<'a>(Option<&'a RefCell<Answer>>);

impl Algorithm for Probe<'_> {
    fn name(&self) -> &'static str {
        "probe"
    }

    fn solve(
        &self,
        monitor: Monitor,
        oracle: &mut dyn Oracle,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Error> {
        Driver::run(self.name(), monitor, oracle, observer, |driver| {
            driver.want_hessian(true);
            loop {
                self.0.unwrap().replace(driver.evaluate_start()?.1);
            }
        })
    }
}

fn second_answer(problem: &Problem) -> Answer {
    let kept = RefCell::new(Answer::new(0));
    let solver = Solver::<Probe>::new().method(Probe(Some(&kept))).max_evaluations(2);
    solver.minimize_oracle(problem.oracle(), &problem.start).unwrap();
    kept.borrow().clone()
}

#[test]
fn a_hessian_comes_with_the_same_subgradient_unless_it_is_withheld() {
    // At the start of F3d-U3 the active piece is x₁² − 3x₁ − β₂.
    let problem = vu::all().remove(1).scale_value(8.0).scale_variables(2.0);
    let with = second_answer(&problem);
    let without = second_answer(&problem.without_hessian());
    assert_eq!(with.hessian().unwrap(), [4.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(without.hessian(), None);
    assert_eq!((with.value(), with.subgradient()), (without.value(), without.subgradient()));
}
