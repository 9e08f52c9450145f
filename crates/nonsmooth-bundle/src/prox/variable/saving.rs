//! The variable-metric rule to and from the saved types. A resumed rule has all its parts.

use super::frame::Frame;
use super::mobility::Mobility;
use super::pieces::Piece;
use super::scaling::{Scaling, Variable};
use super::step_rule::StepRule;
use super::{Parts, Plan, VariableRule};
use crate::model::CutId;
use crate::prox::trial::Streak;
use crate::saved;

impl VariableRule {
    pub(crate) fn save(&self) -> saved::VariableRule {
        let Plan { dense, updates, updates_per_step, neighbours, supposed_cuts, .. } = self.plan;
        let Scaling { ref variables, samples, next_review, is_scaled } = self.scaling;
        let variable = |v: &Variable| [v.last, v.changes, v.logarithms.0, v.logarithms.1, v.scale];
        let variables = variables.iter().map(variable).collect();
        let piece = |Piece { cut, point, value, rows }| saved::Piece {
            cut: (cut.slot, cut.serial),
            point,
            value,
            rows,
        };
        let Mobility { last, changes, anchor, factors, next_review: review } =
            self.mobility.clone();
        saved::VariableRule {
            mobility: saved::Mobility { last, changes, anchor, factors, next_review: review },
            dense,
            updates,
            updates_per_step,
            neighbours,
            supposed_cuts,
            streak: self.rule.streak.length,
            calibrated: self.rule.streak.calibrated,
            pending: self.rule.pending,
            scales: saved::Scales { variables, samples, next_review, is_scaled },
            frame: self.frame.metric.as_ref().map(Into::into),
            frame_review: (self.frame.next_review, self.frame.last_size),
            smooth_trials: self.frame.smooth_trials,
            pieces: self.pieces.pieces.iter().cloned().map(piece).collect(),
            null_steps: self.null_steps,
            metric_age: self.metric_age,
            trace: self.trace,
            max_trace: self.max_trace,
            step: self.step.clone(),
            slope: self.slope,
        }
    }

    pub(crate) fn resume(saved: saved::VariableRule, dimension: usize) -> Option<Self> {
        let saved::VariableRule {
            dense, updates, updates_per_step, neighbours, supposed_cuts, ..
        } = saved;
        let parts = Parts::default();
        let mut fresh =
            Self::new(Plan { parts, dense, updates, updates_per_step, neighbours, supposed_cuts });
        let piece = |saved::Piece { cut: (slot, serial), point, value, rows }| Piece {
            cut: CutId { slot, serial },
            point,
            value,
            rows,
        };
        fresh.pieces.pieces = saved.pieces.into_iter().map(piece).collect();
        let saved::Scales { variables, samples, next_review, is_scaled } = saved.scales;
        let variable = |[last, changes, sum, count, scale]: [f64; 5]| Variable {
            last,
            changes,
            logarithms: (sum, count),
            scale,
        };
        let variables = variables.into_iter().map(variable).collect();
        let streak = Streak { length: saved.streak, calibrated: saved.calibrated };
        let metric = match saved.frame {
            Some(frame) => Some(frame.resume(dimension)?),
            None => None,
        };
        let saved::Mobility { last, changes, anchor, factors, next_review: review } =
            saved.mobility;
        Some(Self {
            mobility: Mobility { last, changes, anchor, factors, next_review: review },
            frame: Frame {
                metric,
                next_review: saved.frame_review.0,
                last_size: saved.frame_review.1,
                smooth_trials: saved.smooth_trials,
            },
            rule: StepRule { streak, pending: saved.pending },
            scaling: Scaling { variables, samples, next_review, is_scaled },
            null_steps: saved.null_steps,
            metric_age: saved.metric_age,
            trace: saved.trace,
            max_trace: saved.max_trace,
            step: saved.step,
            slope: saved.slope,
            ..fresh
        })
    }
}
