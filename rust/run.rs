//! Threads, interruption and the work allowed, for one call into the core.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Mutex, OnceLock, mpsc};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Owns a private pool, because rayon's global one hangs in a forked child.
pub struct Run<'a> {
    threads: usize,
    pool: OnceLock<Option<ThreadPool>>,
    caller: ThreadId,
    interrupted: &'a (dyn Fn() -> bool + Sync),
    last_poll: Mutex<Instant>,
    stopped: AtomicBool,
    /// What long sums may still take, in microseconds as they estimate them. No clock is read, so
    /// whether it suffices depends on neither the machine nor the threads.
    pub allowance: AtomicI64,
}

impl<'a> Run<'a> {
    /// `interrupted` is only ever called on the thread that creates the run.
    pub fn new(threads: usize, interrupted: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            threads,
            pool: OnceLock::new(),
            caller: thread::current().id(),
            interrupted,
            last_poll: Mutex::new(Instant::now()),
            stopped: AtomicBool::new(false),
            allowance: AtomicI64::new(i64::MAX),
        }
    }

    fn on_caller(&self) -> bool {
        thread::current().id() == self.caller
    }

    pub fn check(&self) -> Result<()> {
        if self.on_caller()
            && let Ok(mut last) = self.last_poll.lock()
            && last.elapsed() >= POLL_INTERVAL
        {
            *last = Instant::now();
            if (self.interrupted)() {
                self.stopped.store(true, Ordering::Relaxed);
            }
        }
        if self.stopped.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// As `check`, after some microseconds of a long sum.
    pub fn spend(&self, work: i64) -> Result<()> {
        match self.allowance.fetch_sub(work, Ordering::Relaxed) < work {
            true => Err(Error::Exhausted),
            false => self.check(),
        }
    }

    /// Maps in order. Local failures stay with their item; any other ends the whole map.
    pub fn map<T: Sync, U: Send>(
        &self,
        items: &[T],
        task: impl Fn(&T) -> Result<U> + Sync,
    ) -> Result<Vec<Result<U>>> {
        let task = |item: &T| match self.check().and_then(|()| task(item)) {
            Err(error) if !error.is_local() => Err(error),
            outcome => Ok(outcome),
        };
        let parallel = self.threads > 1 && items.len() > 1 && self.on_caller();
        let build = || ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        let Some(pool) = parallel.then(|| self.pool.get_or_init(build).as_ref()).flatten() else {
            return items.iter().map(task).collect();
        };
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            let task = &task;
            scope.spawn(move |_| {
                let _ = sender.send(items.par_iter().with_max_len(1).map(task).collect());
            });
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(outcomes) => return outcomes,
                    // The workers see the flag that this sets.
                    Err(mpsc::RecvTimeoutError::Timeout) => drop(self.check()),
                    // A worker panicked; the scope passes that on.
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Run<'_> {
        pub fn serial() -> Self {
            Self::new(1, &|| false)
        }
    }

    #[test]
    fn keeps_order_and_local_failures() {
        let run = Run::new(2, &|| false);
        let task = |&n: &u32| if n == 1 { Err(Error::Impossible) } else { Ok(2 * n) };
        assert_eq!(run.map(&[0, 1, 2], task), Ok(vec![Ok(0), Err(Error::Impossible), Ok(4)]));
    }

    #[test]
    fn the_threads_share_one_allowance() {
        for (allowance, suffices) in [(30, true), (29, false)] {
            let run = Run::new(2, &|| false);
            run.allowance.store(allowance, Ordering::Relaxed);
            assert_eq!(run.map(&[10; 3], |work| run.spend(*work)).is_ok(), suffices);
        }
    }

    #[test]
    fn an_interrupt_reaches_the_workers() {
        let run = Run::new(2, &|| true);
        let endless = |_: &u8| -> Result<()> {
            loop {
                run.check()?;
            }
        };
        assert_eq!(run.map(&[0, 1], endless), Err(Error::Interrupted));
    }
}
