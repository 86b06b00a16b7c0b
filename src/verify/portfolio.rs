//! The ways to settle a question, which take turns in rounds that grow longer. None of them can give a wrong answer.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ctl::Question;
use super::methods::{Analysis, Help, Lemmas, Outcome, bmc, sampling};
use super::model::bdd::is_finite;
use super::model::{Control, Feature, Graph, Machine, Untracked};
use crate::deadline::{Deadline, Work};
use crate::error::{Error, Result};
use crate::projection::Situation;

const FIRST_TURN: Duration = Duration::from_millis(300);
const FIRST_NODES: usize = 250;
/// By how much turns and graphs grow from round to round.
const GROWTH: u32 = 3;
/// Induction alone is worth a try, for the short invariant that it gives, up to this many edges.
const MAX_EDGES_FOR_INDUCTION: usize = 1000;

/// Which fluents a graph tracks, as far as that leaves it small enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tracking {
    All,
    Finite,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    Diagrams,
    Regression(Tracking, Help),
    /// The graph of all known values, as far as it can be grown.
    Listing,
    Sample,
    Forwards,
    Anywhere(Tracking, Help),
}

/// Those that give the shortest invariants come first.
const WAYS: [Way; 16] = [
    Way::Regression(Tracking::Nothing, Help::Property),
    Way::Diagrams,
    Way::Regression(Tracking::All, Help::None),
    Way::Regression(Tracking::Finite, Help::Guesses),
    Way::Sample,
    Way::Forwards,
    Way::Regression(Tracking::Nothing, Help::Lemmas),
    Way::Listing,
    Way::Regression(Tracking::Finite, Help::Clauses),
    Way::Regression(Tracking::Finite, Help::None),
    Way::Anywhere(Tracking::Nothing, Help::Guesses),
    Way::Anywhere(Tracking::Nothing, Help::Lemmas),
    Way::Anywhere(Tracking::Finite, Help::Clauses),
    Way::Regression(Tracking::All, Help::Guesses),
    Way::Regression(Tracking::Nothing, Help::Guesses),
    Way::Regression(Tracking::Nothing, Help::Clauses),
];

pub type GraphId = usize;

/// A question, and what has been learned of it short of an answer.
pub struct Inquiry {
    pub question: Question,
    round: u32,
    tried: FxHashSet<(GraphId, Help)>,
    lemmas: FxHashMap<GraphId, Option<Lemmas>>,
    /// There is no counterexample within this many steps.
    pub depth: usize,
    /// The most steps that a fixpoint went back without converging.
    pub regressed: usize,
    pub obstacle: Option<String>,
    /// Whether the answer turns on what worlds choose, so that more time would not help.
    pub is_hopeless: bool,
}

impl Inquiry {
    pub fn new(question: Question) -> Inquiry {
        let (tried, lemmas) = Default::default();
        Inquiry { question, round: 0, tried, lemmas, depth: 0, regressed: 0, obstacle: None, is_hopeless: false }
    }

    fn scale(&self) -> u32 {
        GROWTH.saturating_pow(self.round)
    }

    fn nodes(&self) -> usize {
        FIRST_NODES * self.scale() as usize
    }
}

pub struct Portfolio {
    pub machine: Machine,
    /// They are kept from round to round, and from question to question.
    pub graphs: Vec<Graph>,
    pub whole: Deadline,
    /// The property's.
    pub name: String,
    /// Whether any graph that follows the program was grown to its end.
    pub has_whole_graph: bool,
}

impl Portfolio {
    /// Whether all that matters takes finitely many values, so that an answer is only a matter of time and room.
    pub fn is_finite(&self) -> bool {
        let signature = self.machine.interpreter.projector.terms.signature();
        let fits = |symbol| !self.machine.is_relevant(symbol) || is_finite(signature, symbol);
        (self.has_whole_graph || !self.machine.may_grow())
            && self.machine.holds_few_values()
            && self.machine.symbols().all(fits)
    }

