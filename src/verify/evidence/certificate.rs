//! The obligations of a safety proof as an SMT-LIB script, so that another solver can check the invariant.
//!
//! The steps are taken from Trans afresh, in a situation of which nothing is known. So the script does not rely on
//! the graph, the diagrams or the fixpoint that found the invariant.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::Invariant;
use crate::error::{Error, Result};
use crate::logic::{Op, Term};
use crate::program::Program;
use crate::projection::{Bindings, Situation};
use crate::verify::model::{Graph, Machine, Move, Mover, Moves};

const MAX_BYTES: usize = 200 << 20;
/// A statement with more instances than this gets one check for them all.
const MAX_SEPARATE_CASES: usize = 8;

struct Certificate<'a> {
    machine: &'a mut Machine,
    /// By the shape of a remaining program: the locations of that shape, with their invariants.
    shapes: FxHashMap<Program, Vec<(Program, Term)>>,
    title: &'a str,
    script: String,
}

/// Each check is `unsat` if the invariant is inductive and rules out the bad states.
pub fn script(machine: &mut Machine, graph: &Graph, invariant: &Invariant, bad: Term, title: &str) -> Result<String> {
    let mut certificate = Certificate { machine, shapes: FxHashMap::default(), title, script: String::new() };
    for &location in invariant.0.keys() {
        let (shape, formula) = (certificate.machine.shape(location), invariant.at(certificate.machine, location));
        certificate.shapes.entry(shape).or_default().push((location, formula));
    }
    certificate.initiation(graph)?;
    for (&location, cases) in invariant.0.iter().filter(|entry| !entry.1.is_empty()) {
        let (any, holds) = (certificate.machine.any, invariant.at(certificate.machine, location));
        match certificate.machine.moves(graph.control, location, any) {
            Ok(moves) if moves.is_complete => certificate.location(location, any, holds, moves, bad)?,
            // Recursion or a search may end only because of the known values.
            _ => {
                for &(node, holds) in cases {
                    let moves = certificate.machine.moves(graph.control, location, graph.situation(node))?;
                    certificate.location(location, graph.situation(node), holds, moves, bad)?;
                }
            }
        }
    }
    Ok(certificate.script)
}

impl Certificate<'_> {
    fn initiation(&mut self, graph: &Graph) -> Result<()> {
        let holds = self.invariant(self.machine.start, graph.initial)?;
        let mut formulas = self.machine.projector().constraints(graph.initial.knowledge);
        formulas.push(self.machine.terms().not(holds));
        self.add("initiation: the invariant holds at the start", &formulas)
    }

    fn location(
        &mut self,
        location: Program,
        situation: Situation,
        holds: Term,
        moves: Moves,
        bad: Term,
    ) -> Result<()> {
        let mut given = self.machine.background.clone();
        given.extend([self.machine.sensed(situation)?, self.machine.regress(situation, holds, &[])?]);
        let (place, mut breaks) = (self.machine.describe(location), IndexMap::<_, Vec<[Term; 4]>>::new());
        for step in moves.list.iter().filter(|step| step.mover != Mover::Nobody) {
            breaks.entry(step.transition.origin).or_default().push(self.breaks(situation, step)?);
        }
        for (origin, cases) in breaks {
            let step = origin.map(|origin| self.machine.interpreter.code.place(origin));
            let step = step.map_or("stopping the interrupts".into(), |step| format!("{} ({step})", step.excerpt()));
            let terms = self.machine.terms();
            // Parts that are joined get simplified, which leaves less for the other solver to check.
            let checks: Vec<Vec<Term>> = if cases.len() <= MAX_SEPARATE_CASES {
                cases.into_iter().map(Vec::from).collect()
            } else {
                let cases: Vec<Term> = cases.into_iter().map(|parts| terms.and(parts)).collect();
                vec![vec![terms.or(cases)]]
            };
            for parts in checks {
                self.add(&format!("consecution: at {place}, it is kept by {step}"), &[&given[..], &parts].concat())?;
            }
        }
        given.push(self.machine.regress(situation, bad, &moves.labels)?);
        self.add(&format!("safety: at {place}, it implies the property, and that no step shows a fault"), &given)
    }

    /// What holds if the step breaks the invariant.
    fn breaks(&mut self, situation: Situation, step: &Move) -> Result<[Term; 4]> {
        let after = self.machine.after(situation, step.transition.act.as_ref())?;
        let (sensed, holds) = (self.machine.sensed(after)?, self.invariant(step.transition.next, after)?);
        let terms = self.machine.terms();
        Ok([step.transition.condition, terms.not(step.fault), sensed, terms.not(holds)])
    }

    /// That the program is at some location, whose invariant holds. Regressed.
    fn invariant(&mut self, program: Program, situation: Situation) -> Result<Term> {
        let (shape, values, mut cases) = (self.machine.shape(program), self.machine.values(program), Vec::new());
        for &(location, formula) in self.shapes.get(&shape).into_iter().flatten() {
            let (mut registers, mut parts) = (Bindings::new(), Vec::new());
            for (slot, &value) in self.machine.values(location).into_iter().zip(&values) {
                let terms = self.machine.terms();
                if let Op::Var(register) = terms.op(slot)
                    && registers.iter().all(|bound| bound.0 != register)
                {
                    registers.push((register, value));
                    parts.extend(terms.is_bounded(register).then(|| terms.member(value, terms.var_sort(register))));
                }
                let slot = self.machine.regress(situation, slot, &registers)?;
                parts.push(self.machine.terms().eq(slot, value));
            }
            if !parts.contains(&Term::FALSE) {
                parts.push(self.machine.regress(situation, formula, &registers)?);
                cases.push(self.machine.terms().and(parts));
            }
        }
        Ok(self.machine.terms().or(cases))
    }

    fn add(&mut self, what: &str, formulas: &[Term]) -> Result<()> {
        self.machine.tick()?;
        let projector = self.machine.projector();
        let all = projector.terms.and(formulas.iter().copied());
        if all != Term::FALSE && projector.solver.is_satisfiable(&mut projector.terms, &[], all)? {
            return Err(Error::undecided(format!("this does not follow from the invariant as written: {what}")));
        } else if self.script.len() > MAX_BYTES {
            return Err(Error::undecided(format!("it would take more than {} MB", MAX_BYTES >> 20)));
        }
        let comment: String = format!("{}, {what}", self.title).chars().filter(|c| !c.is_control()).collect();
        let formulas: Vec<Term> = formulas.iter().copied().filter(|&formula| formula != Term::TRUE).collect();
        let checks = crate::solver::smtlib(&mut projector.terms, &formulas)?;
        self.script += &format!("; {comment}\n(set-logic ALL)\n{checks}(reset)\n\n");
        Ok(())
    }
}
