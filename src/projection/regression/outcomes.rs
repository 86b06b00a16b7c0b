//! The ways in which an action can turn out, each with its probability.
//!
//! A step leaves its draws unknown. Those who weigh ask either for the odds of these unknowns, or for the outcomes
//! one by one. The outcomes of a model come from running its program, which `program` does.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

use num_rational::BigRational;
use num_traits::{One, Signed};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::step::Write;
use crate::error::{Error, Result};
use crate::logic::{ActionId, Args, Op, SymbolId, Term, Type, deep};
use crate::projection::{Knowledge, Projector, Situation};
use crate::source::Place;
use crate::theory::{Act, Action, Draw, Effect, Law, Odds};

const MAX_OUTCOMES: usize = 1 << 17;
/// How many states a model may have to be run from, where the state is not known.
const MAX_CASES: usize = 2048;
const MAX_REMEMBERED_MODELS: usize = 4096;

/// New values of ground atoms, regressed. Where two meet, the later wins.
pub type Changes = SmallVec<[(SymbolId, Write); 2]>;

/// One way in which an action turns out.
#[derive(Clone)]
pub struct Outcome {
    /// A positive constant.
    pub weight: Term,
    pub changes: Changes,
    /// What the action senses, to be regressed after it with the action's bindings.
    pub senses: Option<Term>,
    /// Its reward, to be regressed before it likewise.
    pub reward: Option<Term>,
}

pub enum Outcomes {
    /// Their weights add up to 1.
    Listed(Vec<Outcome>),
    /// They depend on this regressed term, whose value is not known.
    TurnOn(Term),
    /// The place of a fault of the theory, and what completes "the action can …".
    Fault(Place, String),
}

/// An action with its draws settled.
struct Variant {
    weight: Term,
    laws: Vec<Law>,
    senses: Option<Term>,
    reward: Option<Term>,
}

/// A model's step from a situation that may not be known.
#[derive(Default)]
pub(crate) struct Process {
    pub changes: Changes,
    /// The unknowns that choose among its ends, each with the probability that it holds.
    coins: Vec<(Term, Term)>,
    /// Each condition with a position in `Chances::faults`.
    pub faults: Vec<(Term, usize)>,
}

type ModelRunner = fn(&mut Projector, Situation, &Act) -> Result<Outcomes>;

#[derive(Default)]
pub struct Chances {
    /// Runs an action's model to its ends.
    pub run_model: Option<ModelRunner>,
    /// What that keeps from one run to the next.
    pub kept: Vec<Box<dyn Any>>,
    variants: FxHashMap<(ActionId, bool), Rc<[Variant]>>,
    processes: FxHashMap<(Situation, Act), Rc<Process>>,
    pub(super) faults: Vec<(Place, String)>,
}

impl Situation {
    /// The same state under other knowledge.
    pub fn knowing(self, knowledge: Knowledge) -> Situation {
        Situation { knowledge, ..self }
    }
}

impl Projector {
    /// The draws of a step that are written in the action itself, regressed, each after those that lead to it.
    pub fn draws(&mut self, before: Situation, act: &Act) -> Result<Vec<Draw>> {
        let (theory, bindings) = (Arc::clone(&self.theory), self.bindings_of(act));
        theory.action(act.action).draws.iter().map(|draw| self.regress_draw(before, draw, &bindings)).collect()
    }

    /// The unknowns by which a step chooses the end of its model, each with the constant probability that it holds.
    pub fn coins(&mut self, before: Situation, act: &Act) -> Result<Vec<(Term, Term)>> {
        Ok(self.process(before, act)?.map(|process| process.coins.clone()).unwrap_or_default())
    }

