//! Step-by-step use of whichever method was chosen.

use nonsmooth_core::method::{Algorithm, Extension, Monitor, Stepper, Stepwise, Stop};

use crate::{Answer, Cut, Error, Method, ProximalBundle, Step, VariableMetricBundle};

/// What the chosen method remembers between oracle calls.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum State {
    /// That of `variable-metric-bundle`.
    VariableMetricBundle(Box<<VariableMetricBundle as Stepwise>::State>),
    /// That of `proximal-bundle`.
    ProximalBundle(Box<<ProximalBundle as Stepwise>::State>),
}

impl Stepwise for Method {
    type State = State;

    fn prepare(&self, monitor: &Monitor) -> Result<State, Error> {
        Ok(match self {
            Self::VariableMetricBundle(method) => {
                State::VariableMetricBundle(method.prepare(monitor)?.into())
            }
            Self::ProximalBundle(method) => State::ProximalBundle(method.prepare(monitor)?.into()),
            other => {
                return Err(Error::unsupported(other.name(), "step-by-step use or checkpoints"));
            }
        })
    }
}

impl State {
    fn stepper(&self) -> &dyn Stepper {
        match self {
            Self::VariableMetricBundle(state) => state.as_ref(),
            Self::ProximalBundle(state) => state.as_ref(),
        }
    }

    fn stepper_mut(&mut self) -> &mut dyn Stepper {
        match self {
            Self::VariableMetricBundle(state) => state.as_mut(),
            Self::ProximalBundle(state) => state.as_mut(),
        }
    }
}

impl Stepper for State {
    fn learn(
        &mut self,
        monitor: &mut Monitor,
        x: &[f64],
        answer: Option<&Answer>,
    ) -> Result<Step, Stop> {
        self.stepper_mut().learn(monitor, x, answer)
    }

    fn propose(&mut self, monitor: &mut Monitor, x: &mut [f64]) -> Result<(), Stop> {
        self.stepper_mut().propose(monitor, x)
    }

    fn extension(&self) -> Option<&dyn Extension> {
        self.stepper().extension()
    }

    fn extension_mut(&mut self) -> Option<&mut dyn Extension> {
        self.stepper_mut().extension_mut()
    }

    fn iterate(&self) -> &[f64] {
        self.stepper().iterate()
    }

    fn primal(&self) -> Vec<f64> {
        self.stepper().primal()
    }

    fn cuts(&self) -> Vec<Cut> {
        self.stepper().cuts()
    }

    fn is_sound(&self, dimension: usize, shape: &[usize]) -> bool {
        self.stepper().is_sound(dimension, shape)
    }
}
