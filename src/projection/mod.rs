//! Histories, regression, and what is known after them.
//!
//! A [`Situation`] holds, for every atom that an action has reached, that atom already regressed to the initial
//! situation. So regressing a formula reads each of its atoms once, whatever the length of the history.

mod evaluation;
mod explanation;
mod history;
mod join;
mod knowledge;
mod progression;
mod regression;
mod successor;
mod time;
mod trie;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub use evaluation::Evaluation;
pub use explanation::{Explanation, Reason, World};
pub use history::{Moment, least};
pub use knowledge::constraints::Knowledge;
pub use knowledge::decide::Tier;
pub use progression::forget::{Forgetter, Held};
pub use progression::summary::Summary;
pub use regression::outcomes::{Changes, Outcome, Outcomes};
pub use regression::regress::Bindings;
pub(crate) use regression::step::Evidence;
pub use regression::step::Write;
pub use successor::Successor;
pub use time::Schedule;

use self::knowledge::{constraints, decide, slice, worlds};
use self::regression::{candidates, index, layer, reads, state, view};
use crate::deadline::Deadline;
use crate::error::{Error, Result};
use crate::logic::{SymbolId, Term, Terms, Var};
use crate::simplify::Rewriter;
use crate::solver::Solver;
use crate::theory::{Act, Compiled};

/// Keeps the states and what is known of them to a few gigabytes.
const MAX_TRIE_NODES: usize = 120_000_000;

/// The values of all fluents in terms of what a world chose freely, and the constraints on those choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Situation {
    state: state::State,
    pub knowledge: Knowledge,
    /// Where `knowledge` is that of a later situation, its own.
    known_then: Option<Knowledge>,
    /// The number of steps taken.
    pub depth: u32,
}

/// Which of the fast tiers are used. Answers do not depend on them.
#[derive(Clone, Copy, Debug)]
pub struct Tiers {
    pub known_values: bool,
    pub rewriting: bool,
}

impl Default for Tiers {
    fn default() -> Tiers {
        Tiers { known_values: true, rewriting: true }
    }
}

/// Owns every term, situation and piece of knowledge of one line of reasoning. Nothing in it is freed before it is.
pub struct Projector {
    pub theory: Arc<Compiled>,
    pub terms: Terms,
    /// Its deadline is that of the whole projector.
    pub solver: Solver,
    pub tiers: Tiers,
    /// The slowest tier used since this was last reset.
    pub tier_used: Tier,
    /// How often an atom was given a value that is no constant.
    pub unknown_writes: u64,
    pub chances: regression::outcomes::Chances,
    tries: trie::Tries,
    tables: state::Tables,
    indexes: index::Indexes,
    views: view::Views,
    /// Kept only while a view tries a value.
    reads: Option<reads::Reads>,
    layers: layer::Layers,
    facts: constraints::Facts,
    index: slice::Index,
    worlds: worlds::Worlds,
    rewriter: Rewriter,
    decided: decide::Decided,
    moments: history::Moments,
    solved: candidates::Solved,
    origin: Option<Situation>,
    fleeting: Vec<SymbolId>,
    /// The variables that situations may hold, such as the arguments of actions taken.
    reserved: FxHashSet<Var>,
    twins: FxHashMap<Var, Var>,
    selectors: Vec<Term>,
}

impl Projector {
    pub fn new(theory: &Arc<Compiled>, tiers: Tiers) -> Projector {
        let signature = theory.terms.signature();
        Projector {
            fleeting: signature.symbol_ids().filter(|&symbol| signature.symbol(symbol).is_fleeting()).collect(),
            theory: Arc::clone(theory),
            terms: theory.terms.clone(),
            solver: Solver::default(),
            tiers,
            tier_used: Tier::KnownValues,
            unknown_writes: 0,
            chances: Default::default(),
            tries: Default::default(),
            tables: Default::default(),
            indexes: Default::default(),
            views: Default::default(),
            reads: None,
            layers: Default::default(),
            facts: Default::default(),
            index: Default::default(),
            worlds: Default::default(),
            rewriter: Rewriter::default(),
            decided: Default::default(),
            moments: Default::default(),
            solved: Default::default(),
            origin: None,
            reserved: Default::default(),
            twins: Default::default(),
            selectors: Vec::new(),
        }
    }

    pub fn deadline(&mut self) -> &mut Deadline {
        &mut self.solver.deadline
    }

    /// Fails once the deadline or a limit on memory has passed. Cheap enough for any loop.
    #[inline]
    pub fn tick(&mut self) -> Result<()> {
        if self.solver.deadline.is_due() { self.check_limits() } else { Ok(()) }
    }

    pub fn check_limits(&self) -> Result<()> {
        self.solver.deadline.check()?;
        let too_many = || format!("the situations need more than the limit of {MAX_TRIE_NODES} nodes");
        let passed = self
            .terms
            .limit_passed()
            .or_else(|| (self.tries.node_count() + self.facts.node_count() > MAX_TRIE_NODES).then(too_many));
        passed.map_or(Ok(()), |limit| Err(Error::undecided(limit)))
    }

    /// A measure of the memory held, in nodes of some tens of bytes.
    pub fn size(&self) -> usize {
        self.terms.node_count() + self.tries.node_count() + self.facts.node_count() + 4 * self.moments.len()
    }

    pub fn show_act(&self, act: &Act) -> String {
        match act.said(&self.terms) {
            Some(said) => self.show_wait(said),
            None => self.terms.show_call(&self.theory.action(act.action).name, &act.args),
        }
    }

    /// The same for two situations that have the same future, although they may lie at different depths.
    pub fn identity(&self, situation: Situation) -> Situation {
        let has_told_of_the_present = situation.depth == self.facts.depth(situation.knowledge);
        let keeps_depth = has_told_of_the_present && !self.fleeting.is_empty();
        Situation { depth: if keeps_depth { situation.depth } else { u32::MAX }, ..situation }
    }

    /// Keeps `spare` from giving out a variable that situations hold, since a quantifier would capture it.
    pub fn reserve(&mut self, var: Var) {
        self.reserved.insert(var);
    }

    /// A variable of the same name and sort that is not `is_taken`: the same one each time, so that terms stay equal.
    pub fn spare(&mut self, mut var: Var, is_taken: impl Fn(&Terms, Var) -> bool) -> Var {
        while self.reserved.contains(&var) || is_taken(&self.terms, var) {
            var = *self.twins.entry(var).or_insert_with(|| self.terms.twin(var));
        }
        var
    }

    /// The atoms in a regressed term that stand for a world's free choices.
    pub fn unknowns(&self, terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
        let is_unknown = |&term: &Term| matches!(self.terms.op(term), crate::logic::Op::Unknown(..));
        self.terms.subterms(terms).into_iter().filter(is_unknown).collect()
    }
}
