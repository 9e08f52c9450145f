//! A function that is a sum of separately evaluated components.

use crate::{Answer, Oracle, OracleError};

/// The sum of several oracles.
///
/// `variable-metric-bundle` and `proximal-bundle` keep one cutting-plane model for each component,
/// or for each [group](Self::groups), which takes far fewer rounds than one model of the sum. The
/// other methods see the sum as one function. One round over all components is one evaluation.
///
/// Components of different types go in as `Box<dyn Oracle + Send>`.
#[derive(Clone, Debug)]
pub struct Sum<O> {
    components: Vec<O>,
    groups: usize,
    round: Round<O>,
}

/// Evaluates all components at a point, each into its own answer.
type Round<O> = fn(&mut [O], &[f64], Vec<&mut Answer>) -> Result<(), OracleError>;

impl<O: Oracle> Sum<O> {
    /// The sum of `components`, evaluated one after another.
    pub fn new(components: impl IntoIterator<Item = O>) -> Self {
        Self {
            components: components.into_iter().collect(),
            groups: usize::MAX,
            round: |components, x, answers| {
                let mut work = components.iter_mut().zip(answers);
                work.try_for_each(|(component, answer)| component.evaluate(x, answer))
            },
        }
    }

    /// Keeps at most `count` models, each for a run of consecutive components. Fewer models make
    /// the solver's own work lighter and the rounds more.
    #[must_use]
    pub fn groups(mut self, count: usize) -> Self {
        self.groups = count;
        self
    }

    /// Evaluates the components on the current rayon thread pool. The result has the same bits as
    /// in series, and of several errors the first component's is returned.
    #[cfg(feature = "rayon")]
    #[must_use]
    pub fn parallel(mut self) -> Self
    where
        O: Send,
    {
        use rayon::prelude::*;
        self.round = |components, x, answers| {
            let work = components.par_iter_mut().zip(answers).with_max_len(1);
            let outcomes: Vec<_> = work.map(|(term, answer)| term.evaluate(x, answer)).collect();
            outcomes.into_iter().collect()
        };
        self
    }
}

impl<O: Oracle> Oracle for Sum<O> {
    fn evaluate(&mut self, x: &[f64], answer: &mut Answer) -> Result<(), OracleError> {
        let count = self.components.len();
        let groups = self.groups.min(count);
        if groups == 0 {
            return Err("a sum needs at least one component and one group".into());
        }
        let terms = answer.split(groups).iter_mut();
        let answers = if groups == count {
            terms.collect()
        } else {
            let size = |group: usize| count / groups + usize::from(group < count % groups);
            terms.enumerate().flat_map(|(group, term)| term.split(size(group))).collect()
        };
        (self.round)(&mut self.components, x, answers)
    }
}