    /// The draws of the initial facts. Their atoms are unknowns even where other facts fix them, and their odds constant.
    pub fn initial_draws(&mut self) -> Result<Vec<Draw>> {
        let (theory, origin, mut draws) = (Arc::clone(&self.theory), self.origin()?, Vec::new());
        for written in &theory.initial.draws {
            let mut draw = self.regress_draw(origin, written, &[])?;
            draw.atoms = self.regress_all(Situation::UNKNOWN, &written.atoms, &[])?;
            let fail = |message| Error::at(written.place.clone(), message);
            let odds: Vec<&mut Term> = match &mut draw.odds {
                Odds::Coin(heads) => vec![heads],
                Odds::Even(tuples) => tuples.iter_mut().map(|tuple| &mut tuple.1).collect(),
            };
            for term in odds {
                *term = self
                    .value(origin.knowledge, *term)?
                    .ok_or_else(|| fail("the odds of an initial draw must be known"))?;
            }
            match draw.odds {
                Odds::Coin(heads)
                    if self.terms.as_number(heads).is_none_or(|p| p.is_negative() || p > BigRational::one()) =>
                {
                    return Err(fail("fault in the theory: this probability lies outside 0 to 1"));
                }
                Odds::Even(ref tuples) if tuples.iter().all(|tuple| tuple.1 == Term::FALSE) => {
                    return Err(fail("fault in the theory: no value fits this draw"));
                }
                _ => draws.push(draw),
            }
        }
        Ok(draws)
    }

    fn regress_draw(&mut self, before: Situation, draw: &Draw, bindings: &[(crate::logic::Var, Term)]) -> Result<Draw> {
        let odds = match &draw.odds {
            Odds::Coin(heads) => Odds::Coin(self.regress(before, *heads, bindings)?),
            Odds::Even(tuples) => {
                let fits = self.regress_all(before, &Vec::from_iter(tuples.iter().map(|tuple| tuple.1)), bindings)?;
                Odds::Even(tuples.iter().map(|tuple| tuple.0.clone()).zip(fits).collect())
            }
        };
        let (atoms, reached) =
            (self.regress_all(before, &draw.atoms, &[])?, self.regress(before, draw.reached, bindings)?);
        Ok(Draw { atoms, odds, reached, memory: draw.memory.clone(), place: draw.place.clone() })
    }

    /// The outcomes of an action whose precondition holds. Unlike a step, they leave nothing to be drawn.
    pub fn outcomes(&mut self, before: Situation, act: &Act) -> Result<Outcomes> {
        let (theory, bindings) = (Arc::clone(&self.theory), self.bindings_of(act));
        let action = theory.action(act.action);
        for fault in &action.faults {
            let condition = self.regress(before, fault.condition, &bindings)?;
            match self.truth(before.knowledge, condition)? {
                Some(true) => return Ok(Outcomes::Fault(fault.place.clone(), fault.description.clone())),
                Some(false) => {}
                None => return Ok(Outcomes::TurnOn(condition)),
            }
        }
        let variants = self.variants(act.action)?;
        let mut listed = Vec::with_capacity(variants.len());
        for &Variant { weight, ref laws, senses, reward } in variants.iter() {
            let weight = self.regress(before, weight, &bindings)?;
            let Some(weight) = self.value(before.knowledge, weight)? else { return Ok(Outcomes::TurnOn(weight)) };
            let mut changes = Changes::new();
            for law in laws.iter().filter(|_| weight != Term::ZERO) {
                let too_many =
                    || Error::undecided(format!("`{}` changes too many atoms to list its outcomes", action.name));
                changes.extend(
                    self.writes(before, act, law)?.ok_or_else(too_many)?.into_iter().map(|write| (law.symbol, write)),
                );
            }
            listed.extend((weight != Term::ZERO).then_some(Outcome { weight, changes, senses, reward }));
        }
        if action.model.is_none() {
            return Ok(Outcomes::Listed(listed));
        }
        Ok(match self.run_model(before, act)? {
            Outcomes::Listed(ends) => {
                let pairs = ends.iter().flat_map(|end| listed.iter().map(move |own| (end, own)));
                let both = |(end, own): (&Outcome, &Outcome)| Outcome {
                    weight: self.terms.mul(end.weight, own.weight),
                    changes: end.changes.iter().chain(&own.changes).cloned().collect(),
                    ..*own
                };
                Outcomes::Listed(pairs.map(both).collect())
            }
            other => other,
        })
    }

