//! The bundle, with the point and the Hessian behind each cut.

use std::rc::Rc;

use nonsmooth_bundle::Engine;
use nonsmooth_bundle::parts::{Bundle, CutId};
use nonsmooth_core::{Answer, Error};

/// A point with the oracle's answer there.
#[derive(Debug)]
pub(crate) struct Sample {
    pub(crate) x: Vec<f64>,
    pub(crate) answer: Answer,
    pub(crate) hessian: Option<Vec<f64>>,
}

impl Sample {
    /// Keeps only the total of a sum, whose terms could take many times the memory.
    pub(crate) fn new(x: Vec<f64>, given: &Answer) -> Rc<Self> {
        let mut answer = Answer::new(x.len());
        answer.set_value(given.value());
        answer.set_value_error(given.value_error());
        answer.set_cut_error(given.cut_error());
        answer.subgradient_mut().copy_from_slice(given.subgradient());
        Rc::new(Self { x, answer, hessian: given.hessian().map(<[f64]>::to_vec) })
    }

    /// f(x), or its upper estimate if the oracle is inexact.
    pub(crate) fn value(&self) -> f64 {
        self.answer.value() + self.answer.value_error()
    }

    pub(crate) fn subgradient(&self) -> &[f64] {
        self.answer.subgradient()
    }
}

/// The sample behind each cut, by the cut's index.
#[derive(Clone, Default)]
pub(crate) struct Sources(Vec<Option<(CutId, Rc<Sample>)>>);

impl Sources {
    pub(crate) fn insert(&mut self, cut: CutId, sample: &Rc<Sample>) {
        if self.0.len() <= cut.index() {
            self.0.resize(cut.index() + 1, None);
        }
        self.0[cut.index()] = Some((cut, Rc::clone(sample)));
    }

    /// An aggregate cut has no sample.
    pub(crate) fn get(&self, cut: CutId) -> Option<&Rc<Sample>> {
        let (owner, sample) = self.0.get(cut.index())?.as_ref()?;
        (*owner == cut).then_some(sample)
    }
}

/// The V-model φ of section 3.1.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) bundle: Bundle,
    pub(crate) sources: Sources,
}

impl Model {
    pub(crate) fn new(start: &Rc<Sample>, engine: Engine, capacity: usize) -> Result<Self, Error> {
        let bundle = Bundle::new(&start.x, &start.answer, engine, capacity)?;
        let mut sources = Sources::default();
        bundle.cuts().for_each(|cut| sources.insert(cut, start));
        Ok(Self { bundle, sources })
    }

    /// Adds the cut of `sample`, unless it is there.
    pub(crate) fn add(&mut self, sample: &Rc<Sample>) -> Result<(), Error> {
        let is_same = |cut| self.sources.get(cut).is_some_and(|other| Rc::ptr_eq(other, sample));
        if !self.bundle.cuts().any(is_same) {
            self.sources.insert(self.bundle.add(&sample.x, &sample.answer)?, sample);
        }
        Ok(())
    }

    /// Makes `sample` the prox-center.
    pub(crate) fn center_at(&mut self, sample: &Rc<Sample>) -> Result<(), Error> {
        if self.bundle.center() == sample.x && self.bundle.center_value() == sample.value() {
            return Ok(());
        }
        self.bundle.move_center(&sample.x, &sample.answer)?;
        self.add(sample)
    }
}
