//! `known(f)`: what is known as a condition of its own, which is the same in every world.

use crate::error::{Error, Result};
use crate::logic::{Term, Var, deep};
use crate::projection::{Knowledge, Projector, Situation};

/// A variable over more values than this is left to the solver.
const MAX_CASES: u128 = 1 << 18;

impl Situation {
    /// Without what was learned after it.
    pub fn as_known_then(self) -> Situation {
        Situation { knowledge: self.known_then.unwrap_or(self.knowledge), known_then: None, ..self }
    }
}

impl Projector {
    /// An earlier situation in only the worlds that later readings leave. `known` still reads what was known then.
    pub fn in_hindsight(&self, situation: Situation, knowledge: Knowledge) -> Situation {
        let then = situation.as_known_then().knowledge;
        Situation { knowledge, known_then: self.terms.has_met_known().then_some(then), ..situation }
    }

    /// The condition on a regressed formula's free variables under which it holds in every world.
    pub fn known_where(&mut self, knowledge: Knowledge, formula: Term) -> Result<Term> {
        let formula = self.reduce(knowledge, formula);
        let vars = self.terms.free_vars(formula).to_vec();
        // A normal form names each state by a variable, which is a world's choice like any other.
        let open: Vec<Var> = vars.into_iter().filter(|&var| !self.selectors.contains(&self.terms.var(var))).collect();
        if open.is_empty() {
            return self.is_known(knowledge, formula).map(Term::bool);
        } else if self.unknowns([formula]).is_empty() && open.len() == self.terms.free_vars(formula).len() {
            return Ok(formula);
        }
        let signature = self.terms.signature();
        let is_listed = |&var: &Var| {
            signature
                .sort(self.terms.var_sort(var))
                .members()
                .is_some_and(|all| self.terms.is_bounded(var) && all.named_count() <= MAX_CASES)
        };
        if let Some(var) = open.iter().copied().find(is_listed) {
            return self.known_by_cases(knowledge, formula, var);
        }
        let constraints = self.constraints_on(knowledge, formula);
        self.in_every_world(&constraints, formula, &open).ok_or_else(|| {
            Error::undecided("`known` is asked of endlessly many atoms: bound the variable that stands in its formula")
        })
    }

    /// What is known of an object with no name is known of them all.
    fn known_by_cases(&mut self, knowledge: Knowledge, formula: Term, var: Var) -> Result<Term> {
        let (sort, name) = (self.terms.var_sort(var), self.terms.var(var));
        let (mut cases, mut named) = (Vec::new(), Vec::new());
        for value in self.terms.values(sort) {
            self.tick()?;
            let (is_it, instance) = (self.terms.eq(name, value), self.terms.substitute(formula, &[(var, value)]));
            let is_known = deep(|| self.known_where(knowledge, instance))?;
            cases.push(self.terms.and([is_it, is_known]));
            named.push(is_it);
        }
        if self.terms.signature().sort(sort).size().is_none() {
            if self
                .terms
                .free_vars(formula)
                .iter()
                .any(|&other| other != var && self.terms.ty(self.terms.var(other)) == self.terms.ty(name))
            {
                return Err(Error::undecided("`known` is asked of two objects that may have no name"));
            }
            let is_named = self.terms.or(named);
            let holds = self.terms.or([is_named, formula]);
            let fails = self.terms.not(holds);
            let fails = self.terms.exists(var, fails);
            let holds_of_all = self.terms.not(fails);
            let is_known = self.known_where(knowledge, holds_of_all)?;
            cases.push(self.terms.and_not(is_known, is_named));
        }
        Ok(self.terms.or(cases))
    }
}