    fn run_model(&mut self, before: Situation, act: &Act) -> Result<Outcomes> {
        let run = self.chances.run_model.expect("every projector belongs to an interpreter");
        deep(|| run(self, before, act))
    }

    /// The situation with these changes, and no step further.
    pub fn changed<'c>(
        &mut self,
        mut situation: Situation,
        changes: impl IntoIterator<Item = &'c (SymbolId, Write)>,
    ) -> Result<Situation> {
        for &(symbol, Write { ref args, condition, mut value }) in changes {
            if condition != Term::TRUE {
                let old = self.read(situation, symbol, args)?;
                value = self.terms.ite(condition, value, old);
            }
            let value = self.terms.condense(value);
            self.write(&mut situation, symbol, args, value);
        }
        Ok(situation)
    }

    /// Like `changed`, for an action that others may follow. What a world chooses freely is named by its step, so the
    /// depth grows if the action leaves it any such choice, and only then: equal states stay equal situations.
    pub fn after_outcome(&mut self, before: Situation, outcome: &Outcome) -> Result<Situation> {
        let mut after = self.changed(before, &outcome.changes)?;
        for at in 0..self.fleeting.len() {
            self.forget_symbol(&mut after.state, self.fleeting[at]);
        }
        let written = outcome.changes.iter().flat_map(|(_, write)| [write.condition, write.value]);
        let is_fresh = |atom| matches!(self.terms.op(atom), Op::Unknown(_, step) if step > before.depth);
        after.depth += u32::from(!self.fleeting.is_empty() || self.unknowns(written).into_iter().any(is_fresh));
        Ok(after)
    }

    fn variants(&mut self, id: ActionId) -> Result<Rc<[Variant]>> {
        let key = (id, self.terms.has_met_result);
        if let Some(known) = self.chances.variants.get(&key) {
            return Ok(Rc::clone(known));
        }
        let (theory, mut variants) = (Arc::clone(&self.theory), Vec::new());
        let action = theory.action(id);
        // Each entry is the next draw, the values of those before it, and their probability.
        let mut pending = vec![(0, Vec::<(Term, Term)>::new(), Term::ONE)];
        while let Some((at, values, weight)) = pending.pop() {
            self.tick()?;
            let Some(draw) = action.draws.get(at) else {
                variants.push(self.variant(action, &values, weight));
                continue;
            };
            if variants.len() + pending.len() > MAX_OUTCOMES {
                return Err(Error::undecided(format!("`{}` has more than {MAX_OUTCOMES} outcomes", action.name)));
            }
            let (terms, mut done) = (&mut self.terms, FxHashMap::from_iter(values.iter().copied()));
            let reached = terms.rewrite(draw.reached, &mut done, &mut |_, _| None);
            for (position, (outcome, odds)) in draw.odds.weights(terms).into_iter().enumerate().rev() {
                // A draw that is not reached has its first outcome.
                let odds = terms.rewrite(odds, &mut done, &mut |_, _| None);
                let odds = terms.ite(reached, odds, if position == 0 { Term::ONE } else { Term::ZERO });
                if odds != Term::ZERO {
                    let kept: Args = draw.memory.iter().map(|&symbol| terms.apply(Op::Fluent(symbol), &[])).collect();
                    let new =
                        [&draw.atoms, &kept].into_iter().flat_map(|atoms| atoms.iter().copied().zip(outcome.clone()));
                    pending.push((at + 1, values.iter().copied().chain(new).collect(), terms.mul(weight, odds)));
                }
            }
        }
        Ok(Rc::clone(self.chances.variants.entry(key).or_insert(variants.into())))
    }

    fn variant(&mut self, action: &Action, values: &[(Term, Term)], weight: Term) -> Variant {
        let (mut done, is_read) = (FxHashMap::from_iter(values.iter().copied()), self.terms.has_met_result);
        let mut settled =
            |term| if values.is_empty() { term } else { self.terms.rewrite(term, &mut done, &mut |_, _| None) };
        let mut laws = Vec::new();
        let is_kept = |law: &&Law| is_read || action.draws.iter().all(|draw| !draw.memory.contains(&law.symbol));
        for law in action.laws.iter().filter(is_kept) {
            let effects = law.effects.iter().map(|effect| Effect {
                args: effect.args.iter().map(|&arg| settled(arg)).collect(),
                condition: settled(effect.condition),
                value: settled(effect.value),
                ..effect.clone()
            });
            let effects: Vec<Effect> = effects.filter(|effect| effect.condition != Term::FALSE).collect();
            laws.extend((!effects.is_empty()).then_some(Law { symbol: law.symbol, effects }));
        }
        let senses = action.senses.map(&mut settled);
        Variant { weight, laws, senses, reward: action.reward.as_ref().map(|reward| settled(reward.0)) }
    }

    /// A formula that holds in some worlds and not in others, and narrows a term whose value is not known.
    pub fn case_of(&mut self, situation: Situation, term: Term) -> Result<Option<Term>> {
        if self.terms.ty(term) == Type::Bool {
            return Ok(Some(term));
        }
        Ok(self.some_value(situation.knowledge, term)?.map(|value| self.terms.eq(term, value)))
    }

    /// Runs the action's model, if it has one, in each case that makes a difference to it.
    #[inline]
    pub(super) fn process(&mut self, before: Situation, act: &Act) -> Result<Option<Rc<Process>>> {
        self.theory.action(act.action).model.map(|model| self.process_of(before, act, model.coins)).transpose()
    }

    fn process_of(&mut self, before: Situation, act: &Act, coins: SymbolId) -> Result<Rc<Process>> {
        if let Some(known) = self.chances.processes.get(&(before, act.clone())) {
            return Ok(Rc::clone(known));
        }
        let (mut process, mut count) = (Process::default(), 0);
        let mut pending = Vec::from_iter(self.is_consistent(before.knowledge)?.then_some((before, Term::TRUE)));
        while let Some((situation, condition)) = pending.pop() {
            match self.run_model(situation, act)? {
                Outcomes::Listed(ends) => {
                    self.add_ends(&mut process, Op::Unknown(coins, before.depth + 1), condition, ends)
                }
                Outcomes::Fault(place, description) => {
                    process.faults.push((condition, self.chances.faults.len()));
                    self.chances.faults.push((place, description));
                }
                Outcomes::TurnOn(term) => {
                    count += 1;
                    let Some(case) = self.case_of(situation, term)?.filter(|_| count < MAX_CASES) else {
                        let (act, term) = (self.show_act(act), self.terms.show(term));
                        return Err(Error::undecided(format!(
                            "the model of `{act}` turns on too many cases of `{term}`"
                        )));
                    };
                    for case in [case, self.terms.not(case)] {
                        if self.is_possible(situation.knowledge, case)? {
                            pending.push((self.assume_possible(situation, case), self.terms.and([condition, case])));
                        }
                    }
                }
            }
        }
        if self.chances.processes.len() == MAX_REMEMBERED_MODELS {
            self.chances.processes.clear();
        }
        Ok(Rc::clone(self.chances.processes.entry((before, act.clone())).or_insert(process.into())))
    }

    /// Coins choose among the ends by halves, so that the condition of each is short.
    fn add_ends(&mut self, process: &mut Process, coin: Op, condition: Term, mut ends: Vec<Outcome>) {
        if ends.len() <= 1 {
            let changes = ends.into_iter().flat_map(|end| end.changes);
            return process.changes.extend(changes.map(|(symbol, write)| (symbol, Write { condition, ..write })));
        }
        let (terms, others) = (&mut self.terms, ends.split_off(ends.len() / 2));
        let [first, second] =
            [&ends, &others].map(|half| terms.sum(&Vec::from_iter(half.iter().map(|end| end.weight))));
        let (total, index) = (terms.sum(&[first, second]), terms.int(process.coins.len() as i64));
        let heads = terms.apply(coin, &[index]);
        process.coins.push((heads, terms.div(first, total)));
        for (half, condition) in [(ends, terms.and([condition, heads])), (others, terms.and_not(condition, heads))] {
            self.add_ends(process, coin, condition, half);
        }
    }
}
