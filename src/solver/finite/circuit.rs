//! Gates as clauses in one incremental SAT solver.
//!
//! A gate is defined in both directions, so its clauses rule out no values of its inputs and can stay for ever.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};

use crate::deadline::{Deadline, Work};

pub const CONFLICT: Work = Work(40);
const DECISION: Work = Work(1);
const CLAUSE: Work = Work(1);
const PROPAGATIONS_IN_A_UNIT: u64 = 8;
const DECISIONS_PER_CHECK: u32 = 256;
/// Up to this many literals exclude each other in pairs, and more along a chain.
const MAX_PAIRWISE: usize = 16;

/// Counts the work of a search, and stops it.
#[derive(Default)]
struct Watch {
    deadline: Deadline,
    conflicts_left: u64,
    decisions: Cell<u32>,
    is_late: Cell<bool>,
}

impl Callbacks for Watch {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            CONFLICT.spend();
            self.conflicts_left = self.conflicts_left.saturating_sub(1);
        }
    }

    fn stop(&self) -> bool {
        DECISION.spend();
        self.decisions.set(self.decisions.get().wrapping_add(1));
        if self.decisions.get().is_multiple_of(DECISIONS_PER_CHECK) && self.deadline.check().is_err() {
            self.is_late.set(true);
        }
        self.conflicts_left == 0 || self.is_late.get()
    }
}

/// Which value the search tries first for a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// Worlds then differ widely, so that each answers many later questions.
    Random,
    /// The one that it had last, which is far better on hard problems.
    Saved,
}

pub struct Circuit {
    sat: batsat::Solver<Watch>,
    pub truth: Lit,
    /// How many were ever given.
    pub clauses: usize,
    buffer: Vec<Lit>,
}

impl Circuit {
    pub fn new(phase: Phase) -> Circuit {
        let options = SolverOpts { rnd_pol: phase == Phase::Random, min_learnts_lim: 1000, ..SolverOpts::default() };
        let mut sat = batsat::Solver::new(options, Watch::default());
        let truth = Lit::new(sat.new_var_default(), true);
        let mut circuit = Circuit { sat, truth, clauses: 0, buffer: Vec::new() };
        circuit.clause([truth]);
        circuit
    }

    pub fn variables(&self) -> usize {
        self.sat.num_vars() as usize
    }

    pub fn input(&mut self) -> Lit {
        Lit::new(self.sat.new_var_default(), true)
    }

    pub fn clause(&mut self, literals: impl IntoIterator<Item = Lit>) {
        CLAUSE.spend();
        self.clauses += 1;
        self.buffer.clear();
        self.buffer.extend(literals);
        self.sat.add_clause_reuse(&mut self.buffer);
    }

    /// Whether the clauses have been found to imply it.
    pub fn implies(&self, literal: Lit) -> bool {
        self.sat.value_lvl_0(literal) == lbool::TRUE
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let open: smallvec::SmallVec<[Lit; 8]> = inputs.into_iter().filter(|&input| !self.implies(input)).collect();
        match open[..] {
            [] => self.truth,
            [only] => only,
            _ if open.iter().any(|&input| self.implies(!input)) => !self.truth,
            _ => {
                let all = self.input();
                open.iter().for_each(|&input| self.clause([!all, input]));
                self.clause(open.iter().map(|&input| !input).chain([all]));
                all
            }
        }
    }

    pub fn or(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(inputs.into_iter().map(|input| !input))
    }

    pub fn ite(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        } else if self.implies(!otherwise) {
            return self.and([condition, then]);
        } else if self.implies(!then) {
            return self.and([!condition, otherwise]);
        }
        let result = self.input();
        for (unless, branch) in [(!condition, then), (condition, otherwise)] {
            self.clause([unless, !branch, result]);
            self.clause([unless, branch, !result]);
        }
        result
    }

    pub fn exactly_one(&mut self, inputs: &[Lit]) -> Lit {
        let (mut any, mut repeats) = (!self.truth, Vec::new());
        for &input in inputs {
            repeats.push(self.and([any, input]));
            any = self.or([any, input]);
        }
        self.and(repeats.into_iter().map(|repeat| !repeat).chain([any]))
    }

    /// So many new literals, at least one, of which exactly one holds.
    pub fn choice(&mut self, count: usize) -> Vec<Lit> {
        if count == 2 {
            let second = self.input();
            return vec![!second, second];
        }
        let options: Vec<Lit> = (0..count).map(|_| self.input()).collect();
        self.clause(options.iter().copied());
        let mut earlier = !self.truth;
        for (at, &option) in options.iter().enumerate() {
            if count <= MAX_PAIRWISE {
                options[..at].iter().for_each(|&other| self.clause([!other, !option]));
            } else {
                self.clause([!earlier, !option]);
                earlier = self.or([earlier, option]);
            }
        }
        options
    }

    /// Whether the assumptions can hold. `None` if the conflicts are used up or the deadline has passed.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: u64, deadline: &Deadline) -> Option<bool> {
        *self.sat.cb_mut() = Watch { deadline: deadline.clone(), conflicts_left: conflicts, ..Watch::default() };
        let before = self.sat.num_propagations();
        let answer = self.sat.solve_limited(assumptions);
        Work((self.sat.num_propagations() - before) / PROPAGATIONS_IN_A_UNIT).spend();
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// The values of the variables, after the assumptions were found to hold.
    pub fn bits(&self) -> Bits {
        Bits(self.sat.get_model().into())
    }

    /// After the assumptions were refuted, whether that needed this one.
    pub fn has_needed(&self, assumption: Lit) -> bool {
        self.sat.unsat_core_contains_lit(!assumption)
    }
}

pub struct Bits(Box<[lbool]>);

impl Bits {
    /// False also for a literal that was made later.
    pub fn has(&self, literal: Lit) -> bool {
        self.0.get(literal.var().idx() as usize) == Some(&lbool::new(literal.sign()))
    }
}
