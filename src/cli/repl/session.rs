//! Carrying out the commands. One that fails changes nothing.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::command::{self, Verb};
use super::past::{Edit, Line, Past, Started};
use super::{show, stepping};
use crate::cli::Settings;
use crate::cli::input::TheoryInput;
use crate::cli::probability;
use crate::cli::query::reply_with;
use crate::cli::reply::{Reply, Status};
use crate::error::{Error, Result};
use crate::projection::Situation;
use crate::source::Source;
use crate::theory::{Observation, Record};
use crate::{History, Outcome, PlanOptions, Query, Reasoner, Theory};

pub struct Session {
    input: TheoryInput,
    settings: Settings,
    reasoner: Reasoner,
    past: Past,
    /// The edits that take back those made so far.
    undoing: Vec<Edit>,
    last_question: String,
}

fn ok(text: impl Into<String>) -> Reply {
    let text = text.into();
    Reply::new(Status::Ok, &text).with("text", text)
}

impl Session {
    pub fn new(input: TheoryInput, history: &History, settings: Settings) -> Result<Session> {
        let (reasoner, (past, undoing, last_question)) = (settings.reasoner(&input.load()?), Default::default());
        let mut session = Session { input, settings, reasoner, past, undoing, last_question };
        let edit = session.replacement(history)?;
        session.past.apply(edit);
        session.now().map(|_| session)
    }

    pub fn stop_when(&mut self, interrupt: Arc<AtomicBool>) {
        self.reasoner.interrupt = Some(interrupt);
    }

    pub fn theory(&self) -> Theory {
        self.reasoner.theory()
    }

    pub fn length(&self) -> usize {
        self.past.length()
    }

    /// `None` if it is time to leave.
    pub fn obey(&mut self, line: &str) -> Option<Reply> {
        let line = line.trim();
        if line.is_empty() || ["//", "#", "%"].iter().any(|mark| line.starts_with(mark)) {
            return Some(Reply::silent(Status::Ok));
        }
        self.reasoner.begin_job();
        let reply = command::parse(line, &self.theory()).and_then(|(verb, text)| self.carry_out(verb, text));
        reply.unwrap_or_else(|error| Some(error.into()))
    }

    fn carry_out(&mut self, verb: Verb, text: &str) -> Result<Option<Reply>> {
        let program = if text.is_empty() { "main" } else { text };
        Ok(Some(match verb {
            Verb::Do => self.add_steps(text)?,
            Verb::Reading => self.add_to_last(&format!("with {text}"))?,
            Verb::Result => self.add_to_last(&format!("-> {text}"))?,
            Verb::Ask | Verb::Explain => self.ask(text, verb == Verb::Explain)?,
            Verb::Probability => probability::reply_with(&self.reasoner.probability(&self.query(text)?)?),
            Verb::Show => self.now().and_then(|now| show::knowledge(&mut self.reasoner, now, text)).map(ok)?,
            Verb::History => ok(show::history(&self.past)),
            Verb::Undo => self.undo(command::count(text)?)?,
            Verb::Reset => self.replace(&History::default())?,
            Verb::Program => self.start(program)?,
            Verb::Step => self.step(command::count(text)?)?,
            Verb::Plan => self.plan(program)?,
            Verb::Load if text == "-" => return Err(Error::message("standard input holds the commands")),
            Verb::Load => self.replace(&History::load(text)?)?,
            Verb::Save => self.save(text)?,
            Verb::Reload => self.reload()?,
            Verb::Help => ok(command::help()),
            Verb::Quit => return Ok(None),
        }))
    }

    fn now(&mut self) -> Result<Situation> {
        let end = self.reasoner.follow(&self.past.history())?;
        self.reasoner.projector().confirm(end)
    }

    /// Makes an edit, unless the history would be faulty or inconsistent, and tells what is known differently.
    fn change(&mut self, edit: Edit) -> Result<Vec<String>> {
        let before = self.now()?;
        let undoing = self.past.apply(edit);
        match self.now() {
            Ok(after) => {
                self.undoing.push(undoing);
                Ok(show::changes(&mut self.reasoner, before, after))
            }
            Err(error) => {
                self.past.apply(undoing);
                Err(error)
            }
        }
    }

