//! Splits work between the machine's cores. The threads end when the work does.

use std::num::NonZero;
use std::sync::LazyLock;
use std::thread;

/// Less work than this, counted in points, does not repay starting a thread.
const POINTS_FOR_A_THREAD: usize = 16_384;

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));

/// Splits the items, which hold `points` points in all, and returns each share's result, in order.
pub fn share<T: Sync, R: Send>(
    items: &[T],
    points: usize,
    work: impl Fn(&[T]) -> R + Sync,
) -> Vec<R> {
    if points < 2 * POINTS_FOR_A_THREAD {
        return vec![work(items)];
    }
    let threads = CORES.min(points / POINTS_FOR_A_THREAD);
    let mut shares = items.chunks(items.len().div_ceil(threads).max(1));
    let (ours, work) = (shares.next().unwrap_or_default(), &work);
    thread::scope(|scope| {
        let start =
            |share| (share, thread::Builder::new().spawn_scoped(scope, move || work(share)));
        let others: Vec<_> = shares.map(start).collect();
        let mut results = vec![work(ours)];
        for (share, thread) in others {
            // Where the system refuses a thread, this one does its share.
            let result = thread.ok().and_then(|thread| thread.join().ok());
            results.push(result.unwrap_or_else(|| work(share)));
        }
        results
    })
}
