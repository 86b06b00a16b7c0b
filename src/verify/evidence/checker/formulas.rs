//! Sets as formulas, with their quantifiers left in. The solver decides the obligations, which can also be written
//! out for another.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::require;
use super::sets::{Obligation, Outcome, Rejection, Sets};
use crate::error::{Error, Result};
use crate::logic::{Op, Term, Var};
use crate::projection::Situation;
use crate::verify::evidence::Place;
use crate::verify::model::{Edge, Machine, Outcomes};

const MAX_SCRIPT_BYTES: usize = 200 << 20;
/// A statement with more instances than this gets one check for them all.
const MAX_SEPARATE_CASES: usize = 8;

pub struct Formulas<'a> {
    machine: &'a mut Machine,
    refuted: FxHashSet<Term>,
    /// The title of a script, and its checks so far.
    script: Option<(&'a str, String)>,
}

impl<'a> Formulas<'a> {
    pub fn new(machine: &'a mut Machine) -> Formulas<'a> {
        Formulas { machine, refuted: FxHashSet::default(), script: None }
    }

    /// Also writes each obligation in SMT-LIB, under a comment that starts with the title.
    pub fn writing(machine: &'a mut Machine, title: &'a str) -> Formulas<'a> {
        Formulas { script: Some((title, String::new())), ..Formulas::new(machine) }
    }

    pub fn into_script(self) -> String {
        self.script.map(|script| script.1).unwrap_or_default()
    }

    /// The parts are written apart, since joining them simplifies them and leaves the other solver less to check.
    fn refute(
        &mut self,
        obligation: &Obligation<Term>,
        parts: &[Term],
        describe: impl Fn(&Machine) -> String,
    ) -> Outcome {
        self.machine.tick()?;
        let given = [*obligation.invariant, self.machine.sensed(obligation.place.situation)?];
        let all = self.machine.terms().and(given.iter().chain(parts).copied());
        if !self.refuted.contains(&all) && self.machine.is_satisfiable(all)? {
            return Err(Rejection::Flaw(describe(self.machine)));
        }
        self.refuted.insert(all);
        Ok(self.write(|machine| (describe(machine), [&machine.background[..], &given, parts].concat()))?)
    }

    fn write(&mut self, check: impl FnOnce(&mut Machine) -> (String, Vec<Term>)) -> Result<()> {
        let Some((title, script)) = &mut self.script else { return Ok(()) };
        if script.len() > MAX_SCRIPT_BYTES {
            return Err(Error::undecided(format!("it would take more than {} MB", MAX_SCRIPT_BYTES >> 20)));
        }
        let (what, mut formulas) = check(self.machine);
        formulas.retain(|&formula| formula != Term::TRUE);
        let comment: String = format!("{title}, {what}").chars().filter(|c| !c.is_control()).collect();
        let checks = crate::solver::smtlib(self.machine.terms(), &formulas)?;
        *script += &format!("; {comment}\n(set-logic ALL)\n{checks}(reset)\n\n");
        Ok(())
    }
}

impl Sets for Formulas<'_> {
    type Set = Term;

    fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    fn constant(&self, holds: bool) -> Term {
        Term::bool(holds)
    }

    fn of(&mut self, formula: Term) -> Result<Term> {
        Ok(formula)
    }

    fn and(&mut self, left: &Term, right: &Term) -> Result<Term> {
        Ok(self.machine.terms().and([*left, *right]))
    }

    fn or(&mut self, left: &Term, right: &Term) -> Result<Term> {
        Ok(self.machine.terms().or([*left, *right]))
    }

    fn not(&mut self, set: &Term) -> Result<Term> {
        Ok(self.machine.terms().not(*set))
    }

    fn exists(&mut self, var: Var, set: &Term) -> Result<Term> {
        Ok(self.machine.terms().exists(var, *set))
    }

    fn leading(&mut self, _: &Place, edge: &Edge, target: &Term, outcomes: Outcomes) -> Result<Term> {
        edge.preimage(self.machine, *target, outcomes)
    }

    fn admit(&mut self, set: &Term) -> Outcome {
        require(self.machine.is_of_state(*set), "a region speaks of the state alone")
    }

    fn rule_out(&mut self, obligation: &Obligation<Term>, parts: &[Term]) -> Outcome {
        self.refute(obligation, parts, |machine| obligation.describe(machine))
    }

    fn rule_out_steps(&mut self, obligation: &Obligation<Term>, from: &Term, steps: &[&(Edge, Term)]) -> Outcome {
        let mut by_statement = IndexMap::<_, (&Edge, Vec<Vec<Term>>)>::new();
        let mut is_quantified = FxHashMap::<Term, bool>::default();
        for (edge, target) in steps {
            let terms = self.machine.terms();
            let others = terms.not(*target);
            let has_quantifier =
                || terms.subterms([*target]).iter().any(|&part| matches!(terms.op(part), Op::Exists(_)));
            // The solver finds the instances for one quantified case far sooner than for many at once.
            let cases = match *is_quantified.entry(*target).or_insert_with(has_quantifier) {
                true => terms.conjuncts(others).into_iter().map(|part| (terms.not(part), Some(part))).collect(),
                false => vec![(*target, None)],
            };
            for (case, apart) in cases {
                let breach = vec![edge.guard, edge.outcome, edge.regress(self.machine, case)?];
                by_statement.entry((edge.mover, edge.origin, apart)).or_insert((edge, Vec::new())).1.push(breach);
            }
        }
        for (edge, mut cases) in by_statement.into_values() {
            if cases.len() > MAX_SEPARATE_CASES {
                let terms = self.machine.terms();
                let joined: Vec<Term> = cases.into_iter().map(|parts| terms.and(parts)).collect();
                cases = vec![vec![terms.or(joined)]];
            }
            let describe = |machine: &Machine| format!("{} by {}", obligation.describe(machine), edge.source(machine));
            cases
                .into_iter()
                .try_for_each(|case| self.refute(obligation, &[&[*from], &case[..]].concat(), describe))?;
        }
        Ok(())
    }

    fn can_start_in(&mut self, initial: Situation, set: &Term) -> Result<bool> {
        let initially = self.machine.regress(initial, *set, &[])?;
        self.machine.projector().is_possible(initial.knowledge, initially)
    }

    fn rule_out_start(&mut self, initial: Situation, set: &Term, what: &str) -> Outcome {
        require(!self.can_start_in(initial, set)?, what)?;
        let initially = self.machine.regress(initial, *set, &[])?;
        let check = |machine: &mut Machine| {
            (what.to_owned(), [machine.projector().constraints(initial.knowledge), vec![initially]].concat())
        };
        Ok(self.write(check)?)
    }
}