    fn lines_of(&mut self, record: &Record) -> Vec<Line> {
        let projector = self.reasoner.projector();
        let opening = if record.initially.readings.is_empty() {
            String::new()
        } else {
            projector.show_step(None, &record.initially)
        };
        let steps = record.steps.iter().map(|step| projector.show_step(Some(&step.act), &step.seen));
        std::iter::once(opening).chain(steps).map(|text| Line { text, is_own: false }).collect()
    }

    fn read(&mut self, text: &str) -> Result<Record> {
        Ok(self.reasoner.record(&Source::new("<input>", text))?.0)
    }

    fn add_steps(&mut self, text: &str) -> Result<Reply> {
        let (record, length) = (self.read(text)?, self.length());
        let mut lines = self.lines_of(&record);
        if !record.initially.readings.is_empty() && (length > 0 || !self.past.lines[0].text.is_empty()) {
            return Err(Error::message(
                "`init` comes before every step; `reading` gives one for the present situation",
            ));
        }
        let kept = if record.initially.readings.is_empty() { length + 1 } else { 0 };
        lines.drain(..kept.min(1));
        let mut told = self.change(self.past.replacing(kept, lines))?;
        let end = self.reasoner.follow(&self.past.history())?;
        told.extend(show::doubts(&mut self.reasoner, end, length));
        Ok(ok(told.join("\n")))
    }

    /// Adds readings or a result, written as they follow an action.
    fn add_to_last(&mut self, seen: &str) -> Result<Reply> {
        let (length, last) = (self.length(), self.past.lines[self.length()].clone());
        let mut record = self.read(&last.text)?;
        let action = record.steps.last().map_or("init".into(), |step| self.reasoner.projector().show_act(&step.act));
        if length == 0 && self.theory().0.names.callees.get("init").is_some() {
            return Err(Error::message("the theory declares `init`, so there can be no reading before the first step"));
        } else if length == 0 && seen.starts_with("->") {
            return Err(Error::message("no action has been done yet"));
        }
        let added = self.read(&format!("{action} {seen}"))?;
        if added.steps.len() != record.steps.len() {
            return Err(Error::message("expected only readings or a result here; `do` adds steps"));
        }
        let Observation { result, readings, .. } =
            added.steps.into_iter().next().map_or(added.initially, |step| step.seen);
        let so_far = record.steps.last_mut().map_or(&mut record.initially, |step| &mut step.seen);
        if result.is_some() && so_far.result.is_some() {
            return Err(Error::message(format!("`{}` has its result already; `undo` takes it back", last.text)));
        }
        so_far.result = so_far.result.or(result);
        so_far.readings.extend(readings);
        let line = self.lines_of(&record).pop().map(|line| Line { is_own: last.is_own, ..line });
        Ok(ok(self.change(self.past.replacing(length, Vec::from_iter(line)))?.join("\n")))
    }

    fn query(&self, text: &str) -> Result<Query> {
        let query = match text.rsplit_once('@') {
            Some((expression, at)) if !at.trim().is_empty() => Query::new(expression).at(command::count(at.trim())?),
            _ => Query::new(text),
        };
        Ok(query.after(&self.past.history()))
    }

    fn ask(&mut self, text: &str, explains: bool) -> Result<Reply> {
        if !text.is_empty() {
            self.last_question = text.to_owned();
        } else if self.last_question.is_empty() {
            return Err(Error::message("nothing has been asked yet; write `explain EXPR`"));
        }
        let query = self.query(&self.last_question)?;
        let reply = reply_with(&self.reasoner.query(&query)?);
        let explanation = explains.then(|| self.reasoner.explain(&query)).transpose()?;
        Ok(explanation.into_iter().fold(reply, |reply, why| reply.with_line(&why).with("explanation", why)))
    }

