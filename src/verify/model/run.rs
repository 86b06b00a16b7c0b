//! A path through the graph, followed from the initial situation in all the worlds that can take it.

use super::{EdgeId, Graph, Machine, NodeId};
use crate::error::Result;
use crate::logic::{Args, Op, SymbolId, Term, Var};
use crate::program::Program;
use crate::projection::{Bindings, Situation};
use crate::theory::Act;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Run {
    pub node: NodeId,
    /// Its knowledge holds the conditions of the path. It may be inconsistent.
    pub situation: Situation,
    registers: Bindings,
}

impl Run {
    pub fn start(graph: &Graph) -> Run {
        Run { node: 0, situation: graph.initial, registers: Bindings::new() }
    }

    /// A term at the run's node, in terms of what a world chose.
    pub fn regress(&self, machine: &mut Machine, term: Term) -> Result<Term> {
        machine.regress(self.situation, term, &self.registers)
    }

    /// The run in the worlds where a regressed formula holds.
    pub fn assume(&self, machine: &mut Machine, formula: Term) -> Run {
        Run { situation: machine.projector().assume(self.situation, formula), ..self.clone() }
    }

    /// The run in the worlds where a formula at its node holds.
    pub fn require(&self, machine: &mut Machine, formula: Term) -> Result<Run> {
        let regressed = self.regress(machine, formula)?;
        Ok(self.assume(machine, regressed))
    }

    pub fn if_possible(self, machine: &mut Machine) -> Result<Option<Run>> {
        Ok(machine.projector().is_consistent(self.situation.knowledge)?.then_some(self))
    }

    /// The run one edge further, and the action done. `None` if the edge is plainly closed to it.
    pub fn step(&self, machine: &mut Machine, graph: &Graph, edge: EdgeId) -> Result<Option<(Run, Option<Act>)>> {
        let (edge, mut bindings) = (&graph.edges[edge], self.registers.clone());
        for &var in &edge.chosen {
            let choice = machine.terms().twin(var);
            bindings.push((var, machine.terms().var(choice)));
        }
        let projector = machine.projector();
        let guard = projector.regress(self.situation, edge.guard, &bindings)?;
        if guard == Term::FALSE {
            return Ok(None);
        }
        let mut registers = edge.registers.clone();
        for register in &mut registers {
            register.1 = projector.regress(self.situation, register.1, &bindings)?;
        }
        let (mut situation, mut act) = (projector.assume(self.situation, guard), edge.act.clone());
        if let Some(act) = &mut act {
            act.args = projector.regress_all(self.situation, &act.args, &bindings)?;
            situation = projector.foresee(situation, act)?;
        }
        Ok(Some((Run { node: edge.to, situation, registers }, act)))
    }

    /// The remaining program, with the registers' values.
    pub fn program(&self, machine: &mut Machine, graph: &Graph) -> Result<Program> {
        let location = graph.location(self.node);
        let values = machine.values(location);
        let values = machine.projector().regress_all(self.situation, &values, &self.registers)?;
        Ok(machine.with_values(location, values))
    }

    /// The condition under which this run is where another at the same node was: in these atoms, or else in all
    /// that bear on the question.
    pub fn repeats(&self, machine: &mut Machine, earlier: &Run, atoms: Option<&[Term]>) -> Result<Term> {
        let [mut now, mut then] =
            [self, earlier].map(|run| run.registers.iter().map(|register| register.1).collect::<Args>());
        for &atom in atoms.unwrap_or_default() {
            now.push(self.regress(machine, atom)?);
            then.push(earlier.regress(machine, atom)?);
        }
        let mut same = machine.terms().all_eq(&now, &then);
        for symbol in machine.fluents().into_iter().filter(|_| atoms.is_none()) {
            let projector = &machine.interpreter.projector;
            let [now, then] = [self, earlier].map(|run| projector.fingerprint(run.situation, symbol));
            let is_plainly_same = now == then && (now.is_some() || self.situation.depth == earlier.situation.depth);
            if same != Term::FALSE && !is_plainly_same {
                let agrees = self.agrees_on(machine, earlier, symbol)?;
                same = machine.terms().and([same, agrees]);
            }
        }
        Ok(same)
    }

    fn agrees_on(&self, machine: &mut Machine, earlier: &Run, symbol: SymbolId) -> Result<Term> {
        let terms = machine.terms();
        let sorts = terms.signature().symbol(symbol).parameters.clone();
        let vars: Vec<Var> = sorts.iter().map(|&sort| terms.new_var("x", sort)).collect();
        let args: Args = vars.iter().map(|&var| terms.var(var)).collect();
        let atom = terms.apply(Op::Fluent(symbol), &args);
        let (now, then) = (self.regress(machine, atom)?, earlier.regress(machine, atom)?);
        let terms = machine.terms();
        let agrees = terms.eq(now, then);
        let everywhere = vars.iter().fold(agrees, |body, &var| terms.forall(var, body));
        // This writes out the quantifiers over finite sorts.
        self.regress(machine, everywhere)
    }
}
