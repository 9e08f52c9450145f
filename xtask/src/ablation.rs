//! The default method with some of its heuristics switched off.

use anyhow::{Result, anyhow};
use nonsmooth::VariableMetricBundle;

/// Other names that are accepted for heuristics.
const ALIASES: [(&str, &str); 2] = [("frame", "preconditioner"), ("mobility", "diagonal-scaling")];

/// Names that are accepted and switch nothing off, since the method has no such heuristic.
const ABSENT: [&str; 1] = ["least-guess"];

/// The names of all heuristics.
pub(crate) fn names() -> Vec<String> {
    VariableMetricBundle::default().ablations().map(|(name, _)| name.into()).collect()
}

/// Parses the name of a heuristic.
pub(crate) fn parse(text: &str) -> Result<String> {
    let name = ALIASES.iter().find(|alias| alias.0 == text).map_or(text, |alias| alias.1);
    let is_known = ABSENT.contains(&name) || names().iter().any(|own| own == name);
    is_known.then(|| name.into()).ok_or_else(|| anyhow!("the parts are {}", names().join(", ")))
}

/// `method` without the heuristics of these `names`.
pub(crate) fn without(method: &VariableMetricBundle, names: &[String]) -> VariableMetricBundle {
    names.iter().fold(method.clone(), |method, name| {
        let lacking = method.ablations().find(|(own, _)| own == name);
        lacking.map_or(method, |(_, lacking)| lacking)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alias_switches_off_what_its_name_does() {
        let all = VariableMetricBundle::default();
        let [alias, name] =
            ["frame", "preconditioner"].map(|text| without(&all, &[parse(text).unwrap()]));
        assert!(alias == name && name != all);
        assert!(parse("frames").unwrap_err().to_string().contains("preconditioner"));
    }
}