    fn undo(&mut self, count: usize) -> Result<Reply> {
        let Some(kept) = self.undoing.len().checked_sub(count) else {
            return Err(Error::message(format!("there are {} commands to undo", self.undoing.len())));
        };
        let undone: Vec<Edit> =
            self.undoing.split_off(kept).into_iter().rev().map(|edit| self.past.apply(edit)).collect();
        // After a reload, an earlier history may no longer fit the theory.
        if let Err(error) = self.now() {
            let redone: Vec<Edit> = undone.into_iter().rev().map(|edit| self.past.apply(edit)).collect();
            self.undoing.extend(redone);
            return Err(error);
        }
        Ok(ok(show::place(&self.past)))
    }

    fn replacement(&mut self, history: &History) -> Result<Edit> {
        let record = self.reasoner.record(&history.0)?.0;
        Ok(Edit { kept: 0, lines: self.lines_of(&record), program: None })
    }

    fn replace(&mut self, history: &History) -> Result<Reply> {
        let edit = self.replacement(history)?;
        self.change(edit).map(|_| ok(show::place(&self.past)))
    }

    fn start(&mut self, program: &str) -> Result<Reply> {
        self.reasoner.program(program)?;
        let program = Some(Started { text: program.to_owned(), length: self.length() });
        self.change(Edit { kept: self.past.lines.len(), lines: Vec::new(), program })?;
        Ok(ok("started; `step` does its next action"))
    }

    fn step(&mut self, count: usize) -> Result<Reply> {
        let started = self.past.program.clone().unwrap_or(Started { text: "main".into(), length: self.length() });
        let stepped = stepping::advance(&mut self.reasoner, &self.past, &started, count)?;
        let mut told = stepped.told;
        if !stepped.lines.is_empty() {
            told.extend(self.change(Edit {
                kept: self.past.lines.len(),
                lines: stepped.lines,
                program: Some(started),
            })?);
        }
        told.extend(stepped.ending);
        Ok(ok(told.join("\n")))
    }

    fn plan(&mut self, program: &str) -> Result<Reply> {
        if let Some(program) = program.strip_prefix("--conditional").map(str::trim) {
            let (code, now) = (self.reasoner.program(if program.is_empty() { "main" } else { program })?, self.now()?);
            return Ok(match self.reasoner.conditional_plan_from(now, code, PlanOptions::default())? {
                Outcome::Found(found) => crate::cli::policy::found(&found),
                Outcome::None(dead_end) => crate::cli::policy::none(&dead_end, None),
            });
        }
        let (code, now) = (self.reasoner.program(program)?, self.now()?);
        let interpreter = &mut self.reasoner.interpreter;
        let program = interpreter.start(code);
        Ok(match crate::plan::plan(interpreter, now, program, PlanOptions::default())? {
            Outcome::Found(acts) => {
                let actions: Vec<String> = acts.iter().map(|act| interpreter.projector.show_act(act)).collect();
                let text = if actions.is_empty() { "no action is needed".into() } else { actions.join("; ") };
                Reply::new(Status::Found, text).with("actions", actions)
            }
            Outcome::None(dead_end) => Reply::new(Status::None, format!("none: {dead_end}")).with_all(dead_end),
        })
    }

    fn save(&self, path: &str) -> Result<Reply> {
        let written = std::fs::File::create_new(path).and_then(|mut file| file.write_all(self.past.text().as_bytes()));
        written.map_err(|error| Error::message(format!("cannot write {path}: {error}")))?;
        let text = format!("wrote {path}");
        Ok(Reply::verbatim(Status::Ok, &text).with("text", text))
    }

    /// The old theory stays if the new one has an error or the history does not fit it.
    fn reload(&mut self) -> Result<Reply> {
        let mut fresh = self.settings.reasoner(&self.input.load()?);
        fresh.interrupt = self.reasoner.interrupt.clone();
        fresh.check()?;
        let old = std::mem::replace(&mut self.reasoner, fresh);
        if let Err(error) = self.now() {
            self.reasoner = old;
            return Ok(
                Reply::from(error).with_line("the old theory stays: `undo` or `reset` the history, then `reload`")
            );
        }
        Ok(ok(format!("reloaded; {}", show::place(&self.past))))
    }
}
