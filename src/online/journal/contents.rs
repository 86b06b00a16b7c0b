//! Reading a journal: how much of it is whole, whose it is, and whether a run may go on from it.

use std::hash::Hasher;
use std::sync::Arc;

use super::entry::{Entry, entries};
use crate::error::{Error, Result};
use crate::online::environments::{EnvironmentKind, GroupId};
use crate::source::{Source, Utf16, decode};
use crate::syntax;
use crate::theory::Compiled;

const OPENING: &str = "// regolog journal ";
const VERSION: &str = "1";

/// Every whole line ends in `;`, so a reading that was cut short is never taken for a smaller one.
fn without_torn_line(text: &str) -> &str {
    let last = text.trim_end_matches(|letter: char| letter.is_whitespace() || letter == '\0');
    if last.ends_with(';') { last } else { &last[..last.rfind('\n').unwrap_or(0)] }
}

/// The fields of a journal's first line that follow the version. `None` if it is no journal.
fn header<'t>(name: &str, text: &'t str) -> Result<Option<Vec<&'t str>>> {
    let Some(rest) = text.trim_start().strip_prefix(OPENING) else { return Ok(None) };
    let mut fields = rest.lines().next().unwrap_or_default().split(';').map(str::trim);
    match fields.next().filter(|&version| version != VERSION) {
        Some(other) => {
            Err(Error::message(format!("{name} is a journal of version {other}; this regolog reads version {VERSION}")))
        }
        None => Ok(Some(fields.collect())),
    }
}

/// A history as it is, and a journal without a torn last line.
pub fn as_history(source: Arc<Source>) -> Result<Arc<Source>> {
    let whole = without_torn_line(&source.text);
    Ok(if header(&source.name, whole)?.is_some() { Source::new(source.name.clone(), whole) } else { source })
}

/// Comments, layout and the names of included files do not count.
fn fingerprint(sources: &[Arc<Source>]) -> String {
    let mut hasher = fnv::FnvHasher::default();
    for source in sources {
        let words: Vec<&str> = syntax::words(source).map_or_else(|_| vec![source.text.as_str()], Iterator::collect);
        for word in words.strip_suffix(&[";"]).unwrap_or(&words).iter().filter(|word| !word.starts_with('"')) {
            hasher.write(word.as_bytes());
            hasher.write_u8(0);
        }
    }
    format!("{:016x}", hasher.finish())
}

/// The run that wants to write a journal.
pub struct Writer<'a> {
    pub theory: &'a Compiled,
    /// The text of the program or the goal.
    pub job: &'a str,
    pub environment: EnvironmentKind,
    pub resumes: bool,
    pub changes_theory: bool,
    pub changes_environment: bool,
}

/// What earlier runs left in a journal.
#[derive(Default)]
pub struct Contents {
    pub text: String,
    /// The kind that wrote last. Older journals do not say.
    pub environment: Option<EnvironmentKind>,
    /// The last environment that was a process.
    pub group: Option<GroupId>,
    pub last_event: u64,
    /// How the last environment's time went with the real clock, if it did.
    pub clock: Option<String>,
    /// The fingerprint of the present theory, if the journal has another.
    pub new_theory: Option<String>,
}

/// What makes a file ready for more entries: it is cut to so many bytes, and gets this text.
pub struct Repair {
    pub kept: usize,
    pub added: String,
}

impl Contents {
    /// Fails unless the writer may go on from the file. One that has no more than the first line is a new journal.
    pub(super) fn read(name: &str, mut bytes: Vec<u8>, writer: &Writer) -> Result<(Contents, Repair)> {
        if Utf16::detect(&bytes).is_some() {
            return Err(Error::message(format!("{name} is in UTF-16; only a journal in UTF-8 can be added to")));
        }
        let own = [fingerprint(writer.theory.journal_sources()), fingerprint(&[Source::new("", writer.job)])];
        let first_line = format!("{OPENING}{VERSION}; theory {}; program {};\n", own[0], own[1]);
        if first_line.as_bytes().starts_with(without_padding(&bytes)) {
            return Ok((Contents::default(), Repair { kept: 0, added: first_line }));
        }
        let kept = whole_lines(&bytes).len();
        bytes.truncate(kept);
        Ok((Contents::of_text(name, decode(bytes), writer, &own)?, Repair { kept, added: "\n".into() }))
    }

    /// `own` holds the writer's fingerprints of the theory and the program.
    fn of_text(name: &str, text: String, writer: &Writer, own: &[String; 2]) -> Result<Contents> {
        let fields = header(name, &text)?.ok_or_else(|| {
            Error::message(format!(
                "{name} is not a journal: it does not begin with `{OPENING}{VERSION};` in plain text"
            ))
        })?;
        let field = |key| fields.iter().find_map(|field| field.strip_prefix(key));
        let (mut contents, mut theory, mut number) = (Contents::default(), field("theory "), None);
        for (_, entry) in entries(&text) {
            match (entry, number.take()) {
                (Entry::Environment(kind), _) => (contents.environment, contents.clock) = (Some(kind), None),
                (Entry::Clock(setting), _) => contents.clock = Some(setting.to_owned()),
                (Entry::Group(id), _) => contents.group = Some(id),
                (Entry::Theory(hash), _) => theory = Some(hash),
                (Entry::Event(next), _) => number = Some(next),
                (Entry::Step(_), Some(number)) => contents.last_event = number,
                _ => {}
            }
        }
        contents.new_theory = (theory != Some(&own[0])).then(|| own[0].clone());
        let other = contents.environment.filter(|&kind| kind != writer.environment && !writer.changes_environment);
        if contents.new_theory.is_some() && !writer.changes_theory {
            Err(Error::message(format!(
                "{name} is the journal of another theory: if this one is a correction of it, resume with \
                 `--change-theory`, which checks every recorded step against it"
            )))
        } else if field("program ") != Some(&own[1]) {
            Err(Error::message(format!("{name} is the journal of another program")))
        } else if let Some(then) = other {
            Err(Error::message(format!(
                "{name} was written with {}, and this run has {}: resume in the same environment, or insist with \
                 `--change-environment`",
                then.described(),
                writer.environment.described()
            )))
        } else {
            Ok(Contents { text, ..contents })
        }
    }
}

/// A power cut may leave zeroes at the end of a file.
fn without_padding(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|byte| !byte.is_ascii_whitespace() && *byte != 0).map_or(0, |last| last + 1)]
}

/// A journal without what a crash tore off: a part of a line, and the number of an event that is then missing.
fn whole_lines(bytes: &[u8]) -> &[u8] {
    let last_break = |bytes: &[u8]| bytes.iter().rposition(|byte| b"\r\n".contains(byte)).unwrap_or(bytes.len());
    let mut whole = without_padding(bytes);
    if !whole.ends_with(b";") {
        whole = without_padding(&whole[..last_break(whole)]);
    }
    let (before, last) = whole.split_at(last_break(whole));
    if matches!(Entry::parse(&String::from_utf8_lossy(last)), Some(Entry::Event(_))) { before } else { whole }
}
