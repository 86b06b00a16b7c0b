//! The real clock, in the units of a theory's time.

use std::fmt;
use std::time::{Duration, Instant, SystemTime};

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use crate::error::{Error, Result};
use crate::logic::Value;

/// It reads in whole milliseconds, which keeps the fractions of a history short.
pub struct Clock {
    /// It showed `time` at `moment`.
    moment: Instant,
    time: BigRational,
    /// Units of time in a second.
    factor: BigRational,
}

fn seconds(length: Duration) -> BigRational {
    BigRational::new(length.as_millis().into(), 1000.into())
}

fn unix_time() -> BigRational {
    seconds(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

impl Clock {
    pub fn new(time: BigRational, factor: f64) -> Result<Clock> {
        let exact = Value::Number(factor.to_string()).to_number().filter(Signed::is_positive);
        let factor = exact.ok_or_else(|| Error::message(format!("time cannot pass at {factor} units a second")))?;
        Ok(Clock { moment: Instant::now(), time, factor })
    }

    /// What a clock that an earlier run displayed shows now.
    pub fn time_of(displayed: &str) -> Option<BigRational> {
        let numbers: Option<Vec<BigRational>> = displayed.split(' ').map(|word| word.parse().ok()).collect();
        let [milliseconds, time, factor] = &numbers?[..] else { return None };
        Some(time + (unix_time() - milliseconds / BigRational::from_integer(1000.into())) * factor)
    }

    pub fn time(&self) -> BigRational {
        &self.time + seconds(self.moment.elapsed()) * &self.factor
    }

    pub fn set(&mut self, time: BigRational) {
        (self.moment, self.time) = (Instant::now(), time);
    }

    /// When it shows this time. `None` if that is too far off to say.
    pub fn moment_of(&self, time: &BigRational) -> Option<Instant> {
        let ahead = ((time - &self.time) / &self.factor).to_f64()?;
        self.moment.checked_add(Duration::try_from_secs_f64(ahead.max(0.0)).ok()?)
    }

    /// Whether it showed this time longer ago than `slack`.
    pub fn has_passed(&self, time: &BigRational, slack: Duration) -> bool {
        self.time() - time > seconds(slack) * &self.factor
    }
}

/// As a journal holds it: the Unix time in milliseconds, the time shown then, and the factor.
impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", unix_time() * BigRational::from_integer(1000.into()), self.time(), self.factor)
    }
}

/// How a run's time goes with the real clock.
#[derive(Default)]
pub struct Timing {
    pub clock: Option<Clock>,
    /// Whether the clock says what time it is. Otherwise the environment does, and a clock only holds the run back.
    pub is_leading: bool,
    pub is_unset: bool,
    /// Whether the history has caught up with the clock since the last action. Doing so again could go on for ever.
    pub has_caught_up: bool,
    /// Whether the time that passed while no run did may be missing from the history.
    pub is_resuming: bool,
    /// The time that the journal last gave.
    pub written: Option<Value>,
}
