//! When a job must give up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Deadline {
    /// The moment, and the limit that it came from.
    end: Option<(Instant, Duration)>,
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
        let is_sooner = self.remaining().is_none_or(|remaining| limit < remaining);
        Deadline { end: if is_sooner { Deadline::after(Some(limit)).end } else { self.end }, ..self.clone() }
    }

    /// The end of one in so many parts of the time left.
    pub fn part(&self, parts: u32) -> Deadline {
        self.remaining().map_or_else(|| self.clone(), |left| self.at_most(left / parts))
    }

    /// This deadline, which also passes while the flag is set, though not before `grace` is over.
    pub fn or_when(&self, flag: Arc<AtomicBool>, grace: Duration) -> Deadline {
        let mut deadline = self.clone();
        deadline.interrupts.push((flag, Instant::now() + grace));
        deadline
    }

    pub fn remaining(&self) -> Option<Duration> {
        self.end.map(|(end, _)| end.saturating_duration_since(Instant::now()))
    }

    pub fn is_interruptible(&self) -> bool {
        !self.interrupts.is_empty()
    }

    pub fn check(&self) -> Result<()> {
        match self.end {
            _ if self.interrupts.iter().any(|(flag, from)| flag.load(Ordering::Relaxed) && Instant::now() >= *from) => {
                Err(Error::undecided("interrupted"))
            }
            Some((end, limit)) if Instant::now() >= end => Err(Error::out_of_time(limit)),
            _ => Ok(()),
        }
    }

    /// True once in many calls, so that an inner loop need not read the clock each time.
    #[inline]
    pub fn is_due(&mut self) -> bool {
        self.ticks = self.ticks.wrapping_add(1);
        self.ticks.is_multiple_of(256)
    }
}