    /// Gives each way a turn, until one has the answer.
    pub fn round(&mut self, inquiry: &mut Inquiry) -> Result<Option<(GraphId, Outcome)>> {
        inquiry.tried.clear();
        for way in WAYS {
            if self.whole.check().is_err() || inquiry.is_hopeless {
                break;
            }
            let result = self.attempt(way, inquiry);
            let was_late = std::mem::replace(self.machine.deadline(), self.whole.clone()).check().is_err();
            match result {
                Ok(Some((id, Outcome::Open { is_searched, is_exact, obstacle, depth }))) => {
                    inquiry.regressed = inquiry.regressed.max(depth);
                    let graph = &self.graphs[id];
                    let is_whole = graph.is_whole();
                    inquiry.depth =
                        inquiry.depth.max(if is_searched && !is_whole { graph.complete_depth() } else { 0 });
                    inquiry.is_hopeless = is_exact && is_whole && !self.machine.is_deterministic();
                    inquiry.obstacle = obstacle.or(inquiry.obstacle.take());
                }
                Ok(None) => {}
                Err(Error::Undecided(reason)) => {
                    inquiry.obstacle = (!was_late).then_some(reason).or(inquiry.obstacle.take())
                }
                decided => return decided,
            }
        }
        inquiry.round += 1;
        Ok(None)
    }

    fn begin_turn(&mut self, inquiry: &Inquiry, weight: f64, activity: &str) {
        let turn = (FIRST_TURN * inquiry.scale()).mul_f64(weight);
        *self.machine.deadline() = self.whole.within(Work::of_millis(turn.as_millis() as u64 / 2));
        let depth = if inquiry.depth > 0 {
            format!("; no counterexample within {} steps", inquiry.depth)
        } else {
            String::new()
        };
        self.machine.activity = format!("{}, {activity}{depth}", self.name);
    }

    fn attempt(&mut self, way: Way, inquiry: &mut Inquiry) -> Result<Option<(GraphId, Outcome)>> {
        let (is_safety, initial) = (inquiry.question.bad().is_some(), self.machine.initial);
        match way {
            Way::Regression(_, Help::Property | Help::Clauses | Help::Lemmas) | Way::Anywhere(..) if !is_safety => {
                Ok(None)
            }
            Way::Forwards if !inquiry.question.formulas.is_linear(inquiry.question.failure) => Ok(None),
            Way::Regression(_, Help::Property) if inquiry.round > 0 => Ok(None),
            Way::Anywhere(..) if self.has_whole_graph => Ok(None),
            Way::Diagrams => self.diagrams(inquiry),
            Way::Regression(tracking, help) | Way::Anywhere(tracking, help) => {
                let control = if matches!(way, Way::Anywhere(..)) { Control::Anywhere } else { Control::Exact };
                self.begin_turn(inquiry, 1.0, "building a graph");
                let Some(id) = self.fitting(control, tracking, inquiry.nodes())? else { return Ok(None) };
                let is_large = help == Help::Property && self.graphs[id].edges.len() > MAX_EDGES_FOR_INDUCTION;
                if is_large || !inquiry.tried.insert((id, help)) {
                    return Ok(None);
                }
                let activity = format!("regression over {} nodes", self.graphs[id].ids().len());
                self.begin_turn(inquiry, if help == Help::Lemmas { 6.0 } else { 2.0 }, &activity);
                self.analyse(id, inquiry, help)
            }
            Way::Listing | Way::Sample => {
                // Where even the control graph is too large so far, nothing else will do.
                let is_needed = way == Way::Listing && !self.has_whole_graph && self.is_finite();
                self.begin_turn(inquiry, if is_needed { 10.0 } else { 0.5 }, "listing configurations");
                let start = match way {
                    Way::Sample => sampling::world(&mut self.machine, &inquiry.question.states(), inquiry.round)?,
                    _ => Some(initial),
                };
                let Some(start) = start else { return Ok(None) };
                let id = self.graph(Control::Exact, start, Untracked::new())?;
                let grown = self.grow(id, usize::MAX);
                if !inquiry.tried.insert((id, Help::None)) {
                    return Ok(None);
                }
                inquiry.obstacle = grown
                    .err()
                    .filter(|_| self.machine.deadline().check().is_ok())
                    .map(reason_of)
                    .or(inquiry.obstacle.take());
                let weight = if is_needed && self.graphs[id].is_grown() { 30.0 } else { 1.5 };
                self.begin_turn(inquiry, weight, &format!("checking {} configurations", self.graphs[id].ids().len()));
                self.analyse(id, inquiry, Help::None)
            }
            Way::Forwards => {
                self.begin_turn(inquiry, 1.0, "searching forwards");
                let id = self.graph(Control::Exact, initial, Untracked::new())?;
                let Inquiry { question, depth, .. } = inquiry;
                let witness = bmc::search(&mut self.machine, &mut self.graphs[id], question, depth)?;
                Ok(witness.map(|witness| (id, Outcome::Fails(witness))))
            }
        }
    }

