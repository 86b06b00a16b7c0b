//! CTL model checking by fixpoints (Clarke and Emerson), over a graph that may be unfinished and with fixpoints that
//! may not converge. Every method that proposes a proof ends here.
//!
//! The sets of states are formulas (`regression`) or decision diagrams (`diagrams`). What is not known is rounded to
//! the safe side, so each set is only ever used in the direction in which it is right.

mod acceleration;
mod derive;
mod diagrams;
mod domain;
mod greatest;
mod layout;
mod least;
mod ranking;
mod regression;
mod vocabulary;
mod walk;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use diagrams::Diagrams;
use domain::Guess;
pub use domain::{Domain, fair_sets};
pub use regression::Regression;
pub use vocabulary::{Vocabulary, two_of};

use crate::error::{Error, Result};
use crate::logic::{Term, deep};
use crate::verify::ctl::{Claim, Formula, FormulaId, Formulas};
use crate::verify::evidence::{Layer, Region, Stage};
use crate::verify::model::{Graph, NodeId, Outcomes};

/// The way in which a formula's sets are rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Only states where the formula holds in every world.
    Must,
    /// Only states where it holds in some world. A world's choices are made along one path, and no more.
    Witness,
    /// All states where it holds in any world.
    May,
}

impl Mode {
    /// The mode whose sets, or for `May` their complements, bear the claim out.
    fn of(claim: Claim) -> Mode {
        match claim {
            Claim::Holds => Mode::Must,
            Claim::CanHold => Mode::Witness,
            Claim::Fails => Mode::May,
        }
    }

    /// For the parts of a formula that lie off the one path of a witness.
    fn aside(self) -> Mode {
        if self == Mode::Witness { Mode::Must } else { self }
    }
}

/// When a search backwards may end before it has found all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Never,
    /// At the first initial state.
    AtStart,
    /// Once it has all the initial states.
    AtEveryStart,
    /// After this many steps.
    After(usize),
}

impl Stop {
    /// For the formula under a negation.
    fn dual(self) -> Stop {
        match self {
            Stop::AtStart => Stop::AtEveryStart,
            Stop::AtEveryStart => Stop::AtStart,
            _ => Stop::Never,
        }
    }
}

/// One for each node.
pub type Sets<D> = Rc<Vec<<D as Domain>::Set>>;

/// The states that are 0, 1, 2, … steps from a goal, each ring sorted by node.
pub type Rings<D> = Vec<Vec<(NodeId, <D as Domain>::Set)>>;

/// How a fixpoint came to its sets.
pub struct Trail<D: Domain> {
    rings: Rings<D>,
    /// What was added to a least fixpoint by a guess.
    stages: Vec<Stage<D::Set>>,
    /// What was taken out of a greatest fixpoint.
    layers: Vec<Layer<D::Set>>,
}

pub struct Solution<D: Domain> {
    pub sets: Sets<D>,
    trail: Trail<D>,
    /// Whether nothing was rounded.
    pub is_exact: bool,
}

pub struct Fixpoints<'a, D: Domain> {
    pub domain: D,
    pub graph: &'a Graph,
    pub formulas: &'a Formulas,
    /// See `fair_sets`. Empty if none is assumed.
    pub fair: Vec<Vec<D::Set>>,
    /// The states whose steps are not all known.
    open: Vec<(NodeId, D::Set)>,
    /// The nodes from the far end back, and each node's rank among them.
    order: Vec<NodeId>,
    ranks: Vec<usize>,
    /// Whether a state has the same successors in every world.
    worlds_agree: bool,
    /// Whether no other fixpoint needs a share of the work.
    pub is_one_fixpoint: bool,
    done: FxHashMap<(FormulaId, Mode), Rc<Solution<D>>>,
    /// Counts the fixpoints that were not followed to their end.
    roundings: usize,
    /// Whether any of them was given up, and not just ended once it had told enough.
    pub has_given_up: bool,
    /// Why the last one was given up, unless its share was spent.
    pub obstacle: Option<String>,
    /// The most steps that one of them went back.
    pub depth: usize,
}

