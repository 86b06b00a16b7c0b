//! The grammar of histories.

use super::ast::Step;
use super::parser::{Parsed, Parser};

impl Parser<'_> {
    pub fn history(&mut self) -> Parsed<Vec<Step>> {
        let mut steps = Vec::new();
        while !self.at_end() {
            if !self.eat(";") {
                steps.extend(self.recovering(Parser::step));
            }
        }
        Ok(steps)
    }

    fn step(&mut self) -> Parsed<Step> {
        let (action, wait) = match self.is_at_wait() {
            true => self.wait_step().map(|(place, wait)| (place, Some(wait)))?,
            false => (self.action_call()?, None),
        };
        let failed = wait.is_none() && self.eat("failed");
        let mut result = self.after("->", Parser::value)?;
        let readings = self.after("with", |parser| {
            parser.separated(",", |parser| {
                let sensor = parser.call("a sensor")?;
                parser.expect("=")?;
                Ok((sensor, parser.value()?))
            })
        })?;
        if result.is_none() {
            result = self.after("->", Parser::value)?;
        }
        if !self.at_end() && !self.at(";") {
            return Err(self.expected("`;` or a line end after the step"));
        }
        Ok(Step { action, wait, failed, result, readings: readings.unwrap_or_default() })
    }
}
