//! The clauses of Trans for what takes time. They are those of Grosskreutz and Lakemeyer, "cc-Golog: An Action Language
//! with Continuous Change", Logic Journal of the IGPL, 2003: everything happens as soon as it can.

use smallvec::SmallVec;

use super::{Demand, Guard, Trans};
use crate::error::Result;
use crate::logic::{Crossing, Term, Var};
use crate::program::programs::Processes;
use crate::program::{Node, Pace, Program, Scope, Transition};
use crate::projection::Bindings;
use crate::theory::{Act, Code, CodeId, Timed, Wait};

/// The steps of one process that can keep those of another from being taken.
struct Rival {
    /// That it has a step which takes no time.
    is_ready: Term,
    waits: Vec<Transition>,
}

impl Trans<'_> {
    pub(super) fn of_timed(&mut self, id: CodeId, timed: &Timed, bindings: &Bindings) -> Result<()> {
        match *timed {
            Timed::Wait(wait) => self.of_wait(id, wait, bindings),
            Timed::Timer { .. } => {
                let waiting = self.set_timer(id, bindings)?;
                self.add(Term::TRUE, None, waiting, Some(id))
            }
            Timed::Race(ref branches) | Timed::Policy(ref branches) => {
                let make = if matches!(timed, Timed::Race(_)) { Node::Race } else { Node::Policy };
                let processes =
                    branches.iter().map(|&branch| (branch, self.interpreter.close(branch, bindings))).collect();
                let started = self.interpreter.combine(make, processes);
                self.of(started)
            }
            Timed::OnlyWhile { guard, body } => {
                let [guard, rest] = [guard, body].map(|part| self.interpreter.close(part, bindings));
                self.of_guarded(guard, rest)
            }
            Timed::Start { ref args, ref parameters, start, timer, end } => {
                let values = self.interpreter.projector.regress_all(self.scope.situation, args, bindings)?;
                let bindings: Bindings = parameters.iter().copied().zip(values).collect();
                let lasting = timer.map_or(Ok(Program::NIL), |timer| self.set_timer(timer, &bindings))?;
                let ending = self.interpreter.close(end, &bindings);
                self.wrap(|trans| trans.of_code(start, &bindings), |all, _| all.then(lasting, ending))
            }
            Timed::End { end, .. } => self.of_code(end, bindings),
        }
    }

    /// The wait for a timer that starts now.
    fn set_timer(&mut self, timer: CodeId, bindings: &Bindings) -> Result<Program> {
        let Code::Timed(Timed::Timer { end, deadline, wait }) = **self.interpreter.code.get(timer) else {
            unreachable!("the code is a timer")
        };
        let end = self.interpreter.projector.regress(self.scope.situation, end, bindings)?;
        Ok(self.interpreter.close(wait, &[(deadline, end)]))
    }

    /// A wait that plainly takes no time is a silent step.
    fn of_wait(&mut self, id: CodeId, Wait { condition, first, .. }: Wait, bindings: &Bindings) -> Result<()> {
        let projector = &mut self.interpreter.projector;
        let exists = projector.regress(self.scope.situation, first.exists, bindings)?;
        let delay = projector.regress(self.scope.situation, first.delay, bindings)?;
        let act = (delay != Term::ZERO).then(|| {
            let said = projector.terms.substitute(condition, bindings);
            Act::wait(&mut projector.terms, Crossing { exists: Term::TRUE, delay }, said)
        });
        let demand = || Demand::Sometime(first.exists, bindings.clone());
        self.note(|| Guard { code: id, demand: demand(), regressed: exists, is_reached: Term::TRUE });
        self.add(exists, act, Program::NIL, Some(id))
    }

    /// `only while`.
    pub(super) fn of_guarded(&mut self, guard: Program, rest: Program) -> Result<()> {
        let Node::Text(code, values) = self.interpreter.node(guard).clone() else { unreachable!("a guard is text") };
        let Code::Test(formula) = **self.interpreter.code.get(code) else { unreachable!("a guard is a test") };
        let holds = self.condition(code, formula, &self.interpreter.bindings(code, &values))?;
        let steps = |trans: &mut Self| {
            trans.wrap(|trans| trans.of(rest), |all, rest| all.contest(Node::Guarded { guard, rest }))
        };
        if !self.interpreter.is_busy(rest) {
            return self.given(holds, steps);
        }
        let from = self.found.len();
        steps(self)?;
        for mut step in self.found.split_off(from) {
            if self.interpreter.pace(&step) == Pace::Prompt {
                step.condition = self.interpreter.projector.terms.and([holds, step.condition]);
            }
            self.found.extend((step.condition != Term::FALSE).then_some(step));
        }
        Ok(())
    }

    /// A race or a policy goes on by priority until it is decided. Then it cancels what is under way.
    pub(super) fn of_contest(
        &mut self,
        program: Program,
        make: fn(Processes) -> Node,
        processes: &Processes,
    ) -> Result<()> {
        let (mut is_decided, mut is_complete) = (Term::FALSE, true);
        for decider in self.interpreter.node(program).deciders().unwrap_or_default() {
            let is_final = self.interpreter.finality_so_far(decider, self.scope)?;
            is_decided = self.interpreter.projector.terms.or([is_decided, is_final.condition]);
            is_complete &= is_final.is_complete;
        }
        let cancelling = self.interpreter.cancelling(program);
        self.given(is_decided, |trans| trans.of(cancelling))?;
        if !is_complete {
            self.calls.cut();
            return Ok(());
        }
        let goes_on = self.interpreter.projector.terms.not(is_decided);
        self.given(goes_on, |trans| match trans.interpreter.takes_time(program) {
            true => trans.earliest_first(make, processes),
            false => trans.by_priority(processes.len(), |trans, at| trans.of_process(make, processes, at)),
        })
    }

    /// The steps of processes that may wait. A step is left out if another process has an earlier one, or if one of a
    /// higher priority has one that is no later.
    pub(super) fn earliest_first(&mut self, make: fn(Processes) -> Node, processes: &Processes) -> Result<()> {
        let (is_ranked, cuts) = (!matches!(make(Processes::new()), Node::Concurrent(_)), self.calls.cuts());
        let (from, mut offers, mut rivals) = (self.found.len(), Vec::new(), Vec::<Rival>::new());
        for (at, &(_, process)) in processes.iter().enumerate() {
            let is_outranked = is_ranked
                && (self.calls.cuts() > cuts
                    || (rivals.iter().any(|higher| higher.is_ready == Term::TRUE)
                        && rivals.iter().all(|higher| higher.waits.is_empty())
                        && !self.interpreter.is_busy(process)));
            if !is_outranked {
                self.within(Scope { first_only: false, ..self.scope }, |trans| trans.of_process(make, processes, at))?;
            }
            let steps = self.found.split_off(from);
            rivals.push(self.rival(&steps));
            offers.push(steps);
        }
        for (at, steps) in offers.into_iter().enumerate() {
            // Of two copies that have come equally far, it makes no difference which one moves.
            if !is_ranked && at > 0 && processes[at] == processes[at - 1] {
                continue;
            }
            // What was left out may come before any wait.
            let is_doubtful = self.calls.cuts() > cuts;
            for mut step in steps.into_iter().filter(|step| !(is_doubtful && step.is_wait())) {
                if matches!(self.interpreter.pace_in(self.scope, &step), Pace::Prompt | Pace::Due) {
                    let others = rivals.iter().enumerate().filter(|&(other, _)| other != at);
                    let beaten: SmallVec<[Term; 4]> =
                        others.map(|(other, rival)| self.beats(rival, step.delay(), is_ranked && other < at)).collect();
                    self.unless(&mut step, &beaten);
                }
                self.found.extend((step.condition != Term::FALSE).then_some(step));
            }
        }
        Ok(())
    }

    fn unless(&mut self, step: &mut Transition, beaten: &[Term]) {
        let terms = &mut self.interpreter.projector.terms;
        let is_beaten = terms.or(beaten.iter().copied());
        let (regressed, is_reached) = (terms.not(is_beaten), step.condition);
        step.condition = terms.and([is_reached, regressed]);
        if let Some(code) = step.origin.filter(|_| step.is_wait()) {
            self.note(|| Guard { code, demand: Demand::Earliest, regressed, is_reached });
        }
    }

    fn rival(&mut self, steps: &[Transition]) -> Rival {
        let counted = steps.iter().filter(|step| self.interpreter.pace_in(self.scope, step) != Pace::Free);
        let (waits, others): (Vec<&Transition>, Vec<&Transition>) = counted.partition(|step| step.is_wait());
        let terms = &mut self.interpreter.projector.terms;
        let cases: Vec<Term> = others.iter().map(|step| terms.for_some(&step.chosen, step.condition)).collect();
        Rival { is_ready: terms.or(cases), waits: waits.into_iter().cloned().collect() }
    }

    /// That the rival has a step before one that takes this long, or at the same time if it wins ties.
    fn beats(&mut self, rival: &Rival, delay: Term, wins_ties: bool) -> Term {
        if delay == Term::ZERO && !wins_ties {
            return Term::FALSE;
        }
        let projector = &mut self.interpreter.projector;
        let is_later = if wins_ties { Term::TRUE } else { projector.terms.when_positive(delay).0 };
        let mut cases = vec![projector.terms.and([rival.is_ready, is_later])];
        for wait in &rival.waits {
            // Both processes may have chosen the same variable.
            let (mut own, mut condition, mut chosen) = (wait.delay(), wait.condition, SmallVec::<[Var; 2]>::new());
            for &var in &wait.chosen {
                let is_taken = |terms: &crate::logic::Terms, other| {
                    terms.mentions(delay, other)
                        || (other != var && [own, condition].iter().any(|&term| terms.mentions(term, other)))
                };
                let apart = projector.spare(var, is_taken);
                let renaming = [(var, projector.terms.var(apart))];
                [own, condition] = [own, condition].map(|term| projector.terms.substitute(term, &renaming));
                chosen.push(apart);
            }
            let terms = &mut projector.terms;
            let is_first = if wins_ties { terms.is_sooner(delay, own) } else { terms.is_sooner(own, delay) };
            let is_first = terms.signed(is_first, !wins_ties);
            let both = terms.and([condition, is_first]);
            cases.push(terms.for_some(&chosen, both));
        }
        projector.terms.or(cases)
    }
}
