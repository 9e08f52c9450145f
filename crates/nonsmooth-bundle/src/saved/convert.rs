//! The loop and its bundle to and from the saved types. What comes back has been checked.

use nonsmooth_core::Multipliers;
use nonsmooth_linalg::Metric;

use crate::bundle::Bundle;
use crate::descent::{Course, Descent, Entry, Excursion, Inward, Mark, Path, Recovery};
use crate::master::{Engine, Problem, Solution};
use crate::model::{Model, Pool, Weights};
use crate::null_steps::{NullSteps, Retreat};
use crate::options::BundleOptions;
use crate::prox::{ProxTerm, Rule};
use crate::saved;
use crate::stopping::{FutileSteps, Verification};

impl Descent {
    pub(super) fn save(&self) -> saved::Descent {
        let Inward {
            refusals,
            distance,
            clearance,
            is_probe,
            probes,
            wait,
            has_doubted,
            reprieves,
        } = self.course.inward;
        let Path { marks, failures, is_striding, tested, vouched } = self.course.path.clone();
        saved::Descent {
            path: saved::Path {
                marks: marks
                    .into_iter()
                    .map(|Mark { point, value, call }| (point, value, call))
                    .collect(),
                failures,
                is_striding,
                tested,
                vouched,
            },
            excursion: self.course.excursion.as_deref().map(
                |&Excursion { ref home, has_landed, deadline, claim }| saved::Excursion {
                    home: home.save(),
                    has_landed,
                    deadline,
                    claim,
                },
            ),
            entry: self.entry.pool.save(),
            proved: self
                .proved
                .clone()
                .map(|Recovery { multipliers: own, .. }| [own.bounds, own.linear, own.nonlinear]),
            proved_primal: self.proved.as_ref().map(|own| own.primal.clone()).unwrap_or_default(),
            inward: saved::Inward {
                refusals,
                distance,
                clearance,
                is_probe,
                probes,
                wait,
                has_doubted,
                reprieves: reprieves.0,
            },
            engine: self.options.engine.into(),
            max_cuts: self.options.max_cuts,
            start: self.entry.point.clone(),
            bundle: self.bundle.as_ref().map(Bundle::save),
            rule: self.course.rule.save(),
            share: self.steps.share,
            guess: self.course.guess,
            futile_steps: self.course.futile_steps.0,
            scrutiny: self.verification.as_deref().map(Verification::save),
        }
    }

    pub(super) fn resume(saved: saved::Descent) -> Option<Self> {
        let n = saved.bundle.as_ref().map_or(saved.start.len(), |own| own.model.center.len());
        let (mut steps, mut course) =
            (NullSteps::new(Retreat::Shorten), Course::new(Rule::resume(saved.rule, n)?));
        steps.share = saved.share;
        (course.guess, course.futile_steps) = (saved.guess, FutileSteps(saved.futile_steps));
        let bundle = match saved.bundle {
            Some(bundle) => Some(Bundle::resume(bundle)?),
            None => None,
        };
        let verification = match saved.scrutiny {
            Some(own) => Some(Verification::resume(own)?.into()),
            None => None,
        };
        let saved::Path { marks, failures, is_striding, tested, vouched } = saved.path;
        let marks =
            marks.into_iter().map(|(point, value, call)| Mark { point, value, call }).collect();
        course.path = Path { marks, failures, is_striding, tested, vouched };
        if let Some(saved::Excursion { home, has_landed, deadline, claim }) = saved.excursion {
            course.excursion =
                Some(Excursion { home: Bundle::resume(home)?, has_landed, deadline, claim }.into());
        }
        let options = BundleOptions { engine: saved.engine.into(), max_cuts: saved.max_cuts };
        let saved::Inward {
            refusals,
            distance,
            clearance,
            is_probe,
            probes,
            wait,
            has_doubted,
            reprieves,
        } = saved.inward;
        let reprieves = FutileSteps(reprieves);
        course.inward = Inward {
            refusals,
            distance,
            clearance,
            is_probe,
            probes,
            wait,
            has_doubted,
            reprieves,
        };
        let entry =
            Entry { point: saved.start, pool: Pool::resume(saved.entry, 0), is_refused: false };
        let proved = saved.proved.map(|lists| {
            let mut own = Multipliers::default();
            [own.bounds, own.linear, own.nonlinear] = lists;
            Recovery { multipliers: own, primal: saved.proved_primal }
        });
        Some(Self { options, entry, bundle, steps, course, verification, proved })
    }
}

impl Bundle {
    pub(crate) fn save(&self) -> saved::Bundle {
        let (parameter, ceiling) = (self.prox.parameter(), self.prox.ceiling());
        let Solution { step_size, weights, slacks, aggregate, step, .. } = self.solution().clone();
        let Weights { multipliers, active, .. } = weights;
        saved::Bundle {
            engine: self.engine.into(),
            accuracy: self.accuracy,
            work: self.work,
            model: self.model.save(),
            prox: saved::ProxTerm { parameter, ceiling, metric: self.metric().into() },
            solution: saved::Solution { step_size, multipliers, slacks, active, aggregate, step },
            warm_start: self.master.save(),
        }
    }

    pub(crate) fn resume(mut saved: saved::Bundle) -> Option<Self> {
        saved.drop_early_rows();
        let saved::ProxTerm { parameter, ceiling, metric } = saved.prox;
        let metric = metric.resume(saved.model.center.len())?;
        let saved::Solution { step_size, multipliers, slacks, active, aggregate, step } =
            saved.solution;
        let mut is_active = vec![false; multipliers.len()];
        active.iter().for_each(|&slot| is_active[slot] = true);
        let weights = Weights { multipliers, active, is_active };
        let solution = Solution { step_size, weights, slacks, aggregate, step, work: 0.0 };

        let prox = ProxTerm::resumed(parameter, ceiling, metric);
        let mut bundle = Self::assemble(Model::resume(saved.model), prox, saved.engine.into());
        (bundle.accuracy, bundle.work) = (saved.accuracy, saved.work);
        let problem = Problem::new(&bundle.model, bundle.prox.metric());
        bundle.master.resume(problem, solution, saved.warm_start);
        Some(bundle)
    }
}

impl From<&Metric> for saved::Metric {
    fn from(metric: &Metric) -> Self {
        let (base, updates) = metric.to_numbers();
        Self { base, updates }
    }
}

impl saved::Metric {
    pub(crate) fn resume(self, dimension: usize) -> Option<Metric> {
        Metric::from_numbers(dimension, self.base, self.updates)
    }
}

impl From<Engine> for saved::Engine {
    fn from(engine: Engine) -> Self {
        match engine {
            Engine::ActiveSet => Self::ActiveSet,
            Engine::Osqp => Self::Osqp,
        }
    }
}

impl From<saved::Engine> for Engine {
    fn from(engine: saved::Engine) -> Self {
        match engine {
            saved::Engine::ActiveSet => Self::ActiveSet,
            saved::Engine::Osqp => Self::Osqp,
        }
    }
}
