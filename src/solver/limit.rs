//! What stops one check, and the count of the work that it did.

use std::cell::Cell;

use z3::{Params, StatisticsValue};

use crate::deadline::{Deadline, Work};

/// What even the smallest check costs, which Z3 does not count.
const OVERHEAD: Work = Work(300);

thread_local! {
    /// Z3 keeps one count for all of a thread's solvers. This is where it stood after the last check, if it was read.
    static COUNT: Cell<Option<u64>> = const { Cell::new(None) };
}

#[derive(Clone, Copy, PartialEq)]
pub struct Limit {
    /// In Z3's own count of its steps.
    work: Option<Work>,
    /// This takes a timer thread, which costs more than a small check does.
    milliseconds: Option<u128>,
}

impl Limit {
    /// For a check that is too short to need a timer.
    pub fn of_work(work: Work, deadline: &Deadline) -> Limit {
        Limit { work: Some(deadline.work_left().map_or(work, |left| left.min(work))), milliseconds: None }
    }

    pub fn until(deadline: &Deadline) -> Limit {
        Limit { work: deadline.work_left(), milliseconds: deadline.remaining().map(|time| time.as_millis() + 1) }
    }

    pub fn set_in(self, z3: &z3::Solver) {
        let narrowed = |amount: u128| u32::try_from(amount).unwrap_or(u32::MAX - 1).max(1);
        let mut params = Params::new();
        params.set_u32("rlimit", self.work.map_or(0, |work| narrowed(work.0.into())));
        params.set_u32("timeout", self.milliseconds.map_or(u32::MAX, narrowed));
        // Z3 would otherwise swallow Ctrl-C.
        params.set_bool("ctrl_c", false);
        z3.set_params(&params);
    }
}

/// Runs a check, and spends its work if the deadline has a budget. Reading the count is too slow to do always.
pub fn counted<T>(z3: &z3::Solver, deadline: &Deadline, check: impl FnOnce() -> T) -> T {
    let read = || match z3.get_statistics().value("rlimit count") {
        Some(StatisticsValue::UInt(count)) => count.into(),
        Some(StatisticsValue::Double(count)) => count as u64,
        None => 0,
    };
    let last = COUNT.take();
    let before = deadline.work_left().map(|_| last.unwrap_or_else(read));
    let result = check();
    if let Some(before) = before {
        let after = read();
        Work(OVERHEAD.0 + after.saturating_sub(before)).spend();
        COUNT.set(Some(after));
    }
    result
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::logic::{SortId, Term, Terms};
    use crate::solver::Solver;

    /// Whether there is an answer on so many pigeons in one hole fewer, and the work that is left.
    fn pigeons(count: usize, work: Work, is_for_z3: bool) -> (bool, Option<Work>) {
        let ask = move || {
            let (mut terms, mut solver) = (Terms::new(Arc::default()), Solver::default());
            let vars: Vec<_> = (0..count * (count - 1)).map(|_| terms.new_var("sits", SortId::BOOL)).collect();
            let sits: Vec<Term> = vars.into_iter().map(|var| terms.var(var)).collect();
            let mut rules: Vec<Term> = sits.chunks(count - 1).map(|holes| terms.one_of(holes)).collect();
            for hole in 0..count - 1 {
                rules.push(terms.one_of(&sits[hole..].iter().copied().step_by(count - 1).collect::<Vec<_>>()));
            }
            let all = terms.and(rules);
            solver.is_satisfiable(&mut terms, &[], sits[0]).expect("Z3 starts");
            solver.deadline = Deadline::default().within(work);
            let is_answered = match is_for_z3 {
                true => solver.is_satisfiable(&mut terms, &[], all).is_ok(),
                false => solver.witness(&mut terms, &[], all).is_ok(),
            };
            (is_answered, solver.deadline.work_left())
        };
        std::thread::spawn(ask).join().unwrap()
    }

    #[test]
    fn a_question_spends_the_same_work_each_time_and_no_more_than_it_has() {
        let ample = Work::of_millis(20_000);
        for is_for_z3 in [true, false] {
            let (is_answered, left) = pigeons(6, ample, is_for_z3);
            assert!(is_answered && left < Some(ample));
            assert_eq!(pigeons(6, ample, is_for_z3), (true, left));
            assert!(!pigeons(16, Work::of_millis(20), is_for_z3).0);
        }
    }
}
