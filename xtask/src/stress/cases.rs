//! Selecting and grouping the cases of a stress run.

use std::collections::BTreeMap;

/// What is kept of some cases, by their seeds.
pub(super) struct Cases<'a, E>(pub(super) Vec<(u64, &'a E)>);

impl<'a, E> Cases<'a, E> {
    pub(super) fn new(entries: &'a BTreeMap<u64, E>) -> Self {
        Self(entries.iter().map(|(&seed, entry)| (seed, entry)).collect())
    }

    pub(super) fn only(&self, keep: impl Fn(&E) -> bool) -> Self {
        Self(self.0.iter().copied().filter(|(_, entry)| keep(entry)).collect())
    }

    pub(super) fn by<K: Ord>(&self, key: impl Fn(&'a E) -> K) -> BTreeMap<K, Self> {
        let mut groups = BTreeMap::new();
        for &(seed, entry) in &self.0 {
            groups.entry(key(entry)).or_insert(Self(Vec::new())).0.push((seed, entry));
        }
        groups
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }
}
