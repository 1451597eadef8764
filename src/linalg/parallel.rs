//! Parallel loops for steps too short to let a thread fall asleep.
//!
//! Rayon parks a thread after some microseconds without work, and waking it can take as long as a
//! step of multigrid. Here a thread that has run out of work keeps asking for more, for a while.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How long a thread stays awake without work.
const PATIENCE: Duration = Duration::from_millis(2);

thread_local! {
    /// Whether this thread has a [`join`] of its own to get back to.
    static IS_ENGAGED: Cell<bool> = const { Cell::new(false) };
}

fn engaged<T>(job: impl FnOnce() -> T) -> T {
    /// Restores the flag even after a panic.
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_ENGAGED.set(self.0);
        }
    }
    let _restore = Restore(IS_ENGAGED.replace(true));
    job()
}

/// Waits for one job and runs it. Returns `false` if `is_done`, or patience ran out, first. Other
/// processes go before the waiting.
fn help_once(is_done: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !is_done() && start.elapsed() < PATIENCE {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            return true;
        }
        std::thread::yield_now();
    }
    false
}

/// Keeps this thread awake for one more job, once its present one has returned. Only for one, since
/// the thread may have left work of the caller's own that is now ready to go on.
fn linger() {
    let thread = rayon::current_thread_index();
    rayon::spawn(move || {
        // This job may itself be stolen, or be run from inside a join. It must not wait in either case.
        if rayon::current_thread_index() == thread && !IS_ENGAGED.get() {
            help_once(|| false);
        }
    });
}

/// Moves a job of many steps onto a thread of the pool, so that its caller is not woken after each.
pub fn enter<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| job())
}

/// Runs two jobs, in parallel if a thread is free.
pub fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    // Only a hint: rayon does the real waiting.
    let is_done = AtomicBool::new(false);
    let second_is_done = || is_done.load(Relaxed);
    let first_then_help = || {
        let result = first();
        while help_once(second_is_done) {}
        result
    };
    let second_then_linger = || {
        let result = engaged(second);
        // With no join of its own to return to, this thread has stolen the job, and would now fall asleep.
        if !IS_ENGAGED.get() {
            linger();
        }
        is_done.store(true, Relaxed);
        result
    };
    rayon::join(|| engaged(first_then_help), second_then_linger)
}

/// Runs a task on each item, and returns the results in order.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, task: impl Fn(I) -> T + Sync) -> Vec<T> {
    let mut jobs: Vec<_> = items.into_iter().map(|item| (Some(item), None)).collect();
    split(&mut jobs, &|(item, result)| *result = item.take().map(&task));
    jobs.into_iter().filter_map(|(_, result)| result).collect()
}

/// Like [`map`], with buffers that `scratch` makes and that tasks pass on to each other.
pub fn map_with<I: Send, S: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    scratch: impl Fn() -> S + Sync,
    task: impl Fn(&mut S, I) -> T + Sync,
) -> Vec<T> {
    let idle = Mutex::new(Vec::new());
    let lock = || idle.lock().expect("no task panics while it holds the lock");
    map(items, |item| {
        let reused = lock().pop();
        let mut buffers = reused.unwrap_or_else(&scratch);
        let result = task(&mut buffers, item);
        lock().push(buffers);
        result
    })
}

fn split<J: Send>(jobs: &mut [J], task: &(dyn Fn(&mut J) + Sync)) {
    if jobs.len() <= 1 {
        for job in jobs {
            task(job);
        }
        return;
    }
    let (left, right) = jobs.split_at_mut(jobs.len() / 2);
    join(|| split(left, task), || split(right, task));
}
