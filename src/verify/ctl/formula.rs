//! CTL in the form that is checked: existential operators, with negation only directly above them.

use indexmap::IndexSet;

use crate::error::Result;
use crate::logic::{Term, Terms, Var, deep};
use crate::theory::{Ctl, Paths};
use crate::verify::model::{Machine, Scrutiny};

/// A quantifier around temporal operators is written out over at most this many values.
const MAX_INSTANCES: u128 = 1 << 14;
const SHOWN_BYTES: usize = 400;

pub type FormulaId = usize;

#[derive(Clone, Debug)]
pub enum Formula {
    /// May mention the machine's labels.
    State(Term),
    Not(FormulaId),
    /// A state formula, if there is one, comes first.
    And(Vec<FormulaId>),
    Or(Vec<FormulaId>),
    Exists(Var, FormulaId),
    Next(FormulaId),
    Until(FormulaId, FormulaId),
    Always(FormulaId),
}

/// What is said of a formula in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    /// In every world.
    Holds,
    /// In some world. A world's choices are made along one path, and no more.
    CanHold,
    /// In every world.
    Fails,
}

impl Claim {
    /// For the formula under a negation.
    pub fn of_negated(self) -> Claim {
        if self == Claim::Fails { Claim::Holds } else { Claim::Fails }
    }

    /// For the parts of a formula that lie off the one path.
    pub fn aside(self) -> Claim {
        if self == Claim::CanHold { Claim::Holds } else { self }
    }
}

#[derive(Clone, Default)]
pub struct Formulas(Vec<Formula>);

impl std::ops::Index<FormulaId> for Formulas {
    type Output = Formula;

    fn index(&self, id: FormulaId) -> &Formula {
        &self.0[id]
    }
}

impl Formulas {
    fn add(&mut self, formula: Formula) -> FormulaId {
        self.0.push(formula);
        self.0.len() - 1
    }

    pub fn as_state(&self, id: FormulaId) -> Option<Term> {
        if let Formula::State(term) = self[id] { Some(term) } else { None }
    }

    /// The state formula `f` of `EF f`.
    pub fn reached(&self, id: FormulaId) -> Option<(FormulaId, Term)> {
        match self[id] {
            Formula::Until(hold, goal) if self.as_state(hold) == Some(Term::TRUE) => Some((goal, self.as_state(goal)?)),
            _ => None,
        }
    }

    pub fn as_reachability(&self, id: FormulaId) -> Option<Term> {
        self.reached(id).map(|goal| goal.1)
    }

    pub fn reachability(&mut self, goal: Term) -> FormulaId {
        let (hold, goal) = (self.add(Formula::State(Term::TRUE)), self.add(Formula::State(goal)));
        self.add(Formula::Until(hold, goal))
    }

    /// That a configuration can be reached from which no step leads anywhere.
    pub fn dead_end(&mut self) -> FormulaId {
        let anything = self.add(Formula::State(Term::TRUE));
        let is_last = self.signed(Formula::Next(anything), false);
        self.add(Formula::Until(anything, is_last))
    }

    /// The part of a conjunction along which one path goes on.
    pub fn spine(&self, parts: &[FormulaId]) -> Option<FormulaId> {
        parts.iter().copied().rfind(|&part| !matches!(self[part], Formula::State(_) | Formula::Not(_)))
    }

    /// What a claim about a formula needs of one of its parts.
    pub fn claim_of_part(&self, id: FormulaId, claim: Claim, part: FormulaId) -> Claim {
        match self[id] {
            Formula::Not(_) => claim.of_negated(),
            Formula::And(ref parts) if self.spine(parts) != Some(part) => claim.aside(),
            Formula::Until(hold, _) | Formula::Always(hold) if hold == part => claim.aside(),
            _ => claim,
        }
    }

    pub fn parts(&self, id: FormulaId) -> Vec<FormulaId> {
        match self[id] {
            Formula::State(_) => Vec::new(),
            Formula::And(ref parts) | Formula::Or(ref parts) => parts.clone(),
            Formula::Not(part) | Formula::Exists(_, part) | Formula::Next(part) | Formula::Always(part) => vec![part],
            Formula::Until(hold, goal) => vec![hold, goal],
        }
    }

    fn within(&self, id: FormulaId) -> IndexSet<FormulaId> {
        let (mut met, mut next) = (IndexSet::from([id]), 0);
        while let Some(&id) = met.get_index(next) {
            met.extend(self.parts(id));
            next += 1;
        }
        met
    }

