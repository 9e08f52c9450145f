//! The rules to and from the saved types.

use super::trial::Streak;
use super::{ProxRule, Rule, ScalarRule, VariableRule};
use crate::saved::{self, ScalarKind};

impl Rule {
    pub(crate) fn save(&self) -> saved::Rule {
        match self {
            Self::Scalar(rule) => saved::Rule::Scalar(saved::ScalarRule {
                kind: match rule.rule {
                    ProxRule::Interpolation => ScalarKind::Interpolation,
                    ProxRule::Secant => ScalarKind::Secant,
                    ProxRule::Fixed => ScalarKind::Fixed,
                },
                first: rule.first,
                keep_inactive: rule.keep_inactive,
                streak: rule.streak.length,
                calibrated: rule.streak.calibrated,
                subgradient: rule.subgradient.clone(),
            }),
            Self::Variable(rule) => saved::Rule::Variable(rule.save().into()),
        }
    }

    pub(crate) fn resume(saved: saved::Rule, dimension: usize) -> Option<Self> {
        Some(match saved {
            saved::Rule::Scalar(saved) => Self::Scalar(ScalarRule {
                rule: match saved.kind {
                    ScalarKind::Interpolation => ProxRule::Interpolation,
                    ScalarKind::Secant => ProxRule::Secant,
                    ScalarKind::Fixed => ProxRule::Fixed,
                },
                first: saved.first,
                keep_inactive: saved.keep_inactive,
                streak: Streak { length: saved.streak, calibrated: saved.calibrated },
                subgradient: saved.subgradient,
            }),
            saved::Rule::Variable(saved) => {
                Self::Variable(VariableRule::resume(*saved, dimension)?.into())
            }
        })
    }
}
