//! The lines of a journal after its first. See docs/protocol.md.

use crate::online::environments::{EnvironmentKind, GroupId};

#[derive(Debug, PartialEq)]
pub enum Entry<'t> {
    /// A step, or the readings before any.
    Step(&'t str),
    /// This action is about to start.
    Begin(&'t str),
    /// The action last begun turned out not to have started.
    NotStarted,
    /// The program took this many silent steps before what the environment reports next.
    Silent(u64),
    /// The next draw of the program itself had this outcome.
    Draw(u32),
    /// Why the action that follows failed.
    Because(&'t str),
    /// A recovery program starts.
    Recover,
    /// The number that the environment gave to the event on the next line.
    Event(u64),
    /// From here on the environment is of this kind.
    Environment(EnvironmentKind),
    /// From here on the environment is this process group.
    Group(GroupId),
    /// From here on the theory has this fingerprint. The steps before were checked against it.
    Theory(&'t str),
    /// The id of the durative action that the next step ends or cancels.
    Of(u64),
    /// The time of the steps that follow. It is for the reader: a resumed run works it out from the waits.
    Time(&'t str),
    /// From here on the run follows the real clock, with this setting.
    Clock(&'t str),
}

impl Entry<'_> {
    /// `None` for a blank line or another comment.
    pub fn parse(line: &str) -> Option<Entry<'_>> {
        let line = line.trim();
        let Some(comment) = line.strip_prefix("//") else {
            return Some(line.trim_end_matches(';')).filter(|step| !step.is_empty()).map(Entry::Step);
        };
        let comment = comment.trim_start().strip_suffix(';')?;
        Some(match comment.split_once(' ').unwrap_or((comment, "")) {
            ("begin", action) => Entry::Begin(action),
            ("not", "started") => Entry::NotStarted,
            ("silent", count) => Entry::Silent(count.parse().ok()?),
            ("draw", outcome) => Entry::Draw(outcome.parse().ok()?),
            ("because", reason) => Entry::Because(reason),
            ("recover", "") => Entry::Recover,
            ("event", number) => Entry::Event(number.parse().ok()?),
            ("environment", name) => Entry::Environment(*EnvironmentKind::ALL.iter().find(|kind| kind.name() == name)?),
            ("group", id) => Entry::Group(GroupId::parse(id)?),
            ("theory", hash) if hash.len() == 16 && u64::from_str_radix(hash, 16).is_ok() => Entry::Theory(hash),
            ("of", id) => Entry::Of(id.parse().ok()?),
            ("time", time) => Entry::Time(time),
            ("clock", setting) => Entry::Clock(setting),
            _ => return None,
        })
    }

    pub fn line(&self) -> String {
        match self {
            Entry::Step(step) => format!("{step};\n"),
            Entry::Begin(action) => format!("// begin {action};\n"),
            Entry::NotStarted => "// not started;\n".into(),
            Entry::Silent(count) => format!("// silent {count};\n"),
            Entry::Draw(outcome) => format!("// draw {outcome};\n"),
            Entry::Because(reason) => format!("// because {};\n", reason.replace(char::is_control, " ")),
            Entry::Recover => "// recover;\n".into(),
            Entry::Event(number) => format!("// event {number};\n"),
            Entry::Environment(kind) => format!("// environment {};\n", kind.name()),
            Entry::Group(id) => format!("// group {id};\n"),
            Entry::Theory(hash) => format!("// theory {hash};\n"),
            Entry::Of(id) => format!("// of {id};\n"),
            Entry::Time(time) => format!("// time {time};\n"),
            Entry::Clock(setting) => format!("// clock {setting};\n"),
        }
    }
}

/// The entries, each with its line number.
pub fn entries(text: &str) -> impl Iterator<Item = (usize, Entry<'_>)> {
    text.lines().enumerate().filter_map(|(at, line)| Some((at + 1, Entry::parse(line)?)))
}