    pub fn states_in(&self, id: FormulaId) -> Vec<Term> {
        self.within(id).into_iter().filter_map(|id| self.as_state(id)).collect()
    }

    pub fn has_free(&self, terms: &Terms, id: FormulaId, var: Var) -> bool {
        let binds = |&part: &FormulaId| matches!(self[part], Formula::Exists(bound, _) if bound == var);
        !self.within(id).iter().any(binds) && self.states_in(id).into_iter().any(|state| terms.mentions(state, var))
    }

    /// Whether one path shows that it holds.
    pub fn is_linear(&self, id: FormulaId) -> bool {
        let mut temporal = self.parts(id);
        temporal.retain(|&part| self.as_state(part).is_none());
        let has_one_path = match self[id] {
            Formula::Not(_) => false,
            Formula::And(_) => temporal.len() <= 1,
            Formula::Until(hold, _) | Formula::Always(hold) => !temporal.contains(&hold),
            _ => true,
        };
        has_one_path && temporal.into_iter().all(|part| deep(|| self.is_linear(part)))
    }

    /// How closely the instants of a wait must be looked at.
    pub fn scrutiny(&self, id: FormulaId) -> Scrutiny {
        let within = self.within(id);
        let is_simple = |&part: &FormulaId| match self[part] {
            Formula::Always(_) => false,
            Formula::Until(hold, _) => self.as_state(hold).is_some(),
            _ => true,
        };
        match self.outermost(id) {
            _ if within.iter().any(|&part| matches!(self[part], Formula::Next(_))) => Scrutiny::Steps,
            paths if paths.iter().all(|&path| self.reached(path).is_some()) => Scrutiny::Instants,
            paths if paths.iter().all(|&path| self.is_linear(path)) => Scrutiny::Stretches,
            _ if within.iter().all(is_simple) => Scrutiny::Futures,
            _ => Scrutiny::FuturesThroughout,
        }
    }

    /// The temporal operators that lie under no other.
    fn outermost(&self, id: FormulaId) -> Vec<FormulaId> {
        match self[id] {
            Formula::Next(_) | Formula::Until(..) | Formula::Always(_) => vec![id],
            _ => self.parts(id).into_iter().flat_map(|part| deep(|| self.outermost(part))).collect(),
        }
    }

    /// In the source syntax.
    pub fn show(&self, terms: &Terms, id: FormulaId) -> String {
        let show = |part| deep(|| self.show(terms, part));
        let joined = |parts: &[FormulaId], word| {
            parts.iter().map(|&part| format!("({})", show(part))).collect::<Vec<_>>().join(word)
        };
        match self[id] {
            Formula::State(term) => terms.show_within(term, SHOWN_BYTES),
            Formula::Not(inner) => format!("not {}", show(inner)),
            Formula::And(ref parts) => joined(parts, " and "),
            Formula::Or(ref parts) => joined(parts, " or "),
            Formula::Exists(var, body) => {
                let sort = &terms.signature().sort(terms.var_sort(var)).name;
                format!("(exists {}: {sort}. {})", terms.var_name(var), show(body))
            }
            Formula::Next(inner) => format!("EX({})", show(inner)),
            Formula::Until(hold, goal) if self.as_state(hold) == Some(Term::TRUE) => format!("EF({})", show(goal)),
            Formula::Until(hold, goal) => format!("EU({}, {})", show(hold), show(goal)),
            Formula::Always(hold) => format!("EG({})", show(hold)),
        }
    }

    /// The property, or its negation if `sign` is false.
    pub fn of(&mut self, machine: &mut Machine, ctl: &Ctl, sign: bool, values: &[(Var, Term)]) -> Result<FormulaId> {
        machine.projector().tick()?;
        let labels = machine.labels;
        let state = match *ctl {
            Ctl::State(term) => machine.terms().substitute(term, values),
            Ctl::Final => machine.terms().var(labels.is_final),
            Ctl::Deadlock => machine.terms().var(labels.is_deadlock),
            _ => return deep(|| self.of_compound(machine, ctl, sign, values)),
        };
        Ok(self.add(Formula::State(machine.terms().signed(state, sign))))
    }

