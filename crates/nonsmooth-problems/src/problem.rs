//! A function with its start and what is known of its solution.

use std::{fmt, sync::Arc};

use nonsmooth_core::{Answer, Oracle, OracleError};

/// A test problem. Clones share the function, which is a pure function of x.
#[derive(Clone)]
#[non_exhaustive]
pub struct Problem {
    /// The name in tables and reports.
    pub name: String,
    /// The standard starting point.
    pub start: Vec<f64>,
    /// The optimal value, if known.
    pub optimum: Option<f64>,
    /// A point with the optimal value, if known. There may be others.
    pub minimizer: Option<Vec<f64>>,
    /// Whether the function is concave and to be maximized.
    pub maximize: bool,
    /// Lower and upper bounds on the variables, which may be infinite.
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
    /// The dimension of the U-subspace at the minimizer, if known.
    pub dim_u: Option<usize>,
    /// For a generated problem, the Hessians' condition number or the ratio of column scales.
    pub condition: Option<f64>,
    pub(crate) function: Arc<Function>,
    pub(crate) offer: Offer,
}

pub(crate) type Function = dyn Fn(&[f64], &mut [f64], Extra<'_>) -> f64 + Send + Sync;

/// What a function can give besides a value and a subgradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Offer {
    Nothing,
    Hessian,
    Primal,
}

/// Where a function writes what it offers, if that is wanted at this call.
pub(crate) enum Extra<'a> {
    Nothing,
    /// Arrives as n × n zeros.
    Hessian(&'a mut [f64]),
    /// Arrives empty.
    Primal(&'a mut Vec<f64>),
    /// The size of the value's rounding error, from a function that knows it. Arrives as 0.
    Rounding(&'a mut f64),
}

impl Problem {
    /// An unconstrained minimization of `function`, which returns f(x) and writes a subgradient
    /// into a zeroed slice. Set the public fields for whatever else is known.
    pub fn new(
        name: impl Into<String>,
        start: Vec<f64>,
        function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::offering(Offer::Nothing, name, start, move |x, g, _| function(x, g))
    }

    pub(crate) fn offering(
        offer: Offer,
        name: impl Into<String>,
        start: Vec<f64>,
        function: impl Fn(&[f64], &mut [f64], Extra<'_>) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            start,
            optimum: None,
            minimizer: None,
            maximize: false,
            bounds: None,
            dim_u: None,
            condition: None,
            function: Arc::new(function),
            offer,
        }
    }

    /// Records the optimal value and a point that attains it.
    #[must_use]
    pub fn with_solution(self, optimum: f64, minimizer: impl Into<Vec<f64>>) -> Self {
        Self { optimum: Some(optimum), minimizer: Some(minimizer.into()), ..self }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.start.len()
    }

    /// Returns f(x), and writes a subgradient into `g`, which must arrive zeroed. Returns NaN if
    /// either slice has the wrong length.
    pub fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        self.call(x, g, Extra::Nothing)
    }

    /// f(x) alone.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.evaluate(x, &mut vec![0.0; x.len()])
    }

    /// The n × n Hessian of the piece that gives the subgradient at `x`, if the problem has one.
    pub fn hessian(&self, x: &[f64]) -> Option<Vec<f64>> {
        (self.offer == Offer::Hessian).then(|| {
            let mut hessian = vec![0.0; self.dimension().pow(2)];
            self.call(x, &mut vec![0.0; x.len()], Extra::Hessian(&mut hessian));
            hessian
        })
    }

    /// The subproblem's solution at `x`, if the problem is a Lagrangian dual that has one.
    pub fn primal(&self, x: &[f64]) -> Option<Vec<f64>> {
        (self.offer == Offer::Primal).then(|| {
            let mut primal = Vec::new();
            self.call(x, &mut vec![0.0; x.len()], Extra::Primal(&mut primal));
            primal
        })
    }

    /// The relative error (value − f*) / (1 + |f*|), with the sign turned when maximizing. It is
    /// NaN if the optimum is not known, and can be slightly negative by rounding.
    pub fn error(&self, value: f64) -> f64 {
        let optimum = self.optimum.unwrap_or(f64::NAN);
        let excess = if self.maximize { optimum - value } else { value - optimum };
        excess / (1.0 + optimum.abs())
    }

    /// An oracle that also gives the Hessian or the primal point, if the problem has one and the
    /// method asks for it.
    pub fn oracle(&self) -> impl Oracle + Send + use<> {
        ProblemOracle { problem: self.clone(), subgradient: Vec::new() }
    }

    pub(crate) fn call(&self, x: &[f64], g: &mut [f64], extra: Extra<'_>) -> f64 {
        let fits = x.len() == self.dimension() && g.len() == x.len();
        if fits { (self.function)(x, g, extra) } else { f64::NAN }
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem")
            .field("name", &self.name)
            .field("dimension", &self.dimension())
            .field("optimum", &self.optimum)
            .field("maximize", &self.maximize)
            .finish_non_exhaustive()
    }
}

struct ProblemOracle {
    problem: Problem,
    /// An answer lends one buffer at a time, so the subgradient waits here while an extra is written.
    subgradient: Vec<f64>,
}

impl Oracle for ProblemOracle {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let Self { problem, subgradient } = self;
        check_length(&problem.name, problem.dimension(), x)?;
        let extra = match problem.offer {
            Offer::Nothing => None,
            Offer::Hessian => answer.hessian_mut().map(Extra::Hessian),
            Offer::Primal => answer.primal_mut().map(Extra::Primal),
        };
        let value = if let Some(extra) = extra {
            subgradient.clear();
            subgradient.resize(x.len(), 0.0);
            let value = problem.call(x, subgradient, extra);
            answer.subgradient_mut().copy_from_slice(subgradient);
            value
        } else {
            problem.evaluate(x, answer.subgradient_mut())
        };
        answer.set_value(value);
        Ok(())
    }
}

pub(crate) fn check_length(name: &str, dimension: usize, x: &[f64]) -> Result<(), OracleError> {
    if x.len() == dimension {
        return Ok(());
    }
    Err(format!("{name} has {dimension} variables, but x has length {}", x.len()).into())
}
