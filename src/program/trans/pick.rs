//! The steps of a pick: over the values that can fit where those can be listed, and else through a chosen variable.

use super::Trans;
use crate::error::Result;
use crate::logic::{Term, Var};
use crate::program::Scope;
use crate::projection::Bindings;
use crate::theory::CodeId;

impl Trans<'_> {
    /// The steps that `body` finds for any values of `vars`.
    pub fn of_pick(
        &mut self,
        pick: CodeId,
        vars: &[Var],
        bindings: &Bindings,
        body: &mut dyn FnMut(&mut Self, &Bindings) -> Result<()>,
    ) -> Result<()> {
        let Some((&var, others)) = vars.split_first() else { return body(self, bindings) };
        let with = |value| bindings.iter().copied().chain([(var, value)]).collect::<Bindings>();
        let (from, requirement) = (self.found.len(), self.interpreter.requirement_of_pick(pick));
        if let Some(values) = self.interpreter.projector.values_for(self.scope.situation, var, requirement, bindings)? {
            // A report wants to hear of the values that fail, too.
            let filter = if self.guards.is_some() { Term::TRUE } else { requirement };
            let (mut scan, mut has_tried) = (self.interpreter.projector.scan(values, vars, filter), false);
            while let Some(value) = scan.next(&mut self.interpreter.projector, self.scope.situation, bindings)? {
                self.interpreter.projector.tick()?;
                self.of_pick(pick, others, &with(value), body)?;
                has_tried = true;
                if self.stops() {
                    break;
                }
            }
            if !has_tried {
                self.note_no_value(pick, vars, requirement, bindings);
            }
            return Ok(());
        }
        let chosen = self.interpreter.choose(var, bindings, self.root);
        let bindings = with(self.interpreter.projector.terms.var(chosen));
        // Even a step with no condition may lack a value that can be named.
        self.within(Scope { first_only: false, ..self.scope }, |trans| trans.of_pick(pick, others, &bindings, body))?;
        for mut transition in self.found.split_off(from) {
            if !self.interpreter.eliminate(chosen, &mut transition) {
                transition.chosen.insert(0, chosen);
            }
            self.found.extend((transition.condition != Term::FALSE).then_some(transition));
        }
        Ok(())
    }
}
