//! Cases on all cores, with a watch for one that hangs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

/// A case takes seconds at most, so this long without any case ending means that one hangs.
const HANG: Duration = Duration::from_secs(120);

/// What `work` makes of each seed, and the seed on which it hangs, if any. The threads are detached,
/// since one that hangs cannot be joined.
pub(super) fn on_all_cores<T: Send + 'static>(
    seeds: Range<u64>,
    work: impl Fn(u64) -> Option<T> + Clone + Send + 'static,
) -> (BTreeMap<u64, T>, Option<u64>) {
    let (sender, receiver) = mpsc::channel();
    let next = Arc::new(AtomicU64::new(seeds.start));
    for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
        let (sender, next, end) = (sender.clone(), Arc::clone(&next), seeds.end);
        let work = work.clone();
        thread::spawn(move || {
            let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            seeds
                .take_while(|&seed| seed < end)
                .try_for_each(|seed| sender.send((seed, work(seed))).ok())
        });
    }
    let (mut pending, mut entries) = (seeds.collect::<BTreeSet<_>>(), BTreeMap::new());
    while let Some(&oldest) = pending.first() {
        let Ok((seed, entry)) = receiver.recv_timeout(HANG) else { return (entries, Some(oldest)) };
        pending.remove(&seed);
        entries.extend(entry.map(|entry| (seed, entry)));
    }
    (entries, None)
}
