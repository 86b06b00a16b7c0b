//! What a line at the prompt asks for.

use crate::Theory;
use crate::error::{Diagnostic, Result, did_you_mean};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verb {
    Do,
    Reading,
    Result,
    Ask,
    Explain,
    Probability,
    Show,
    History,
    Undo,
    Reset,
    Program,
    Step,
    Plan,
    Load,
    Save,
    Reload,
    Help,
    Quit,
}

/// Each command's word, what follows it, and what it does. Square brackets mark what may be left out.
#[rustfmt::skip]
const COMMANDS: [(Verb, &str, &str, &str); 18] = [
    (Verb::Do, "do", "STEPS", "Add steps to the history, such as `look(2) -> true; up with lux = 3`"),
    (Verb::Reading, "reading", "SENSOR = VALUE", "Give a sensor's reading in the present situation"),
    (Verb::Result, "result", "VALUE", "Give the result of the last action, which senses"),
    (Verb::Ask, "ask", "EXPR [@N]", "Ask what is known now, or after N steps"),
    (Verb::Explain, "explain", "[EXPR [@N]]", "Ask, and show the grounds; by default, for the last question"),
    (Verb::Probability, "probability", "EXPR [@N]", "Ask how likely a formula is now, or was after N steps"),
    (Verb::Show, "show", "[NAME…]", "List what is known and what is unknown"),
    (Verb::History, "history", "", "List the steps so far"),
    (Verb::Undo, "undo", "[N]", "Take back the last N commands that changed something"),
    (Verb::Reset, "reset", "", "Go back to the initial situation"),
    (Verb::Program, "program", "[PROGRAM]", "Start a program here; by default, main"),
    (Verb::Step, "step", "[N]", "Let the program do its next N actions, as `run` would"),
    (Verb::Plan, "plan", "[PROGRAM]", "Find a plan from here, without doing it; `plan --conditional` may branch"),
    (Verb::Load, "load", "FILE", "Replace the history with that of a file or a journal"),
    (Verb::Save, "save", "FILE", "Write the history to a new file"),
    (Verb::Reload, "reload", "", "Read the theory again, and keep the history"),
    (Verb::Help, "help", "", "Show this list"),
    (Verb::Quit, "quit", "", "Leave"),
];

const SHORTHAND: &str = "\
`do` and `ask` may be left out. Where the theory has a name of the same spelling, write `:` before a command.";

pub fn words() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|command| command.1)
}

pub fn help() -> String {
    let line = |&(_, word, operand, purpose): &(Verb, &str, &str, &str)| {
        format!("{:24}{purpose}\n", format!("{word} {operand}"))
    };
    COMMANDS.iter().map(line).collect::<String>() + SHORTHAND
}

/// The verb of a line, and the text after it.
pub fn parse<'a>(line: &'a str, theory: &Theory) -> Result<(Verb, &'a str)> {
    let (is_marked, line) = line.strip_prefix(':').map_or((false, line), |rest| (true, rest));
    let (word, rest) = line.split_at(line.find(|letter| !unicode_ident::is_xid_continue(letter)).unwrap_or(line.len()));
    let names = &theory.0.names;
    let (is_value, is_callee) = (names.values.get(word).is_some(), names.callees.get(word).is_some());
    let spelled = if word == "exit" { "quit" } else { word };
    let command =
        COMMANDS.iter().find(|command| command.1 == spelled).filter(|_| is_marked || !(is_value || is_callee));
    match command {
        Some(&(verb, word, operand, _)) => {
            let fits =
                if rest.trim().is_empty() { !operand.starts_with(char::is_uppercase) } else { !operand.is_empty() };
            let usage = || Diagnostic::unplaced(format!("expected `{}`", format!("{word} {operand}").trim())).into();
            fits.then_some((verb, rest.trim())).ok_or_else(usage)
        }
        None if is_marked => {
            let help = did_you_mean(word, words()).unwrap_or("`help` lists them".into());
            Err(Diagnostic::unplaced(format!("there is no command `{word}`")).with_help(help).into())
        }
        None if begins_timed_step(word, rest) => Ok((Verb::Do, line)),
        None if !is_value && (is_callee || word == "init") => Ok((Verb::Do, line)),
        None => Ok((Verb::Ask, line)),
    }
}

/// A wait or a phase of a durative action, which no question begins like.
fn begins_timed_step(word: &str, rest: &str) -> bool {
    let second = rest.trim_start().split(|letter| !unicode_ident::is_xid_continue(letter)).next().unwrap_or_default();
    match word {
        "wait" => matches!(second, "until" | "for"),
        "start" | "end" | "cancel" => {
            second.starts_with(unicode_ident::is_xid_start) && !matches!(second, "and" | "or" | "div" | "mod")
        }
        _ => false,
    }
}

/// The operand of `undo` or `step`.
pub fn count(text: &str) -> Result<usize> {
    let count = if text.is_empty() { Ok(1) } else { text.parse() };
    count.map_err(|_| Diagnostic::unplaced(format!("expected a number, found `{text}`")).into())
}