    fn of_compound(
        &mut self,
        machine: &mut Machine,
        ctl: &Ctl,
        sign: bool,
        values: &[(Var, Term)],
    ) -> Result<FormulaId> {
        let mut of = |ctl, sign| self.of(machine, ctl, sign, values);
        let (formula, sign) = match ctl {
            Ctl::State(_) | Ctl::Final | Ctl::Deadlock => return of(ctl, sign),
            Ctl::Not(inner) => return of(inner, !sign),
            Ctl::And(parts) | Ctl::Or(parts) => {
                let parts = parts.iter().map(|part| of(part, sign)).collect::<Result<_>>()?;
                return Ok(self.junction(machine, matches!(ctl, Ctl::And(_)) == sign, parts));
            }
            Ctl::Iff(left, right) => {
                let cases = [vec![of(left, true)?, of(right, sign)?], vec![of(left, false)?, of(right, !sign)?]];
                let cases = cases.map(|case| self.junction(machine, true, case));
                return Ok(self.junction(machine, false, cases.into()));
            }
            Ctl::Exists(var, body) => return self.quantified(machine, *var, body, sign, values),
            Ctl::Next(paths, inner) => {
                (Formula::Next(of(inner, *paths == Paths::Some)?), sign == (*paths == Paths::Some))
            }
            Ctl::Until(Paths::Some, hold, goal) => (Formula::Until(of(hold, true)?, of(goal, true)?), sign),
            Ctl::Until(Paths::All, hold, goal) => {
                let (broken, missed) = (of(hold, false)?, of(goal, false)?);
                let too_early = self.junction(machine, true, vec![broken, missed]);
                let can_break = self.as_state(too_early) != Some(Term::FALSE);
                let failures = can_break.then_some(Formula::Until(missed, too_early)).into_iter();
                let failures = failures.chain([Formula::Always(missed)]);
                let parts = failures.map(|failure| self.signed(failure, !sign)).collect();
                return Ok(self.junction(machine, sign, parts));
            }
        };
        Ok(self.signed(formula, sign))
    }

    fn signed(&mut self, formula: Formula, sign: bool) -> FormulaId {
        let id = self.add(formula);
        if sign { id } else { self.add(Formula::Not(id)) }
    }

    fn quantified(
        &mut self,
        machine: &mut Machine,
        var: Var,
        body: &Ctl,
        sign: bool,
        values: &[(Var, Term)],
    ) -> Result<FormulaId> {
        let sort = machine.terms().var_sort(var);
        if machine.terms().signature().sort(sort).size().is_some_and(|size| size <= MAX_INSTANCES) {
            let mut parts = Vec::new();
            for value in machine.terms().values(sort) {
                parts.push(self.of(machine, body, sign, &[values, &[(var, value)]].concat())?);
            }
            return Ok(self.junction(machine, !sign, parts));
        }
        // A witness leaves the variable free, so each copy of the quantifier needs its own.
        let own = machine.terms().twin(var);
        machine.projector().reserve(own);
        let values = [values, &[(var, machine.terms().var(own))]].concat();
        let body = self.of(machine, body, true, &values)?;
        if let Some(state) = self.as_state(body) {
            let state = machine.terms().exists(own, state);
            return Ok(self.add(Formula::State(machine.terms().signed(state, sign))));
        }
        let formula = match self.as_reachability(body) {
            Some(goal) => self.reachability(machine.terms().exists(own, goal)),
            None => {
                machine.parameters.push(own);
                self.add(Formula::Exists(own, body))
            }
        };
        Ok(if sign { formula } else { self.add(Formula::Not(formula)) })
    }

    /// State formulas merge, and so do the goals of `EF f or EF g`: a conjunction of safety properties is one.
    fn junction(&mut self, machine: &mut Machine, is_and: bool, parts: Vec<FormulaId>) -> FormulaId {
        let (mut states, mut goals, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            match (self.as_state(part), self.as_reachability(part)) {
                (Some(state), _) => states.push(state),
                (_, Some(goal)) if !is_and => goals.push(goal),
                _ => others.push(part),
            }
        }
        if !goals.is_empty() {
            others.insert(0, self.reachability(machine.terms().or(goals)));
        }
        let state = if is_and { machine.terms().and(states) } else { machine.terms().or(states) };
        if others.is_empty() || state == Term::bool(!is_and) {
            return self.add(Formula::State(state));
        } else if state != Term::bool(is_and) {
            others.insert(0, self.add(Formula::State(state)));
        }
        match others[..] {
            [only] => only,
            _ => self.add(if is_and { Formula::And(others) } else { Formula::Or(others) }),
        }
    }
}
