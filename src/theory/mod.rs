//! Theories: names and sorts checked, effects compiled into laws of change, programs compiled into code.

mod actions;
mod build;
mod chance;
mod check;
mod code;
mod expression;
mod graph;
mod history;
mod initial;
mod instance;
mod laws;
mod load;
mod names;
mod procedures;
mod property;
mod sorts;
mod time;
mod totals;
mod world;

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

pub(crate) use chance::{Chance, Draw, Odds};
pub(crate) use check::Checker;
pub(crate) use code::{Code, CodeId, Codebase, ProcId};
pub(crate) use history::{Observation, Reading, Record, Step};
pub(crate) use names::{Callee, Meaning, Names};
pub(crate) use property::{Ctl, Paths, Property};
pub(crate) use time::{Phase, Timed, WAIT, Wait};

use crate::error::Result;
use crate::logic::{ActionId, Args, SortId, SymbolId, Term, Terms, Var};
use crate::source::{Place, Source};

/// A checked theory: sorts, fluents, actions, initial facts, procedures and properties.
///
/// It never changes, is cheap to clone, and can be shared between threads.
///
/// ```
/// let theory = regolog::Theory::parse("fluent lit; action switch_on { effect lit; }")?;
/// assert!(regolog::Theory::parse("action switch_on { effect lit; }").is_err());
/// # Ok::<(), regolog::Error>(())
/// ```
#[derive(Clone)]
pub struct Theory(pub(crate) Arc<Compiled>);

impl Theory {
    /// Reads a theory and the files that it includes. The path `-` is standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<Theory> {
        build::build(load::load(Source::read(path.as_ref())?, Some(path.as_ref()))?)
    }

    /// Checks a theory given as text. What it includes is looked for in the current directory.
    pub fn parse(text: &str) -> Result<Theory> {
        Theory::from_source(Source::new("<theory>", text))
    }

    /// The names of the properties that it declares, in order.
    pub fn properties(&self) -> impl Iterator<Item = &str> {
        self.0.properties.iter().map(|property| property.name.as_str())
    }

    pub(crate) fn from_source(source: Arc<Source>) -> Result<Theory> {
        build::build(load::load(source, None)?)
    }
}

impl std::fmt::Debug for Theory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Theory").field(&self.0.sources[0].name).finish()
    }
}

/// Everything in a theory. Each reasoner extends its own copy of `terms` and `code`.
pub(crate) struct Compiled {
    /// The theory's file, then those it includes.
    pub sources: Vec<Arc<Source>>,
    /// The text by which journals know the theory, if that is not its sources.
    pub journal_text: std::sync::OnceLock<Arc<Source>>,
    pub names: Names,
    pub terms: Terms,
    pub code: Codebase,
    pub actions: Vec<Action>,
    /// What happens in place of an action that fails: no effect, and the `next` axioms with every `did` false.
    pub idle: Action,
    /// As they are written. Regression reads only the actions' `laws`.
    pub next_axioms: IndexMap<SymbolId, NextAxioms>,
    /// What happens while time passes. It is none of the `actions`: see [`Act::wait`].
    pub wait: Action,
    /// Whether it has a continuous fluent or a durative action, or its own text waits or reads the time.
    pub has_time: bool,
    pub sensed: Vec<Sensed>,
    pub initial: Initial,
    pub properties: Vec<Property>,
}

impl Compiled {
    pub fn journal_sources(&self) -> &[Arc<Source>] {
        self.journal_text.get().map_or(&self.sources, std::slice::from_ref)
    }

    pub fn has_rewards(&self) -> bool {
        self.actions.iter().any(|action| action.reward.is_some())
    }

    pub fn action(&self, action: ActionId) -> &Action {
        self.actions.get(action.index()).unwrap_or(if action == time::WAIT { &self.wait } else { &self.idle })
    }

    /// The action whose laws a step follows. A durative action that fails to end counts as cancelled.
    pub fn in_effect(&self, act: Act, seen: &Observation) -> Act {
        match self.action(act.action).phase {
            _ if !seen.failed => act,
            Some(Phase::End { .. }) => Act { action: time::next_phase(act.action), ..act },
            _ => Act { action: ActionId::at(self.actions.len()), args: Args::new() },
        }
    }

    /// The start of the durative action that this is a part of. Any other action is its own.
    pub fn start_of(&self, action: ActionId) -> ActionId {
        match self.action(action).phase {
            Some(Phase::End { .. }) => ActionId(action.0 - 1),
            Some(Phase::Cancel) => ActionId(action.0 - 2),
            Some(Phase::Start) | None => action,
        }
    }

