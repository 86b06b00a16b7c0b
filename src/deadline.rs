//! When a job must give up: at a time, when it is interrupted, or once it has done an amount of work.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

const TICKS_PER_CHECK: u32 = 256;
/// Not all work is counted, so a budget also ends after this much processor time for each of its units.
const MOST_TIME_PER_UNIT: Duration = Duration::from_nanos(1500);

/// An amount of work. Unlike time, it is the same on every machine and under any load. The unit is a step in Z3's
/// own count, which takes about 0.6 µs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Work(pub u64);

thread_local! {
    static SPENT: Cell<u64> = const { Cell::new(0) };
}

impl Work {
    const TICK: Work = Work(1);

    /// What takes about this long on an idle machine.
    pub const fn of_millis(millis: u64) -> Work {
        Work(millis * 1_600)
    }

    pub fn times(self, factor: u64) -> Work {
        Work(self.0.saturating_mul(factor))
    }

    /// Counts it against the budgets of this thread.
    pub fn spend(self) {
        SPENT.set(SPENT.get().saturating_add(self.0));
    }
}

/// What this thread may have spent when a budget ends.
#[derive(Clone, Copy, Debug)]
struct Budget {
    work: u64,
    processor_time: Duration,
}

#[derive(Clone, Debug, Default)]
pub struct Deadline {
    /// The moment, and the limit that it came from.
    end: Option<(Instant, Duration)>,
    budget: Option<Budget>,
    /// Each flag with the moment from which it counts.
    interrupts: Vec<(Arc<AtomicBool>, Instant)>,
    ticks: u32,
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Deadline {
        let end = limit.and_then(|limit| Some((Instant::now().checked_add(limit)?, limit)));
        Deadline { end, ..Deadline::default() }
    }

    /// This deadline, or the end of `limit` if that is sooner.
    pub fn at_most(&self, limit: Duration) -> Deadline {
        let is_sooner = self.time_left().is_none_or(|left| limit < left);
        Deadline { end: if is_sooner { Deadline::after(Some(limit)).end } else { self.end }, ..self.clone() }
    }

    /// This deadline, which also passes once this thread has done so much more work.
    pub fn within(&self, work: Work) -> Deadline {
        let time = Duration::from_nanos(work.0.saturating_mul(MOST_TIME_PER_UNIT.as_nanos() as u64));
        let own = Budget { work: SPENT.get().saturating_add(work.0), processor_time: processor_time() + time };
        let outer = self.budget.unwrap_or(own);
        let processor_time = own.processor_time.min(outer.processor_time);
        Deadline { budget: Some(Budget { work: own.work.min(outer.work), processor_time }), ..self.clone() }
    }

    /// The end of one in so many parts of the work left, if there is a budget.
    pub fn part(&self, parts: u32) -> Deadline {
        let Some(Budget { work, processor_time: end }) = self.budget else { return self.clone() };
        let (spent, now) = (SPENT.get(), processor_time());
        let work = spent + work.saturating_sub(spent) / u64::from(parts);
        let processor_time = now + end.saturating_sub(now) / parts;
        Deadline { budget: Some(Budget { work, processor_time }), ..self.clone() }
    }

    /// This deadline, which also passes while the flag is set, though not before `grace` is over.
    pub fn or_when(&self, flag: Arc<AtomicBool>, grace: Duration) -> Deadline {
        let mut deadline = self.clone();
        deadline.interrupts.push((flag, Instant::now() + grace));
        deadline
    }

    fn time_left(&self) -> Option<Duration> {
        self.end.map(|(end, _)| end.saturating_duration_since(Instant::now()))
    }

    /// How long a call that cannot be stopped otherwise may take.
    pub fn remaining(&self) -> Option<Duration> {
        let of_budget = self.budget.map(|budget| budget.processor_time.saturating_sub(processor_time()));
        self.time_left().into_iter().chain(of_budget).min()
    }

    pub fn work_left(&self) -> Option<Work> {
        self.budget.map(|budget| Work(budget.work.saturating_sub(SPENT.get())))
    }

    pub fn is_interruptible(&self) -> bool {
        !self.interrupts.is_empty()
    }

    pub fn check(&self) -> Result<()> {
        let is_spent = |budget: Budget| SPENT.get() >= budget.work || processor_time() >= budget.processor_time;
        match self.end {
            _ if self.interrupts.iter().any(|(flag, from)| flag.load(Ordering::Relaxed) && Instant::now() >= *from) => {
                Err(Error::undecided("interrupted"))
            }
            Some((end, limit)) if Instant::now() >= end => Err(Error::out_of_time(limit)),
            _ if self.budget.is_some_and(is_spent) => Err(Error::undecided("the work allowed for it is spent")),
            _ => Ok(()),
        }
    }

    /// True once in many calls, so that an inner loop need not read the clock each time. Each call counts as work.
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.ticks = self.ticks.wrapping_add(1);
        let is_due = self.ticks.is_multiple_of(TICKS_PER_CHECK);
        if is_due {
            Work::TICK.times(TICKS_PER_CHECK.into()).spend();
        }
        is_due
    }
}

/// How long this thread has run.
fn processor_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_ends_by_work_and_not_by_waiting() {
        let whole = Deadline::default().within(Work::of_millis(30));
        let third = whole.part(3);
        std::thread::sleep(Duration::from_millis(120));
        assert!(third.check().is_ok());
        Work::of_millis(10).spend();
        assert!(third.check().is_err() && whole.check().is_ok());
        assert_eq!(whole.within(Work::of_millis(1000)).work_left(), Some(Work::of_millis(20)));
    }
}