impl<'a, D: Domain> Fixpoints<'a, D> {
    pub fn new(mut domain: D, graph: &'a Graph, formulas: &'a Formulas) -> Result<Self> {
        let mut open = Vec::new();
        for node in graph.ids().filter(|&node| !graph.node(node).is_complete) {
            let all = domain.of(node, Term::TRUE)?;
            open.extend((!domain.is_empty(node, &all)?).then_some((node, all)));
        }
        let worlds_agree = domain.machine().is_deterministic() || domain.machine().only_draws_vary();
        let (fair, done) = Default::default();
        // Formulas grow with every change, so there the nodes go level by level, which makes for fewer changes.
        let order: Vec<NodeId> = if D::IS_INFINITE { graph.ids().rev().collect() } else { graph.postorder() };
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
        Ok(Fixpoints {
            domain,
            graph,
            formulas,
            fair,
            open,
            order,
            ranks,
            worlds_agree,
            is_one_fixpoint: false,
            done,
            roundings: 0,
            has_given_up: false,
            obstacle: None,
            depth: 0,
        })
    }

    pub fn sets(&mut self, id: FormulaId, mode: Mode) -> Result<Sets<D>> {
        Ok(Rc::clone(&self.solve(id, mode, Stop::Never)?.sets))
    }

    /// `stop` is for those who ask only about the start.
    pub fn solve(&mut self, id: FormulaId, mode: Mode, stop: Stop) -> Result<Rc<Solution<D>>> {
        if let Some(known) = self.solved(id, mode) {
            self.roundings += usize::from(!known.is_exact);
            return Ok(known);
        }
        let (roundings, mut trail) =
            (self.roundings, Trail { rings: Vec::new(), stages: Vec::new(), layers: Vec::new() });
        let sets = deep(|| self.evaluate(id, mode, stop, &mut trail))?;
        let solution = Rc::new(Solution { sets: Rc::new(sets), trail, is_exact: roundings == self.roundings });
        self.done.insert((id, mode), Rc::clone(&solution));
        Ok(solution)
    }

    /// An exact solution in a mode that makes no difference, or else any in this one.
    fn solved(&self, id: FormulaId, mode: Mode) -> Option<Rc<Solution<D>>> {
        let modes_agree =
            |other| self.worlds_agree || (![mode, other].contains(&Mode::Must) && self.formulas.is_linear(id));
        let exact = |other| {
            self.done.get(&(id, other)).filter(|found| found.is_exact && self.open.is_empty() && modes_agree(other))
        };
        [mode, Mode::Witness, Mode::Must, Mode::May].into_iter().find_map(exact).or(self.done.get(&(id, mode))).cloned()
    }

    fn evaluate(&mut self, id: FormulaId, mode: Mode, stop: Stop, trail: &mut Trail<D>) -> Result<Vec<D::Set>> {
        let graph = self.graph;
        match self.formulas[id] {
            Formula::State(formula) => self.each(|domain, node| {
                let known = graph.state(domain.machine(), node, formula)?;
                domain.of(node, known.unwrap_or(Term::bool(mode == Mode::May)))
            }),
            Formula::Not(inner) => {
                let inner = self.solve(inner, if mode == Mode::May { Mode::Must } else { Mode::May }, stop.dual())?;
                self.each(|domain, node| domain.not(node, &inner.sets[node]))
            }
            Formula::And(ref parts) => {
                let (spine, mut all) =
                    (self.formulas.spine(parts), self.each(|domain, node| domain.of(node, Term::TRUE))?);
                for &part in parts {
                    let part = self.sets(part, if Some(part) == spine { mode } else { mode.aside() })?;
                    all = self.each(|domain, node| domain.and(&all[node], &part[node]))?;
                }
                Ok(all)
            }
            Formula::Or(ref parts) => {
                let parts = parts.iter().map(|&part| Ok(Rc::clone(&self.solve(part, mode, stop)?.sets)));
                let parts: Vec<Sets<D>> = parts.collect::<Result<_>>()?;
                self.each(|domain, node| domain.or(&parts.iter().map(|part| part[node].clone()).collect::<Vec<_>>()))
            }
            Formula::Exists(var, body) => {
                // That one value of the variable fails at the start is no reason to give up on the others.
                let body = self.solve(body, mode, if stop == Stop::AtEveryStart { Stop::Never } else { stop })?;
                self.each(|domain, node| domain.exists(var, &body.sets[node]))
            }
            Formula::Next(inner) => {
                let (inner, all) = (self.sets(inner, mode)?, self.each(|domain, node| domain.of(node, Term::TRUE))?);
                let next = graph.ids().map(|node| self.before(node, &inner, mode, None)).collect::<Result<_>>()?;
                self.with_open(next, &all, mode)
            }
            Formula::Until(hold, goal) => {
                let (hold, goal) = (self.sets(hold, mode.aside())?, self.sets(goal, mode)?);
                let goal = self.with_open(goal.to_vec(), &hold, mode)?;
                self.reaching(&hold, &goal, trail, mode, stop)
            }
            Formula::Always(hold) => {
                let hold = self.sets(hold, mode.aside())?;
                self.always(&hold, mode, &mut trail.layers)
            }
        }
    }