    /// That of a durative action, in terms of the parameters of its start.
    pub fn duration(&self, start: ActionId) -> Option<Term> {
        self.names.durations.get(&start).copied().flatten()
    }

    pub fn action_ids(&self) -> impl Iterator<Item = ActionId> + use<> {
        (0..self.actions.len()).map(ActionId::at)
    }
}

/// A formula or term, and where it is written.
#[derive(Clone, Debug)]
pub(crate) struct Located {
    pub term: Term,
    pub place: Place,
}

/// A fluent's `next` axioms, over the variables that stand for its arguments.
pub(crate) struct NextAxioms {
    pub vars: Vec<Var>,
    pub axioms: Vec<laws::Axiom>,
}

/// A guarded sensed-fluent axiom: where the guard holds, the atom has the value.
pub(crate) struct Sensed {
    pub guard: Term,
    /// Its arguments are variables.
    pub atom: Term,
    pub value: Term,
    /// All that as a closed formula, which holds in every situation.
    pub term: Term,
    pub place: Place,
}

/// The initial database.
#[derive(Clone, Default)]
pub(crate) struct Initial {
    pub facts: Vec<Located>,
    pub closures: Vec<Closure>,
    pub draws: Vec<Draw>,
}

/// A `closed` symbol.
#[derive(Clone)]
pub(crate) struct Closure {
    pub symbol: SymbolId,
    pub place: Place,
    /// The arguments of its plain facts, each with where it is stated.
    pub stated: Vec<(Args, Place)>,
    /// The arguments of the atoms that are declared `unknown`.
    pub left_open: Vec<Args>,
}

pub(crate) struct Action {
    pub name: String,
    pub exogenous: bool,
    /// For a part of a durative action.
    pub phase: Option<Phase>,
    pub parameters: Vec<Var>,
    pub sorts: Vec<SortId>,
    /// The arguments lie in their sorts and every `poss` clause holds.
    pub precondition: Term,
    /// The first `poss` clause, or else the action's name.
    pub precondition_place: Place,
    /// The parts that `and` joins in its `poss` clauses, each with its text.
    pub conjuncts: Vec<(Term, Place)>,
    /// As they are written.
    pub effects: Vec<(SymbolId, Effect)>,
    /// One for each fluent that the action may change.
    pub laws: Vec<Law>,
    pub faults: Vec<Fault>,
    pub senses: Option<Term>,
    /// The sum of its `reward` clauses, which are read before the action, and the place of the first.
    pub reward: Option<(Term, Place)>,
    /// Each comes after those that it stands in. Its effects and its reward read them as `Op::Unconstrained` atoms.
    pub draws: Vec<Draw>,
    /// With one, its laws only name the fluents that the model may change.
    pub model: Option<chance::Model>,
}

impl Action {
    /// With no laws yet.
    fn idle(file: &Arc<Source>) -> Action {
        let (parameters, sorts, laws, faults) = Default::default();
        let (name, precondition_place) = ("a failed action".to_owned(), file.place(Default::default()));
        let precondition = Term::TRUE;
        Action {
            name,
            exogenous: true,
            phase: None,
            parameters,
            sorts,
            precondition,
            precondition_place,
            conjuncts: Vec::new(),
            effects: Vec::new(),
            laws,
            faults,
            senses: None,
            reward: None,
            draws: Vec::new(),
            model: None,
        }
    }
}

/// The successor state axiom of one fluent under one action. An atom that no effect reaches keeps its value.
pub(crate) struct Law {
    pub symbol: SymbolId,
    /// Where two meet, the later one wins.
    pub effects: Vec<Effect>,
}

/// For all `vars` such that `condition` holds, the atom with `args` becomes `value`. All is read before the action.
#[derive(Clone)]
pub(crate) struct Effect {
    pub vars: Vec<Var>,
    pub args: Args,
    pub condition: Term,
    /// A constant if the fluent is Boolean and changes by effects. May hold `Op::Unconstrained`.
    pub value: Term,
    pub place: Place,
}

/// A condition, read before an action, under which its laws make no sense.
pub(crate) struct Fault {
    pub condition: Term,
    pub place: Place,
    /// Completes "the action can …".
    pub description: String,
}

/// An action with its arguments, which no longer depend on the situation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Act {
    pub action: ActionId,
    pub args: Args,
}

impl Act {
    pub fn is_ground(&self) -> bool {
        self.args.iter().all(|arg| arg.is_constant())
    }
}