    /// Where all configurations can be listed at once, that is the surer way, and this one gets little time.
    fn diagrams(&mut self, inquiry: &mut Inquiry) -> Result<Option<(GraphId, Outcome)>> {
        self.begin_turn(inquiry, 0.3, "listing configurations");
        let listed = self.graph(Control::Exact, self.machine.initial, Untracked::new())?;
        let is_listed = self.grow(listed, 4 * inquiry.nodes()).unwrap_or(false);
        // Fluents that the diagrams cannot hold are tracked, and only rarely take few values.
        let is_promising = !is_listed && self.fluents(false).is_empty();
        self.begin_turn(inquiry, if is_promising { 4.0 } else { 0.5 }, "building the control graph");
        let untracked = self.fluents(true);
        let id = self.graph(Control::Exact, self.machine.initial, untracked)?;
        if (is_listed && inquiry.question.bad().is_none()) || !self.grow(id, 4 * inquiry.nodes())? {
            return Ok(None);
        }
        let weight = if is_listed { 1.0 } else { 20.0 };
        self.begin_turn(inquiry, weight, &format!("decision diagrams over {} nodes", self.graphs[id].ids().len()));
        let analysis = Analysis { graph: &self.graphs[id], question: &inquiry.question, whole: &self.whole };
        Ok(analysis.by_diagrams(&mut self.machine)?.map(|outcome| (id, outcome)))
    }

    fn analyse(&mut self, id: GraphId, inquiry: &mut Inquiry, help: Help) -> Result<Option<(GraphId, Outcome)>> {
        let (graph, mut question) = (&self.graphs[id], &inquiry.question);
        let unlabelled;
        if let Some(bad) = question.bad().filter(|_| graph.control == Control::Anywhere) {
            let labels = [self.machine.labels.is_final, self.machine.labels.is_deadlock];
            let bad = self.machine.terms().exists_all(&labels, bad);
            unlabelled = Question::reaching(self.machine.regress(self.machine.any, bad, &[])?, &question.given);
            question = &unlabelled;
        }
        let analysis = Analysis { graph, question, whole: &self.whole };
        let is_repeated = graph.untracked == self.fluents(true) && inquiry.question.bad().is_some() && graph.is_grown();
        // Regression can do what the diagrams cannot hold.
        let finite = if help == Help::None && !is_repeated {
            analysis.by_diagrams(&mut self.machine).ok().flatten()
        } else {
            None
        };
        let lemmas = inquiry.lemmas.entry(id).or_default();
        Ok(Some((id, finite.map_or_else(|| analysis.by_regression(&mut self.machine, help, lemmas), Ok)?)))
    }

    /// The fluents that decision diagrams can hold, or the others.
    fn fluents(&self, are_finite: bool) -> Untracked {
        let signature = self.machine.interpreter.projector.terms.signature();
        let fluents = self.machine.fluents().into_iter();
        fluents.filter(|&symbol| is_finite(signature, symbol) == are_finite).map(Feature::Symbol).collect()
    }

    /// The finest graph, from this one on, that has at most so many nodes.
    fn fitting(&mut self, control: Control, tracking: Tracking, nodes: usize) -> Result<Option<GraphId>> {
        let mut next = Some(match tracking {
            Tracking::All => Untracked::new(),
            Tracking::Finite => self.fluents(false),
            Tracking::Nothing => &self.fluents(false) | &self.fluents(true),
        });
        while let Some(untracked) = next {
            let id = self.graph(control, self.machine.initial, untracked)?;
            if self.grow(id, nodes)? && self.graphs[id].ids().len() <= 4 * nodes {
                return Ok(Some(id));
            }
            next = self.graphs[id].coarser(&mut self.machine)?;
        }
        Ok(None)
    }

    fn graph(&mut self, control: Control, initial: Situation, untracked: Untracked) -> Result<GraphId> {
        let is_it = |graph: &Graph| (graph.control, graph.initial, &graph.untracked) == (control, initial, &untracked);
        if let Some(id) = self.graphs.iter().position(is_it) {
            return Ok(id);
        }
        self.graphs.push(Graph::new(&mut self.machine, control, initial, untracked)?);
        Ok(self.graphs.len() - 1)
    }

    /// Gives whether the graph is grown to its end.
    fn grow(&mut self, id: GraphId, nodes: usize) -> Result<bool> {
        let graph = &mut self.graphs[id];
        graph.grow(&mut self.machine, nodes)?;
        let follows_all = graph.control == Control::Exact && graph.initial == self.machine.initial;
        self.has_whole_graph |= follows_all && graph.is_whole();
        Ok(graph.is_grown())
    }
}

pub fn reason_of(error: Error) -> String {
    if let Error::Undecided(reason) = error { reason } else { error.to_string() }
}
