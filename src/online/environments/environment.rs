//! The world that a run acts in.

use super::{Action, Percept, Reporter};
use crate::error::Result;
use crate::logic::Value;

/// Carries out a run's actions, and tells it what is seen and what else happens.
///
/// Each method is a request that should return soon. The answer goes to the [`Reporter`], at once or later from any
/// thread. So an action may take long, and events may be reported while it is under way. An error ends the run.
///
/// ```
/// use regolog::{Action, Environment, Percept, Reasoner, Reporter, RunOptions, Theory, Value};
///
/// struct Room {
///     is_lit: bool,
/// }
///
/// impl Environment for Room {
///     fn execute(&mut self, action: &Action, reporter: &Reporter) -> regolog::Result<()> {
///         match action.name.as_str() {
///             "look" => reporter.done(action, Percept::default().result(Value::Bool(self.is_lit))),
///             _ => {
///                 self.is_lit = !self.is_lit;
///                 reporter.done(action, Percept::default());
///             }
///         }
///         Ok(())
///     }
/// }
///
/// let theory = Theory::parse("fluent lit; action look { senses lit; } action flip { effect lit := not lit; }")?;
/// let mut room = Room { is_lit: false };
/// let run = Reasoner::new(&theory).run("look; if not lit { flip; }", &mut room, RunOptions::default())?;
/// assert!(run.is_finished() && room.is_lit);
/// assert_eq!(run.history, ["look -> false", "flip"]);
/// # Ok::<(), regolog::Error>(())
/// ```
pub trait Environment {
    /// A journal records this, and is resumed with another kind only on request. An environment that wraps another
    /// should give that one's kind.
    fn environment_kind(&self) -> EnvironmentKind {
        EnvironmentKind::Custom
    }

    /// The seed of the program's own draws, if a run is to be repeatable. Without one, each run draws anew.
    fn draw_seed(&self) -> Option<u64> {
        None
    }

    /// Comes first. Answer with [`Reporter::ready`]. A resumed run gives the lines of its history so far, which are
    /// none if it stopped during its first action.
    fn start(&mut self, resumed: Option<&[String]>, reporter: &Reporter) -> Result<()> {
        let _ = resumed;
        reporter.ready(Percept::default());
        Ok(())
    }

    /// Starts an action. Answer with [`Reporter::done`] or [`Reporter::failed`]. No other starts before that,
    /// unless this one is durative and the environment [overlaps actions](Self::overlaps_actions).
    fn execute(&mut self, action: &Action, reporter: &Reporter) -> Result<()>;

    /// Comes before each step: a chance to report events, for an environment that has no thread of its own.
    fn poll(&mut self, reporter: &Reporter) -> Result<()> {
        let _ = reporter;
        Ok(())
    }

    /// The program is blocked. The run sleeps until [`Reporter::event`] or [`Reporter::no_more_events`] is called.
    fn wait(&mut self, reporter: &Reporter) -> Result<()> {
        reporter.no_more_events();
        Ok(())
    }

    /// Whether other actions may start while a durative one is under way.
    fn overlaps_actions(&self) -> bool {
        false
    }

    /// Whether it has a clock of its own, which it moves in [`advance`](Self::advance) and tells by [`Reporter::at`].
    /// Otherwise the run follows the real one. This is asked once the environment is ready.
    fn keeps_time(&self) -> bool {
        false
    }

    /// The program has nothing to do before the time `until`, or with `None` before something is reported. An
    /// environment that keeps time makes one report: the first thing that happens, or else an
    /// [update](Reporter::update) at `until`. Any other need do nothing.
    fn advance(&mut self, now: &Value, until: Option<&Value>, reporter: &Reporter) -> Result<()> {
        let _ = (now, until, reporter);
        Ok(())
    }

    /// The action has passed its time limit, or the run is being stopped: answer within a second. Or it is durative
    /// and its process was dropped: answer once it has stopped. The answer is [`Reporter::cancelled`], or as for
    /// `execute`.
    fn cancel(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        let _ = (action, reporter);
        Ok(())
    }

    /// A resumed run began this action, and has no record of its end. Answer as for `execute`, or with
    /// [`Reporter::running`], [`Reporter::not_started`] or [`Reporter::outcome_unknown`].
    fn recover(&mut self, action: &Action, reporter: &Reporter) -> Result<()> {
        reporter.outcome_unknown(action);
        Ok(())
    }

    /// The [numbered events](Reporter::numbered_event) up to this one are safely recorded, and need not be kept.
    fn events_recorded(&mut self, last_event: u64) {
        let _ = last_event;
    }

    /// Lets the time of a wait pass, or with none the time until the next event. `None` if no time passes.
    #[doc(hidden)]
    fn pass_time(&mut self, wait: Option<&str>) -> Result<Option<Elapsed>> {
        let _ = wait;
        Ok(None)
    }

    /// Comes last, with the status that the command line would print, such as `finished`.
    fn end(&mut self, status: &str) {
        let _ = status;
    }
}

/// What stands behind an [`Environment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EnvironmentKind {
    /// It makes up its outcomes, as [`Simulator`](super::Simulator) does.
    Simulator,
    /// Someone who is prompted for each answer, as by [`Terminal`](super::Terminal).
    Person,
    /// Another program, as with [`Process`](super::Process).
    Process,
    /// Any other implementation.
    Custom,
}

impl EnvironmentKind {
    pub(in crate::online) const ALL: [EnvironmentKind; 4] =
        [Self::Simulator, Self::Person, Self::Process, Self::Custom];

    /// As a journal spells it.
    pub(in crate::online) fn name(self) -> &'static str {
        match self {
            Self::Simulator => "simulator",
            Self::Person => "person",
            Self::Process => "process",
            Self::Custom => "custom",
        }
    }

    /// As a message names it, with the flag that chooses it.
    pub(in crate::online) fn described(self) -> &'static str {
        match self {
            Self::Simulator => "the simulator",
            Self::Person => "a person (`--interactive`)",
            Self::Process => "a process (`--env`)",
            Self::Custom => "an environment written in Rust",
        }
    }
}

/// Time has passed in a simulated world.
pub struct Elapsed {
    /// The time that it has come to.
    pub time: num_rational::BigRational,
    /// Whether an event comes next, and not the wait's end.
    pub is_cut: bool,
    pub seen: Percept,
}
