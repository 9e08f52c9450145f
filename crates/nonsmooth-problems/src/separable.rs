//! A dual function that is a sum, as one function or term by term.

use std::fmt;
use std::sync::Arc;

use nonsmooth_core::{Answer, Oracle, OracleError};

use crate::problem::{Problem, check_length};

/// A concave function to maximize that is a sum of terms.
///
/// ```
/// use nonsmooth_core::Answer;
/// use nonsmooth_problems::instance::NetworkDesign;
///
/// let dual = NetworkDesign::generate(6, 20, 4, 1).knapsack_relaxation();
/// let prices = dual.problem.clone().perturbed(100.0, 1).start;
/// let answer = Answer::evaluate(dual.oracle(), &prices).unwrap();
/// assert_eq!(answer.terms().len(), 21);
/// assert!((answer.value() - dual.problem.value(&prices)).abs() < 1e-9);
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Separable {
    /// The whole sum as one function, with its start and bounds.
    pub problem: Problem,
    terms: usize,
    function: Arc<Function>,
}

type Function = dyn Fn(&[f64], &mut Sink<'_>) + Send + Sync;

/// Where a function writes its terms.
pub(crate) enum Sink<'a> {
    Whole { value: f64, subgradient: &'a mut [f64] },
    Terms { answers: &'a mut [Answer], is_dense: bool },
}

impl Sink<'_> {
    /// Gives a term its value. Every term gets one.
    pub(crate) fn value(&mut self, term: usize, number: f64) {
        match self {
            Self::Whole { value, .. } => *value += number,
            Self::Terms { answers, .. } => answers[term].set_value(number),
        }
    }

    /// Adds to an entry of a term's subgradient.
    #[inline]
    pub(crate) fn entry(&mut self, term: usize, index: usize, entry: f64) {
        match self {
            Self::Whole { subgradient, .. } => subgradient[index] += entry,
            Self::Terms { answers, is_dense: true } => {
                answers[term].subgradient_mut()[index] += entry
            }
            Self::Terms { answers, .. } => answers[term].add_entry(index, entry),
        }
    }

    /// Makes a term the linear function with these `slopes`.
    pub(crate) fn linear(
        &mut self,
        term: usize,
        slopes: impl Iterator<Item = (usize, f64)>,
        x: &[f64],
    ) {
        let mut value = 0.0;
        for (index, slope) in slopes {
            self.entry(term, index, slope);
            value += slope * x[index];
        }
        self.value(term, value);
    }
}

impl Separable {
    /// A sum of `terms` over free multipliers that start at 0.
    pub(crate) fn new(
        name: impl Into<String>,
        (dimension, terms): (usize, usize),
        function: impl Fn(&[f64], &mut Sink<'_>) + Send + Sync + 'static,
    ) -> Self {
        let function: Arc<Function> = Arc::new(function);
        let whole = Arc::clone(&function);
        let problem = Problem::new(name, vec![0.0; dimension], move |x, subgradient| {
            let mut sink = Sink::Whole { value: 0.0, subgradient };
            whole(x, &mut sink);
            if let Sink::Whole { value, .. } = sink { value } else { f64::NAN }
        });
        Self { problem: Problem { maximize: true, ..problem }, terms, function }
    }

    /// Keeps the multipliers from `first` on at or above 0.
    pub(crate) fn nonnegative_from(mut self, first: usize) -> Self {
        let n = self.problem.dimension();
        let lower = (0..n).map(|j| if j < first { f64::NEG_INFINITY } else { 0.0 });
        self.problem.bounds = Some((lower.collect(), vec![f64::INFINITY; n]));
        self
    }

    /// The number of terms.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// An oracle that answers term by term, with sparse subgradients.
    pub fn oracle(&self) -> impl Oracle + Send + use<> {
        TermOracle { sum: self.clone(), is_dense: false }
    }

    /// The same with dense subgradients, as an oracle written with arrays gives them.
    pub fn dense_oracle(&self) -> impl Oracle + Send + use<> {
        TermOracle { sum: self.clone(), is_dense: true }
    }
}

impl fmt::Debug for Separable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Separable");
        fields.field("problem", &self.problem).field("terms", &self.terms).finish_non_exhaustive()
    }
}

struct TermOracle {
    sum: Separable,
    is_dense: bool,
}

impl Oracle for TermOracle {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let Self { sum, is_dense } = self;
        check_length(&sum.problem.name, sum.problem.dimension(), x)?;
        let answers = answer.split(sum.terms);
        if *is_dense {
            answers.iter_mut().for_each(|term| term.subgradient_mut().fill(0.0));
        }
        (sum.function)(x, &mut Sink::Terms { answers, is_dense: *is_dense });
        Ok(())
    }
}
