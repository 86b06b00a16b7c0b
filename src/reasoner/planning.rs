//! Planning and validating programs.

use indexmap::IndexSet;

use super::{History, Reasoner};
use crate::error::Result;
use crate::goal::{self, PlanOptions};
use crate::logic::Value;
use crate::plan::{self, Outcome, Validity};
use crate::source::{Source, Span};
use crate::theory::{Act, CodeId};

impl Reasoner {
    /// Finds one action sequence that is a complete execution of the program, such as `main`, in every world.
    pub fn plan(&mut self, program: &str, options: PlanOptions) -> Result<Outcome<Vec<String>>> {
        self.begin_job();
        let code = self.program(program)?;
        self.plan_code(code, options)
    }

    /// Finds a sequence of actions, none exogenous, that is possible and makes the formula true in every world.
    pub fn plan_goal(&mut self, goal: &str, options: PlanOptions) -> Result<Outcome<Vec<String>>> {
        self.begin_job();
        let code = self.goal_program(goal)?;
        self.plan_code(code, options).and_then(|outcome| self.unless_other_waits_may_do(code, outcome))
    }

    /// Lists each plan of at most `max_length` actions once, the shortest first.
    pub fn all_plans(&mut self, program: &str, max_length: u32) -> Result<Outcome<Vec<Vec<String>>>> {
        self.begin_job();
        let code = self.program(program)?;
        self.list_plans(code, max_length)
    }

    /// Lists each plan for a goal of at most `max_length` actions once, the shortest first.
    pub fn all_goal_plans(&mut self, goal: &str, max_length: u32) -> Result<Outcome<Vec<Vec<String>>>> {
        self.begin_job();
        let code = self.goal_program(goal)?;
        self.refuse_waits(code, "listing all plans")?;
        self.list_plans(code, max_length)
    }

    /// Asks whether the history, which may hold exogenous actions, is a complete execution of the program in every
    /// world that agrees with its readings.
    pub fn validate(&mut self, program: &str, history: &History) -> Result<Validity> {
        self.begin_job();
        let code = self.program(program)?;
        self.validate_code(code, history)
    }

    /// Asks whether the history is a plan for the goal.
    pub fn validate_goal(&mut self, goal: &str, history: &History) -> Result<Validity> {
        self.begin_job();
        let code = self.goal_program(goal)?;
        match self.interpreter.code.summary(code).takes_time {
            true => self.validate_timed_goal(code, history),
            false => self.validate_code(code, history),
        }
    }

    /// What the history's actions cost together, if that is the same in every world. An action costs minus its
    /// `reward`, and nothing if it has none. In a theory with no `reward` at all, each action costs 1.
    pub fn cost(&mut self, history: &History) -> Result<Option<Value>> {
        self.begin_job();
        let (end, mut costs) = (self.follow(history)?, Vec::new());
        let projector = &mut self.interpreter.projector;
        for moment in projector.moments_from(0, end) {
            if let Some((before, act)) = projector.last_step(moment).map(|(before, step)| (before, step.act.clone())) {
                let before = projector.situation(before);
                costs.push(projector.cost(before, &act)?);
            }
        }
        let (knowledge, total) = (projector.situation(end).knowledge, projector.terms.sum(&costs));
        Ok(projector.value(knowledge, total)?.and_then(|total| projector.terms.value(total)))
    }

    /// For each action of a plan, the `file:line` of the statements that do it. With no program, that of the action.
    pub(crate) fn sources_of_plan(&mut self, program: Option<&str>, plan: &History) -> Result<Vec<Vec<String>>> {
        self.begin_job();
        let (end, code) = (self.follow(plan)?, program.map(|text| self.program(text)).transpose()?);
        let projector = &self.interpreter.projector;
        let moments = projector.moments_from(0, end);
        let acts: Vec<Act> = moments.iter().filter_map(|&at| Some(projector.last_step(at)?.1.act.clone())).collect();
        let Some(code) = code else {
            let declared = |act: &Act| vec![projector.theory.action(act.action).precondition_place.to_string()];
            return Ok(acts.iter().map(declared).collect());
        };
        let situations: Vec<_> = moments.iter().map(|&moment| projector.situation(moment)).collect();
        let program = self.interpreter.start(code);
        let lines = plan::origins(&mut self.interpreter, program, &situations, &acts)?.into_iter().map(|origins| {
            let lines: IndexSet<String> =
                origins.iter().map(|&id| self.interpreter.code.place(id).to_string()).collect();
            lines.into_iter().collect()
        });
        Ok(lines.collect())
    }

    pub(super) fn goal_program(&mut self, goal: &str) -> Result<CodeId> {
        let source = Source::new("<goal>", goal);
        let formula = self.formula(&source)?;
        if self.is_timed_goal(formula) {
            return self.timed_goal_program(goal, formula, source.place(Span::new(0, goal.len())));
        }
        Ok(goal::achieving(&mut self.interpreter, formula, source.place(Span::new(0, goal.len()))))
    }

    fn plan_code(&mut self, code: CodeId, mut options: PlanOptions) -> Result<Outcome<Vec<String>>> {
        let (situation, program) = (self.initial_situation()?, self.interpreter.start(code));
        if options.cheapest && self.interpreter.projector.theory.has_rewards() {
            goal::rule_out_gains(&mut self.interpreter, situation, code)?;
        } else if options.cheapest {
            options = options.shortest();
        }
        Ok(plan::plan(&mut self.interpreter, situation, program, options)?.map(|plan| self.show_plan(&plan)))
    }

    fn list_plans(&mut self, code: CodeId, max_length: u32) -> Result<Outcome<Vec<Vec<String>>>> {
        let (situation, program) = (self.initial_situation()?, self.interpreter.start(code));
        let plans = plan::all_plans(&mut self.interpreter, situation, program, max_length)?;
        Ok(plans.map(|plans| plans.iter().map(|plan| self.show_plan(plan)).collect()))
    }

    fn validate_code(&mut self, code: CodeId, history: &History) -> Result<Validity> {
        let (end, program) = (self.follow(history)?, self.interpreter.start(code));
        plan::validate(&mut self.interpreter, program, end)
    }

    fn show_plan(&self, plan: &[Act]) -> Vec<String> {
        plan.iter().map(|act| self.interpreter.projector.show_act(act)).collect()
    }
}
