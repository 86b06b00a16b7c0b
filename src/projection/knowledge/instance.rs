//! Finding constants for which a formula is known: there must be values that work in every world.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::logic::{Args, Op, Term, Var};
use crate::projection::{Knowledge, Projector};

/// After this many refuted guesses, the solver is asked the question with its alternating quantifiers.
const GUESSES_BEFORE_QUANTIFYING: usize = 6;
const MAX_GUESSES: usize = 100;

impl Projector {
    /// Values of `vars` for which a regressed formula holds in every world. Objects are named ones, tried in their
    /// declared order.
    pub fn known_instance(&mut self, knowledge: Knowledge, vars: &[Var], formula: Term) -> Result<Option<Args>> {
        let is_number = |var: &Var| self.terms.ty(self.terms.var(*var)).is_number();
        let Some(at) = vars.iter().position(|var| !is_number(var) && !self.has_numbers(*var)) else {
            return self.known_numbers(knowledge, vars, formula);
        };
        let others = [&vars[..at], &vars[at + 1..]].concat();
        for value in self.terms.values(self.terms.var_sort(vars[at])) {
            let instance = self.terms.substitute(formula, &[(vars[at], value)]);
            if let Some(mut values) = self.known_instance(knowledge, &others, instance)? {
                values.insert(at, value);
                return Ok(Some(values));
            }
        }
        Ok(None)
    }

    fn has_numbers(&self, var: Var) -> bool {
        let members = self.terms.signature().sort(self.terms.var_sort(var)).members();
        members.is_some_and(|members| members.ranges().next().is_some())
    }

    /// Guesses values that work in one world. A world where they fail narrows the next guess.
    fn known_numbers(&mut self, knowledge: Knowledge, vars: &[Var], formula: Term) -> Result<Option<Args>> {
        if vars.is_empty() {
            return Ok(self.is_known(knowledge, formula)?.then(Args::new));
        }
        let formula = self.reduce(knowledge, formula);
        let (constraints, mut wanted) = (self.constraints_on(knowledge, formula), formula);
        let names: Args = vars.iter().map(|&var| self.terms.var(var)).collect();
        for guess in 0..MAX_GUESSES {
            if guess == GUESSES_BEFORE_QUANTIFYING {
                let everywhere = self.in_every_world(&constraints, formula, vars);
                wanted = self.terms.and(everywhere.into_iter().chain([wanted]));
            }
            let Some(mut model) = self.solver.model(&mut self.terms, &constraints, wanted)? else { return Ok(None) };
            let values =
                names.iter().map(|&name| model.value(&mut self.terms, name).filter(|value| value.is_constant()));
            let Some(values) = values.collect::<Option<Args>>() else { break };
            let instance =
                self.terms.substitute(formula, &vars.iter().copied().zip(values.clone()).collect::<Vec<_>>());
            let fails = self.terms.not(instance);
            let Some(mut refuting) = self.solver.model(&mut self.terms, &constraints, fails)? else {
                return Ok(Some(values));
            };
            let there = self.terms.rewrite(formula, &mut FxHashMap::default(), &mut |terms, term| {
                terms
                    .is_ground_atom(term)
                    .then(|| refuting.value(terms, term).filter(|value| value.is_constant()))
                    .flatten()
            });
            let is_told =
                self.unknowns([there]).is_empty() && self.terms.free_vars(there).iter().all(|var| vars.contains(var));
            let is_this_guess = self.terms.all_eq(&names, &values);
            wanted = self.terms.and([wanted, if is_told { there } else { Term::TRUE }]);
            wanted = self.terms.and_not(wanted, is_this_guess);
        }
        Err(Error::undecided("no value of a pick was found to work in every world, and none was ruled out"))
    }

    /// That the constraints imply the formula whatever the unknowns are. `None` if one of those is a whole function.
    pub(super) fn in_every_world(&mut self, constraints: &[Term], formula: Term, kept: &[Var]) -> Option<Term> {
        let world = self.terms.and(constraints.iter().copied());
        let fails = self.terms.and_not(world, formula);
        let mut vars: Vec<Var> =
            self.terms.free_vars(fails).iter().copied().filter(|var| !kept.contains(var)).collect();
        let mut names = FxHashMap::default();
        for atom in self.unknowns([fails]) {
            let Op::Unknown(symbol, _) = self.terms.op(atom) else { continue };
            let declared = self.terms.is_ground_atom(atom).then(|| self.terms.signature().symbol(symbol).clone())?;
            vars.push(self.terms.new_var(&declared.name, declared.result));
            names.insert(atom, self.terms.var(vars[vars.len() - 1]));
        }
        let fails = self.terms.rewrite(fails, &mut names, &mut |_, _| None);
        let fails_somewhere = self.terms.exists_all(&vars, fails);
        Some(self.terms.not(fails_somewhere))
    }
}