    pub fn each(&mut self, mut set: impl FnMut(&mut D, NodeId) -> Result<D::Set>) -> Result<Vec<D::Set>> {
        let at = |node| self.domain.machine().tick().and_then(|()| set(&mut self.domain, node));
        self.graph.ids().map(at).collect()
    }

    /// The sets that are not plainly empty, each with its node.
    fn region(&self, sets: impl IntoIterator<Item = (NodeId, D::Set)>) -> Region<D::Set> {
        let nothing = self.domain.constant(false);
        sets.into_iter().filter(|part| part.1 != nothing).collect()
    }

    /// From an open state, anything may follow.
    fn with_open(&mut self, mut sets: Vec<D::Set>, within: &[D::Set], mode: Mode) -> Result<Vec<D::Set>> {
        for (node, open) in self.open.iter().filter(|_| mode == Mode::May) {
            let open = self.domain.and(open, &within[*node])?;
            sets[*node] = self.domain.or(&[sets[*node].clone(), open])?;
        }
        Ok(sets)
    }

    /// Runs a fixpoint that may not converge for one in `share` parts of the work left. Gives whether it ended.
    pub fn for_a_while(&mut self, share: u32, job: impl FnOnce(&mut Self) -> Result<bool>) -> Result<bool> {
        let whole = self.domain.machine().deadline().clone();
        if D::IS_INFINITE {
            *self.domain.machine().deadline() = whole.part(share);
        }
        let result = job(self);
        let was_late = std::mem::replace(self.domain.machine().deadline(), whole).check().is_err();
        let is_done = match result {
            Err(Error::Undecided(reason)) if D::IS_INFINITE => {
                self.has_given_up = true;
                self.obstacle = (!was_late).then_some(reason).or(self.obstacle.take());
                false
            }
            other => other?,
        };
        self.roundings += usize::from(!is_done);
        Ok(is_done)
    }

    fn outcomes(&self, mode: Mode) -> Outcomes {
        if mode == Mode::Must && !self.worlds_agree { Outcomes::Every } else { Outcomes::Some }
    }

    /// The states of a node with a step into the sets. It must be fair to the process, if one is given.
    pub fn before(&mut self, node: NodeId, sets: &[D::Set], mode: Mode, process: Option<usize>) -> Result<D::Set> {
        let (mut parts, nothing) = (Vec::new(), self.domain.constant(false));
        for id in self.graph.node(node).outgoing.clone().filter(|&id| sets[self.graph.edges[id].to] != nothing) {
            self.domain.machine().tick()?;
            let before = self.domain.before(id, &sets[self.graph.edges[id].to], self.outcomes(mode))?;
            parts.push(match process {
                Some(process) => self.domain.and(&before, &self.fair[process][id])?,
                None => before,
            });
        }
        self.domain.or(&parts)
    }
}
